"""The few order statistics on which a band can end, kept so that the draws can be let go."""

import numpy as np

from ._order import OrderStatistics
from ._types import FloatArray, IntArray

# A longer stretch is thinned, which widens a band by at most 1 / 128 of the stretch.
_MOST_RUNGS = 128


class Ladder:
    """The order statistics between the narrowest and the widest band, on each side.

    `inner` and `outer` are those bands' ranks: (element, statistic, 2).
    """

    def __init__(self, order: OrderStatistics, inner: IntArray, outer: IntArray) -> None:
        self._last = order.total - 1
        inner, outer = np.clip(inner, 0, self._last), np.clip(outer, 0, self._last)
        distance = np.abs(inner - outer)
        self._outer = outer
        self._step = distance // _MOST_RUNGS + 1
        rungs = (distance // self._step + 1).ravel()
        starts = np.cumsum(rungs) - rungs
        self._starts = starts.reshape(outer.shape)
        owner = np.repeat(np.arange(rungs.size), rungs)
        inward = (self._step * np.sign(inner - outer)).ravel()
        ranks = outer.ravel()[owner] + inward[owner] * (np.arange(owner.size) - starts[owner])
        self._values = order.pick(owner // outer[0].size, ranks)

    def at(self, ranks: IntArray) -> FloatArray:
        """Look up ranks between the two bands, rounding outwards."""
        rung = np.abs(np.clip(ranks, 0, self._last) - self._outer) // self._step
        return np.asarray(self._values[self._starts + rung])
