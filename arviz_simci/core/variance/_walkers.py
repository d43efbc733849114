"""An ensemble's variance, with the shape of its autocorrelation taken from the single walkers.

The walkers' average is one chain of a few dozen autocorrelation times, so a window that reaches
the end of its memory has about ten degrees of freedom. Single walkers forget at nearly the same
pace, and there are many. So the average is summed over a short window, which shows how the walkers
depend on one another, and scaled up by what that window misses for single walkers.
"""

import numpy as np

from .._series import Series
from .._types import FloatArray
from ._initial_sequence import all_products, long_run_squares, run_length, window_share
from ._long_run import far_above

_SEEN = 0.8
_ENOUGH_DOF = 60


def with_walkers(
    series: Series, variance: FloatArray, dof: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Improve the (element, series) `variance` and `dof` where these are few."""
    if dof.min() >= _ENOUGH_DOF or len(series.chain_lengths) < 2:
        return variance, dof
    run, walkers = run_length(1, series.draws), series.by_walker()
    total, share = (
        each[:, walkers.own]
        for each in long_run_squares(walkers.guided_sums(run), walkers.weights(run))
    )
    single, joint = (_running(all_products(each.sums(run))) for each in (walkers, series))
    last = (single >= _SEEN * total[..., None]).argmax(axis=-1)[..., None]
    seen, short = (np.take_along_axis(each, last, axis=-1)[..., 0] for each in (single, joint))
    own_share = np.minimum(window_share(series.weights(run), last[..., 0]), 0.5)
    with np.errstate(divide="ignore", invalid="ignore"):
        scaled = short / (1 - own_share) * total / (seen * series.total)
    better = 1 / (own_share / (1 - own_share) + share)
    # A slow mode of the whole ensemble shows in the average alone.
    used = (
        (dof < _ENOUGH_DOF)
        & (better > dof)
        & (scaled > 0)
        & (seen > 0)
        & ~far_above(variance, dof, scaled)
    )
    return np.where(used, scaled, variance), np.where(used, better, dof)


def _running(products: FloatArray) -> FloatArray:
    return 2 * products.cumsum(axis=-1) - products[..., :1]
