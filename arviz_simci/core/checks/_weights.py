"""Whether the weights allow a limit law."""

import numpy as np

from .._types import FloatArray

_FEWEST_EFFECTIVE = 100
# From k = 0.5 on the weights have no variance. An estimate from a finite run is too low for a true
# Pareto tail, and too high for a log-normal one, so the limit depends on which it looks like.
_PARETO_LIMIT, _LOG_NORMAL_LIMIT = 0.45, 0.7
# For log weights, (q99 - q90) / (q90 - q50) is 0.82 if they are normal and 1.43 if exponential.
_BENT = 1.05
_FEWEST_IN_FIT = 10


def uneven_weights(weights: FloatArray) -> bool:
    """Tell whether too few draws carry the weight, or its tail is too heavy."""
    ordered = np.sort(weights[weights > 0])
    if ordered.sum() ** 2 < _FEWEST_EFFECTIVE * (ordered @ ordered):
        return True
    depth = min(int(3 * np.sqrt(len(ordered))), len(ordered) // 5)
    base = ordered[-depth - 1]
    excess = ordered[ordered > base] - base
    # A tail that hardly rises does no harm, whatever its shape.
    if len(np.unique(excess)) < _FEWEST_IN_FIT or ordered[-1] < 1.5 * base:
        return False
    lower, upper = np.diff(np.log(np.quantile(ordered, [0.5, 0.9, 0.99])))
    return pareto_k(excess) > (_PARETO_LIMIT if upper > _BENT * lower else _LOG_NORMAL_LIMIT)


def pareto_k(excess: FloatArray) -> float:
    """Fit the shape of a generalised Pareto law to sorted excesses over a threshold.

    This is Zhang and Stephens' (2009) posterior mean over a grid. SciPy's maximum likelihood is
    erratic for bounded weights, and ArviZ's two generations expose their fit differently.
    """
    count = len(excess)
    points = 30 + int(np.sqrt(count))
    spread = 1 - np.sqrt(points / (np.arange(points) + 0.5))
    rates = 1 / excess[-1] + spread / (3 * excess[int(count / 4 + 0.5) - 1])
    shapes = np.log1p(-rates[:, None] * excess).mean(axis=-1)
    profile = count * (np.log(-rates / shapes) - shapes)
    rate = np.average(rates, weights=np.exp(profile - profile.max()))
    return float(np.log1p(-rate * excess).mean())
