"""Estimators of the long-run covariance Σ, all `(series, size) -> LongRun`."""

from collections.abc import Callable
from math import isqrt
from typing import NamedTuple

import numpy as np
from scipy import fft

from .._series import Series, unit_length
from .._types import BoolArray, FloatArray
from ._initial_sequence import long_run_squares, run_length


class LongRun(NamedTuple):
    """Σ as `left @ right.T`, each (element, series, term), so that its diagonal comes cheap.

    `dof` is the degrees of freedom of a diagonal entry. `left is right` marks an estimate that
    is positive semi-definite by construction.
    """

    left: FloatArray
    right: FloatArray
    dof: FloatArray | float

    def variance(self) -> FloatArray:
        """Return the diagonal: (element, series)."""
        return np.asarray(np.vecdot(self.left, self.right))

    def matrices(self, families: int = 1) -> FloatArray:
        """Return Σ for each of `families` equal runs of elements: (family, p, p)."""
        shape = (families, -1, self.left.shape[-1])
        product = self.left.reshape(shape) @ self.right.reshape(shape).mT
        return np.asarray((product + product.mT) / 2)


def initial_sequence(series: Series, size: int) -> LongRun:
    """Geyer's variances on runs of `size` draws, with the correlation of batch means."""
    found = long_run_squares(series.guided_sums(size), series.weights(size))
    total, share = (values[:, series.own] for values in found)
    share = np.minimum(share, 0.5)
    variance = total / (series.total * (1 - share))
    variance = np.maximum(variance, series.variance / max(np.log10(series.total), 1))
    columns = unit_length(series.coarse_sums(size))
    # A perfectly periodic series cancels within every batch, but its variance must survive.
    columns[..., 0] += ~columns.any(axis=-1)
    columns *= np.sqrt(variance)[..., None]
    return LongRun(columns, columns, 1 / share - 1)


def batch_means(series: Series, size: int) -> LongRun:
    """The scaled covariance of the means of disjoint batches."""
    # The earliest draws are the farthest from stationarity, so the remainder comes off the front.
    first = int(series.draws % size > 0)
    sums, weights = series.sums(size)[..., first:], series.weights(size)[..., first:]
    batches = weights.sum() ** 2 / (weights**2).sum()
    columns = _flat(sums) / np.sqrt(weights.sum() * (1 - 1 / batches))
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
    columns = _flat(windows) / np.sqrt(size * series.total)
    return LongRun(columns, columns, 1.5 * np.count_nonzero(series.counts) / size)


def bartlett(series: Series, size: int) -> LongRun:
    """Autocovariances weighted by 1 - k / b."""
    return _lag_window(series, 1 - np.arange(size) / size)


def tukey(series: Series, size: int) -> LongRun:
    """Autocovariances weighted by (1 + cos(pi k / b)) / 2."""
    return _lag_window(series, (1 + np.cos(np.pi * np.arange(size) / size)) / 2)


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


def _flat(values: FloatArray) -> FloatArray:
    return values.reshape(*values.shape[:2], -1)


def _extrapolated(series: Series, size: int, ratio: int) -> LongRun:
    long, short = batch_means(series, size), batch_means(series, max(size // ratio, 1))
    left = np.concatenate([long.left, short.left], axis=-1)
    right = np.concatenate([2 * long.left, -short.left], axis=-1)
    # Var(2 B(b) - B(b / r)) is (4 - 3 / r) Var(B(b)).
    return LongRun(left, right, np.maximum(long.dof / (4 - 3 / ratio), 1))


def _lag_window(series: Series, weights: FloatArray) -> LongRun:
    centred = series.sums(1)
    kernel = np.concatenate([weights[:0:-1], weights])
    size = fft.next_fast_len(series.draws + kernel.size, real=True)
    smoothed = fft.irfft(fft.rfft(centred, size) * fft.rfft(kernel, size), size)
    smoothed = smoothed[..., weights.size - 1 :][..., : series.draws] / series.total
    dof = np.count_nonzero(series.counts) / (kernel**2).sum()
    return LongRun(_flat(centred), _flat(smoothed), dof)
