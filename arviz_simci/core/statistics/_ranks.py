"""From measures and a critical value to the two limits of each band."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import special

from .._measure import Measures
from .._types import BoolArray, FloatArray, IntArray, Settings, Statistic

#: Ranks (element, statistic, 2) -> the order statistics there.
Lookup = Callable[[IntArray], FloatArray]
_SIDES = np.array([-1, 1])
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


def ranked_mask(statistics: Sequence[Statistic]) -> BoolArray:
    """Mark the statistics that are order statistics."""
    return np.array([statistic.is_ranked for statistic in statistics])


def band_ranks(
    measures: Measures, statistics: Sequence[Statistic], settings: Settings, z: FloatArray
) -> IntArray:
    """Find the 0-based ranks of the limits, which may lie beyond the sample: (..., 2).

    `z` is (element, 1). A mean or sd gets rank 0.
    """
    return _ranks(measures, statistics, settings, z, student_multiplier(z, measures.dof))


def limits(
    measures: Measures,
    statistics: Sequence[Statistic],
    settings: Settings,
    z: FloatArray,
    lookup: Lookup | None,
) -> FloatArray:
    """Return the lower and upper limit of every band: (element, statistic, 2)."""
    estimate, mcse = measures.estimate[..., None], measures.mcse[..., None]
    if settings.wald:
        return np.asarray(estimate + _SIDES * z[..., None] * mcse)
    assert lookup is not None
    t = student_multiplier(z, measures.dof)
    ranks = _ranks(measures, statistics, settings, z, t)
    result = lookup(ranks) + _SIDES * _overhang(measures, ranks, z)
    for index, statistic in enumerate(statistics):
        at = np.s_[:, index]
        if statistic.kind == "mean":
            offsets = _skewed(t[at], 2 * measures.skew[at] / 3, measures.skew[at])
            result[at] = np.clip(estimate[at] + mcse[at] * offsets, *measures.support.T[..., None])
        elif statistic.kind == "sd":
            # Working on the log scale already bends the band by the variance's relative error.
            relative = mcse[at] / estimate[at]
            bend = 2 * measures.skew[at] / 3 - 2 * relative[:, 0]
            offsets = _skewed(t[at], bend, measures.skew[at])
            result[at] = estimate[at] * np.exp(np.minimum(relative * offsets, 50))
    return np.asarray(result)


def _skewed(t: FloatArray, bend: FloatArray, skew: FloatArray) -> FloatArray:
    """Return the limits, in standard errors from the estimate, for a skewed average: (..., 2).

    A studentised mean of skewness g has its limits at ±t + g (2 t² + 1) / 6 to second order.
    (exp(b x) - 1) / b with b = 2 g / 3 has that expansion and, unlike it, always rises.
    """
    x = _SIDES * t[:, None] + skew[:, None] / 6
    offsets = x * special.exprel(np.minimum(bend[:, None] * x, 5))
    return np.asarray(_SIDES * np.maximum(_SIDES * offsets, 0))


def _ranks(
    measures: Measures,
    statistics: Sequence[Statistic],
    settings: Settings,
    z: FloatArray,
    t: FloatArray,
) -> IntArray:
    total, t = measures.total, t[..., None]
    level, error = measures.level[..., None], measures.level_error[..., None]
    bend = _SIDES * (1 - 2 * level) / (6 * measures.ess[..., None])
    # The skew term is a parabola in t. Held at its turning point, it never narrows a band again.
    turn = np.where(bend < 0, error / np.maximum(-2 * bend, 1e-300), np.inf)
    distance = total * np.maximum(t * error + bend * (np.minimum(t, turn) ** 2 - 1), 0)
    on_atom = np.isfinite(measures.margin)[..., None]
    slide = measures.reach * np.where(on_atom, 1, z[..., None])
    distance = np.where(on_atom, distance + slide, np.hypot(distance, slide))
    ranks = np.floor(np.nan_to_num(total * level + _SIDES * distance))
    for index, statistic in enumerate(statistics):
        if statistic.kind == "quantile" and settings.estimator == "iid":
            ranks[:, index] = _binomial_ranks(total, statistic.level, z[:, 0])
        elif statistic.is_hdi:
            side = int(statistic.kind == "hdi_ub")
            ranks[measures.at_wall[:, index, side], index, side] = (-1, total)[side]
    rank = measures.rank[..., None]
    return np.asarray(rank + _SIDES * np.maximum(_SIDES * (ranks - rank), 0), dtype=int)


def _binomial_ranks(total: int, level: float, z: FloatArray) -> FloatArray:
    """Return the exact ranks for independent draws."""
    from scipy.stats import binom

    tail = np.maximum(special.ndtr(-z), 1e-300)
    # The upper rank comes from the mirrored law, since 1 - tail can round to 1.
    upper = total - binom.ppf(tail, total, 1 - level)
    return np.stack([binom.ppf(tail, total, level) - 1, upper], axis=-1)


def _overhang(measures: Measures, ranks: IntArray, z: FloatArray) -> FloatArray:
    """Find how far a band runs past the extreme draw: infinitely, unless an HDI ends at a wall."""
    beyond = np.maximum(-ranks, ranks - (measures.total - 1))
    # The gap between a wall and the nearest draw is exponential.
    dependence = np.maximum(measures.total / measures.ess, 1)
    gaps = np.maximum(beyond, (-special.log_ndtr(-z) * dependence)[..., None])
    return np.where(beyond > 0, gaps * measures.edge_spacing, 0)


def rank_mcse(
    measures: Measures, statistics: Sequence[Statistic], settings: Settings, lookup: Lookup
) -> FloatArray:
    """Read the standard errors of ranked statistics off their own 95% bands, with no density."""
    z = np.full((len(measures.ess), 1), special.ndtri(0.975))
    ranks = _ranks(measures, statistics, settings, z, z)
    inside = np.clip(ranks, 0, measures.total - 1)
    # A band cut short by the end of the sample gives the gap per rank all the same.
    per_rank = np.diff(lookup(inside))[..., 0] / np.maximum(np.diff(inside)[..., 0], 1)
    in_ranks = np.hypot(measures.total * measures.level_error, measures.reach.mean(axis=-1))
    return np.where(ranked_mask(statistics), per_rank * in_ranks, measures.mcse)


def steady_mcse(
    measures: Measures, statistics: Sequence[Statistic], lookup: Lookup
) -> tuple[FloatArray, FloatArray]:
    """Find the errors of quantiles from a stretch of ranks much wider than their bands.

    A plan squares the error, so it needs one with less noise. Against normal scores most quantile
    functions are nearly straight, which keeps the bias small. Returns the (element, statistic)
    errors, NaN for other statistics, and the ranks in each statistic's stretch.
    """
    total = measures.total
    quantile = np.array([each.kind == "quantile" for each in statistics])
    level = np.where(quantile, [each.level for each in statistics], 0.5)
    tail, score = np.minimum(level, 1 - level), special.ndtri(level)
    # This stays within the part of the tail that has been sorted.
    reach = special.ndtri(np.minimum(tail + 7 * np.sqrt(tail / total), 0.75)) + np.abs(score)
    ranks = (total * special.ndtr(score[:, None] + _SIDES * reach[:, None])).astype(int)
    ranks = np.where(quantile[:, None], np.clip(ranks, 0, total - 1), 0)
    run = np.diff(special.ndtri((ranks + 0.625) / (total + 0.25)))[:, 0]
    density = np.exp(-(score**2) / 2) / np.sqrt(2 * np.pi)
    slope = np.diff(lookup(ranks[None]))[..., 0] / np.where(run > 0, run * density, np.nan)
    return slope * measures.level_error, np.diff(ranks)[:, 0]
