"""Select and check the draws that a call is about."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import xarray as xr

from .._messages import warn
from ._arviz import default_labeller, default_sample_dims
from ._names import choose
from ._variable import Variable
from .sources._arrays import ROOT, MissingNameError, as_groups, in_chains, listing, pick_group
from .sources._stacked import stacked_dim

RESULT_DIMS = ("statistic", "mc_field")
_FEWEST_DRAWS, _FEWEST_PER_CHAIN, _MANY_CHAINS = 10, 4, 32


@dataclass(frozen=True)
class Query:
    """ArviZ's selection arguments, and the transform that comes before them."""

    var_names: tuple[Hashable, ...] | None
    filter_vars: str | None
    group: str
    coords: Mapping[Hashable, Any]
    sample_dims: tuple[Hashable, ...] | None
    transform: Callable[[xr.Dataset], xr.Dataset] | None


@dataclass(frozen=True)
class Selection:
    """The chosen variables, and what else the data say about them."""

    dataset: xr.Dataset
    variables: list[Variable]
    available: list[Hashable]
    from_emcee: bool
    divergences: int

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


@contextmanager
def selected(data: Any, query: Query) -> Iterator[Selection]:
    """Yield the draws that `query` names, keeping a file open meanwhile."""
    with as_groups(data) as groups:
        source = pick_group(groups, query.group)
        dataset = _cut(_transformed(in_chains(source), query.transform), query.coords)
        sample_dims = _sample_dims(dataset, query.sample_dims, stacked_dim(source))
        libraries = (
            source.attrs,
            groups.get("posterior", source).attrs,
            getattr(data, "attrs", {}),
        )
        yield Selection(
            dataset=dataset,
            variables=_variables(dataset, sample_dims, query),
            available=list(dataset.data_vars),
            from_emcee=any(attrs.get("inference_library") == "emcee" for attrs in libraries),
            divergences=_divergences(groups, query, dataset),
        )


def _transformed(dataset: xr.Dataset, transform: Callable[..., Any] | None) -> xr.Dataset:
    if transform is None:
        return dataset
    # The copy protects the caller's data from a transform that works in place.
    result = transform(dataset.copy(deep=True))
    if isinstance(result, xr.DataArray):
        return result.to_dataset(name="x" if result.name is None else result.name)
    if not isinstance(result, xr.Dataset):
        raise TypeError(
            f"transform returned {type(result).__name__}. It must return a Dataset, "
            "as in transform=lambda draws: draws.assign(ratio=draws.a / draws.b)."
        )
    return result


def _cut(dataset: xr.Dataset, coords: Mapping[Hashable, Any]) -> xr.Dataset:
    for name, labels in coords.items():
        known = [*dataset.dims, *(index for index in dataset.xindexes if index not in dataset.dims)]
        if name not in known:
            raise MissingNameError(
                f"coords has {name!r}, which is not a dim of the data. They are: {listing(known)}."
            )
        index = dataset.indexes.get(name)
        try:
            if index is not None and not index.is_unique and isinstance(labels, list | np.ndarray):
                positions, missing = index.get_indexer_non_unique(labels)
                if len(missing):
                    raise KeyError(name)
                dataset = dataset.isel({name: positions})
            else:
                dataset = dataset.sel({name: labels})
        except (KeyError, IndexError, TypeError) as error:
            raise MissingNameError(
                f"coords asks for {labels!r} along {name!r}, which has: "
                f"{listing(dataset[name].values)}."
            ) from error
    return dataset


def _sample_dims(
    dataset: xr.Dataset, given: Sequence[Hashable] | None, stacked: Hashable | None
) -> tuple[Hashable, ...]:
    """Return the dims to pool, with the one along which time runs last."""
    wanted = list(given or default_sample_dims())
    if stacked in wanted and stacked not in dataset.dims:
        wanted = ["chain", "draw", *(dim for dim in wanted if dim != stacked)]
    dims = [dim for dim in dict.fromkeys(wanted) if dim != "chain" or dim in dataset.dims]
    if not dims or any(dim not in dataset.dims for dim in dims):
        missing = [dim for dim in wanted if dim not in dataset.dims]
        raise ValueError(
            f"The data lack the sample dims {listing(missing)}. Name the dims that hold the draws "
            f"in sample_dims; there are: {listing(dataset.dims) or 'none'}."
        )
    return tuple(sorted(dims, key=lambda dim: {"chain": 0, "draw": 2}.get(str(dim), 1)))


def _variables(
    dataset: xr.Dataset, sample_dims: tuple[Hashable, ...], query: Query
) -> list[Variable]:
    stored = dataset.variables
    faults = {name: _fault(stored[name], sample_dims) for name in dataset.data_vars}
    names = choose(list(faults), query.var_names, query.filter_vars)
    skipped = [name for name in names if faults[name]]
    for name in skipped:
        if query.filter_vars is None and name in (query.var_names or ()):
            raise ValueError(
                f"{name!r} {faults[name]}, so it has no bands. Take it out of var_names."
            )
    reasons = "; ".join(f"{name!r} {faults[name]}" for name in skipped)
    if len(skipped) == len(names):
        raise ValueError(
            f"The selection is empty: {reasons or 'the data hold no variable'}. "
            "Select numeric draws with var_names, coords and group."
        )
    if skipped:
        warn(f"Skipped: {reasons}. Choose with var_names to silence this.")
    every = {name: Variable(name, stored[name], sample_dims) for name in faults if not faults[name]}
    variables = [every[name] for name in names if name in every]
    _check_names(dataset, variables)
    _set_lengths(variables, list(every.values()))
    return variables


def _fault(values: Any, sample_dims: Sequence[Hashable]) -> str:
    if missing := [dim for dim in sample_dims if dim not in values.dims]:
        return f"lacks the sample dims {listing(missing)}"
    if values.dtype.kind not in "biuf":
        return f"is not numeric (dtype {values.dtype})"
    empty = [dim for dim, size in values.sizes.items() if not size and dim not in sample_dims]
    return f"has no element along {listing(empty)}" if empty else ""


def _check_names(dataset: xr.Dataset, variables: Sequence[Variable]) -> None:
    dims = {dim for variable in variables for dim in variable.dims}
    coords = [name for name, coord in dataset.coords.items() if set(coord.dims) <= dims]
    used = {*dims, *coords, *(variable.name for variable in variables)}
    for name in used.intersection(RESULT_DIMS):
        raise ValueError(
            f"The model uses the name {name!r}, which the result needs for a dim of its own. "
            f"Rename it: transform=lambda draws: draws.rename({name}='{name}_')."
        )


def _set_lengths(variables: Sequence[Variable], every: Sequence[Variable]) -> None:
    """Tell padding from faults: a chain ends where every variable of the run turns to NaN.

    Without chains, as in a table of replications, each variable ends where it does.
    """
    chains, draws = variables[0].chains, variables[0].draws
    _check_enough(chains, draws, chains * draws)
    shared = np.zeros(chains, dtype=int)
    has_chains = len(variables[0].sample_dims) > 1
    # Only floats can be padded.
    for variable in (each for each in every if has_chains and each.values.dtype.kind == "f"):
        shared = np.maximum(shared, variable.written_lengths())
        if shared.min() == draws:
            break
    for variable in variables:
        lengths = shared if has_chains else variable.written_lengths()
        # A chain with no draw at all is a fault, not padding.
        if lengths.min() == 0 or variable.values.dtype.kind != "f":
            lengths = np.full(chains, draws)
        variable.lengths = tuple(lengths.tolist())
        _check_enough(chains, max(variable.lengths), sum(variable.lengths))


def _check_enough(chains: int, draws: int, total: int) -> None:
    if total < _FEWEST_DRAWS or (draws < _FEWEST_PER_CHAIN and chains < _MANY_CHAINS):
        raise ValueError(
            f"Too few draws: {chains} chain(s) of {draws}. Bands need at least {_FEWEST_DRAWS} in "
            f"all and {_FEWEST_PER_CHAIN} per chain, and hundreds to be useful. Sample more, or "
            "check coords and sample_dims."
        )


def _divergences(groups: Mapping[str, xr.Dataset], query: Query, dataset: xr.Dataset) -> int:
    """Count the divergent transitions among the selected draws of a posterior."""
    stats = groups.get("sample_stats")
    unrelated = query.group.startswith(("prior", "warmup")) or (ROOT in groups and len(groups) == 1)
    if stats is None or "diverging" not in stats or unrelated:
        return 0
    diverging = in_chains(stats[["diverging"]])["diverging"].compute()
    for dim in ("chain", "draw"):
        if dim in diverging.indexes and dim in dataset.coords:
            diverging = diverging.isel({dim: np.isin(diverging[dim], dataset[dim])})
    return int((diverging.values > 0).sum())
