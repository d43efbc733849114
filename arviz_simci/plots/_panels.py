"""Make or check the axes that a plot draws on."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._messages import warn
from ..draws._arviz import setting
from ._style import set_literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def font_scale() -> float:
    """Tell how much larger the style's text is than Matplotlib's, so that figures can grow."""
    import matplotlib
    from matplotlib.font_manager import FontProperties

    return max(
        FontProperties(size=matplotlib.rcParams["ytick.labelsize"]).get_size_in_points() / 10, 1
    )


def one_axes(ax: Any, size: tuple[float, float]) -> "Axes":
    """Return the user's axes, or those of a new figure of `size` inches."""
    return stacked_axes(ax, [1], size)[0]  # type: ignore[no-any-return]


def stacked_axes(
    ax: Any, heights: Sequence[float], size: tuple[float, float], figsize: Any = None
) -> Any:
    """Return the user's axes, or a new column of them. `figsize` overrules `size`."""
    if ax is None:
        return _new(len(heights), 1, size, figsize, height_ratios=heights)
    if len(heights) == 1 and np.size(ax) != 1:
        raise TypeError(f"ax must be one Matplotlib Axes for this plot, not {type(ax).__name__}.")
    if figsize is not None:
        raise ValueError("figsize is for a new figure, but ax is given. Leave one of them out.")
    return _given(ax, len(heights))


def grid(ax: Any, count: int, columns: int = 0, cell: tuple[float, float] = (3, 2.2)) -> Any:
    """Return `count` of the user's axes, or a new grid of them, as a flat array."""
    if ax is not None:
        return _given(ax, count)
    columns = columns or (count if count <= 3 else 3 if count in (5, 6, 9) else 4)
    rows = -(-count // columns)
    axes = _new(rows, columns, (max(cell[0] * columns, 6.4), max(cell[1] * rows, 2.8) + 0.7))
    for spare in axes[count:]:
        spare.remove()
    return axes[:count]


def as_given(axes: Any, ax: Any) -> Any:
    """Return one Axes for one panel, else an array: the user's own, if they gave one."""
    return axes[0] if len(axes) == 1 and np.ndim(ax) == 0 else axes if ax is None else ax


def most_panels(count: int, each: int = 1) -> int:
    """Tell how many of `count` elements, at `each` panels, ArviZ's setting allows."""
    most = setting("plot.max_subplots")
    if not most or count * each <= most:
        return count
    warn(
        f"Only the first {max(most // each, 1)} of {count} elements are drawn, as "
        f"rcParams['plot.max_subplots'] is {most}. Raise it, or select fewer."
    )
    return int(max(most // each, 1))


def legend_for_grid(axes: Any, keys: Sequence[Any], *, own: bool) -> None:
    """Put the legend above a figure of our `own`, or else into the first of the user's axes."""
    labels = [key.get_label() for key in keys]
    if own:
        wide = axes[0].figure.get_figwidth() > 8 * font_scale()
        place = {"loc": "outside upper center", "ncols": 1 + wide, "frameon": False}
        legend = axes[0].figure.legend(keys, labels, fontsize="small", **place)
    else:
        legend = axes[0].legend(keys, labels, fontsize="x-small", loc="best")
    set_literal(legend.get_texts())


def space_ticks(ax: "Axes", *, whole: bool = False) -> None:
    """Give the x axis no more ticks than its labels have room for."""
    from ._ticks import SpacedLocator

    ax.xaxis.set_major_locator(SpacedLocator(integer=whole, min_n_ticks=1, steps=[1, 2, 5, 10]))


def _new(
    rows: int, columns: int, size: tuple[float, float], figsize: Any = None, **more: Any
) -> Any:
    import matplotlib.pyplot as plt

    figsize = tuple(font_scale() * np.array(size)) if figsize is None else figsize
    how = {"figsize": figsize, "layout": "constrained", "squeeze": False}
    return plt.subplots(rows, columns, **how, **more)[1].ravel()


def _given(ax: Any, count: int) -> Any:
    from matplotlib.axes import Axes

    axes = np.ravel(ax)
    if not all(isinstance(each, Axes) for each in axes):
        raise TypeError(f"ax must be Matplotlib Axes, not {type(ax).__name__}.")
    if axes.size < count:
        raise ValueError(
            f"ax has {axes.size} Axes, but there are {count} panels to draw. Pass one for each, or "
            "select fewer with var_names or coords."
        )
    return axes[:count]
