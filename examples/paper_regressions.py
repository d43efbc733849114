"""How many replications it takes to rank lasso, ridge and least squares. Needs scikit-learn."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from _script import Script
from scipy.linalg import toeplitz
from sklearn.linear_model import LassoCV, LinearRegression, RidgeCV

import arviz_simci as simci

METHODS = {
    "lasso": LassoCV(alphas=np.geomspace(1e-3, 1, 30), cv=10, max_iter=10_000),
    "ridge": RidgeCV(alphas=np.geomspace(1e-3, 100, 30)),
    "OLS": LinearRegression(),
}

script = Script(__doc__)
rng = script.rng
design = rng.multivariate_normal(
    np.zeros(20), toeplitz(0.9 ** np.arange(20)), 100, method="cholesky"
)
truth = np.r_[np.zeros(11), rng.normal(0, np.sqrt(2), 10)]  # the intercept comes first


def replicate():
    y = truth[0] + design @ truth[1:] + rng.standard_normal(100)
    fits = {name: method.fit(design, y) for name, method in METHODS.items()}
    return {
        name: ((np.r_[fit.intercept_, fit.coef_] - truth) ** 2).sum() for name, fit in fits.items()
    }


figure, axes = plt.subplots(1, 2, figsize=(10, 5), sharey=True, layout="constrained")
for ax, count in zip(axes, (40, 100) if script.quick else (100, 2000), strict=True):
    losses = pd.DataFrame(replicate() for _ in range(count))
    table = simci.summary(
        losses, statistics=[0.25, 0.5, 0.75], joint="all", estimator="iid", method="wald"
    )
    print(f"{count:,} replications", table, sep="\n", end="\n\n")
    simci.plot_box_mcse(losses, method="wald", showfliers=False, ax=ax)
    ax.set_xlabel(f"{count:,} replications")
axes[0].get_legend().remove()
axes[0].set_ylabel("squared error of the coefficients")
script.save(figure, "paper_regressions.png")
