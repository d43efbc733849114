"""The paper's targets and samplers. Each sampler runs many chains at once."""

import numpy as np

WEIGHTS, MEANS, SDS = np.array([0.3, 0.5, 0.2]), np.array([1, 5, 11]), np.sqrt([2.5, 4, 3])
MIXTURE_TRUTH = {"mean": 5, "q10": 0.2544039, "q90": 11.0143114}

# Rubin's (1981) eight schools.
EFFECTS = np.array([28.0, 8.0, -3.0, 7.0, -1.0, 1.0, 18.0, 12.0])
ERRORS = np.array([15.0, 10.0, 16.0, 11.0, 9.0, 11.0, 10.0, 18.0])


def mixture_density(x):
    """The density of the normal mixture, up to a constant."""
    return np.exp(-0.5 * ((x[..., None] - MEANS) / SDS) ** 2) @ (WEIGHTS / SDS)


def mixture_independent(rng, shape):
    part = rng.choice(3, shape, p=WEIGHTS)
    return rng.normal(MEANS[part], SDS[part])


def mixture_metropolis(rng, shape):
    return metropolis(rng, mixture_density, mixture_independent(rng, shape[:-1]), 3, shape[-1])


MIXTURE_SAMPLERS = {"independent": mixture_independent, "Metropolis": mixture_metropolis}


def metropolis(rng, density, state, step, draws):
    """Random-walk Metropolis from each entry of `state`: (..., draw)."""
    height, out = density(state), np.empty((*state.shape, draws))
    for draw in range(draws):
        proposal = state + step * rng.standard_normal(state.shape)
        proposed = density(proposal)
        accept = rng.random(state.shape) * height < proposed
        state, height = np.where(accept, proposal, state), np.where(accept, proposed, height)
        out[..., draw] = state
    return out


def gibbs_schools(rng, runs, draws, burn=500):
    """Gibbs sampling of the eight thetas, with flat priors on mu and tau: (run, 1, draw, 8)."""
    mu, variance = np.full((runs, 1), 8.0), np.full((runs, 1), 40.0)
    out = np.empty((runs, 1, burn + draws, 8))
    for draw in range(burn + draws):
        spread = 1 / (1 / ERRORS**2 + 1 / variance)
        theta = spread * (EFFECTS / ERRORS**2 + mu / variance)
        theta += np.sqrt(spread) * rng.standard_normal((runs, 8))
        mu = rng.normal(theta.mean(axis=1, keepdims=True), np.sqrt(variance / 8))
        variance = ((theta - mu) ** 2).sum(axis=1, keepdims=True) / rng.chisquare(7, (runs, 1))
        out[:, 0, draw] = theta
    return out[:, :, burn:]
