"""The draws that a call is about."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any

import xarray as xr

from .._messages import MissingNameError, listing
from ._arviz import default_labeller
from ._run import Run
from ._variable import Variable


@dataclass(frozen=True)
class Selection:
    """The chosen variables, and what else the data say about them."""

    run: Run
    dataset: xr.Dataset
    variables: list[Variable]
    #: The variables that could have been chosen, as far as they were read.
    usable: list[Variable]
    available: list[Hashable]
    divergences: int

    @property
    def known_names(self) -> set[Hashable]:
        """The names by which options may refer to variables."""
        return {*self.available, *self.run.families.values()}

    def per_variable(self, option: str, given: Mapping[Any, Any], otherwise: Any) -> list[Any]:
        """Look each variable up in an option's dict, by its own name or its family's."""
        if unknown := given.keys() - self.known_names:
            raise MissingNameError(
                f"{option} names {listing(unknown)}, which the data lack. "
                f"The variables are: {listing(self.available)}."
            )
        return [given.get(each.name, given.get(each.family, otherwise)) for each in self.variables]

    def labels(self, variable: Variable, labeller: Any = None, *, flat: bool = True) -> list[str]:
        """Label a variable's elements, in their flat order, as `az.summary` does."""
        labeller = labeller or default_labeller()
        make = labeller.make_label_flat if flat else labeller.make_label_vert
        dims = variable.dims
        values = product(*(self.dataset[dim].values for dim in dims))
        positions = product(*map(range, variable.shape))
        return [
            str(
                make(
                    variable.name,
                    dict(zip(dims, at, strict=True)),
                    dict(zip(dims, index, strict=True)),
                )
            )
            for at, index in zip(values, positions, strict=True)
        ]
