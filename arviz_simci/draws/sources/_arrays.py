"""Turn any accepted input into named groups of xarray Datasets."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..._messages import warn
from .._arviz import groups_of
from ._stacked import stacked_dim, unstacked
from ._stores import opened_groups

#: The name of the only group of data that have no groups.
ROOT = "."


@contextmanager
def as_groups(data: Any) -> Iterator[dict[str, xr.Dataset]]:
    """Yield the groups of `data`, keeping a file open for as long as they are in use."""
    if isinstance(data, str | os.PathLike):
        with opened_groups(Path(data)) as stored:
            yield stored
    elif (groups := groups_of(data)) is not None:
        yield groups
    else:
        yield {ROOT: _as_dataset(data)}


def pick_group(groups: Mapping[str, xr.Dataset], group: str) -> xr.Dataset:
    """Return the named group, or the only one of data without groups."""
    if group in groups:
        return groups[group]
    if list(groups) == [ROOT]:
        return groups[ROOT]
    raise MissingNameError(
        f"group={group!r} is not in the data. Its groups are: {listing(groups) or 'none'}."
    )


class MissingNameError(KeyError, ValueError):
    """A name that the data lack. ArviZ raises either base class for this, depending on the name."""

    def __str__(self) -> str:
        return str(self.args[0])


def listing(names: Any, most: int = 30) -> str:
    """Quote names for a message."""
    names = list(names)
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(repr(str(name)) for name in names[:most]) + rest


def holds_models(data: Any) -> bool:
    """Whether `data` is a dict of whole models or runs, not a dict of one run's variables."""
    if not isinstance(data, Mapping) or isinstance(data, xr.Dataset) or groups_of(data) is not None:
        return False
    values = list(data.values())
    if len(values) > 1 and all(isinstance(value, xr.DataArray) for value in values):
        return len({value.name for value in values}) == 1 and values[0].name not in (None, *data)
    whole = Mapping | pd.DataFrame | str | os.PathLike
    return any(isinstance(value, whole) or groups_of(value) is not None for value in values)


def has_bare_rows(data: Any) -> bool:
    """Whether `data` is a table with no chain or draw column."""
    if not isinstance(data, pd.DataFrame):
        return False
    return not {"chain", "draw"} & {*data.columns, *data.index.names}


def _as_dataset(data: Any) -> xr.Dataset:
    if isinstance(data, xr.Dataset):
        return data
    if isinstance(data, xr.DataArray):
        return data.to_dataset(name="x" if data.name is None else data.name)
    if isinstance(data, pd.Series):
        return _from_frame(data.to_frame("x" if data.name is None else data.name))
    if isinstance(data, pd.DataFrame):
        return _from_frame(data)
    if holds_models(data):
        raise TypeError(
            "data is a dict of models or groups, but one run is needed here. Pass one of its "
            "values; plot_forest_mcse sets several side by side."
        )
    if isinstance(data, Mapping):
        return _from_arrays(data)
    if isinstance(data, list | tuple) or hasattr(data, "__array__"):
        return _from_arrays({"x": data})
    raise TypeError(
        f"data of type {type(data).__name__} is not accepted. Pass an InferenceData, DataTree, "
        "Dataset, DataArray, DataFrame, array, dict of arrays, or the path of a saved trace."
    )


def _from_arrays(arrays: Mapping[Any, Any]) -> xr.Dataset:
    variables = {name: _labelled(name, values) for name, values in arrays.items()}
    shapes = {
        (values.sizes.get("chain", 1), values.sizes["draw"]): name
        for name, values in variables.items()
        if "draw" in values.dims and values.dtype.kind in "biuf"
    }
    if len(shapes) > 1:
        found = ", ".join(f"{name!r} has {c} × {d}" for (c, d), name in shapes.items())
        raise ValueError(
            f"The arrays differ in their chains × draws: {found}. Shape each as (chain, draw, ...) "
            "from the same run, or pass them in separate calls."
        )
    for (chains, draws), name in shapes.items():
        if chains > draws and not isinstance(arrays[name], xr.DataArray):
            warn(
                f"{name!r} has more chains ({chains}) than draws ({draws}), so it may be "
                "transposed: arrays are read as (chain, draw, ...). If the shape is right, pass "
                "a DataArray with named dims."
            )
    return xr.Dataset(variables)


def _labelled(name: Any, values: Any) -> Any:
    if isinstance(values, xr.DataArray):
        return values
    if isinstance(values, np.ma.MaskedArray):
        values = np.ma.filled(values.astype(float), np.nan)
    elif not hasattr(values, "dask"):
        try:
            values = np.asarray(values)
        except ValueError as error:
            raise ValueError(
                f"The chains of {name!r} differ in length. Pad the short ones with trailing NaN."
            ) from error
    if values.ndim == 1:
        values = values[None]
    dims = ["chain", "draw", *(f"{name}_dim_{axis}" for axis in range(values.ndim - 2))]
    return xr.Variable(dims[: values.ndim], values)


def _from_frame(frame: pd.DataFrame) -> xr.Dataset:
    levels = [name for name in ("chain", "draw") if name in frame.index.names]
    frame = frame.reset_index([name for name in levels if name not in frame.columns])
    names = [str(name) for name in frame.columns]
    if twice := sorted({name for name in names if names.count(name) > 1}):
        raise ValueError(f"The columns {listing(twice)} appear more than once. Rename them.")
    columns = {}
    for name, (_, column) in zip(names, frame.infer_objects().items(), strict=True):
        gaps = pd.api.types.is_numeric_dtype(column) and column.hasnans
        columns[name] = (
            ("draw",),
            column.to_numpy(float, na_value=np.nan) if gaps else column.to_numpy(),
        )
    if not {"chain", "draw"} & set(names):
        return xr.Dataset(columns)
    dataset = xr.Dataset({name: ("__row__", values) for name, (_, values) in columns.items()})
    dataset = dataset.set_coords([name for name in ("chain", "draw") if name in names])
    return unstacked(dataset, "__row__")


def in_chains(dataset: xr.Dataset) -> xr.Dataset:
    """Undo a stacking of chain and draw, if there is one."""
    dim = stacked_dim(dataset)
    return dataset if dim is None or dim in ("chain", "draw") else unstacked(dataset, dim)
