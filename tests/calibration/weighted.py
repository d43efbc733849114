"""Draws with log weights, as `(draws, sample_stats)`."""

from scipy import stats

from . import nuts
from .samplers import autoregression

WEIGHTED = {"log_weights": "log_weight"}
#: The prior on eight schools' mu that the draws are reweighted to: its mean and sd.
OTHER_PRIOR = (5, 2)


def proposal(shift, scale, size, phi=0.0):
    """Weight draws of Normal(shift, scale) for a standard normal target."""

    def make(rng, runs):
        for _ in runs:
            standard = autoregression(rng, phi, size)
            draws = shift + scale * standard
            yield draws, {"log_weight": (standard**2 - draws**2).sum(axis=-1) / 2}

    return make


def another_prior(rng, runs):
    for run in runs:
        draws, sample_stats = nuts.load("non_centred", run)
        new, old = (stats.norm.logpdf(draws[..., 0], *prior) for prior in (OTHER_PRIOR, (0, 5)))
        yield draws, sample_stats | {"log_weight": new - old}
