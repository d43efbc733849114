"""Chains with known laws. Each starts in its stationary law, or is given time to reach it."""

import numpy as np
from scipy import signal

from .nuts import cache_folder


def autoregression(rng, phi, size, *, cross=0.0, chains=4, draws=1000):
    """Standard normal AR(1) chains, equicorrelated by `cross`: (chain, draw, size)."""
    noise = np.sqrt(1 - cross) * rng.standard_normal((size, chains, draws))
    noise += np.sqrt(cross) * rng.standard_normal((chains, draws))
    noise[..., 1:] *= np.sqrt(1 - phi**2)
    return np.moveaxis(signal.lfilter([1], [1, -phi], noise), 0, -1)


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
