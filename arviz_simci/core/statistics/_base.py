"""Each statistic's estimate, and the series whose average drives its error."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._order import OrderStatistics, quantile_rank
from .._sample import Sample
from .._series import Series
from .._types import Array, FloatArray, IntArray, Statistic
from ._hdi_slide import Slide, locate


@dataclass(frozen=True)
class Features:
    """The estimates of a sample. Arrays are (element, statistic)."""

    estimate: FloatArray
    rank: IntArray
    level: FloatArray  # NaN for a mean or sd
    shares: FloatArray  # (..., 2): the draws below a tied estimate and up to it; else NaN
    series: Series
    slide: Slide | None


def features(
    sample: Sample, order: OrderStatistics, statistics: Sequence[Statistic], *, wald: bool
) -> Features:
    """Estimate every statistic of every element."""
    shape = (len(sample.draws), len(statistics))
    estimate, rank = np.empty(shape), np.zeros(shape, dtype=int)
    level, shares = np.full(shape, np.nan), np.full((*shape, 2), np.nan)
    masses = [statistic.level for statistic in statistics if statistic.is_hdi]
    slide = locate(sample, order, masses[0]) if masses else None
    parts: list[Array] = []
    for index, statistic in enumerate(statistics):
        column = np.s_[:, index]
        if statistic.kind == "mean":
            estimate[column] = sample.mean
            parts.append(sample.standard)
        elif statistic.kind == "sd":
            estimate[column] = sample.sd
            parts.append(sample.standard**2)
        else:
            if slide and statistic.is_hdi:
                rank[column] = slide.ranks[:, int(statistic.kind == "hdi_ub")]
                level[column] = (rank[column] + 1) / (sample.total + 1)
            else:
                rank[column] = quantile_rank(sample.total, statistic.level)
                level[column] = statistic.level
            estimate[column], shares[column], cut = _cut(sample, order, rank[column], level[column])
            parts.append(sample.at_most(estimate[column] if wald else cut))
    return Features(estimate, rank, level, shares, sample.series(parts), slide)


def slopes(sample: Sample, statistics: Sequence[Statistic], density: FloatArray) -> FloatArray:
    """Return the diagonal of Λ⁻¹: each estimate's change per unit change in its series' mean."""
    moments = {"mean": sample.scale, "sd": sample.scale / (2 * sample.standard_sd)}
    return np.stack(
        [
            -1 / density[:, index] if statistic.is_ranked else moments[statistic.kind]
            for index, statistic in enumerate(statistics)
        ],
        axis=-1,
    )


def kernel_density(
    sample: Sample, order: OrderStatistics, statistics: Sequence[Statistic], points: FloatArray
) -> FloatArray:
    """Evaluate the paper's Gaussian kernel density at the quantiles among `points`."""
    density = np.ones_like(points)
    ranked = [index for index, statistic in enumerate(statistics) if statistic.is_ranked]
    if not ranked:
        return density
    below, fraction = np.divmod((sample.total - 1) * np.array([[0.25, 0.75]]), 1)
    low, high = order.at(below.astype(int)), order.at(below.astype(int) + 1)
    quartile_range = np.diff(low + fraction * (high - low))[:, 0]
    spread = np.where(quartile_range > 0, np.minimum(sample.sd, quartile_range / 1.34), sample.sd)
    bandwidth = 0.9 * spread * sample.total**-0.2
    for index in ranked:
        distance = (sample.pooled - points[:, index, None]) / bandwidth[:, None]
        kernel = np.exp(-0.5 * np.minimum(np.abs(distance), 30) ** 2)
        density[:, index] = kernel.mean(axis=-1) / (bandwidth * np.sqrt(2 * np.pi))
    return density


def _cut(
    sample: Sample, order: OrderStatistics, rank: IntArray, level: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return an order statistic, the shares around it if it is tied, and where to cut the draws."""
    before, value, after = order.at(rank[:, None] + np.arange(-1, 2)).T
    shares = np.full((len(value), 2), np.nan)
    tied = np.flatnonzero((before == value) | (after == value))
    shares[tied] = np.stack(sample.shares_around(value, tied), axis=-1)
    # Of the two ends of a run of ties, the one nearer the level decides the estimate. An end
    # with no draw beyond it would make a constant series.
    below, upto = shares.T
    nearer_below = (level - below < upto - level) & (below > 0)
    cut = np.where(nearer_below | (value == sample.high), np.nextafter(value, -np.inf), value)
    return value, shares, cut
