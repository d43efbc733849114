"""Estimators that weight the autocovariances by a lag window."""

import numpy as np
from scipy import fft

from .._series import Series
from .._types import FloatArray
from ._long_run import LongRun, as_terms


def bartlett(series: Series, size: int) -> LongRun:
    """Autocovariances weighted by 1 - k / b."""
    return _lag_window(series, 1 - np.arange(size) / size)


def tukey(series: Series, size: int) -> LongRun:
    """Autocovariances weighted by (1 + cos(pi k / b)) / 2."""
    return _lag_window(series, (1 + np.cos(np.pi * np.arange(size) / size)) / 2)


def _lag_window(series: Series, weights: FloatArray) -> LongRun:
    centred = series.sums(1)
    kernel = np.concatenate([weights[:0:-1], weights])
    size = fft.next_fast_len(series.draws + kernel.size, real=True)
    smoothed = fft.irfft(fft.rfft(centred, size) * fft.rfft(kernel, size), size)
    smoothed = smoothed[..., weights.size - 1 :][..., : series.draws] / series.total
    dof = np.count_nonzero(series.counts) / (kernel**2).sum()
    return LongRun(as_terms(centred), as_terms(smoothed), dof)
