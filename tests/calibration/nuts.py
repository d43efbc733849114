"""Real NUTS chains for the coverage study, drawn by nutpie and cached outside the repository."""

import os
from pathlib import Path

import numpy as np

from examples._samplers import EFFECTS, ERRORS

CHAINS, DRAWS = 4, 1000
RUNS_PER_FILE = 50


def cache_folder():
    root = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    folder = Path(root) / "arviz-simci"
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def eight_schools(centred):
    import pymc as pm

    with pm.Model() as model:
        mu = pm.Normal("mu", 0, 5)
        tau = pm.HalfCauchy("tau", 5)
        if centred:
            theta = pm.Normal("theta", mu, tau, shape=8)
        else:
            theta = pm.Deterministic("theta", mu + tau * pm.Normal("offset", shape=8))
        pm.Normal("y", theta, ERRORS, observed=EFFECTS)
    return model, ["mu", "tau", "theta"]


def regression():
    """Varying intercepts for 85 groups of very unequal size, on simulated data."""
    import pymc as pm

    rng = np.random.default_rng(0)
    sizes = np.maximum(1, rng.lognormal(1.8, 1.0, 85).astype(int))
    group = np.repeat(np.arange(85), sizes)
    x = rng.random(group.size) < 0.2
    y = rng.normal(1.5, 0.33, 85)[group] - 0.7 * x + rng.normal(0, 0.75, group.size)
    with pm.Model() as model:
        mu = pm.Normal("mu", 0, 10)
        tau = pm.HalfNormal("tau", 1)
        alpha = pm.Deterministic("alpha", mu + tau * pm.Normal("offset", shape=85))
        beta = pm.Normal("beta", 0, 10)
        sigma = pm.HalfNormal("sigma", 1)
        pm.Normal("y", alpha[group] + beta * x, sigma, observed=y)
    return model, ["mu", "tau", "beta", "sigma", "alpha"]


MODELS = {
    "non_centred": lambda: eight_schools(centred=False),
    "centred": lambda: eight_schools(centred=True),
    "regression": regression,
}


def _paths(name, part):
    return [cache_folder() / f"{name}-{part}-{what}.npy" for what in ("draws", "diverging")]


def prepare(name, runs):
    """Sample whichever of the first `runs` runs the cache lacks."""
    parts = range(-(-runs // RUNS_PER_FILE))
    missing = [part for part in parts if not _paths(name, part)[1].exists()]
    if not missing:
        return
    import nutpie

    model, names = MODELS[name]()
    compiled = nutpie.compile_pymc_model(model)
    shape = (RUNS_PER_FILE, CHAINS, DRAWS)
    for part in missing:
        trace = nutpie.sample(
            compiled,
            draws=DRAWS,
            tune=1000,
            chains=CHAINS * RUNS_PER_FILE,
            seed=part + 1,
            progress_bar=False,
            save_warmup=False,
        )
        columns = [trace.posterior[name].values.reshape(*shape, -1) for name in names]
        draws_path, diverging_path = _paths(name, part)
        np.save(draws_path, np.concatenate(columns, axis=-1).astype(np.float32))
        np.save(diverging_path, trace.sample_stats["diverging"].values.reshape(shape))


def load(name, run):
    """Return one cached run: draws (chain, draw, element) and its sample stats."""
    part, index = divmod(run, RUNS_PER_FILE)
    draws, diverging = (np.load(path, mmap_mode="r")[index] for path in _paths(name, part))
    return np.array(draws, dtype=float), {"diverging": np.array(diverging)}
