"""Select and check the draws that a call is about."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from .._messages import MissingNameError, listing, warn
from ._arviz import default_sample_dims
from ._beside import Follower, on_grid
from ._chains import in_chains, stacked_dim
from ._lengths import check_enough, written, written_lengths
from ._names import choose, maybe_chosen
from ._run import Run
from ._selection import Selection
from ._variable import Variable
from ._weights import asked_weights, normalised, on_draws
from .sources import opened

RESULT_DIMS = ("statistic", "mc_field")


@dataclass(frozen=True)
class Query:
    """ArviZ's selection arguments, and the transform that comes before them."""

    var_names: tuple[Hashable, ...] | None
    filter_vars: str | None
    group: str
    coords: Mapping[Hashable, Any]
    sample_dims: tuple[Hashable, ...] | None
    transform: Callable[[xr.Dataset], xr.Dataset] | None
    weights: Any
    log_weights: Any
    threads: int | None

    def wanted(self, names: Sequence[Hashable]) -> list[Hashable]:
        """Tell a source which of its variables may be needed."""
        chosen = maybe_chosen(names, None if self.transform else self.var_names, self.filter_vars)
        return [*chosen, *(at for at in (self.weights, self.log_weights) if isinstance(at, str))]


@contextmanager
def selected(data: Any, query: Query) -> Iterator[Selection]:
    """Yield the draws that `query` names, keeping a file open meanwhile."""
    with opened(data, query.group, query.wanted, query.threads) as run:
        for caveat in run.caveats:
            warn(caveat)
        yield _select(run, query)


def _select(run: Run, query: Query) -> Selection:
    if (asked := asked_weights(run, query.weights, query.log_weights)) and asked.name:
        run = replace(run, hidden=run.hidden | {asked.name})
    dims = run.dims or ("chain", "draw")
    own = dict(zip(("chain", "draw"), dims, strict=True))
    given = query.sample_dims and [own.get(str(dim), dim) for dim in query.sample_dims]
    stacked = stacked_dim(run.draws, dims)
    # With other sample dims, a coord that is called chain or draw is the model's own.
    foreign = given and not {stacked, *dims} & set(given)
    source = run.draws if foreign else in_chains(run.draws, dims)
    early_dims = _sample_dims(source, given, run, stacked, strict=False)
    follower = Follower(source, [*dict.fromkeys([*early_dims, *dims])])

    def arranged(record: xr.DataArray) -> xr.DataArray:
        whole, labels = record.to_dataset(name="record"), run.draws.indexes.get(dims[1])
        if (
            labels is not None
            and dims[1] not in whole.coords
            and whole.sizes.get(dims[1]) == len(labels)
        ):
            whole = whole.assign_coords({dims[1]: labels})
        return record if foreign else in_chains(whole, dims, checked=False)["record"]

    present = written(source, early_dims) if query.transform else None
    if present is None and not any(each.dtype.kind == "f" for each in _data(source)):
        present = written(run.stats, early_dims)
    followed = run.divergent is not None or present is not None or asked
    dataset = _transformed(follower.marked() if followed else source, query.transform)
    dataset = _cut(dataset, {own.get(str(dim), dim): at for dim, at in query.coords.items()})
    sample_dims = _sample_dims(dataset, given, run, stacked, strict=True)
    sizes = {dim: dataset.sizes[dim] for dim in sample_dims}

    usable, names = _variables(run, follower.unmarked(dataset), sample_dims, query)
    known = None if present is None else on_grid(follower.follow(present, dataset), sizes)
    if (kept := _set_lengths(usable, known)) is not None:
        lengths = next(iter(usable.values())).lengths
        dataset = dataset.isel(kept)
        usable = {name: each.cut(dataset.variables[name], lengths) for name, each in usable.items()}
    variables = [usable[name] for name in names]
    for lengths in {variable.lengths for variable in variables}:
        check_enough(lengths)
    divergences = 0
    if run.divergent is not None:
        record = arranged(run.divergent)
        divergences = _count(record, follower.follow(record, dataset), [*sample_dims, *dims])
    weights = None
    if asked:
        stored = (
            [stacked]
            if stacked and not foreign
            else [dim for dim in early_dims if dim in source.dims]
        )
        sizes = {dim: dataset.sizes[dim] for dim in sample_dims}
        grid = on_draws(
            asked, run, stored, dataset, sizes, lambda at: follower.follow(arranged(at), dataset)
        )
        weights = normalised(asked.option, grid, max(each.lengths for each in variables))
    dataset = follower.unmarked(dataset)
    _check_names(dataset, variables)
    available = [*dict.fromkeys([*(() if query.transform else run.names), *dataset.data_vars])]
    return Selection(
        run, dataset, variables, list(usable.values()), available, divergences, weights
    )


def _data(dataset: xr.Dataset) -> Iterator[Any]:
    return (dataset.variables[name] for name in dataset.data_vars)


def _count(record: xr.DataArray, followed: Any, sample_dims: Sequence[Hashable]) -> int:
    """Count the divergent draws. If a transform hides which were kept, all of them count."""
    values = (record.variable if followed is None else followed) > 0
    # A compound step has a record for each of its samplers.
    others = [dim for dim in values.dims if dim not in sample_dims]
    return int((values.any(others) if len(others) < values.ndim else values).values.sum())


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
    dataset: xr.Dataset,
    given: Sequence[Hashable] | None,
    run: Run,
    stacked: Hashable | None,
    *,
    strict: bool,
) -> tuple[Hashable, ...]:
    """Return the dims to pool, with the one along which time runs last."""
    chain, draw = run.dims or ("chain", "draw")
    wanted = list(given or run.dims or default_sample_dims())
    if stacked in wanted and stacked not in dataset.dims:
        wanted = [chain, draw, *(dim for dim in wanted if dim != stacked)]
    if not given and draw in dataset.dims and not set(wanted) <= {chain, *dataset.dims}:
        wanted = [chain, draw]
    dims = [dim for dim in dict.fromkeys(wanted) if dim != chain or dim in dataset.dims]
    if strict and (not dims or any(dim not in dataset.dims for dim in dims)):
        missing = [dim for dim in wanted if dim not in dataset.dims]
        raise ValueError(
            f"The data lack the sample dims {listing(missing)}. Name the dims that hold the draws "
            f"in sample_dims; there are: {listing(dataset.dims) or 'none'}."
        )
    return tuple(sorted(dims, key=lambda dim: {chain: 0, draw: 2}.get(str(dim), 1)))


def _variables(
    run: Run, dataset: xr.Dataset, sample_dims: tuple[Hashable, ...], query: Query
) -> tuple[dict[Hashable, Variable], list[Hashable]]:
    """Return every variable that can have bands, and the names of the chosen ones."""
    stored = dataset.variables
    faults = {name: _fault(stored[name], sample_dims) for name in dataset.data_vars}
    available = run.names if run.names and not query.transform else list(faults)
    names = choose(available, query.var_names, query.filter_vars, run.families, run.hidden)
    skipped = [name for name in names if faults[name]]
    for name in skipped:
        if query.filter_vars is None and name in (query.var_names or ()):
            raise ValueError(
                f"{name!r} {faults[name]}, so it has no bands. Take it out of var_names."
            )
    reasons = "; ".join(f"{name!r} {faults[name]}" for name in skipped[:30])
    if len(skipped) == len(names):
        raise ValueError(
            f"The selection is empty: {reasons or 'the data hold no variable'}. "
            "Select numeric draws with var_names, coords and group."
        )
    if skipped:
        rest = f"; and {len(skipped) - 30} more" if len(skipped) > 30 else ""
        warn(f"Skipped: {reasons}{rest}. Choose with var_names to silence this.")
    usable = {
        name: Variable(name, stored[name], sample_dims, run.families.get(name, name))
        for name in faults
        if not faults[name]
    }
    return usable, [name for name in names if name in usable]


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


def _set_lengths(
    usable: Mapping[Hashable, Variable], present: NDArray[Any] | None
) -> dict[Hashable, Any] | None:
    """Tell padding from faults, and return what to keep if some chains or draws are all padding.

    A chain ends where every float of the run turns to NaN, or where `present` says. Without
    chains, as in a table of replications, each variable ends where it does.
    """
    variables = list(usable.values())
    first, dims = variables[0], variables[0].sample_dims
    full = np.full(first.chains, first.draws)
    check_enough(full.tolist())
    if len(dims) == 1:
        for variable in variables:
            variable.lengths = (int(variable.written_lengths()[0]) or first.draws,)
        return None
    found = written_lengths(variables)
    lengths = full if found is None else found
    if present is not None and present.any():
        lengths = np.minimum(lengths, (present * np.arange(1, first.draws + 1)).max(axis=-1))
    kept: dict[Hashable, Any] = {}
    if not lengths.all() and len(dims) == 2:
        warn(f"{(lengths == 0).sum()} of {len(lengths)} chains hold no draw, and are left out.")
        kept[dims[0]], lengths = np.flatnonzero(lengths), lengths[lengths > 0]
    elif not lengths.all():
        lengths = full
    if lengths.max() < first.draws:
        kept[dims[-1]] = slice(lengths.max())
    for variable in variables:
        variable.lengths = tuple(lengths.tolist())
    return kept or None
