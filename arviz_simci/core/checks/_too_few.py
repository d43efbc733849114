"""Whether there are enough draws."""

import numpy as np

from .._sample import FEWEST_IN_TAIL
from .._types import BoolArray
from ._evidence import Evidence

_FEWEST_DOF = 5
_FEWEST_TIMES = 10


def few_effective_draws(found: Evidence) -> BoolArray:
    """Tell whether the run is too short for its autocorrelation.

    Under an ESS of 100, the error's own estimate is rough. A sampler that needs over ten draws for
    each effective one may also have missed a region, so it is held to 250.
    """
    fewest = min(max(found.sample.total / 10, 100), 250)
    return (found.ess < (30 if found.settings.estimator == "iid" else fewest)) | _short(found)


def few_tail_draws(found: Evidence) -> BoolArray:
    """Tell whether a quantile, or the chance of a rare event, rests on next to nothing."""
    return np.asarray(found.ess * found.of_bands("tail") < FEWEST_IN_TAIL)


def _short(found: Evidence) -> BoolArray:
    if found.settings.ensemble:
        # The walkers make one chain, whose window is often long by chance. What counts is how
        # many autocorrelation times the run lasts.
        return found.ess / len(found.sample.present) < _FEWEST_TIMES
    return found.dof < _FEWEST_DOF
