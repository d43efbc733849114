"""Standard normal draws that are not what they claim to be. Each run has settings of its own."""

import numpy as np
from scipy import stats

from .samplers import autoregression as ar


def interleaved(rng):
    """From 2 to 256 walkers, step by step, as `get_chain(flat=True)` gives them."""
    walkers = int(2 ** rng.uniform(1, 8))
    draws = ar(rng, rng.uniform(0.7, 0.95), 3, chains=walkers, draws=16_000 // walkers)
    return draws.swapaxes(0, 1).reshape(1, -1, 3)


def one_seed(rng):
    return ar(rng, rng.uniform(0, 0.7), 3)[[0, 1, rng.choice([0, 2]), 1]]


def appended(rng):
    return np.tile(ar(rng, rng.uniform(0, 0.7), 3), (1, 2, 1))


def resampled(rng):
    """4,000 picks from 500 to 8,000 points."""
    points = rng.standard_normal((int(500 * 2 ** rng.uniform(0, 4)), 3))
    return points[rng.integers(len(points), size=(4, 1000))]


def warm_up(rng):
    """A start 3 to 10 sds away, on one side or on both, that fades within 10 to 100 draws."""
    start = rng.uniform(3, 10) * rng.choice([-1, 1], (rng.choice([1, 4]), 1, 3))
    return ar(rng, 0.3, 3) + start * np.exp(-np.arange(1000)[:, None] / rng.uniform(3, 30))


def lone_visit(rng):
    """One chain enters a tail of 1% to 3% once, and on average stays as long as it should."""
    mass = rng.uniform(0.01, 0.03)
    level = (1 - mass) * stats.norm.cdf(ar(rng, rng.uniform(0, 0.3), 1))
    stay = level[rng.integers(4), rng.integers(100, 600) :][: rng.geometric(1 / (4000 * mass))]
    stay[:] = 1 - mass * rng.random(stay.shape)
    return rng.choice([-1, 1]) * stats.norm.ppf(level)
