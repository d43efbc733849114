"""The list of estimators of the long-run covariance Σ, all `(series, size) -> LongRun`."""

from collections.abc import Callable
from math import isqrt

import numpy as np

from .._series import Series
from .._types import BoolArray, FloatArray
from ._batches import batch_means, iid, lugsail, overlapping_batch_means, weighted_batch_means
from ._initial_sequence import initial_sequence, run_length
from ._long_run import LongRun
from ._windows import bartlett, tukey

ESTIMATORS: dict[str, Callable[[Series, int], LongRun]] = {
    estimator.__name__: estimator
    for estimator in (
        initial_sequence,
        batch_means,
        iid,
        weighted_batch_means,
        lugsail,
        overlapping_batch_means,
        bartlett,
        tukey,
    )
}


def long_run(series: Series, estimator: str, batch_size: int | None) -> LongRun:
    """Apply the named estimator, at its own size unless one is given."""
    size = batch_size or default_size(estimator, series.chains, series.draws)
    # Two batches must hold draws, or there is no spread to measure.
    longest = np.sort((series.counts > 0).sum(axis=-1))[::-1]
    most = max(longest[0] // 2, longest[1] if len(longest) > 1 else 0)
    if batch_size and batch_size > most and estimator != "iid":
        raise ValueError(
            f"batch_size={batch_size} leaves fewer than two batches in chains of "
            f"{series.draws} draws. Use at most {most}, or leave it out."
        )
    return ESTIMATORS[estimator](series, min(size, max(int(most), 1)))


def usable_variance(
    series: Series, sigma: LongRun, batch_size: int | None
) -> tuple[FloatArray, BoolArray]:
    """Return Σ's diagonal, with batch means standing in where it is negative, and say where."""
    variance = sigma.variance()
    negative = (variance <= 0) & (series.variance > 0) & (sigma.left is not sigma.right)
    if negative.any():
        variance = np.where(
            negative, long_run(series, "batch_means", batch_size).variance(), variance
        )
    return np.maximum(variance, 0), negative


def default_size(estimator: str, chains: int, draws: int) -> int:
    """Return the estimator's own batch size or window width."""
    if estimator == "initial_sequence":
        return run_length(chains, draws)
    return min(isqrt(chains * draws), draws)
