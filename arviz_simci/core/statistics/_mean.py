"""The mean, which for a boolean is a probability."""

from dataclasses import dataclass

import numpy as np

from .._sample import Sample
from .._types import Array, FloatArray, Settings
from ._base import Band, Law, Lookup, Noise, Statistic
from ._multipliers import skewed


@dataclass(frozen=True)
class Mean(Statistic):
    """Its series is the draws themselves."""

    moment = 1

    @property
    def label(self) -> str:
        return "mean"

    def true_value(self, law: Law) -> FloatArray:
        return law.mean()

    def start(self, sample: Sample, settings: Settings) -> tuple[Band, Array]:
        return _MeanBand(sample, settings), sample.standard


class _MeanBand(Band):
    def __init__(self, sample: Sample, settings: Settings) -> None:
        super().__init__(settings)
        self.estimate, self.tail = sample.mean, sample.event_share
        # A probability stays between the two values of its indicator.
        self._support = np.where(
            np.isnan(self.tail), [[-np.inf], [np.inf]], [sample.low, sample.high]
        )

    def slope(self, sample: Sample) -> FloatArray:
        return sample.scale

    def measure(self, sample: Sample, noise: Noise) -> None:
        super().measure(sample, noise)
        self._skew = noise.skew

    def limits(self, z: FloatArray, t: FloatArray, lookup: Lookup) -> FloatArray:
        offsets = skewed(t, 2 * self._skew / 3, self._skew)
        limits = self.estimate[:, None] + self.mcse[:, None] * offsets
        return np.asarray(np.clip(limits, *self._support[..., None]))
