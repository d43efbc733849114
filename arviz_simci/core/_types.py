"""Array aliases and the two values that say what the core is to compute."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
FloatArray = NDArray[np.floating[Any]]
IntArray = NDArray[np.integer[Any]]
BoolArray = NDArray[np.bool_]


@dataclass(frozen=True)
class Statistic:
    """One number to estimate for each element; `level` is a quantile's level or an HDI's mass."""

    kind: Literal["mean", "sd", "quantile", "hdi_lb", "hdi_ub"]
    level: float = 0.0

    @property
    def label(self) -> str:
        """The name along the result's `statistic` dim."""
        percent = f"{100 * self.level:.10g}"
        if self.kind == "quantile":
            return f"q{percent}"
        return f"hdi{percent}{self.kind[3:]}" if self.is_hdi else self.kind

    @property
    def is_hdi(self) -> bool:
        """Whether this is an endpoint of a highest-density interval."""
        return self.kind.startswith("hdi")

    @property
    def is_ranked(self) -> bool:
        """Whether the estimate is an order statistic."""
        return self.kind not in ("mean", "sd")


@dataclass(frozen=True)
class Settings:
    """How bands are built, already checked."""

    confidence: float
    wald: bool
    estimator: str
    batch_size: int | None
    correction: str
    ensemble: bool
    seed: int
