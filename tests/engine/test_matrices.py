import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import arviz_simci as simci

from ..helpers import ESTIMATORS, ETI, ar, bands, field


@pytest.mark.parametrize("method", ["calibrated", "wald"])
def test_covariance_agrees_with_intervals(posterior, method):
    options = {"var_names": "theta", "method": method}
    matrix, result = simci.covariance(posterior, **ETI, **options), bands(posterior, **options)
    assert matrix.dims == ("feature", "feature_other")
    assert matrix["feature"].values[1] == "theta[Choate] q10"
    mcse = field(result, "mcse", "theta").ravel()
    assert_allclose(np.diag(matrix), mcse**2)
    z = simci.critical_value(matrix / np.outer(mcse, mcse))
    assert_allclose(field(result, "critical_value", "theta"), z, atol=0.01)


def test_a_mean_and_a_quantile_covary_as_theory_says():
    draws = np.random.default_rng(0).normal(size=100_000)
    matrix = simci.covariance(draws, statistics=["mean", 0.9, "sd"], estimator="iid", method="wald")
    point = stats.norm.ppf(0.9)
    quantile = 0.09 / stats.norm.pdf(point) ** 2
    expected = [[1, 1, 0], [1, quantile, point / 2], [0, point / 2, 0.5]]
    assert_allclose(matrix * draws.size, expected, rtol=0.05, atol=0.02)


@pytest.mark.parametrize("estimator", [name for name in ESTIMATORS if name != "iid"])
def test_long_run_covariance_of_several_chains(estimator):
    found = simci.long_run_covariance(ar(1, 0.5, 2, cross=0.6, draws=50_000), estimator=estimator)
    assert_allclose(found, [[3, 1.8], [1.8, 3]], atol=0.8)


def test_multivariate_ess_of_an_autoregression():
    found = simci.multivariate_ess(ar(2, 0.5, 4, cross=0.6, draws=20_000))
    assert found == pytest.approx(80_000 / 3, rel=0.1)


def test_an_indefinite_estimate_is_repaired_and_says_so():
    draws = ar(3, 0.3, 25, chains=1, draws=400)
    with pytest.warns(UserWarning, match="repaired"):
        found = simci.long_run_covariance(draws, estimator="lugsail")
    assert np.linalg.eigvalsh(found).min() > -1e-10
    with pytest.warns(UserWarning, match="repaired"):
        assert bands(draws, estimator="lugsail").attrs["correlation_repaired"]


def test_refusals():
    huge = np.broadcast_to(0.0, (4, 1000, 100_000))
    for function in (simci.covariance, simci.multivariate_ess):
        with pytest.raises(ValueError, match="limit is 5,000"):
            function(huge)
    with pytest.raises(ValueError, match="batches allow"):
        simci.multivariate_ess(ar(0, size=80), estimator="batch_means")
    with pytest.raises(ValueError, match="singular"):
        simci.multivariate_ess(np.repeat(ar(0), 2, axis=-1))
    with pytest.raises(ValueError, match="ci_kind='eti'"):
        simci.covariance(ar(0), ci_kind="hdi")
    with pytest.raises(ValueError, match=r"draws\[None\]"):
        simci.long_run_covariance(ar(0)[0], estimator="iid")
