"""The draws on which speed and memory are measured."""

import numpy as np
import xarray as xr

from tests.calibration.samplers import autoregression


def posterior(parameters, draws=1000, *, scalars=False, cross=0.2, seed=0):
    """Mildly dependent chains, laid out in memory as PyMC lays them out."""
    rng = np.random.default_rng(seed)
    values = np.ascontiguousarray(autoregression(rng, 0.3, parameters, cross=cross, draws=draws))
    coords = {"chain": range(4), "draw": range(draws)}
    if scalars:
        variables = {f"x{at}": (tuple(coords), values[..., at].copy()) for at in range(parameters)}
        return xr.Dataset(variables, coords)
    coords["element"] = range(parameters)
    return xr.Dataset({"x": (tuple(coords), values)}, coords)


def write_store(path, gigabytes):
    """Write a Zarr store of 4 × 1,000 draws, a slab at a time."""
    slab = 5000
    for at in range(max(round(gigabytes * 1e9 / (32_000 * slab)), 1)):
        part = posterior(slab, seed=at).drop_vars("element")
        first = {"encoding": {"x": {"chunks": (1, 500, 1000)}}}
        how = {"append_dim": "element"} if at else first
        part.to_zarr(path, group="posterior", consolidated=False, **how)
