"""Chains with known laws. Each starts in its stationary law, or is given time to reach it."""

import numpy as np
from scipy import signal

from .nuts import EFFECTS, ERRORS, cache_folder


def autoregression(rng, phi, size, *, cross=0.0, chains=4, draws=1000):
    """Standard normal AR(1) chains, equicorrelated by `cross`: (chain, draw, size)."""
    noise = np.sqrt(1 - cross) * rng.standard_normal((size, chains, draws))
    noise += np.sqrt(cross) * rng.standard_normal((chains, draws))
    noise[..., 1:] *= np.sqrt(1 - phi**2)
    return np.moveaxis(signal.lfilter([1], [1, -phi], noise), 0, -1)


def metropolis(rng, law, step, runs, chains, draws):
    """Random-walk Metropolis: (run, chain, draw, 1)."""
    state = law.rvs((runs, chains), rng)
    density = law.pdf(state)
    out = np.empty((runs, chains, draws, 1))
    for draw in range(draws):
        proposal = state + step * rng.standard_normal(state.shape)
        proposed = law.pdf(proposal)
        accept = rng.random(state.shape) * density < proposed
        state, density = np.where(accept, proposal, state), np.where(accept, proposed, density)
        out[:, :, draw, 0] = state
    return out


def gibbs_schools(rng, runs, draws, burn=500):
    """The paper's Gibbs sampler for the eight thetas: (run, 1, draw, 8)."""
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


def emcee_walkers(seed, walkers=32, steps=2000, size=3):
    """Run emcee's stretch move on a standard normal, and return the sampler."""
    import emcee

    sampler = emcee.EnsembleSampler(
        walkers, size, lambda points: -(points**2).sum(axis=1) / 2, vectorize=True
    )
    sampler.random_state = np.random.RandomState(seed).get_state()
    sampler.run_mcmc(np.random.default_rng(seed).standard_normal((walkers, size)), steps)
    return sampler


def cached_emcee(run):
    path = cache_folder() / f"emcee-{run}.npy"
    if not path.exists():
        np.save(path, emcee_walkers(run).get_chain().swapaxes(0, 1).astype(np.float32))
    return np.load(path)
