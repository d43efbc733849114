"""Every way to give weights, and every function that takes or refuses them."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import stats

import arviz_simci as simci
from arviz_simci.cli._main import main

from ..helpers import ETI, ar, band_extents, bands, container, field, limits, own_warnings

DIMS = ("chain", "draw", "element")
STANDARD = ar(0, 0.3, 3, draws=500)
DRAWS = 0.4 + 1.2 * STANDARD
LOGS = (STANDARD**2 - DRAWS**2).sum(axis=-1) / 2
COORDS = {"chain": range(4), "draw": range(500)}
DATA = xr.Dataset({"x": (DIMS, DRAWS)}, COORDS)
LABELLED = xr.DataArray(LOGS, COORDS, DIMS[:2])
BOTH = DATA.assign(lw=LABELLED)


def table():
    chain, draw = np.divmod(np.arange(2000), 500)
    columns = {f"x[{at + 1}]": DRAWS[..., at].ravel() for at in range(3)}
    own = {".chain": chain + 1, ".iteration": draw + 1, ".log_weight": LOGS.ravel()}
    return pd.DataFrame(columns | own).sample(frac=1, random_state=0)


FORMS = {
    "a variable": lambda: (BOTH, "lw"),
    "in sample_stats": lambda: (
        container(posterior=DATA, sample_stats=LABELLED.to_dataset(name="lw")),
        "lw",
    ),
    "transposed": lambda: (DATA, LABELLED.T),
    "in another order": lambda: (DATA, LABELLED[::-1, ::-1]),
    "stacked": lambda: (BOTH.stack(sample=DIMS[:2]), "lw"),
    "stacked, as an array": lambda: (DATA.stack(sample=DIMS[:2]), LOGS.ravel()),
    "a table's own": lambda: (table(), None),
}


@pytest.mark.parametrize("form", FORMS)
def test_all_forms_agree(form):
    data, logs = FORMS[form]()
    expected = limits(bands(DRAWS, log_weights=LOGS))
    assert_allclose(limits(bands(data, log_weights=logs)), expected)


def test_weights_are_cut_with_the_draws():
    cut = {"draw": slice(100, None), "chain": [0, 2]}
    expected = bands(DRAWS[[0, 2], 100:], log_weights=LOGS[[0, 2], 100:])
    assert_allclose(bands(DATA, coords=cut, log_weights=LOGS)["x"], expected["x"])


def test_on_dask_and_in_blocks():
    pytest.importorskip("dask")
    data = xr.Dataset({"x": (DIMS, ar(1, size=450, draws=500)), "lw": LABELLED})
    found = bands(data.chunk(element=70), log_weights="lw")
    assert_allclose(found["x"], bands(data, log_weights="lw", threads=1)["x"])
    means = np.average(data["x"].values.reshape(2000, -1), 0, np.exp(LOGS).ravel())
    assert_allclose(field(found, "estimate")[:, 0], means)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"weights": LOGS}, "negative"),
        ({"weights": 0 * LOGS}, "all weights are zero"),
        ({"log_weights": LOGS - np.inf}, "all weights are zero"),
        ({"log_weights": np.where(LOGS > 0, np.nan, LOGS)}, "NaN"),
        ({"log_weights": np.where(LOGS > 0, np.inf, LOGS)}, "inf"),
        ({"log_weights": LOGS[0]}, "shape"),
        ({"log_weights": LOGS.T}, "shape"),
        ({"log_weights": "lww"}, "not in the data"),
        ({"log_weights": LOGS, "weights": np.exp(LOGS)}, "both"),
    ],
)
def test_bad_weights_say_what_is_wrong(given, cause):
    with pytest.raises((ValueError, KeyError), match=cause):
        bands(DATA, **given)


@pytest.mark.parametrize(
    ("function", "options", "name"),
    [
        (simci.intervals, {"ci_kind": "hdi"}, "hdi|HDI"),
        (simci.intervals, {"method": "wald"}, "wald"),
        (simci.summary, {"kind": "all"}, "kind='all'"),
        (simci.multivariate_ess, {}, "multivariate_ess"),
    ],
)
def test_what_cannot_take_weights_refuses_by_name(function, options, name):
    with pytest.raises(ValueError, match=name):
        function(table(), **ETI | options)


def test_a_comparison_and_a_plan_use_the_weights():
    truth = {"x": stats.norm()}
    assert not simci.compare_runs(BOTH, truth, log_weights="lw", **ETI)["differs"].any()
    assert simci.compare_runs(DATA, truth, **ETI)["differs"].all()
    plain = DATA.assign(x=(DIMS, ar(5, size=3, draws=500)))
    assert not simci.compare_runs(BOTH, plain, log_weights="lw", **ETI)["differs"].any()
    plans = [simci.required_draws(DATA, tolerance=0.02, log_weights=at) for at in (None, 2 * LOGS)]
    assert plans[1] > plans[0]


def test_the_plots_show_the_weighted_draws():
    pytest.importorskip("matplotlib")
    options = ETI | {"log_weights": "lw", "coords": {"element": [0]}}
    expected = np.sort(limits(bands(BOTH, **options)), axis=0)
    for plot in (simci.plot_forest_mcse, simci.plot_density_mcse):
        ax = np.ravel(plot(BOTH, **options))[0]
        assert_allclose(np.sort(band_extents(ax), axis=0), expected, atol=0.02)
    grid, density = max((line.get_data() for line in ax.lines), key=lambda pair: len(pair[0]))
    assert np.average(grid, weights=density) == pytest.approx(0, abs=0.1)


def test_the_command_takes_weights_by_name(tmp_path, capsys):
    BOTH.to_netcdf(path := tmp_path / "trace.nc", engine="h5netcdf")
    main([str(path), "--log-weights", "lw"])
    assert capsys.readouterr().out.rstrip() == simci.summary(BOTH, log_weights="lw").render("text")


def test_nested_sampling_is_weighted_and_says_what_is_left_out():
    dynesty = pytest.importorskip("dynesty")
    sampler = dynesty.NestedSampler(
        lambda x: -x @ x / 2, lambda u: 20 * u - 10, 2, nlive=200, rstate=np.random.default_rng(0)
    )
    sampler.run_nested(print_progress=False)
    results = sampler.results
    found, (warning, *_) = own_warnings(lambda: bands(results))
    mean, _ = dynesty.utils.mean_and_cov(results.samples, results.importance_weights())
    assert_allclose(field(found, "estimate")[:, 0], mean)
    assert "leave out" in found.attrs["caveats"] == str(warning.message)


def test_the_table_says_that_the_draws_are_weighted():
    draws = np.random.default_rng(0).normal(size=(4, 500))
    assert "weighted" in str(simci.summary(draws, log_weights=draws / 10))
    assert "weighted" not in str(simci.summary(draws))
