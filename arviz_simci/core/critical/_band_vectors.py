"""A large family as (band, term) rows whose cosines are the correlations."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from .._series import unit_length
from .._types import Array, FloatArray
from ..variance._long_run import LongRun

#: Like the built-in `map`; the caller may spread the work over threads.
Mapper = Callable[[Callable[[Any], Array], Iterable[Any]], Iterable[Array]]
_MOST_TERMS = 512


def band_vectors(sigma: LongRun, batches: FloatArray) -> Array:
    """Store a (band, term) row for each band, at a byte a term; correlations move by about 1e-4.

    The rows are Σ's own factor if it has a short one, else (element, statistic, batch) `batches`.
    """
    if sigma.left is sigma.right and sigma.left.shape[-1] <= _MOST_TERMS:
        batches = sigma.left
    columns = batches.reshape(-1, batches.shape[-1])
    largest = np.maximum(np.abs(columns).max(axis=-1, keepdims=True), 1e-300)
    return np.asarray(np.rint(columns * (127 / largest)).astype(np.int8))


def unit_rows(rows: Array) -> FloatArray:
    """Return the rows at length 1, in single precision."""
    return unit_length(rows.astype(np.float32))
