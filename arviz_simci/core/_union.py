"""z* for large families, by importance sampling of the union of the exits from the box.

Each sample is a normal vector forced to leave the box through one face, picked at random. If it
is then outside S faces in all, Bonferroni's sum times the mean of 1 / S is the chance of leaving.
S barely varies unless bands are strongly correlated, so few samples are needed, and more are
taken until the standard error is small. Time is linear in the number of bands.
"""

from collections.abc import Callable, Iterable

import numpy as np
from scipy import special

from ._corrections import exact_range
from ._series import unit_length
from ._types import Array, FloatArray

#: Like the built-in `map`; the caller may spread the work over threads.
Mapper = Callable[[Callable[[int], FloatArray], Iterable[int]], Iterable[FloatArray]]
_ROWS = 1024
_SAMPLES = 256
_MOST_ROUNDS = 60
_STEP = 0.1


def compress(columns: FloatArray) -> Array:
    """Store (..., batch) columns in a byte each; correlations move by about 1e-4."""
    largest = np.maximum(np.abs(columns).max(axis=-1, keepdims=True), 1e-300)
    return np.asarray(np.rint(columns * (127 / largest)).astype(np.int8))


def union_critical_value(rows: Array, confidence: float, seed: int, mapper: Mapper = map) -> float:
    """Solve for z*, given (band, term) rows whose cosines are the correlations."""
    alpha, rng = 1 - confidence, np.random.default_rng(seed)
    low, z = bounds = exact_range(len(rows), confidence)
    wanted_error = min(0.0014 / alpha, 0.03)  # relative: under a third of the promised 0.005
    roots: list[float] = []
    weights: list[float] = []
    samples = _SAMPLES
    for _ in range(_MOST_ROUNDS):
        faces, largest = _exits(rows, z, samples, rng, mapper)
        each = 2 * len(rows) * special.ndtr(-z) / faces
        gap, spread = np.log(each.mean() / alpha), max(each.std() / each.mean(), 0.05)
        # The same samples tell how fast the chance of leaving falls with z.
        farther = each[largest > z + _STEP].sum() / each.sum()
        slope = np.clip(-np.log(max(farther, 0.1)) / _STEP, 0.5, z + 1 / z)
        root = float(np.clip(z + gap / slope, *bounds))
        # A Newton step inherits the slope's error, so a long one counts for little.
        variance = spread**2 / samples + gap**2 * (0.01 + 8 * (1 + spread**2) / samples)
        at_bound = root == z and abs(gap) > 3 * spread / np.sqrt(samples)
        if at_bound:
            return root
        if abs(gap) < 0.1 + 2 * spread / np.sqrt(samples):
            roots.append(root)
            weights.append(1 / variance)
            root = float(np.average(roots, weights=weights))
            missing = 1 / wanted_error**2 - sum(weights)
            if missing <= 0:
                return root
            samples = int(np.clip(1.2 * missing * spread**2, _SAMPLES, min(8 * samples, 2**14)))
        z = max(root, low)
    return z


def _exits(
    rows: Array, z: float, samples: int, rng: np.random.Generator, mapper: Mapper
) -> tuple[FloatArray, FloatArray]:
    """Draw vectors outside the box; count each one's faces and find its largest coordinate."""
    # Evenly spaced picks and stratified overshoots remove part of the noise.
    picks = ((np.arange(samples) + rng.random()) * len(rows) / samples).astype(int)
    face = unit_length(rows[picks].astype(np.float32))
    strata = (rng.permutation(samples) + 1 - rng.random(samples)) / samples
    overshoot = -special.ndtri(special.ndtr(-z) * strata)
    vectors = rng.standard_normal(face.shape, dtype=np.float32)
    vectors += (overshoot - np.vecdot(vectors, face)).astype(np.float32)[:, None] * face

    def scan(start: int) -> FloatArray:
        block = unit_length(rows[start : start + _ROWS].astype(np.float32))
        found = np.empty((2, samples), dtype=np.float32)
        for at in range(0, samples, _SAMPLES):
            projected = block @ vectors[at : at + _SAMPLES].T
            np.abs(projected, out=projected)
            found[0, at : at + _SAMPLES] = (projected > z).sum(axis=0, dtype=np.int16)
            found[1, at : at + _SAMPLES] = projected.max(axis=0)
        return found

    faces, largest = np.zeros(samples), np.zeros(samples)
    for count, top in mapper(scan, range(0, len(rows), _ROWS)):
        faces += count
        np.maximum(largest, top, out=largest)
    return np.maximum(faces, 1), largest
