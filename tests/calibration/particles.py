"""What the bands leave out for nested sampling and SMC: `python -m tests.calibration.particles`."""

import argparse
import logging
import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np

import arviz_simci as simci

from .report import table
from .scenarios import DEFAULTS, NORMAL
from .trial import score
from .truth import Mixture, true_value

TWO_MODES = Mixture([0.7, 0.3], [-4, 4], [1, 1])


def nested(law, runs):
    """Run dynesty's defaults on three coordinates, of which the first has `law`."""
    import dynesty

    def log_density(x):
        first = -(x[0] ** 2) / 2 if law is NORMAL else np.log(law.pdf(x[0]))
        return first - x[1:] @ x[1:] / 2

    for run in range(runs):
        sampler = dynesty.NestedSampler(
            log_density, lambda unit: 20 * unit - 10, 3, rstate=np.random.default_rng(run)
        )
        sampler.run_nested(print_progress=False)
        yield sampler.results


def sequential(law, runs):
    """Run `pm.sample_smc`, with 4 chains of 1,000 particles, on the same target."""
    import pymc as pm

    logging.getLogger("pymc").setLevel(logging.ERROR)
    with pm.Model():
        x = pm.Uniform("x", -10, 10, shape=3)
        first = (
            pm.Normal.dist()
            if law is NORMAL
            else pm.NormalMixture.dist(law.weights, law.means, law.sds)
        )
        pm.Potential("target", pm.logp(first, x[0]) - (x[1:] ** 2).sum() / 2)
        trace = pm.sample_smc(
            1000,
            chains=4 * runs,
            cores=1,
            random_seed=0,
            progressbar=False,
            compute_convergence_checks=False,
        )
    for run in range(runs):
        yield trace.isel(chain=slice(4 * run, 4 * run + 4))


def row(sampler, modes, runs):
    law = NORMAL if modes == 1 else TWO_MODES
    with warnings.catch_warnings(action="ignore"):
        found = [simci.intervals(each, **DEFAULTS)["x"] for each in sampler(law, runs)]
    labels = found[0]["statistic"].values
    truth = np.array([[true_value(each, at) for at in labels] for each in (law, NORMAL, NORMAL)])
    scores = score(np.array(found), truth, 0.9)
    shares = [f"{scores[name]:.2f}" for name in ("coverage", "width", "flagged", "silent_miss")]
    return ["dynesty" if sampler is nested else "`pm.sample_smc`", modes, runs, *shares]


def main():
    parser = argparse.ArgumentParser(
        prog="python -m tests.calibration.particles", description=__doc__
    )
    parser.add_argument("--runs", type=int, default=100)
    cases = [
        (each, modes, parser.parse_args().runs) for each in (nested, sequential) for modes in (1, 2)
    ]
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        rows = list(pool.map(row, *zip(*cases, strict=True)))
    print(table(["sampler", "modes", "runs", "coverage", "width", "flagged", "silent miss"], rows))


if __name__ == "__main__":
    main()
