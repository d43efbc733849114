"""A large family as (band, term) rows whose cosines are the correlations."""

from collections.abc import Callable, Iterable

import numpy as np

from .._series import unit_length
from .._types import Array, FloatArray
from ..variance._long_run import LongRun

#: Like the built-in `map`; the caller may spread the work over threads.
Mapper = Callable[[Callable[[int], FloatArray], Iterable[int]], Iterable[FloatArray]]
#: The standard error sought in the box's probability: under a third of the promised 0.005.
WANTED_ERROR = 0.0016
ROWS_AT_ONCE = 512
_VECTORS_AT_ONCE = 256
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


def scan(
    rows: Array, vectors: FloatArray, mapper: Mapper, z: float | None = None
) -> tuple[FloatArray, FloatArray]:
    """Project (sample, term) vectors on every row; find the largest, and count those beyond `z`."""

    def part(start: int) -> FloatArray:
        block = unit_rows(rows[start : start + ROWS_AT_ONCE])
        found = np.zeros((2, len(vectors)), dtype=np.float32)
        for at in range(0, len(vectors), _VECTORS_AT_ONCE):
            some = slice(at, at + _VECTORS_AT_ONCE)
            projected = block @ vectors[some].T
            found[0, some] = np.abs(projected, out=projected).max(axis=0)
            if z is not None:
                found[1, some] = (projected > z).sum(axis=0, dtype=np.int16)
        return found

    largest, beyond = np.zeros((2, len(vectors)))
    for top, count in mapper(part, range(0, len(rows), ROWS_AT_ONCE)):
        np.maximum(largest, top, out=largest)
        beyond += count
    return largest, beyond
