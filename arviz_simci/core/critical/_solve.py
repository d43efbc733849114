"""The critical value of a family, from its correlation in whichever form is at hand."""

import numpy as np

from .._series import unit_length
from .._types import Array, BoolArray, FloatArray
from ._band_vectors import Mapper
from ._corrections import closed_form
from ._large_family import union_critical_value
from ._small_family import LARGEST_FAMILY, sphere_critical_values

# How far below zero rounding can push an eigenvalue, as a share of the largest.
_ROUNDING = 1e-8


def repaired_correlation(covariance: FloatArray) -> tuple[FloatArray, BoolArray]:
    """Scale (..., p, p) to valid correlations, and tell which had negative eigenvalues cut off.

    A feature without variance counts as independent of the rest.
    """
    correlation = correlation_of(covariance)
    if _cholesky(correlation) is not None:
        return correlation, np.zeros(correlation.shape[:-2], dtype=bool)
    values = np.linalg.eigvalsh(correlation)
    broken = np.asarray(values[..., 0] < -_ROUNDING * values[..., -1])
    if broken.any():
        values, vectors = np.linalg.eigh(correlation[broken])
        correlation[broken] = correlation_of(
            vectors * np.maximum(values, 0)[..., None, :] @ vectors.mT
        )
    return correlation, broken


def _cholesky(correlation: FloatArray) -> FloatArray | None:
    """Factor matrices that may be singular, or return None if one is indefinite."""
    try:
        return np.linalg.cholesky(correlation + _ROUNDING * np.eye(correlation.shape[-1]))
    except np.linalg.LinAlgError:
        return None


def from_matrices(correlation: FloatArray, confidence: float, seed: int) -> FloatArray:
    """Solve for z* from valid correlation matrices: (family, p, p) -> (family,)."""
    if correlation.shape[-1] <= LARGEST_FAMILY:
        return sphere_critical_values(correlation, confidence, seed)
    if (factors := _cholesky(correlation)) is None:
        values, vectors = np.linalg.eigh(correlation)
        factors = vectors * np.sqrt(np.maximum(values, 0))[:, None]
    return np.array([union_critical_value(rows, confidence, seed) for rows in factors])


def from_rows(rows: Array, confidence: float, seed: int, mapper: Mapper) -> float:
    """Solve for z* from (band, term) rows whose cosines are the correlations."""
    silent = ~rows.any(axis=-1)
    if silent.any():
        rows = rows.copy()
        rows[silent] = np.random.default_rng(seed).choice([-1, 1], (silent.sum(), rows.shape[1]))
    if len(rows) == 1:
        return float(closed_form("none", 1, confidence))
    if len(rows) > LARGEST_FAMILY:
        return union_critical_value(rows, confidence, seed, mapper)
    unit = unit_length(rows.astype(float))
    return float(sphere_critical_values((unit @ unit.T)[None], confidence, seed)[0])


def correlation_of(covariance: FloatArray) -> FloatArray:
    """Scale (..., p, p) to a unit diagonal."""
    variance = np.diagonal(covariance, axis1=-2, axis2=-1)
    inverse = 1 / np.sqrt(np.where(variance > 0, variance, np.inf))
    correlation = covariance * inverse[..., None] * inverse[..., None, :]
    np.einsum("...ii->...i", correlation)[...] = 1
    return np.asarray(correlation)
