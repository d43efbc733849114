"""Eight schools by Gibbs sampling: which lower endpoints can be told from zero, and how often."""

import warnings

import pandas as pd
import xarray as xr
from _samplers import gibbs_schools
from _script import Script

import arviz_simci as simci

OPTIONS = {"ci_prob": 0.8, "ci_kind": "eti", "statistics": ["ci"], "ref_val": 0}
CLOSE_CALLS = ["θ[2]", "θ[4]", "θ[8]"]


def labelled(run):
    return xr.Dataset({"θ": (("chain", "draw", "school"), run)}, {"school": range(1, 9)})


def undecided(run, method):
    verdicts = simci.summary(labelled(run), method=method, **OPTIONS)["q10_vs_ref"]
    found = verdicts[CLOSE_CALLS] == "undecided"
    return {**found, "all three": found.all(), "none": not found.any()}


script = Script(__doc__)
batches, size, lengths = (1, 3, (2000, 6000)) if script.quick else (10, 50, (10_000, 100_000))

run = gibbs_schools(script.rng, 1, lengths[1])[0]
runs = {f"{draws:,} draws": labelled(run[:, :draws]) for draws in lengths}
for name, data in runs.items():
    print(name, simci.summary(data, method="wald", **OPTIONS), sep="\n", end="\n\n")
script.save(simci.plot_forest_mcse(runs, method="wald", **OPTIONS).figure, "paper_gibbs.png")

warnings.simplefilter("ignore", simci.ReliabilityWarning)
outcomes = pd.DataFrame(
    {"method": method, "draws": draws} | undecided(run[:, :draws], method)
    for _ in range(batches)
    for run in gibbs_schools(script.rng, size, lengths[1])
    for method in ("wald", "calibrated")
    for draws in lengths
)
print(f"Share of {batches * size} runs with the lower endpoint undecided against zero")
print(outcomes.groupby(["method", "draws"], sort=False).mean().round(3))
