"""Where each chain ends. Samplers pad an unfinished one: floats with NaN, the rest with zeros."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ._variable import Variable

_FEWEST_DRAWS, _FEWEST_PER_CHAIN, _MANY_CHAINS = 10, 4, 32


def written_lengths(variables: Iterable[Variable]) -> NDArray[Any] | None:
    """Find where every float of a run turns to NaN, or return None if it has no float."""
    lengths = None
    for variable in (each for each in variables if each.values.dtype.kind == "f"):
        own = variable.written_lengths()
        lengths = own if lengths is None else np.maximum(lengths, own)
        if lengths.min() == variable.draws:
            break
    return lengths if lengths is not None and lengths.any() else None


def written(dataset: xr.Dataset | None, dims: Sequence[Hashable]) -> xr.DataArray | None:
    """Mark the cells along the sample dims that hold a draw, if the dataset's floats can tell."""
    if dataset is None or len(dims) < 2 or not all(dataset.sizes.get(dim) for dim in dims):
        return None
    stored = ((name, dataset.variables[name]) for name in dataset.data_vars)
    lengths = written_lengths(
        Variable(name, values, tuple(dims))
        for name, values in stored
        if values.size and set(dims) <= set(values.dims)
    )
    if lengths is None:
        return None
    shape = [dataset.sizes[dim] for dim in dims]
    labels = {dim: dataset.indexes[dim] for dim in dims if dim in dataset.indexes}
    return xr.DataArray((np.arange(shape[-1]) < lengths[:, None]).reshape(shape), labels, dims)


def check_enough(lengths: Sequence[int]) -> None:
    """Refuse chains that are too short for any band."""
    chains, draws, total = len(lengths), max(lengths, default=0), sum(lengths)
    if total < _FEWEST_DRAWS or (draws < _FEWEST_PER_CHAIN and chains < _MANY_CHAINS):
        raise ValueError(
            f"Too few draws: {chains} chain(s) of {draws}. Bands need at least {_FEWEST_DRAWS} in "
            f"all and {_FEWEST_PER_CHAIN} per chain, and hundreds to be useful. Sample more, or "
            "check coords and sample_dims. An array is read as (chain, draw, ...); from NumPyro, "
            "pass the MCMC object or get_samples(group_by_chain=True)."
        )
