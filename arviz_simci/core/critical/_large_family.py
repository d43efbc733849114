"""z* for large families, by importance sampling of the union of the exits from the box.

Each sample is a normal vector forced to leave the box through one face, picked at random. If it
is then outside S faces in all, Bonferroni's sum times the mean of 1 / S is the chance of leaving.
S barely varies unless bands are strongly correlated, so few samples are needed, and more are
taken until the standard error is small. Time is linear in the number of bands.
"""

import numpy as np
from scipy import special

from .._types import Array, FloatArray
from ._band_vectors import WANTED_ERROR, Mapper, scan, unit_rows
from ._corrections import exact_range
from ._few_factors import FEWEST_SAMPLES, Screen

_SAMPLES = 256
_MOST_ROUNDS = 60
_STEP = 0.1
# Where Bonferroni's sum is over twice the truth, S varies so much that a screen may be cheaper.
_CROWDED = -np.log(2)


def union_critical_value(rows: Array, confidence: float, seed: int, mapper: Mapper = map) -> float:
    """Solve for z*, given (band, term) rows whose cosines are the correlations."""
    alpha, rng = 1 - confidence, np.random.default_rng(seed)
    low, z = bounds = exact_range(len(rows), confidence)
    wanted_error = min(WANTED_ERROR / alpha, 0.03)  # relative
    screen = None
    roots: list[float] = []
    weights: list[float] = []
    samples = _SAMPLES
    for _ in range(_MOST_ROUNDS):
        faces, largest = _exits(rows, z, samples, rng, mapper)
        each = 2 * len(rows) * special.ndtr(-z) / faces
        gap, spread = np.log(each.mean() / alpha), max(each.std() / each.mean(), 0.05)
        if screen is None and gap < _CROWDED:
            screen = Screen(rows, confidence, seed, rng, mapper)
            if screen.needed < 2 * FEWEST_SAMPLES:
                return screen.solve()
            z = screen.guess
            continue
        if screen and screen.needed < (spread / wanted_error) ** 2 - sum(weights) * spread**2:
            return screen.solve()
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
    face = unit_rows(rows[picks])
    strata = (rng.permutation(samples) + 1 - rng.random(samples)) / samples
    overshoot = -special.ndtri(special.ndtr(-z) * strata)
    vectors = rng.standard_normal(face.shape, dtype=np.float32)
    vectors += (overshoot - np.vecdot(vectors, face)).astype(np.float32)[:, None] * face
    largest, faces = scan(rows, vectors, mapper, z)
    return np.maximum(faces, 1), largest
