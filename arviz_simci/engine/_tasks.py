"""Cut a selection into tasks, each of which reads some draws once and measures them."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..core._block import Block, measure
from ..core._types import Settings
from ..core.critical._small_family import LARGEST_FAMILY
from ..draws._variable import Piece, Variable, as_block
from ._options import Statistics

#: Draws in a block, which should fit the cache, and in one read of lazy data.
BLOCK_CELLS = 3 * 2**17
READ_CELLS = 2**23
# A family above this is cut up, however few its bands.
_WHOLE_FAMILY_CELLS = 2**22


@dataclass(frozen=True)
class Recipe:
    """What a worker needs besides the draws. Pieces with equal recipes can share a block."""

    statistics: Statistics
    settings: Settings
    lengths: tuple[int, ...]
    draws: int
    family_size: int
    #: The elements in each family, if families stay whole within blocks; else 0.
    members: int
    #: Which family the pieces belong to, if it is cut up.
    family: Hashable

    @property
    def block_elements(self) -> int:
        """How many elements make a block."""
        unit = self.members or 1
        return max(BLOCK_CELLS // (len(self.lengths) * self.draws * unit), 1) * unit

    def run(self, *arrays: Any) -> list[Block]:
        """Measure what `Variable.read` gave, in cache-sized blocks."""
        flat = [np.asarray(array).reshape(len(self.lengths), self.draws, -1) for array in arrays]
        step = self.block_elements
        batches = [flat]
        if len(flat) == 1:
            batches = [[flat[0][..., at : at + step]] for at in range(0, flat[0].shape[-1], step)]
        return [self._measure(as_block(batch)) for batch in batches]

    def _measure(self, draws: Any) -> Block:
        families = len(draws) // self.members if self.members else 0
        return measure(
            draws, self.lengths, self.statistics, self.settings, self.family_size, families
        )


@dataclass
class Task:
    """Pieces of one or more variables that are read together."""

    recipe: Recipe
    pieces: list[tuple[Variable, Piece]] = field(default_factory=list)
    elements: int = 0

    def read(self) -> list[Any]:
        """Return the pieces' draws, as NumPy or Dask arrays."""
        return [variable.read(piece) for variable, piece in self.pieces]

    def run(self) -> list[Block]:
        """Read and measure, here and now."""
        return self.recipe.run(*self.read())


def plan(
    variables: Sequence[Variable], statistics: Sequence[Statistics], settings: Settings, joint: str
) -> list[Task]:
    """Make the tasks. Small variables are packed together and large ones are cut up."""
    pairs = list(zip(variables, statistics, strict=True))
    all_members = sum(variable.size for variable in variables)
    all_bands = sum(variable.size * len(found) for variable, found in pairs)
    uniform = joint != "all" or len({(found, variable.lengths) for variable, found in pairs}) == 1
    tasks: list[Task] = []
    filling: dict[Hashable, Task] = {}
    for index, (variable, found) in enumerate(pairs):
        members = {"all": all_members, "variable": variable.size, "element": 1}[joint]
        bands = all_bands if joint == "all" else members * len(found)
        small = bands <= LARGEST_FAMILY and members * variable.cells <= _WHOLE_FAMILY_CELLS
        whole = members == 1 or (small and uniform)
        family = None if whole or joint == "all" else index
        recipe = Recipe(
            found, settings, variable.lengths, variable.draws, bands, members * whole, family
        )
        room = recipe.block_elements
        for piece in variable.pieces(max(room, READ_CELLS // variable.cells * variable.lazy)):
            # A family that is cut up keeps its order, so that the block size cannot matter.
            task = filling.get(key := recipe if whole else family)
            if not task or task.recipe != recipe or task.elements + piece.stop - piece.start > room:
                task = filling[key] = Task(recipe)
                tasks.append(task)
            task.pieces.append((variable, piece))
            task.elements += piece.stop - piece.start
    return tasks
