"""Bands on the mean and two quantiles of a normal mixture, at two run lengths."""

import matplotlib.pyplot as plt
from _samplers import MIXTURE_SAMPLERS
from _script import Script

import arviz_simci as simci

script = Script(__doc__)
lengths = (1000, 5000 if script.quick else 50_000)
figure, axes = plt.subplots(2, 2, figsize=(10, 6), sharex=True, layout="constrained")
for row, (name, sample) in zip(axes, MIXTURE_SAMPLERS.items(), strict=True):
    estimator = "iid" if name == "independent" else "batch_means"
    options = {"ci_prob": 0.8, "ci_kind": "eti", "method": "wald", "estimator": estimator}
    for ax, draws in zip(row, lengths, strict=True):
        data = {f"{name}, {draws:,} draws": sample(script.rng, (1, draws))}
        print(simci.summary(data, **options), end="\n\n")
        simci.plot_density_mcse(data, ax=ax, **options)
        keys = ax.get_legend().legend_handles
        ax.get_legend().remove()
figure.legend(handles=keys, loc="outside upper center", ncols=2, frameon=False)
script.save(figure, "paper_mixture.png")
