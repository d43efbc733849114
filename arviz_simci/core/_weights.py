"""Weighted draws, as of importance sampling."""

from dataclasses import dataclass

import numpy as np

from ._order import OrderStatistics
from ._types import FloatArray, IntArray

# Each draw's worth of weight is cut into this many ranks, so that a rank is as good as a level.
_FINE = 2**16


@dataclass(frozen=True, eq=False)
class Weights:
    """(chain, draw) weights of any scale, with 0 for padding. They are equal only to themselves."""

    values: FloatArray


class WeightedOrder(OrderStatistics):
    """The quantile function of weighted (element, draw) draws, as if of very many equal ones."""

    def __init__(self, pooled: FloatArray, weights: FloatArray) -> None:
        self.draws = pooled.shape[-1]
        self.total = _FINE * self.draws
        order = pooled.argsort(axis=-1)
        self._sorted = np.take_along_axis(pooled, order, axis=-1)
        reached = weights[order].cumsum(axis=-1)
        # With each row's ranks after those of the one before, a single search serves all.
        self._ends = np.rint(reached * (self.total / reached[:, -1:])).astype(np.int64)
        self._ends += self.total * np.arange(len(pooled))[:, None]
        self.middle = self.at(np.array([self.total // 2]))

    def pick(self, rows: IntArray, ranks: IntArray) -> FloatArray:
        """Look up pairs of row and rank."""
        wanted = rows * self.total + np.clip(ranks, 0, self.total - 1)
        return np.asarray(
            self._sorted.take(np.searchsorted(self._ends.ravel(), wanted, side="right"))
        )

    def ends(self, depth: int) -> tuple[FloatArray, FloatArray]:
        """Return the outer `depth` of as many equal draws as there are weighted ones."""
        ranks = _FINE * np.arange(depth)[None] + _FINE // 2
        return self.at(ranks), self.at(self.total - 1 - ranks)
