"""Sample the eight schools with PyMC, print the bands and save two plots in the working folder."""

import pymc as pm

import arviz_simci as simci

# Rubin's (1981) estimates of the effect of coaching on test scores, and their standard errors.
EFFECTS = [28, 8, -3, 7, -1, 1, 18, 12]
ERRORS = [15, 10, 16, 11, 9, 11, 10, 18]


def main():
    with pm.Model(coords={"school": list("ABCDEFGH")}):
        mu = pm.Normal("mu", 0, 5)
        tau = pm.HalfCauchy("tau", 5)
        offset = pm.Normal("offset", dims="school")
        theta = pm.Deterministic("theta", mu + tau * offset, dims="school")
        pm.Normal("effect", theta, ERRORS, observed=EFFECTS, dims="school")
        idata = pm.sample(chains=4, target_accept=0.95, random_seed=1)

    options = {"var_names": ["mu", "theta"], "ci_prob": 0.8, "ci_kind": "eti", "ref_val": 0}
    print(simci.summary(idata, **options))
    figures = {
        "eight_schools_forest.png": simci.plot_forest_mcse(idata, **options).figure,
        "eight_schools_density.png": simci.plot_density_mcse(idata, **options)[0].figure,
    }
    for name, figure in figures.items():
        figure.savefig(name, dpi=110)
        print(f"Saved {name}")


if __name__ == "__main__":
    main()
