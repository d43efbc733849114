"""Geyer's initial positive sequence, for many series at once."""

import numpy as np
from scipy import fft

from ._types import FloatArray, IntArray

_DIRECT_PAIRS = 12
_MOST_RUNS = 8192


def has_many_short_chains(chains: int, draws: int) -> bool:
    """Whether the chain means alone are the best guide to the error."""
    return chains >= 32 and draws <= 2 * chains


def run_length(chains: int, draws: int) -> int:
    """Choose how many neighbouring draws are added up before autocovariances are taken.

    Adding up damps the fast noise under which a slow mode would hide, and saves time.
    """
    if has_many_short_chains(chains, draws):
        return draws
    run = 1
    while (run < 4 and draws >= 64 * run) or (
        chains * draws > _MOST_RUNS * run and draws >= 32 * run
    ):
        run *= 2
    return run


def initial_positive_sum(sums: FloatArray) -> tuple[FloatArray, IntArray]:
    """Add up lagged products, two lags at a time, for as long as the pairs are positive.

    (series, chain, run) -> the two-sided total and the last lag kept, each (series,).
    """
    total = _lagged(sums, 0) + 2 * _lagged(sums, 1)
    last = np.ones(len(sums), dtype=int)
    rows, live = np.arange(len(sums)), sums
    # Most series stop within a few lags, where direct products beat a transform.
    for lag in range(2, 2 * _DIRECT_PAIRS, 2):
        pair = _lagged(live, lag) + _lagged(live, lag + 1)
        rows, live = rows[pair > 0], live[pair > 0]
        if not rows.size:
            return total, last
        total[rows] += 2 * pair[pair > 0]
        last[rows] = lag + 1
    runs = sums.shape[-1]
    size = fft.next_fast_len(2 * runs, real=True)
    power = (np.abs(fft.rfft(live, size)) ** 2).sum(axis=1)
    products = fft.irfft(power, size)[:, 2 * _DIRECT_PAIRS : runs - runs % 2]
    pairs = products[:, ::2] + products[:, 1::2]
    kept = np.logical_and.accumulate(pairs > 0, axis=-1)
    total[rows] += 2 * (pairs * kept).sum(axis=-1)
    last[rows] += 2 * kept.sum(axis=-1)
    return total, last


def window_share(weights: FloatArray, last: IntArray) -> FloatArray:
    """Find the share of all pairs of draws that lie in one chain, within `last` runs.

    Centring on the estimated mean removes this share of the variance, and its inverse counts
    the independent stretches that the variance rests on.
    """
    runs = (weights > 0).sum(axis=-1)
    lags = np.arange(int(last.max(initial=0)) + 1)
    pairs = np.maximum(runs[:, None] - lags, 0).sum(axis=0)
    return np.asarray((2 * np.cumsum(pairs) - pairs[0])[last] / runs.sum() ** 2)


def _lagged(sums: FloatArray, lag: int) -> FloatArray:
    overlap = max(sums.shape[-1] - lag, 0)
    return np.asarray(np.vecdot(sums[..., lag:], sums[..., :overlap]).sum(axis=-1))
