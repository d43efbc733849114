"""Put draws into their chains, in the order of time."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from .._messages import warn

Dims = tuple[str, str]
_SHORTEST_RUN = 10


def stacked_dim(dataset: xr.Dataset, dims: Dims) -> Hashable | None:
    """Find a dim along which the chain or the draw runs as a mere coordinate."""
    if dims[1] in dataset.dims:
        return None
    for name in dims[::-1]:
        if name in dataset.coords and name not in dataset.dims and dataset[name].ndim == 1:
            return dataset[name].dims[0]
    return None


def in_chains(
    dataset: xr.Dataset, dims: Dims = ("chain", "draw"), *, checked: bool = True
) -> xr.Dataset:
    """Undo a stacking of chain and draw, as in a table or `az.extract`, and sort the draws."""
    dim = stacked_dim(dataset, dims)
    if dim is not None and dim not in dims:
        return _unstacked(dataset, dim, dims, checked=checked)
    labels = dataset.indexes.get(dims[1])
    if labels is None or labels.dtype.kind not in "iu" or labels.is_monotonic_increasing:
        return dataset
    if _restart(labels.values):
        return dataset
    return dataset.isel({dims[1]: np.argsort(labels.values, kind="stable")})


def _restart(labels: NDArray[Any]) -> bool:
    """Whether the labels are those of several runs that were joined end to end."""
    runs = 1 + int(np.count_nonzero(labels[1:] <= labels[:-1]))
    return runs * _SHORTEST_RUN <= len(labels) and len(np.unique(labels)) < len(labels)


def _unstacked(dataset: xr.Dataset, dim: Hashable, dims: Dims, *, checked: bool) -> xr.Dataset:
    """Replace `dim` by chain and draw; pad short chains with NaN."""
    size = dataset.sizes[dim]
    given = [
        dataset[name].values if name in dataset.coords and dataset[name].dims == (dim,) else absent
        for name, absent in zip(dims, (np.zeros(size, dtype=int), np.arange(size)), strict=True)
    ]
    (chain, chains), (draw, draws) = (pd.factorize(labels, sort=True) for labels in given)
    if (chain < 0).any() or (draw < 0).any():
        raise ValueError("Some rows have no chain or draw number. Fill them in or drop those rows.")
    order, lengths = np.lexsort((draw, chain)), np.bincount(chain)
    twice = (np.diff(chain[order]) == 0) & (np.diff(draw[order]) == 0)
    if twice.any():
        pairs = order[:-1][twice], order[1:][twice]
        order = np.argsort(chain, kind="stable")
        if checked:
            _check_joined(dataset, dim, (chain * len(draws) + draw)[order], pairs)
    present = np.arange(lengths.max(initial=0)) < lengths[:, None]
    index = np.zeros(present.shape, dtype=int)
    index[present] = order
    along = [name for name, coord in dataset.coords.items() if dim in coord.dims]
    bare = dataset.drop_vars(along)
    placed = {name: _placed(bare.variables[name], dim, index, present, dims) for name in bare}
    numbers = draws if len(draws) == present.shape[1] else np.arange(present.shape[1])
    attrs = {key: value for key, value in dataset.attrs.items() if key != "sample_dims"}
    labels = {dims[0]: np.asarray(chains), dims[1]: np.asarray(numbers)}
    return xr.Dataset(placed, bare.coords, attrs).assign_coords(labels)


def _placed(values: Any, dim: Hashable, index: Any, present: Any, dims: Dims) -> Any:
    if dim not in values.dims:
        return values
    if values.ndim == 1 and values.chunks is None:
        # A table has thousands of these, and xarray's indexing is slow.
        values = xr.Variable(dims, values.values[index], values.attrs)
    else:
        values = values.isel({dim: xr.Variable(dims, index)})
    padded = not present.all() and values.dtype.kind in "biuf"
    return values.where(xr.Variable(dims, present)) if padded else values


def _check_joined(dataset: xr.Dataset, dim: Hashable, labels: Any, pairs: tuple[Any, Any]) -> None:
    """Accept labels that repeat only if the rows are whole runs, one after another."""
    columns: list[Any] = [values for values in dataset.data_vars.values() if dim in values.dims]
    # A column of words would be the names of a table in long form.
    numeric = all(values.dtype.kind in "biuf" for values in columns)
    copies = all(
        each.variable[{dim: pairs[0][:99]}].equals(each.variable[{dim: pairs[1][:99]}])
        for each in columns[:9]
    )
    if copies or not numeric or not _restart(labels):
        raise ValueError(
            "The same chain and draw appear more than once. Give each run its own chain number, "
            "give each variable its own column, and do not resample the draws."
        )
    warn(
        "The draws' numbers restart within a chain, so the rows are read as runs joined end to "
        "end. If they are different variables, give each its own column."
    )
