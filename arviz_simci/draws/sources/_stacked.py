"""Put draws that lie along one dim, as in a table or `az.extract`, back into their chains."""

from collections.abc import Hashable

import numpy as np
import pandas as pd
import xarray as xr


def stacked_dim(dataset: xr.Dataset) -> Hashable | None:
    """Find a dim along which `chain` or `draw` runs as a mere coordinate."""
    for name in ("chain", "draw"):
        if name in dataset.coords and name not in dataset.dims and dataset[name].ndim == 1:
            return dataset[name].dims[0]
    return None


def unstacked(dataset: xr.Dataset, dim: Hashable) -> xr.Dataset:
    """Replace `dim` by chain and draw, in the order of the draws; pad short chains with NaN."""
    size = dataset.sizes[dim]
    labels = {"chain": np.zeros(size, dtype=int), "draw": np.arange(size)}
    labels |= {
        name: dataset[name].values
        for name in labels
        if name in dataset.coords and dataset[name].dims == (dim,)
    }
    chain, chains = pd.factorize(labels["chain"], sort=True)
    draw, draws = pd.factorize(labels["draw"], sort=True)
    if (chain < 0).any() or (draw < 0).any():
        raise ValueError("Some rows have no chain or draw number. Fill them in or drop those rows.")
    order = np.lexsort((draw, chain))
    if ((np.diff(chain[order]) == 0) & (np.diff(draw[order]) == 0)).any():
        raise ValueError(
            "The same chain and draw appear more than once. Give each run its own chain number, "
            "give each variable its own column, and do not resample the draws."
        )
    lengths = np.bincount(chain)
    present = np.arange(lengths.max(initial=0)) < lengths[:, None]
    index = np.zeros(present.shape, dtype=int)
    index[present] = order
    along = [name for name, coord in dataset.coords.items() if dim in coord.dims]
    result = dataset.drop_vars(along).isel({dim: xr.Variable(("chain", "draw"), index)})
    if not present.all():
        mask = xr.Variable(("chain", "draw"), present)
        for name, values in list(result.data_vars.items()):
            if "draw" in values.dims and values.dtype.kind in "biuf":
                result[name] = values.where(mask)
    numbers = draws if len(draws) == present.shape[1] else np.arange(present.shape[1])
    result.attrs = {key: value for key, value in result.attrs.items() if key != "sample_dims"}
    return result.assign_coords(chain=np.asarray(chains), draw=np.asarray(numbers))
