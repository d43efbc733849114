"""z* for small families, many at once, by integrating over directions.

A normal vector is a radius times a direction. Given the direction, the chance of staying in the
box is a chi probability, so only directions are sampled, and those by scrambled Sobol points.
"""

from functools import lru_cache

import numpy as np
from scipy import special

from ._corrections import exact_range
from ._types import FloatArray

LARGEST_FAMILY = 100
_BINS = 256
_GRID = 48
_CELLS = 2**19


def sphere_critical_values(correlation: FloatArray, confidence: float, seed: int) -> FloatArray:
    """Solve for z*: (family, p, p) -> (family,)."""
    families, size, _ = correlation.shape
    low, high = exact_range(size, confidence)
    if size == 1:
        return np.full(families, low)
    directions, factors = _directions(size, seed), _factors(correlation)
    step = max(_CELLS // directions.size, 1)
    histogram = np.concatenate(
        [_histogram(factors[at : at + step], directions) for at in range(0, families, step)]
    )
    grid, inside = _chi_table(size, confidence)
    # On the scale of its own normal quantile, the box probability is nearly linear in z.
    probability = np.clip(np.vecdot(histogram[:, None], inside), 1e-300, 1 - 1e-16)
    curve = -special.ndtri((1 - probability) / 2)
    above = np.clip((curve < low).sum(axis=-1), 1, _GRID - 1)
    before, after = np.take_along_axis(curve, above[:, None] + [-1, 0], axis=-1).T
    fraction = (low - before) / np.maximum(after - before, 1e-300)
    return np.asarray(np.clip(grid[above - 1] + fraction * (grid[1] - grid[0]), low, high))


def _factors(correlation: FloatArray) -> FloatArray:
    """Factor on principal axes, so that the best Sobol coordinates meet the largest variance."""
    values, vectors = np.linalg.eigh(correlation)
    # An eigenvector's sign is arbitrary, and a flip would jolt z* when the input barely changes.
    signs = np.where(np.sqrt(np.arange(2, values.shape[-1] + 2)) @ vectors < 0, -1, 1)
    factors = vectors * (signs * np.sqrt(np.maximum(values, 0)))[:, None]
    return np.ascontiguousarray(factors[..., ::-1], dtype=np.float32)


def _histogram(factors: FloatArray, directions: FloatArray) -> FloatArray:
    """Bin each family's largest coordinate over all directions, linearly: (family, bin)."""
    families, size, _ = factors.shape
    step = _CELLS // size
    largest = np.concatenate(
        [
            np.abs(projected, out=projected).max(axis=1)
            for at in range(0, directions.shape[1], step)
            for projected in [factors @ directions[:, at : at + step]]
        ],
        axis=-1,
    )
    position = np.minimum(largest * np.float32(_BINS), np.float32(_BINS))
    lower = position.astype(np.intp)
    fraction = (position - np.floor(position)).ravel()
    lower += (_BINS + 2) * np.arange(families)[:, None]
    counts = np.bincount(lower.ravel(), minlength=families * (_BINS + 2))
    upward = np.bincount(lower.ravel(), fraction, minlength=counts.size)
    return np.asarray((counts - upward + np.roll(upward, 1)).reshape(families, -1) / lower.shape[1])


@lru_cache(maxsize=64)
def _chi_table(size: int, confidence: float) -> tuple[FloatArray, FloatArray]:
    """Tabulate P(radius * largest <= z) over a grid of z and the bins of `largest`."""
    grid = np.linspace(*exact_range(size, confidence), _GRID)
    largest = np.maximum(np.arange(_BINS + 2) / _BINS, 1e-9)
    return grid, special.chdtr(size, (grid[:, None] / largest) ** 2)


@lru_cache(maxsize=8)
def _directions(size: int, seed: int) -> FloatArray:
    """Spread unit vectors evenly over the sphere: (size, direction)."""
    # The counts keep the error in probability under 0.002 over the structures in the tests.
    points = 2**10 if size <= 3 else 2**12 if size <= 6 else 2**14 if size <= 32 else 2**15
    normal = _normal_points(points, 8 if size <= 6 else 32 if size <= 32 else 100, seed)[:size]
    return np.asarray(normal / np.sqrt(np.einsum("ij,ij->j", normal, normal)))


@lru_cache(maxsize=8)
def _normal_points(points: int, dims: int, seed: int) -> FloatArray:
    from scipy.stats import qmc

    sobol = qmc.Sobol(dims, seed=seed)
    normal = np.empty((dims, points), dtype=np.float32)
    for at in range(0, points, 2**10):
        normal[:, at : at + 2**10] = special.ndtri(sobol.random(2**10).T + 2.0**-31)
    return normal
