"""Ticks whose labels do not collide. This imports Matplotlib, so import it late."""

from typing import Any

from matplotlib.ticker import MaxNLocator, ScalarFormatter


class SpacedLocator(MaxNLocator):
    """Takes fewer ticks where their labels are long, at whatever size the axis ends up."""

    def tick_values(self, vmin: float, vmax: float) -> Any:
        """Return the most ticks that fit."""
        axis: Any = self.axis
        formatter = ScalarFormatter()
        formatter.set_axis(axis)
        # The axis counts its room in labels that are three times as wide as the font is high.
        room = 3 * max(axis.get_tick_space(), 1)
        for bins in range(7, 0, -1):
            self.set_params(nbins=bins)
            ticks = list(super().tick_values(vmin, vmax))
            letters = max(map(len, formatter.format_ticks(ticks)))
            if room * (ticks[1] - ticks[0]) / abs(vmax - vmin or 1) > 0.65 * letters + 1:
                break
        return ticks
