"""Find a weight for each selected draw, and check it."""

from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from .._messages import MissingNameError, listing
from ._beside import on_grid
from ._run import Run


class Asked(NamedTuple):
    """The option that gives the weights, and its value."""

    option: str
    value: Any

    @property
    def name(self) -> Hashable:
        """The variable that holds them, if they were given by name."""
        return self.value if isinstance(self.value, str) else None


def asked_weights(run: Run, weights: Any, log_weights: Any) -> Asked | None:
    """Choose between the caller's weights and the run's own."""
    given = [
        Asked(*pair)
        for pair in (("weights", weights), ("log_weights", log_weights))
        if pair[1] is not None
    ]
    if len(given) > 1:
        raise ValueError("weights and log_weights are both given. Give one of them.")
    if run.log_weights is None:
        return given[0] if given else None
    if given and (given[0].option, given[0].name) != ("log_weights", run.log_weights.name or ...):
        raise ValueError(
            f"{given[0].option} is given, but these draws have weights of their own. Combine the "
            "two, and pass them with the bare draws."
        )
    return Asked("log_weights", run.log_weights)


def on_draws(
    asked: Asked,
    run: Run,
    stored_dims: list[Hashable],
    dataset: xr.Dataset,
    sizes: dict[Hashable, int],
    follow: Callable[[xr.DataArray], Any],
) -> NDArray[np.float64]:
    """Lay the weights out as the selected (chain, draw), whose dims have `sizes`.

    `follow` cuts a record that is laid out like the stored draws, along `stored_dims`.
    """
    option, value = asked
    stored = {dim: run.draws.sizes[dim] for dim in stored_dims}
    if asked.name is not None and value in dataset.variables:
        found = dataset.variables[value]
    elif asked.name is not None:
        holders = [at for at in (run.draws, run.stats) if at is not None and value in at.variables]
        if not holders:
            known = [*run.draws.data_vars, *(run.stats.data_vars if run.stats else ())]
            raise MissingNameError(
                f"{option}={value!r} is not in the data or their sample_stats, "
                f"which have: {listing(known)}."
            )
        found = follow(holders[0][value])
    elif isinstance(value, xr.DataArray) and set(value.dims) <= {*stored, *sizes}:
        found = follow(value)
        found = value.variable if found is None and not value.indexes else found
    else:
        array = (
            np.ma.filled(value.astype(float), np.nan) if np.ma.isMA(value) else np.asarray(value)
        )
        if _fits(array.shape, stored):
            labels = {
                name: at
                for name, at in run.draws.coords.items()
                if at.dims and set(at.dims) <= set(stored)
            }
            record = xr.DataArray(array.reshape(*stored.values()), dims=list(stored))
            found = follow(record.assign_coords(run.draws.coords.to_dataset()[list(labels)].coords))
        elif _fits(array.shape, sizes):
            found = xr.Variable(list(sizes), array.reshape(*sizes.values()))
        else:
            raise ValueError(
                f"{option} has the shape {array.shape}, but the draws have "
                f"{(*stored.values(),)}. Give one weight for each draw."
            )
    # One weight for each chain, or each position, would be spread without a word.
    complete = found is not None and all(
        dim in found.dims or size == 1 for dim, size in sizes.items()
    )
    if (
        grid := on_grid(found, sizes) if complete else None
    ) is None or grid.dtype.kind not in "biuf":
        raise ValueError(
            f"{option} does not give one number for each selected draw, whose shape is "
            f"{dict(sizes)}. Sum it over any other dims, and let a transform keep the labels."
        )
    return grid.astype(float)


def _fits(shape: tuple[int, ...], sizes: dict[Hashable, int]) -> bool:
    return [size for size in shape if size != 1] == [size for size in sizes.values() if size != 1]


def normalised(option: str, grid: NDArray[Any], lengths: tuple[int, ...]) -> NDArray[Any] | None:
    """Check (chain, draw) weights, and scale the largest to 1. Equal weights are no weights."""
    present = np.arange(grid.shape[-1]) < np.array(lengths)[:, None]
    values, logs = grid[present], option == "log_weights"
    nothing = -np.inf if logs else 0
    faults = {
        f"has NaN. Give a draw that should not count {nothing}": np.isnan(values).any(),
        "has +inf. Check the proposal's density, or use logarithms": (values == np.inf).any(),
        "has negative values. If they are logarithms, pass them as log_weights": (
            values < nothing
        ).any(),
        f"is {nothing} throughout, so all weights are zero. Check for underflow": (
            values == nothing
        ).all(),
    }
    for fault in (fault for fault, found in faults.items() if found):
        raise ValueError(f"{option} {fault}.")
    if values.min() == values.max():
        return None
    weights = np.zeros(grid.shape)
    weights[present] = np.exp(values - values.max()) if logs else values / values.max()
    return weights
