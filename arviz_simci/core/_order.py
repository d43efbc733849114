"""Order statistics of many samples, without sorting more than is asked for."""

from functools import lru_cache

import numpy as np
from scipy import special

from ._types import FloatArray, IntArray

# NumPy sorts rows up to this length with a branch-free network, many times faster for each value.
_STRAND = 256


def quantile_rank(total: int, level: float) -> int:
    """Return the 0-based rank of the ⌈nq⌉-th order statistic."""
    # 0.07 * 100 is above 7 in floating point.
    return max(int(np.ceil(total * level * (1 - 1e-12))), 1) - 1


class OrderStatistics:
    """Exact order statistics of each row of (element, draw).

    The draws are dealt into short strands, and only the ends of the sorted strands are merged.
    That yields about the outer `share` of each tail. A row is sorted whole once a rank
    between its tails is asked for.
    """

    def __init__(self, pooled: FloatArray, share: float) -> None:
        self._pooled = pooled
        elements, self.total = pooled.shape
        self.draws = self.total
        strands = -(-self.total // _STRAND)
        length = self.total // strands
        # Dealing, not cutting, keeps a slow chain's excursion from filling a single strand.
        dealt = pooled[:, : strands * length].reshape(elements, length, strands).mT.copy()
        dealt.sort()
        #: Close to the median, at no extra cost.
        self.middle = np.sort(dealt[..., length // 2])[:, strands // 2]
        expected = share * length
        depth = int(expected + np.sqrt(2 * expected * np.log(strands + 1))) + 1
        self._sorted = np.empty_like(pooled)
        # The ranks from `_gap[0]` up to but excluding `_gap[1]` are not known yet.
        self._gap = np.tile([[0], [self.total]], elements)
        if 3 * depth < length:
            rest = pooled[:, strands * length :]
            low, high = (
                np.sort(np.concatenate([ends.reshape(elements, -1), rest], axis=-1))
                for ends in (dealt[..., :depth], dealt[..., -depth:])
            )
            self._sorted[:, : low.shape[1]], self._sorted[:, -high.shape[1] :] = low, high
            self._gap[0] = (low <= dealt[..., depth - 1].min(axis=-1)[:, None]).sum(axis=-1)
            self._gap[1] -= (high >= dealt[..., -depth].max(axis=-1)[:, None]).sum(axis=-1)

    def at(self, ranks: IntArray) -> FloatArray:
        """Look up 0-based ranks, clipped to the sample: (element, ...) -> (element, ...)."""
        rows = np.arange(len(self._sorted)).reshape(-1, *[1] * (ranks.ndim - 1))
        return self.pick(rows, ranks)

    def pick(self, rows: IntArray, ranks: IntArray) -> FloatArray:
        """Look up pairs of row and rank."""
        ranks = np.clip(ranks, 0, self.total - 1)
        unknown = (ranks >= self._gap[0][rows]) & (ranks < self._gap[1][rows])
        if unknown.any():
            self._finish(np.unique(np.broadcast_to(rows, unknown.shape)[unknown]))
        return self._sorted[rows, ranks]

    def span(self, start: int, stop: int) -> FloatArray:
        """Return the same run of ranks for every row: (element, stop - start)."""
        self._finish(
            np.flatnonzero(np.maximum(self._gap[0], start) < np.minimum(self._gap[1], stop))
        )
        return self._sorted[:, start:stop]

    def ends(self, depth: int) -> tuple[FloatArray, FloatArray]:
        """Return the `depth` smallest and largest draws, each from the outside in."""
        return self.span(0, depth), self.span(self.total - depth, self.total)[:, ::-1]

    def _finish(self, rows: IntArray) -> None:
        if rows.size:
            whole = self._pooled[rows]
            whole.sort()
            self._sorted[rows] = whole
            self._gap[:, rows] = 0


def normal_scores(draws: FloatArray) -> FloatArray:
    """Replace each element's (element, ...) draws by the normal quantiles of their mean ranks."""
    flat = draws.reshape(len(draws), -1)
    order = flat.argsort(axis=-1)
    order += flat.shape[-1] * np.arange(len(flat))[:, None]
    return placed_scores(flat.take(order), order).reshape(draws.shape)


def placed_scores(ordered: FloatArray, order: IntArray) -> FloatArray:
    """Score (element, n) sorted values, and put the scores at the flat positions `order`."""
    table = _scores_by_half_rank(ordered.shape[-1])
    scores = np.empty(ordered.shape)
    scores.reshape(-1)[order] = table[::2]
    tied = np.zeros(ordered.shape, dtype=bool)
    np.equal(ordered[:, 1:], ordered[:, :-1], out=tied[:, :-1])
    if (at := np.flatnonzero(tied)).size:
        # Each run of ties goes from `first` to `last`, and all of it gets the middle rank.
        starts = np.flatnonzero(np.diff(at, prepend=-2) > 1)
        counts = np.diff(starts, append=len(at))
        first, last = at[starts], at[starts] + counts
        middle = table[2 * (first % ordered.shape[-1]) + counts]
        scores.reshape(-1)[order.take(at)] = np.repeat(middle, counts)
        scores.reshape(-1)[order.take(last)] = middle
    return scores


@lru_cache(maxsize=2)
def _scores_by_half_rank(total: int) -> FloatArray:
    """Blom's scores for the ranks 1, 1.5, 2, ..."""
    return np.asarray(special.ndtri((np.arange(2, 2 * total + 1) / 2 - 3 / 8) / (total + 1 / 4)))
