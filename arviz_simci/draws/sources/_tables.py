"""Tables with a row for each draw, and the bookkeeping columns that programs add to them."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from ..._messages import listing
from .._run import Request, Run, free_dims, is_from

Columns = dict[str, NDArray[Any]]
#: Each writer's chain column, and its position columns from best to worst.
BOOKKEEPING = {
    ".chain": (".iteration", ".draw"),
    "chain__": ("iter__", "draw__"),
    "chain": ("draw",),
}
LOG_WEIGHT = ".log_weight"
_ROW = "__row__"
# What pandas, readr, polars and read.csv call a column of row numbers that had no name.
_UNNAMED = re.compile(r"|Unnamed: 0|\.\.\.1|__index_level_0__")
_ELEMENT = re.compile(r"(.+?)\[([^\[\]]*)\]")
_STAN_ELEMENT = re.compile(r"([^.]+)((?:\.\d+)+)\.?")


def is_table(data: Any) -> bool:
    """Whether `data` is a table of pandas, polars or Arrow."""
    return (
        isinstance(data, pd.DataFrame)
        or is_from(data, "polars", "DataFrame", "LazyFrame")
        or is_from(data, "pyarrow", "Table", "RecordBatch")
    )


def read(data: Any, request: Request) -> Run | None:
    """Read a table in memory, or a pandas Series."""
    if isinstance(data, pd.Series):
        data = data.to_frame("x" if data.name is None else data.name)
    if not is_table(data):
        return None
    if is_from(data, "pyarrow"):
        data = data.to_pandas()
    elif is_from(data, "polars"):
        # Its own to_pandas needs Arrow.
        data = pd.DataFrame({each.name: each.to_numpy() for each in data.lazy().collect()})
    return of_columns(columns_of(data))


def columns_of(frame: pd.DataFrame) -> Columns:
    """Take a frame apart, with the bookkeeping in its index and without its row numbers."""
    known = [name for chain, positions in BOOKKEEPING.items() for name in (chain, *positions)]
    levels = [name for name in known if name in frame.index.names and name not in frame.columns]
    frame = frame.reset_index(levels) if levels else frame
    names = [str(name) for name in frame.columns]
    refuse_repeats(names)
    columns = {}
    for name, (_, column) in zip(names, frame.infer_objects().items(), strict=True):
        gaps = pd.api.types.is_numeric_dtype(column) and column.hasnans
        columns[name] = column.to_numpy(float, na_value=np.nan) if gaps else column.to_numpy()
    if len(names) > 1 and _are_row_names(names[0], columns[names[0]]):
        del columns[names[0]]
    return columns


def refuse_repeats(names: list[str]) -> None:
    """Refuse a header that has a name twice."""
    if twice := sorted(name for name, count in Counter(names).items() if count > 1):
        raise ValueError(f"The columns {listing(twice)} appear more than once. Rename them.")


def of_columns(columns: Columns) -> Run:
    """Tell the parameters from the bookkeeping."""
    columns = dict(columns)
    chain, position = take_bookkeeping(columns)
    dims = free_dims(list(columns))
    pairs = zip(dims, (chain, position), strict=True)
    coords = {name: (_ROW, labels) for name, labels in pairs if labels is not None}
    dim = _ROW if coords else dims[1]
    table = xr.Dataset({name: (dim, values) for name, values in columns.items()}, coords)
    run = Run(
        table,
        divergent=table["divergent__"] > 0 if "divergent__" in columns else None,
        dims=dims,
        bare_rows=not coords,
    )
    return by_column_names(run)


def by_column_names(run: Run) -> Run:
    """Note which variables are the sampler's own or weights, and which make one vector."""
    names = [str(name) for name in run.draws.data_vars]
    hidden = frozenset(name for name in names if name.endswith("__") or name == LOG_WEIGHT)
    families: dict[Any, str] = {
        name: parts[0] for name in names if (parts := split_element(name, dotted=bool(hidden)))
    }
    return replace(run, hidden=hidden, families=families, log_weights=run.draws.get(LOG_WEIGHT))


def split_element(name: str, *, dotted: bool = True) -> tuple[str, tuple[str, ...]] | None:
    """Split `beta[1,2]`, or Stan's `beta.1.2` if `dotted`, into its variable and its labels."""
    if found := _ELEMENT.fullmatch(name):
        return found[1], tuple(label.strip() for label in found[2].split(","))
    if dotted and (found := _STAN_ELEMENT.fullmatch(name)):
        return found[1], tuple(found[2][1:].split("."))
    return None


def take_bookkeeping(columns: Columns) -> tuple[Any, Any]:
    """Remove the chain and the position of the rows, and return each or None."""
    found: tuple[Any, Any] = (None, None)
    for chain, positions in BOOKKEEPING.items():
        names = [name for name in (chain, *positions) if name in columns]
        if chain == "chain":
            # These two are common words, and so may be parameters.
            spoken_for = found[0] is not None
            names = [name for name in names if not spoken_for and _are_labels(name, columns)]
        taken = {name: columns.pop(name) for name in names}
        usable = {name: _whole(each) for name, each in taken.items() if not pd.isna(each).all()}
        position = next((usable[name] for name in positions if name in usable), None)
        found = (
            usable.get(chain) if found[0] is None else found[0],
            position if found[1] is None else found[1],
        )
    return found


def _are_labels(name: str, columns: Mapping[str, NDArray[Any]]) -> bool:
    values = columns[name]
    if values.dtype.kind not in "iuf" or not len(values):
        return values.dtype.kind != "b"
    distinct, counts = np.unique(values[np.isfinite(values)], return_counts=True)
    if (distinct != np.round(distinct)).any():
        return len(distinct) < 10 or bool(
            np.allclose(np.diff(distinct, 2), 0, atol=1e-9 * np.ptp(distinct))
        )
    if name == "chain" or not len(distinct):
        return True
    # A count keeps coming back to a few values, and in no order.
    chains = len(pd.unique(columns["chain"])) if "chain" in columns else 1
    few = 10 * len(distinct) * min(chains, len(values) / 100) < len(values)
    return not (few and counts.max() > counts.min() and np.mean(np.diff(values) < 0) > 0.001)


def _whole(labels: NDArray[Any]) -> NDArray[Any]:
    whole = labels.dtype.kind == "f" and (np.abs(labels) < 2**53).all() and not (labels % 1).any()
    return labels.astype(int) if whole else labels


def _are_row_names(name: str, values: NDArray[Any]) -> bool:
    if name == "X":
        return values.dtype.kind in "iu" and np.array_equal(values, np.arange(1, len(values) + 1))
    return bool(_UNNAMED.fullmatch(name)) and _whole(values).dtype.kind != "f"
