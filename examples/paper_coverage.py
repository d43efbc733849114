"""How often the paper's bands hold on the normal mixture, with bands on that answer itself."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from _samplers import MIXTURE_SAMPLERS, MIXTURE_TRUTH
from _script import Script

import arviz_simci as simci

CORRECTIONS = {"uncorrected": "none", "exact": "exact", "Bonferroni": "bonferroni"}
CONFIDENCES = (0.8, 0.9)


def holds(runs, **options):
    """Tell for each of (run, draw) whether its three bands all hold their true values."""
    paper = {"ci_prob": 0.8, "ci_kind": "eti", "method": "wald", "progressbar": False}
    bands = simci.intervals(runs.T[None], joint="element", **paper, **options)["x"]
    bands = bands.sel(statistic=list(MIXTURE_TRUTH))
    lower, upper = (bands.sel(mc_field=side).values for side in ("lower", "upper"))
    truth = np.array(list(MIXTURE_TRUTH.values()))
    return ((lower <= truth) & (truth <= upper)).all(axis=1)


script = Script(__doc__)
shape = (200, 2000) if script.quick else (2000, 10_000)
figure, axes = plt.subplots(2, figsize=(7.5, 7), sharex=True, layout="constrained")
for ax, (sampler, sample) in zip(axes, MIXTURE_SAMPLERS.items(), strict=True):
    runs = sample(script.rng, shape)
    estimator = "iid" if sampler == "independent" else "batch_means"
    outcomes = pd.DataFrame(
        {
            f"{name} at {level:.0%}": holds(
                runs, estimator=estimator, correction=c, confidence=level
            )
            for level in CONFIDENCES
            for name, c in CORRECTIONS.items()
        }
    )
    study = {"statistics": ["mean"], "estimator": "iid", "joint": "all", "confidence": 0.95}
    print(sampler, simci.summary(outcomes, **study), sep="\n", end="\n\n")
    nominal = dict(zip(outcomes, np.repeat(CONFIDENCES, 3), strict=True))
    simci.plot_forest_mcse(outcomes, ref_val=nominal, ax=ax, **study)
    ax.set_ylabel(sampler)
axes[1].get_legend().remove()
axes[1].set_xlabel("share of runs in which all three bands held")
script.save(figure, "paper_coverage.png")
