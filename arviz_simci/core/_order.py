"""Order statistics of many samples, without sorting more than is asked for."""

from functools import lru_cache

import numpy as np
from scipy import special

from ._types import FloatArray, IntArray


def quantile_rank(total: int, level: float) -> int:
    """Return the 0-based rank of the ⌈nq⌉-th order statistic."""
    # 0.07 * 100 is above 7 in floating point.
    return max(int(np.ceil(total * level * (1 - 1e-12))), 1) - 1


class OrderStatistics:
    """Exact order statistics of each row of (element, draw).

    Only the outer `share` of each tail is split off and sorted. A row is sorted whole once a rank
    between its tails is asked for.
    """

    def __init__(self, pooled: FloatArray, share: float) -> None:
        self.draws = self.total = total = pooled.shape[-1]
        depth, half = int(share * total) + 1, total // 2
        self._sorted = values = pooled.copy()
        # The ranks from `_gap[0]` up to but excluding `_gap[1]` are not known yet.
        self._gap = np.zeros((2, len(pooled)), dtype=int)
        if 3 * depth < total:
            # NumPy's fast selection takes one rank at a time.
            values.partition(half)
            values[:, :half].partition(depth)
            values[:, half + 1 :].partition(-depth)
            values[:, :depth].sort()
            values[:, -depth:].sort()
            self._gap[:] = [[depth], [total - depth]]
        else:
            values.sort()
        self.middle = values[:, half].copy()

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
            self._sorted[rows] = np.sort(self._sorted[rows])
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
