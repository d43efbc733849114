"""Full p × p matrices, for the few functions that return or need one."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from ._block import estimates, sample_for
from ._types import BoolArray, FloatArray, Settings
from ._weights import Weights
from .critical._solve import correlation_of, repaired_correlation
from .statistics._base import Statistic
from .variance._estimators import long_run, usable_variance
from .variance._long_run import LongRun


@dataclass(frozen=True)
class Factors:
    """Σ of the standardised series of the usable elements, a row for each feature."""

    left: FloatArray
    right: FloatArray
    variance: FloatArray
    negative: BoolArray  # where batch means stood in for the variance
    slope: FloatArray  # Λ⁻¹ but for the densities, so that its signs are right
    usable: BoolArray  # over all features, usable or not

    @classmethod
    def of(
        cls,
        draws: FloatArray,
        lengths: Sequence[int],
        statistics: Sequence[Statistic],
        settings: Settings,
        weights: Weights | None,
    ) -> Self:
        """Measure an (element, chain, draw) block."""
        sample = sample_for(draws, lengths, statistics, settings, weights)
        usable = np.repeat(sample.usable, len(statistics))
        if not usable.any():
            none = np.empty(0)
            return cls(none, none, none, np.empty(0, dtype=bool), none, usable)
        bands, series = estimates(sample, statistics, settings)
        sigma = long_run(series, settings.estimator, settings.batch_size)
        variance, negative = usable_variance(series, sigma, settings.batch_size)
        left = sigma.left.reshape(variance.size, -1)
        right = left if sigma.left is sigma.right else sigma.right.reshape(left.shape)
        slope = np.stack([band.slope(sample) for band in bands], axis=-1)
        return cls(left, right, variance.ravel(), negative.ravel(), slope.ravel(), usable)

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """Put blocks together."""
        filled = [part for part in parts if part.variance.size] or parts
        names = [field.name for field in fields(cls) if field.name not in ("right", "usable")]
        arrays = {name: np.concatenate([getattr(part, name) for part in filled]) for name in names}
        right = arrays["left"]
        if any(part.left is not part.right for part in filled):
            right = np.concatenate([part.right for part in filled])
        return cls(**arrays, right=right, usable=np.concatenate([part.usable for part in parts]))

    def correlation(self) -> tuple[FloatArray, bool]:
        """Return the correlation of the estimates' errors, and whether it needed repair.

        A feature that is not usable is uncorrelated with the rest.
        """
        full = np.eye(self.usable.size)
        if not self.variance.size:
            return full, False
        sigma = LongRun(self.left, self.right, 0).matrices()
        if self.left is self.right:
            correlation, repaired = correlation_of(sigma), False
        else:
            correlation, broken, _ = repaired_correlation(sigma)
            repaired = bool(broken.any() or self.negative.any())
        signs = np.sign(self.slope)
        full[np.ix_(self.usable, self.usable)] = correlation[0] * signs * signs[:, None]
        return full, repaired
