"""What every estimator returns."""

from typing import NamedTuple

import numpy as np

from .._types import BoolArray, FloatArray

_NOISE_UNITS = 3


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


def as_terms(values: FloatArray) -> FloatArray:
    """Join the chains: (element, series, chain, batch) -> (element, series, term)."""
    return values.reshape(*values.shape[:2], -1)


def far_above(variance: FloatArray, dof: FloatArray, other: FloatArray) -> BoolArray:
    """Tell where the initial sequence exceeds another estimate by more than its noise explains."""
    # Its window stays open for as long as the noise is upwards, so it often looks high.
    return np.asarray(variance > other * (1 + _NOISE_UNITS * np.sqrt(2 / dof)))
