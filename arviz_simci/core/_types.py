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
    #: The share of healthy families that one kind of test may flag.
    false_flags: float = 0.01
    #: Whether to measure what only a plan for a longer run needs.
    planning: bool = False
    #: Whether to keep what only a comparison needs.
    comparing: bool = False
    #: The major version of the ArviZ whose ESS and R-hat are wanted, if they are.
    diagnostics: int | None = None

    def test_level(self, bands: int) -> float:
        """Choose the level of each test in a family.

        It never depends on what else is selected, so it is small enough from the start for a model
        of a thousand separate variables.
        """
        return self.false_flags / max(bands, 1000)

    @property
    def wald(self) -> bool:
        """Whether the bands are the paper's."""
        return self.method == "wald"
