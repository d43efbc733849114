"""Everything about a block's estimates that does not depend on the critical value."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ._order import OrderStatistics
from ._sample import Sample
from ._series import unit_length
from ._types import BoolArray, FloatArray, IntArray, Settings, Statistic
from .checks import _mixing as checks
from .checks._flags import Flag
from .statistics._base import Features, features, kernel_density, slopes
from .statistics._hdi_slide import REACH_PER_Z, spans_valley
from .variance._estimators import LongRun, long_run, usable_variance
from .variance._initial_sequence import run_length

FEWEST_IN_TAIL = 5
_FEWEST_DOF = 5
_FEWEST_TIMES = 10


def fewest_effective(total: float, estimator: str) -> float:
    """Return the ESS below which a band from `total` draws is flagged.

    Under 100, the error's own estimate is too rough. A sampler that needs over ten draws for each
    effective one may also have missed a region, so it is held to 250.
    """
    return 30 if estimator == "iid" else min(max(total / 10, 100), 250)


@dataclass
class Measures:
    """Arrays of (element, statistic) for the usable elements of a block."""

    total: int
    estimate: FloatArray
    mcse: FloatArray
    ess: FloatArray
    dof: FloatArray
    flag: IntArray
    skew: FloatArray  # of the estimate's sampling distribution
    level: FloatArray
    rank: IntArray
    margin: FloatArray  # from the level to the nearest jump, for an estimate on an atom; else NaN
    reach: FloatArray  # (..., 2): ranks that an HDI may slide down and up, per unit of z
    edge_spacing: FloatArray  # (..., 2): gap per rank beyond the sample, inf for an open end
    at_wall: BoolArray  # (..., 2): whether an HDI may slide all the way to a wall
    support: FloatArray  # (element, 2): the two values of an event's indicator, else ±inf

    @property
    def level_error(self) -> FloatArray:
        """The standard error of the share of draws below a ranked statistic."""
        return np.asarray(np.sqrt(self.level * (1 - self.level) / self.ess))


def measure(
    sample: Sample,
    order: OrderStatistics,
    statistics: Sequence[Statistic],
    settings: Settings,
    family_size: int,
) -> tuple[Measures, LongRun, FloatArray]:
    """Measure a block.

    Also returns Σ, and (element, statistic, batch) unit columns with the errors' correlation.
    """
    found = features(sample, order, statistics, wald=settings.wald)
    series = found.series
    sigma = long_run(series, settings.estimator, settings.batch_size)
    variance, negative = usable_variance(series, sigma, settings.batch_size)
    ess = np.full(variance.shape, float(sample.total))
    if settings.estimator != "iid":
        np.divide(sample.total * series.variance, variance, out=ess, where=variance > 0)

    density = np.ones_like(variance)
    if settings.wald:
        density = kernel_density(sample, order, statistics, found.estimate)
    mcse = np.abs(slopes(sample, statistics, density)) * np.sqrt(variance / sample.total)
    coarse = series.coarse_sums(run_length(series.chains, series.draws))
    columns = unit_length(coarse)
    # Batches shorter than the chain's memory overstate the number of independent terms.
    memory = sample.total * variance / np.maximum(np.vecdot(coarse, coarse), 1e-300)
    skew = np.vecdot(columns * columns, columns) * np.sqrt(np.maximum(memory, 1))
    measures = Measures(
        total=sample.total,
        estimate=found.estimate,
        mcse=mcse,
        ess=ess,
        dof=np.broadcast_to(sigma.dof, ess.shape),
        flag=negative * int(Flag.NEGATIVE_VARIANCE),
        skew=np.clip(skew, -1, 1),
        level=found.level,
        rank=found.rank,
        margin=np.abs(found.shares - found.level[..., None]).min(axis=-1),
        reach=np.zeros((*ess.shape, 2)),
        edge_spacing=np.full((*ess.shape, 2), np.inf),
        at_wall=np.zeros((*ess.shape, 2), dtype=bool),
        support=_support(sample),
    )
    # Repeats of a rejected move are ties too, but too few to span the band.
    measures.margin[~(np.diff(found.shares)[..., 0] > measures.level_error)] = np.nan
    if found.slide:
        _add_slide(measures, columns, found, order, statistics)
        sigma = LongRun(columns, columns, sigma.dof)
    _add_flags(measures, sample, order, found, statistics, settings, family_size)
    return measures, sigma, columns


def _support(sample: Sample) -> FloatArray:
    """Find the elements with just two values, by equality in the Bhatia-Davis bound."""
    above, below = sample.high - sample.mean, sample.mean - sample.low
    variance = sample.standard_sd**2 * (1 - 1 / sample.total)
    two_valued = variance > (above / sample.scale) * (below / sample.scale) * (1 - 1e-9)
    limits = np.stack([sample.low, sample.high], axis=-1)
    return np.where(two_valued[:, None], limits, [-np.inf, np.inf])


def _add_slide(
    measures: Measures,
    columns: FloatArray,
    found: Features,
    order: OrderStatistics,
    statistics: Sequence[Statistic],
) -> None:
    """Give the HDI endpoints their second source of error, the interval's position."""
    slide = found.slide
    assert slide is not None
    width = np.diff(order.at(slide.ranks))[:, 0]
    level_noise = measures.total * measures.level_error
    ends = [index for index, statistic in enumerate(statistics) if statistic.is_hdi]
    jumps = np.zeros(len(width), dtype=bool)
    for index in ends:
        farthest = (slide.reach + 3 * level_noise[:, index, None]).astype(int)
        limits = found.rank[:, index, None] + np.array([-1, 1]) * farthest
        jumps |= spans_valley(order, limits, width)
    for index in ends:
        # The interval does not slide part of the way to another mode, or to another count.
        whole_way = jumps | np.isfinite(measures.margin[:, index])
        measures.reach[:, index] = slide.reach * np.where(whole_way, 1, REACH_PER_Z)[:, None]
        measures.at_wall[:, index] = slide.at_wall
        sparse = measures.ess[:, index] * (1 - statistics[index].level) / 2 < FEWEST_IN_TAIL
        measures.edge_spacing[~sparse, index] = slide.edge_spacing[~sparse]
        measures.flag[:, index] |= jumps * int(Flag.HDI_JUMPS)
        columns[:, index] = unit_length(
            columns[:, index] * level_noise[:, index, None]
            - slide.columns * measures.reach[:, index].mean(axis=-1, keepdims=True)
        )


def _add_flags(
    measures: Measures,
    sample: Sample,
    order: OrderStatistics,
    found: Features,
    statistics: Sequence[Statistic],
    settings: Settings,
    family_size: int,
) -> None:
    def raise_flag(flag: Flag, where: BoolArray) -> None:
        measures.flag |= where * int(flag)

    alpha = checks.false_alarm_rate(family_size)
    fewest = fewest_effective(sample.total, settings.estimator)
    short = measures.dof < _FEWEST_DOF
    if settings.ensemble:
        # The walkers make one chain, whose window is often long by chance. What counts is how
        # many autocorrelation times the run lasts.
        short = measures.ess / len(sample.present) < _FEWEST_TIMES
    raise_flag(Flag.FEW_EFFECTIVE_DRAWS, (measures.ess < fewest) | short)

    tail = np.minimum(measures.level, 1 - measures.level)
    heavy = np.zeros(tail.shape, dtype=bool)
    for index, statistic in enumerate(statistics):
        if statistic.is_hdi:
            tail[:, index] = (1 - statistic.level) / 2
        elif not statistic.is_ranked:
            event = np.isfinite(measures.support[:, 0])
            share = (sample.mean - sample.low) / (sample.high - sample.low)
            tail[:, index] = np.where(event, np.minimum(share, 1 - share), np.nan)
            moment = 1 if statistic.kind == "mean" else 2
            dependence = sample.total / measures.ess[:, index]
            heavy[:, index] = checks.heavy_tails(order, moment, dependence, alpha)
    raise_flag(Flag.FEW_TAIL_DRAWS, measures.ess * tail < FEWEST_IN_TAIL)
    raise_flag(Flag.HEAVY_TAILS, heavy)
    disagree = checks.chains_disagree(found.series, alpha)
    raise_flag(Flag.CHAINS_DISAGREE, disagree.any(axis=-1, keepdims=True))
    raise_flag(Flag.STUCK_CHAIN, checks.stuck_chain(sample, alpha)[:, None])
    if settings.wald:
        raise_flag(Flag.TIED_QUANTILE, np.isfinite(measures.margin))
