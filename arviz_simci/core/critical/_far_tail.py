"""z* for large families at a very high confidence, by importance sampling of the exits.

Each sample is a normal vector forced to leave the box through one face, picked at random. If it
is then outside S faces in all, Bonferroni's sum times the mean of 1 / S is the chance of leaving.
S barely varies unless bands are strongly correlated, so few samples are needed, and more are
taken until the standard error is small. Time is linear in the number of bands.
"""

import numpy as np
from scipy import special

from .._types import Array, FloatArray
from ._band_vectors import Mapper, unit_rows
from ._corrections import exact_range

_SAMPLES = 256
_MOST_ROUNDS = 60
_STEP = 0.1
#: The standard error sought in the chance of leaving the box, as a share of it.
_WANTED_ERROR = 0.04
_ROWS_AT_ONCE, _VECTORS_AT_ONCE = 512, 256


def union_critical_value(rows: Array, confidence: float, seed: int, mapper: Mapper = map) -> float:
    """Solve for z*, given (band, term) rows whose cosines are the correlations."""
    alpha, rng = 1 - confidence, np.random.default_rng(seed)
    low, z = bounds = exact_range(len(rows), confidence)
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
            missing = 1 / _WANTED_ERROR**2 - sum(weights)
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
    face = unit_rows(rows[picks])
    strata = (rng.permutation(samples) + 1 - rng.random(samples)) / samples
    overshoot = -special.ndtri(special.ndtr(-z) * strata)
    vectors = rng.standard_normal(face.shape, dtype=np.float32)
    vectors += (overshoot - np.vecdot(vectors, face)).astype(np.float32)[:, None] * face
    largest, faces = _scan(rows, vectors, z, mapper)
    return np.maximum(faces, 1), largest


def _scan(
    rows: Array, vectors: FloatArray, z: float, mapper: Mapper
) -> tuple[FloatArray, FloatArray]:
    """Project (sample, term) vectors on every row; find the largest, and count those beyond `z`."""

    def part(start: int) -> FloatArray:
        block = unit_rows(rows[start : start + _ROWS_AT_ONCE])
        found = np.zeros((2, len(vectors)), dtype=np.float32)
        for at in range(0, len(vectors), _VECTORS_AT_ONCE):
            some = slice(at, at + _VECTORS_AT_ONCE)
            projected = block @ vectors[some].T
            found[0, some] = np.abs(projected, out=projected).max(axis=0)
            found[1, some] = (projected > z).sum(axis=0, dtype=np.int16)
        return found

    largest, beyond = np.zeros((2, len(vectors)))
    for top, count in mapper(part, range(0, len(rows), _ROWS_AT_ONCE)):
        np.maximum(largest, top, out=largest)
        beyond += count
    return largest, beyond
