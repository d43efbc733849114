"""Confidence regions for the two means of a normal with variances 9 and 4."""

import matplotlib.pyplot as plt
from _script import Script

import arviz_simci as simci

script = Script(__doc__)
figure, axes = plt.subplots(1, 2, figsize=(11, 5), layout="constrained")
for ax, correlation in zip(axes, (0.25, 0.9), strict=True):
    covariance = [[9, 6 * correlation], [6 * correlation, 4]]
    draws = script.rng.multivariate_normal([0, 0], covariance, (1, 500 if script.quick else 10_000))
    data = {"first": draws[..., 0], "second": draws[..., 1]}
    simci.plot_region_mcse(data, method="wald", estimator="iid", ax=ax)
    ax.set_xlabel(f"{ax.get_xlabel()}; correlation {correlation}")
    ax.set_aspect("equal")
    z = simci.critical_value([[1, correlation], [correlation, 1]])
    print(f"correlation {correlation}: exact z = {z:.3f}")
script.save(figure, "paper_regions.png")
