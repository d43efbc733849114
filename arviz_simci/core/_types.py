"""Array aliases and the value that says how the core builds bands."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
FloatArray = NDArray[np.floating[Any]]
IntArray = NDArray[np.integer[Any]]
BoolArray = NDArray[np.bool_]


@dataclass(frozen=True)
class Settings:
    """How bands are built, already checked."""

    confidence: float
    method: str
    estimator: str
    batch_size: int | None
    correction: str
    ensemble: bool
    seed: int
    #: Whether to measure what only a plan for a longer run needs.
    planning: bool = False

    @property
    def wald(self) -> bool:
        """Whether the bands are the paper's."""
        return self.method == "wald"
