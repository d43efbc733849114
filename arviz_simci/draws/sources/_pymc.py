"""What PyMC returns besides ArviZ's containers."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._run import Request, Run, is_from
from . import _groups
from ._arrays import of_chains


def read(data: Any, request: Request) -> Run | None:
    """Read a `MultiTrace` or a `ZarrTrace`."""
    if is_from(data, "pymc", "Approximation", "Inference"):
        raise TypeError(
            "data is a variational fit of PyMC, which holds no draws. Pass approx.sample(4000), "
            "where approx is what pm.fit returned; the bands are then about the approximation."
        )
    if is_from(data, "pymc", "ZarrTrace"):
        return _groups.read(data.to_inferencedata(), request)
    if not is_from(data, "pymc", "MultiTrace"):
        return None
    _groups.refuse_other_groups(request, "PyMC's MultiTrace", "pm.to_inference_data")
    # With discard_tuned_samples=False, the report alone tells the draws from the warm-up.
    kept = getattr(data.report, "n_draws", None)
    start = len(data) - kept if kept and len(data) == kept + (data.report.n_tune or 0) else 0
    chains = [
        {name: data.get_values(name, burn=start, chains=chain) for name in data.varnames}
        for chain in data.chains
    ]
    divergent = None
    if "diverging" in data.stat_names:
        steps = data.get_sampler_stats("diverging", burn=start, combine=False, squeeze=False)
        divergent = [np.reshape(each, (len(each), -1)).any(axis=-1) for each in steps]
    transformed = frozenset(name for name in data.varnames if name.endswith("__"))
    return replace(of_chains(chains, divergent), hidden=transformed)
