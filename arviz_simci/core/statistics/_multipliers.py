"""How many standard errors a limit lies from its estimate."""

import numpy as np
from scipy import special

from .._types import FloatArray
from ._base import SIDES

_LARGEST_MULTIPLIER = 1e6


def student_multiplier(z: FloatArray, dof: FloatArray) -> FloatArray:
    """Return the Student-t quantile that has the tail probability of `z`."""
    # Scheffé's values leave the range in which a tail probability can be held.
    held = np.minimum(z, 8)
    if np.size(z) and (z == z.flat[0]).all():
        # The quantile is slow, and windows come in few lengths.
        distinct, which = np.unique(dof, return_inverse=True)
        t = -special.stdtrit(distinct, special.ndtr(-held.flat[0]))[which] * z / held
    else:
        t = -special.stdtrit(dof, special.ndtr(-held)) * z / held
    return np.asarray(np.minimum(t, _LARGEST_MULTIPLIER))


def skewed(t: FloatArray, bend: FloatArray, skew: FloatArray) -> FloatArray:
    """Return the limits, in standard errors from the estimate, for a skewed average: (..., 2).

    A studentised mean of skewness g has its limits at ±t + g (2 t² + 1) / 6 to second order.
    (exp(b x) - 1) / b with b = 2 g / 3 has that expansion and, unlike it, always rises.
    """
    x = SIDES * t[:, None] + skew[:, None] / 6
    offsets = x * special.exprel(np.minimum(bend[:, None] * x, 5))
    return np.asarray(SIDES * np.maximum(SIDES * offsets, 0))
