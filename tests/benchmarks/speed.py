"""Times, as ratios to a peer in the same run."""

import time
from functools import partial

import numpy as np
from scipy import optimize, stats

import arviz_simci as simci

from .cases import posterior


def best_time(call, budget=3.0):
    """Return the best of as many calls as fit the budget, in seconds. The first warms up."""
    times = []
    while sum(times) < budget or (len(times) < 3 and sum(times) < 3 * budget):
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return min(times)


def against_peers(parameters, **layout):
    """Return the seconds that each function takes on the same draws."""
    import arviz as az
    from numpyro import diagnostics

    data = posterior(parameters, **layout)
    pooled = np.concatenate([each.values.reshape(4000, -1).T for each in data.values()]).copy("C")
    calls = {
        "intervals": partial(simci.intervals, data, progressbar=False),
        "summary": partial(simci.summary, data, progressbar=False),
        'kind="all"': partial(simci.summary, data, kind="all", progressbar=False),
        "az.summary": partial(az.summary, data),
        "NumPyro": partial(diagnostics.summary, {name: data[name].values for name in data}),
        "one sort": partial(np.sort, pooled),
    }
    return {name: best_time(call) for name, call in calls.items()}


def on_stan(paths):
    """Return the seconds from files to table, and ArviZ's.

    ArviZ 1.x cannot read them by itself, so there its time leaves out the reading.
    """
    import arviz as az

    own = best_time(partial(simci.summary, paths, progressbar=False), budget=5)
    if hasattr(az, "from_cmdstan"):
        return own, best_time(lambda: az.summary(az.from_cmdstan(paths)))
    columns = len(simci.summary(paths, progressbar=False))
    return own, best_time(partial(az.summary, posterior(columns)))


def against_scipy(size=100, rho=0.5, confidence=0.9, accuracy=0.002):
    """Return the seconds of `critical_value` and of a bisection that is just as accurate."""
    correlation = rho ** np.abs(np.subtract.outer(range(size), range(size)))
    # Half of the error in probability goes to the integral, and half to the bisection.
    law = stats.multivariate_normal(cov=correlation, seed=0, abseps=accuracy / 2, releps=0)
    low, high = stats.norm.isf((1 - confidence) / 2 / np.array([1, size]))

    def excess(z):
        return law.cdf(np.full(size, z), lower_limit=np.full(size, -z)) - confidence

    step = accuracy / 2 / ((1 - confidence) * high)
    return {
        "critical_value": best_time(partial(simci.critical_value, correlation)),
        "bisection": best_time(partial(optimize.bisect, excess, low, high, xtol=step)),
    }


def growth(parameters=1000):
    """Return how many times longer ten times the parameters, and the draws, take."""
    base, wider, longer = (
        best_time(partial(simci.intervals, posterior(*shape), progressbar=False), budget=5)
        for shape in [(parameters, 1000), (10 * parameters, 1000), (parameters, 10_000)]
    )
    return wider / base, longer / base
