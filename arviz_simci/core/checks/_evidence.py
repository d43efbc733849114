"""What the checks get to see."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._sample import Sample
from .._series import Series
from .._types import Array, BoolArray, FloatArray, Settings
from ..statistics._base import Band, Statistic


@dataclass(frozen=True)
class Evidence:
    """A measured block. Arrays are (element, statistic)."""

    settings: Settings
    family_size: int
    sample: Sample
    series: Series
    statistics: Sequence[Statistic]
    bands: Sequence[Band]
    ess: FloatArray
    dof: FloatArray
    negative_variance: BoolArray

    @property
    def alpha(self) -> float:
        """The level of each test.

        It depends on the family alone, never on what else is selected, so it is small enough from
        the start for a model of a thousand separate variables.
        """
        return min(1e-5, 0.01 / self.family_size)

    def of_bands(self, name: str) -> Array:
        """Gather an attribute of the bands."""
        gathered = np.empty(self.ess.shape)
        for column, band in enumerate(self.bands):
            gathered[:, column] = getattr(band, name)
        return gathered
