"""The draws that a call is about."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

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
    #: (chain, draw), with 1 for the largest and 0 for padding; None if the draws count alike.
    weights: NDArray[Any] | None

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

    def first(self, draws: int) -> "Selection":
        """Keep the first `draws` of each chain."""
        cut = {
            each: each.cut(
                each.values.isel({each.sample_dims[-1]: slice(draws)}),
                tuple(min(length, draws) for length in each.lengths),
            )
            for each in self.usable
        }
        share = draws / self.variables[0].draws
        return replace(
            self,
            variables=[cut[each] for each in self.variables],
            usable=list(cut.values()),
            divergences=int(np.ceil(share * self.divergences)),
            weights=None if self.weights is None else self.weights[:, :draws],
        )

    def refuse_weights(self, what: str, remedy: str) -> None:
        """Refuse weighted draws for something that would ignore the weights."""
        if self.weights is not None:
            raise ValueError(f"{what} cannot take weights, and these draws are weighted. {remedy}.")

    def equal_draws(self, variable: Variable, index: int, *, at_least: int = 0) -> NDArray[Any]:
        """Return one element's draws, or if they are weighted, evenly spaced quantiles of them.

        There are as many of those as the weights are worth, which suits a density's bandwidth.
        """
        draws = variable.element(index)
        if self.weights is None:
            return draws
        weights = self.weights[np.arange(variable.draws) < np.array(variable.lengths)[:, None]]
        count = max(int(weights.sum() ** 2 / (weights @ weights)), at_least, 20)
        levels, kept = (np.arange(count) + 0.5) / count, weights > 0
        return np.asarray(
            np.quantile(draws[kept], levels, method="inverted_cdf", weights=weights[kept])
        )

    def coordinate(self, name: Hashable) -> Any:
        """Return a coord's values. NumPy's dates would lose their time zone."""
        index = self.dataset.indexes.get(name)
        return (
            list(index)
            if getattr(index, "tz", None) and index is not None
            else self.dataset[name].values
        )

    def labels(self, variable: Variable, labeller: Any = None, *, flat: bool = True) -> list[str]:
        """Label a variable's elements, in their flat order, as `az.summary` does."""
        labeller = labeller or default_labeller()
        make = labeller.make_label_flat if flat else labeller.make_label_vert
        dims = variable.dims
        values = product(*(self.coordinate(dim) for dim in dims))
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
