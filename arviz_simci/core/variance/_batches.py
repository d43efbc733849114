"""Estimators from the means of batches."""

import numpy as np

from .._series import Series
from ._long_run import LongRun, as_terms


def batch_means(series: Series, size: int) -> LongRun:
    """The scaled covariance of the means of disjoint batches."""
    # The earliest draws are the farthest from stationarity, so the remainder comes off the front.
    first = int(series.draws % size > 0)
    sums, weights = series.sums(size)[..., first:], series.weights(size)[..., first:]
    batches = weights.sum() ** 2 / (weights**2).sum()
    columns = as_terms(sums) / np.sqrt(weights.sum() * (1 - 1 / batches))
    return LongRun(columns, columns, float(batches - 1))


def iid(series: Series, size: int) -> LongRun:
    """The sample covariance, whatever `size`."""
    return batch_means(series, 1)


def weighted_batch_means(series: Series, size: int) -> LongRun:
    """The flat-top estimate 2 B(b) - B(b / 2)."""
    return _extrapolated(series, size, 2)


def lugsail(series: Series, size: int) -> LongRun:
    """The lugsail estimate 2 B(b) - B(b / 3)."""
    return _extrapolated(series, size, 3)


def overlapping_batch_means(series: Series, size: int) -> LongRun:
    """The outer products of the means of every window of `size` draws, times b / n."""
    running = np.cumulative_sum(series.sums(1), axis=-1, include_initial=True)
    whole = series.counts[:, size - 1 :] > 0
    windows = (running[..., size:] - running[..., :-size]) * whole
    columns = as_terms(windows) / np.sqrt(size * series.total)
    return LongRun(columns, columns, 1.5 * np.count_nonzero(series.counts) / size)


def _extrapolated(series: Series, size: int, ratio: int) -> LongRun:
    long, short = batch_means(series, size), batch_means(series, max(size // ratio, 1))
    left = np.concatenate([long.left, short.left], axis=-1)
    right = np.concatenate([2 * long.left, -short.left], axis=-1)
    # Var(2 B(b) - B(b / r)) is (4 - 3 / r) Var(B(b)).
    return LongRun(left, right, np.maximum(long.dof / (4 - 3 / ratio), 1))
