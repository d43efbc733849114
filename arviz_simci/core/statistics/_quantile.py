"""A quantile: the ⌈nq⌉-th order statistic."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from .._order import quantile_rank
from .._sample import Sample
from .._types import Array, FloatArray, Settings
from ._base import SIDES, Band, Law, Noise, Statistic, percent_label
from ._ranks import RankBand


@dataclass(frozen=True)
class Quantile(Statistic):
    """Its series is the indicator of lying below the estimate."""

    level: float

    @property
    def label(self) -> str:
        return f"q{percent_label(self.level)}"

    @property
    def tail(self) -> float:
        return min(self.level, 1 - self.level)

    @property
    def sorted_share(self) -> float:
        return self.tail

    def true_value(self, law: Law) -> FloatArray:
        return law.quantile(self.level)

    def start(self, sample: Sample, settings: Settings) -> tuple[Band, Array]:
        band = _QuantileBand(self, sample, settings)
        return band, band.indicator(sample)


class _QuantileBand(RankBand):
    def __init__(self, quantile: Quantile, sample: Sample, settings: Settings) -> None:
        rank = np.full(len(sample.draws), quantile_rank(sample.order.total, quantile.level))
        super().__init__(sample, settings, rank, np.full(len(rank), quantile.level))
        self._quantile, self.tail = quantile, quantile.tail
        self._binomial = settings.estimator == "iid" and sample.weights is None
        self._steady: dict[str, FloatArray | float] = {}

    def measure(self, sample: Sample, noise: Noise) -> None:
        super().measure(sample, noise)
        if self._settings.wald:
            self.mcse = 1 / _kernel_density(sample, self.estimate) * noise.error
        else:
            self.mcse = self._rank_mcse(sample)
        if self._settings.planning:
            self._steady = self._steady_mcse(sample)

    def shrinkage(self) -> dict[str, FloatArray | float]:
        return super().shrinkage() | self._steady

    def _ends(self, z: FloatArray, t: FloatArray) -> FloatArray:
        if not self._binomial:
            return super()._ends(z, t)
        from scipy.stats import binom

        total, level, tail = self._total, self._quantile.level, np.maximum(special.ndtr(-z), 1e-300)
        # The upper rank comes from the mirrored law, since 1 - tail can round to 1.
        upper = total - binom.ppf(tail, total, 1 - level)
        return np.stack([binom.ppf(tail, total, level) - 1, upper], axis=-1)

    def _steady_mcse(self, sample: Sample) -> dict[str, FloatArray | float]:
        """Find the error from a stretch of ranks much wider than the band, and their number.

        A plan squares the error, so it needs one with less noise. Against normal scores most
        quantile functions are nearly straight, which keeps the bias small.
        """
        total, tail, score = self._total, self._quantile.tail, special.ndtri(self._quantile.level)
        # This stays within the part of the tail that has been sorted.
        reach = special.ndtri(min(tail + 7 * np.sqrt(tail / sample.total), 0.75)) + abs(score)
        ranks = np.clip((total * special.ndtr(score + SIDES * reach)).astype(int), 0, total - 1)
        run = np.diff(special.ndtri((ranks + 0.625) / (total + 0.25)))[0]
        density = np.exp(-(score**2) / 2) / np.sqrt(2 * np.pi)
        slope = np.diff(sample.order.at(ranks[None]))[:, 0] / (run * density or np.nan)
        return {
            "steady_mcse": slope * self._level_error,
            "stretch": np.diff(ranks)[0] * (sample.total / total),
        }


def _kernel_density(sample: Sample, points: FloatArray) -> FloatArray:
    """Evaluate the paper's Gaussian kernel density at a point for each element."""
    below, fraction = np.divmod((sample.total - 1) * np.array([[0.25, 0.75]]), 1)
    low, high = sample.order.at(below.astype(int)), sample.order.at(below.astype(int) + 1)
    quartile_range = np.diff(low + fraction * (high - low))[:, 0]
    spread = np.where(quartile_range > 0, np.minimum(sample.sd, quartile_range / 1.34), sample.sd)
    bandwidth = 0.9 * spread * sample.total**-0.2
    distance = (sample.pooled - points[:, None]) / bandwidth[:, None]
    kernel = np.exp(-0.5 * np.minimum(np.abs(distance), 30) ** 2)
    return np.asarray(kernel.mean(axis=-1) / (bandwidth * np.sqrt(2 * np.pi)))
