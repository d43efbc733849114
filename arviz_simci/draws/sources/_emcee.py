"""emcee's `EnsembleSampler`, and the back ends in which it stores a run."""

from dataclasses import replace
from typing import Any

from .._run import Request, Run, is_from
from ._arrays import of_arrays
from ._groups import refuse_other_groups


def read(data: Any, request: Request) -> Run | None:
    """Read every step of every walker, as `x` or under the sampler's `parameter_names`."""
    if not is_from(data, "emcee", "EnsembleSampler", "Backend"):
        return None
    refuse_other_groups(request, "emcee's sampler", "az.from_emcee")
    if not data.iteration:
        raise ValueError("data is an emcee sampler that has no draws yet. Call run_mcmc first.")
    walkers = data.get_chain().swapaxes(0, 1)
    names = getattr(data, "parameter_names", None) or {"x": slice(None)}
    run = of_arrays({name: walkers[..., where] for name, where in names.items()})
    return replace(run, chains="ensemble")
