"""A block of draws in the forms that the statistics read."""

from collections.abc import Sequence

import numpy as np

from ._order import OrderStatistics
from ._series import Series
from ._types import Array, BoolArray, FloatArray, IntArray, Statistic


def pool(draws: Array, present: BoolArray) -> Array:
    """Join the chains, without their padding: (element, chain, draw) -> (element, n)."""
    flat = draws.reshape(len(draws), present.size)
    return flat if present.all() else flat.compress(present.ravel(), axis=1)


def presence(lengths: Sequence[int], draws: int) -> BoolArray:
    """Mark the cells of the (chain, draw) grid that hold a draw."""
    return np.arange(draws) < np.asarray(lengths)[:, None]


class Sample:
    """The elements of an (element, chain, draw) block that are finite and not constant.

    `finite`, `usable` and `first` describe every element of the block; all other arrays hold
    the usable ones alone.
    """

    def __init__(self, draws: FloatArray, lengths: Sequence[int], *, ensemble: bool) -> None:
        self.ensemble = ensemble
        self.present = presence(lengths, draws.shape[-1])
        pooled = pool(draws, self.present)
        self.total = pooled.shape[1]
        low, high = pooled.min(axis=-1), pooled.max(axis=-1)
        self.finite = np.isfinite(low) & np.isfinite(high)
        if self.total < self.present.size:
            self.finite &= np.isnan(draws[:, ~self.present]).all(axis=-1)
        self.usable = self.finite & (low < high)
        self.first = low
        keep = slice(None) if self.usable.all() else self.usable
        self.draws, self.pooled = draws[keep], pooled[keep]
        self.low, self.high = low[keep], high[keep]
        self.mean = self.pooled.mean(axis=-1)
        # A power of two rescales exactly, and keeps squares of 1e-200 from underflowing.
        self.scale = np.ldexp(1.0, np.frexp(self.high / 2 - self.low / 2)[1].clip(-1000, 1000))
        self.standard = self.draws - self.mean[:, None, None]
        self.standard *= (1 / self.scale)[:, None, None]
        if self.total < self.present.size:
            self.standard[:, ~self.present] = 0
        flat = self.standard.reshape(len(self.draws), self.present.size)
        self.standard_sd = np.sqrt(np.vecdot(flat, flat) / (self.total - 1))
        self.sd = self.standard_sd * self.scale

    def order(self, statistics: Sequence[Statistic]) -> OrderStatistics:
        """Prepare the order statistics that `statistics`, their bands and the flags will need."""
        tails = [
            1 - statistic.level if statistic.is_hdi else min(statistic.level, 1 - statistic.level)
            for statistic in statistics
            if statistic.is_ranked
        ]
        tail = max([*tails, 3 / np.sqrt(self.total)])
        return OrderStatistics(self.pooled, tail + 8 * np.sqrt(tail / self.total))

    def series(self, parts: Sequence[Array]) -> Series:
        """Wrap (element, chain, draw) arrays that were derived from these draws."""
        return Series(self.standard, parts, self.present, ensemble=self.ensemble)

    def at_most(self, threshold: FloatArray) -> BoolArray:
        """Return the indicator of draws up to a threshold for each element."""
        return np.asarray(self.draws <= threshold[:, None, None])

    def shares_around(self, values: FloatArray, rows: IntArray) -> tuple[FloatArray, FloatArray]:
        """For `rows`, find the shares of draws below `values` and at or below them."""
        pooled, values = self.pooled[rows], values[rows, None]
        return (pooled < values).mean(axis=-1), (pooled <= values).mean(axis=-1)
