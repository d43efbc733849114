"""Does `required_draws` ask for enough, and not too much? `python -m tests.calibration.planning`.

Exits with 1 if a target is missed.
"""

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
from tqdm import tqdm

import arviz_simci as simci

from .report import table
from .samplers import autoregression as ar

RUNS, PILOT = 200, 1000
OPTIONS = {"ci_prob": 0.89, "ci_kind": "eti", "threads": 1}
# fmt: off
CASES = {
    "one independent normal": (lambda rng, n: ar(rng, 0, 1, draws=n), 0.03, {}),
    "one mean of AR(0.9)": (lambda rng, n: ar(rng, 0.9, 1, draws=n), 0.06, {"statistics": "mean"}),
    "ten AR(0.5)": (lambda rng, n: ar(rng, 0.5, 10, cross=0.5, draws=n), 0.08, {}),
    "ten AR(0.9)": (lambda rng, n: ar(rng, 0.9, 10, cross=0.5, draws=n), 0.15, {}),
    "one AR(0.9) among five AR(0.3)": (
        lambda rng, n: np.dstack([ar(rng, 0.9, 1, draws=n), ar(rng, 0.3, 5, draws=n)]), 0.15, {}),
    "three log-normals of AR(0.5)": (lambda rng, n: np.exp(ar(rng, 0.5, 3, draws=n)), 0.15, {}),
    "three HDIs of AR(0.5)": (lambda rng, n: ar(rng, 0.5, 3, draws=n), 0.11, {"ci_kind": "hdi"}),
    "a pilot that was too long": (lambda rng, n: ar(rng, 0.3, 3, draws=n), 0.2, {}),
}
# fmt: on


def widest(draws, options):
    """Return the largest half-width, in posterior sds."""
    bands = simci.intervals(draws, **OPTIONS | options)["x"]
    half = (bands.sel(mc_field="upper") - bands.sel(mc_field="lower")).values / 2
    return (half / draws.std(axis=(0, 1), ddof=1)[:, None]).max()


def judge(name, runs=RUNS, seed=0):
    """Return the share of fresh runs that meet the tolerance, the median request and N50."""
    warnings.simplefilter("ignore", simci.ReliabilityWarning)
    sample, tolerance, options = CASES[name]
    rng = np.random.default_rng(seed)
    asked = [
        simci.required_draws(sample(rng, PILOT), tolerance=tolerance, **OPTIONS | options)
        for _ in range(runs)
    ]
    met = np.mean([widest(sample(rng, draws), options) <= tolerance for draws in asked])
    # N50, the length at which half of all runs meet the tolerance, by interpolation.
    lengths = (np.median(asked) * np.array([1.1, 0.75, 0.5, 0.3])).astype(int)
    widths = [np.median([widest(sample(rng, n), options) for _ in range(runs)]) for n in lengths]
    half = np.exp(np.interp(np.log(tolerance), np.log(widths), np.log(lengths), np.nan, np.nan))
    return met, np.median(asked), half


def main():
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        results = list(tqdm(pool.map(judge, CASES), total=len(CASES), unit=" cases"))
    head = ["case", "tolerance", "met", "median request", "N50", "request ÷ N50"]
    rows = [
        [name, CASES[name][1], f"{met:.1%}", f"{asked:,.0f}", f"{half:,.0f}", f"{asked / half:.2f}"]
        for name, (met, asked, half) in zip(CASES, results, strict=True)
    ]
    print(table(head, rows))
    return int(not all(met >= 0.8 and asked <= 1.6 * half for met, asked, half in results))


if __name__ == "__main__":
    sys.exit(main())
