"""Records with one value for each draw, which must follow the draws through every cut."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

_TRACER = "simci_{}_position"


class Follower:
    """Finds out where the draws of a later dataset were in an earlier one.

    It goes by their labels. Where these are missing or repeat, `marked` carries the positions as
    a coordinate.
    """

    def __init__(self, dataset: xr.Dataset, sample_dims: Sequence[Hashable]) -> None:
        self._sizes = {dim: dataset.sizes[dim] for dim in sample_dims if dim in dataset.dims}
        labelled = {dim: dataset.indexes.get(dim) for dim in self._sizes}
        self._labels = {dim: at for dim, at in labelled.items() if at is not None and at.is_unique}
        self._tracers = {dim: _TRACER.format(dim) for dim in self._sizes if dim not in self._labels}
        self._dataset = dataset

    def marked(self) -> xr.Dataset:
        """Return the dataset to be transformed and cut."""
        tracers = {name: (dim, np.arange(self._sizes[dim])) for dim, name in self._tracers.items()}
        return self._dataset.assign_coords(tracers) if tracers else self._dataset

    def unmarked(self, later: xr.Dataset) -> xr.Dataset:
        """Take the marks off again."""
        marks = [name for name in self._tracers.values() if name in later.coords]
        return later.drop_vars(marks) if marks else later

    def follow(self, record: xr.DataArray, later: xr.Dataset) -> Any:
        """Cut a record as the draws were cut: an xarray Variable, or None if they were lost."""
        indexers = {}
        for dim in self._sizes:
            if dim in record.dims:
                before, after = self._in_record(record, dim), self._in_earlier(later, dim)
                if before is None or after is None or (before[after] < 0).any():
                    return None
                indexers[dim] = before[after]
        return record.variable.isel(indexers)

    def _in_record(self, record: xr.DataArray, dim: Hashable) -> NDArray[Any] | None:
        own = record.indexes.get(dim)
        if dim in self._labels and own is not None and own.is_unique:
            found = own.get_indexer(self._labels[dim])
            if (found >= 0).all():
                return np.asarray(found)
        return np.arange(self._sizes[dim]) if record.sizes[dim] == self._sizes[dim] else None

    def _in_earlier(self, later: xr.Dataset, dim: Hashable) -> NDArray[Any] | None:
        name = self._tracers.get(dim, dim)
        if name in later.coords:
            found = later.variables[name].values
            if dim in self._labels:
                found = self._labels[dim].get_indexer(found.ravel()).reshape(found.shape)
            if found.dtype.kind == "i" and found.ndim < 2 and (found >= 0).all():
                return np.asarray(found)
        return np.arange(self._sizes[dim]) if later.sizes.get(dim) == self._sizes[dim] else None


def on_grid(values: Any, sizes: dict[Hashable, int]) -> NDArray[Any] | None:
    """Lay a record out as (chain, draw), or return None if its dims are not the draws'."""
    if values is None or not values.sizes.items() <= sizes.items():
        return None
    *_, draws = sizes.values()
    return np.asarray(values.set_dims(sizes).values).reshape(-1, draws)
