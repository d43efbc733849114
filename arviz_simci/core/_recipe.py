"""What the core needs to know about a block, besides its draws."""

from dataclasses import dataclass

from ._types import Settings
from ._weights import Weights
from .statistics._base import Statistic


@dataclass(frozen=True)
class Recipe:
    """Elements with equal recipes can share a block."""

    statistics: tuple[Statistic, ...]
    settings: Settings
    #: The real draws in each chain, and the length to which chains are padded.
    lengths: tuple[int, ...]
    draws: int
    #: The bands in each family.
    family_size: int
    #: The elements in each family, if families stay whole within blocks; else 0.
    members: int
    weights: Weights | None
