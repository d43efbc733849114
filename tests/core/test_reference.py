"""Agreement with independent R code, ArviZ, SciPy and closed forms."""

import arviz as az
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import arviz_simci as simci

from ..helpers import ESTIMATORS, ar, bands, field, flags, width


def test_wald_bands_match_r(reference):
    chain, values = reference
    expected = values["wald_joint_all_confidence_0.9"]
    result = bands(chain, method="wald", joint="all")
    z, mcse = field(result, "critical_value"), field(result, "mcse")
    assert_allclose(field(result, "estimate").T.ravel(), expected["estimate"], rtol=1e-8)
    assert_allclose(mcse.T.ravel(), expected["mcse"], rtol=1e-3)
    assert_allclose(z, expected["critical_value"], atol=0.01)
    assert_allclose(field(result, "upper"), field(result, "estimate") + z * mcse)
    assert_allclose(width(result), 2 * z * mcse)


@pytest.mark.parametrize("estimator", ESTIMATORS[1:])
def test_long_run_covariance_matches_r(reference, estimator):
    chain, values = reference
    found = simci.long_run_covariance(chain, estimator=estimator, batch_size=60)
    assert_allclose(found, values["long_run_covariance_batch_size_60"][estimator], rtol=1e-8)


def test_multivariate_ess_matches_r(reference):
    chain, values = reference
    for options in ({"estimator": "batch_means"}, {"method": "wald"}):
        found = simci.multivariate_ess(chain, **options)
        assert found == pytest.approx(values["multivariate_ess_from_batch_means"], rel=1e-8)


@pytest.mark.parametrize("method", ["calibrated", "wald"])
@pytest.mark.parametrize("estimator", [name for name in ESTIMATORS if name != "iid"])
def test_standard_errors_match_the_closed_form_of_an_autoregression(method, estimator):
    draws = ar(1, 0.6, 20, draws=5000)
    result = bands(draws, statistics=["mean", "sd"], method=method, estimator=estimator)
    variances = [1.6 / 0.4, (1 + 0.36) / (1 - 0.36) / 2]
    expected = np.sqrt(np.array(variances) / 20_000)
    assert_allclose(field(result, "mcse").mean(axis=0), expected, rtol=0.07)


def test_quantile_error_matches_the_closed_form():
    result = bands(ar(2, 0, 500), statistics=[0.1])
    expected = np.sqrt(0.09 / 4000) / stats.norm.pdf(stats.norm.ppf(0.1))
    assert field(result, "mcse").mean() == pytest.approx(expected, rel=0.05)


def test_estimates_are_numpys():
    draws = np.exp(ar(3, size=2, chains=1, draws=100))
    result = bands(draws, statistics=["mean", "sd", 0.07, "median"])
    assert list(result["statistic"].values) == ["mean", "sd", "q7", "q50"]
    ordered = np.sort(draws[0], axis=0)
    expected = [draws[0].mean(axis=0), draws[0].std(axis=0, ddof=1), ordered[6], ordered[49]]
    assert_allclose(field(result, "estimate").T, expected, rtol=1e-12)


def test_ess_is_near_arvizs():
    draws = xr.DataArray(ar(4, 0.7, 30), dims=("chain", "draw", "element")).to_dataset(name="x")
    ratio = field(bands(draws), "ess")[:, 0] / az.ess(draws, method="mean")["x"].values
    assert np.median(ratio) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize(("size", "level"), [(100, 0.25), (100, 0.5), (731, 0.9), (4000, 0.03)])
def test_independent_quantile_bands_are_scipys(size, level):
    draws = np.random.default_rng(size).lognormal(size=size)
    result = bands(draws, statistics=[level], estimator="iid")
    expected = stats.quantile_test(draws, p=level).confidence_interval(0.9)
    assert_array_equal([field(result, "lower")[0], field(result, "upper")[0]], expected)


def test_batches_stay_within_chains_and_share_one_centre():
    draws = ar(5, size=2, chains=3, draws=103) + np.arange(3)[:, None, None]
    means = draws[:, 3:].reshape(30, 10, 2).mean(axis=1) - draws.mean(axis=(0, 1))
    found = simci.long_run_covariance(draws, estimator="batch_means", batch_size=10)
    assert_allclose(found, 10 * means.T @ means / 29)


def test_lags_stay_within_chains():
    draws = ar(6, size=2, chains=3, draws=50)
    centred = draws - draws.mean(axis=(0, 1))
    weights = np.maximum(1 - np.abs(np.subtract.outer(range(50), range(50))) / 7, 0)
    expected = np.einsum("cti,ts,csj->ij", centred, weights, centred) / 150
    assert_allclose(simci.long_run_covariance(draws, estimator="bartlett", batch_size=7), expected)


def test_ensemble_walkers_are_averaged_into_one_chain():
    walkers = np.repeat(ar(7, 0.5, chains=1, draws=4000), 16, axis=0)
    together = bands(walkers, chains="ensemble", statistics="mean")
    assert_allclose(field(together, "mcse"), field(bands(walkers[:1], statistics="mean"), "mcse"))
    marked = xr.Dataset(
        {"x": (("chain", "draw", "at"), walkers)}, attrs={"inference_library": "emcee"}
    )
    assert_allclose(field(bands(marked, statistics="mean"), "mcse"), field(together, "mcse"))


def test_real_emcee_output_is_recognised():
    from ..calibration.samplers import emcee_walkers

    result = bands(az.from_emcee(emcee_walkers(0, steps=300), var_names=["a", "b", "c"]))
    assert result.attrs["chains"] == "ensemble"


def test_many_short_chains_use_the_chain_means():
    draws = ar(8, 0.9, chains=1024, draws=10)[..., 0]
    with pytest.warns(UserWarning, match="transposed"):
        result = bands(draws, statistics="mean")
    assert field(result, "mcse")[0] == pytest.approx(stats.sem(draws.mean(axis=1)), rel=1e-6)
    assert not flags(result)


def test_one_chain_of_ten_million():
    result = bands(ar(9, 0.9, chains=1, draws=10**7)[..., 0], confidence=0.999)
    truth = [0, *stats.norm.ppf([0.1, 0.9])]
    assert field(result, "mcse")[0] == pytest.approx(np.sqrt(19 / 1e7), rel=0.05)
    assert ((field(result, "lower") < truth) & (truth < field(result, "upper"))).all()
    assert not flags(result)
