"""The few order statistics on which a band can end, kept so that the draws can be let go."""

import numpy as np

from ._order import OrderStatistics
from ._types import FloatArray, IntArray

# A longer stretch is thinned, which widens a band by at most one rung. In a huge family the
# rungs are most of the memory, and worth a percent of width.
_MOST_RUNGS, _MOST_RUNGS_IF_HUGE = 128, 32
_HUGE_FAMILY = 100_000


class KeptRanks:
    """The order statistics between the narrowest and the widest band, on each side.

    `inner` and `outer` are those bands' ranks: (element, 2).
    """

    def __init__(
        self, order: OrderStatistics, inner: IntArray, outer: IntArray, family_size: int
    ) -> None:
        self._last = order.total - 1
        inner, outer = np.clip(inner, 0, self._last), np.clip(outer, 0, self._last)
        distance = np.abs(inner - outer)
        self._outer = outer
        most = _MOST_RUNGS if family_size < _HUGE_FAMILY else _MOST_RUNGS_IF_HUGE
        self._step = distance // most + 1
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
