"""An end of the shortest interval. It has a quantile's error, and that of the interval sliding."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from .._sample import FEWEST_IN_TAIL, Sample
from .._series import unit_length
from .._types import Array, FloatArray, IntArray, Settings
from ._base import SIDES, Band, Law, Noise, Statistic, percent_label
from ._hdi_slide import REACH_PER_Z, Slide, locate, spans_valley
from ._ranks import RankBand


@dataclass(frozen=True)
class HdiEnd(Statistic):
    """The lower (`side` 0) or upper (1) end. It converges like n^(-1/3), to no normal law."""

    mass: float
    side: int
    is_normal = False

    @property
    def label(self) -> str:
        return f"hdi{percent_label(self.mass)}_{('lb', 'ub')[self.side]}"

    @property
    def tail(self) -> float:
        return (1 - self.mass) / 2

    @property
    def sorted_share(self) -> float:
        return 1 - self.mass

    def true_value(self, law: Law) -> FloatArray:
        if law.discrete:
            raise ValueError("A discrete distribution has no single HDI. Use ci_kind='eti'.")
        low = np.zeros(np.shape(law.quantile(0.5)))
        high = low + 1 - self.mass
        for _ in range(5):
            starts = np.linspace(low, high, 41)
            widths = law.quantile(np.minimum(starts + self.mass, 1)) - law.quantile(starts)
            best = np.take_along_axis(starts, widths.argmin(axis=0)[None], axis=0)[0]
            step = (high - low) / 40
            low, high = np.maximum(best - step, 0), np.minimum(best + step, 1 - self.mass)
        return law.quantile(np.minimum(best + self.side * self.mass, 1))

    def start(self, sample: Sample, settings: Settings) -> tuple[Band, Array]:
        if self.mass not in sample.shared:
            sample.shared[self.mass] = _Interval(locate(sample, self.mass), [])
        band = _HdiBand(self, sample, settings)
        return band, band.indicator(sample)


@dataclass(frozen=True)
class _Interval:
    """What the two ends share. Whether either can jump decides the bands of both."""

    slide: Slide
    measured: list[tuple["_HdiBand", Noise]]


class _HdiBand(RankBand):
    def __init__(self, end: HdiEnd, sample: Sample, settings: Settings) -> None:
        rank = sample.shared[end.mass].slide.ranks[:, end.side]
        super().__init__(sample, settings, rank, (rank + 1) / (sample.total + 1))
        self._end, self.tail = end, end.tail

    def measure(self, sample: Sample, noise: Noise) -> None:
        super().measure(sample, noise)
        interval = sample.shared[self._end.mass]
        interval.measured.append((self, noise))
        if len(interval.measured) == 2:
            jumps = np.logical_or(*(end._can_jump(sample) for end, _ in interval.measured))
            for end, own in interval.measured:
                end.jumps = jumps
                end._add_slide(sample, interval.slide, own)

    def _can_jump(self, sample: Sample) -> Array:
        slide = sample.shared[self._end.mass].slide
        farthest = (slide.reach + 3 * (self._total * self._level_error)[:, None]).astype(int)
        width = np.diff(sample.order.at(slide.ranks))[:, 0]
        return spans_valley(sample.order, self._rank[:, None] + SIDES * farthest, width)

    def _add_slide(self, sample: Sample, slide: Slide, noise: Noise) -> None:
        # The interval does not slide part of the way to another mode, or to another count.
        whole_way = self.jumps | np.isfinite(self.margin)
        self._reach = np.asarray(slide.reach * np.where(whole_way, 1, REACH_PER_Z)[:, None])
        self._at_wall = slide.at_wall[:, self._end.side]
        sparse = noise.ess * self.tail < FEWEST_IN_TAIL
        self._edge_spacing = np.where(sparse[:, None], np.inf, slide.edge_spacing)
        self.mcse = self._rank_mcse(sample)
        noise.columns[:] = unit_length(
            noise.columns * (self._total * self._level_error)[:, None]
            - slide.columns * self._reach.mean(axis=-1, keepdims=True)
        )

    def _ends(self, z: FloatArray, t: FloatArray) -> FloatArray:
        ends = super()._ends(z, t)
        ends[self._at_wall, self._end.side] = (-1, self._total)[self._end.side]
        return ends

    def _overhang(self, beyond: IntArray, z: FloatArray) -> FloatArray:
        # The gap between a wall and the nearest draw is exponential.
        dependence = np.maximum(self._total / self._ess, 1)
        gaps = np.maximum(beyond, (-special.log_ndtr(-z) * dependence)[:, None])
        return np.asarray(gaps * self._edge_spacing)
