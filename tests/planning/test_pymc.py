"""Real PyMC, in whichever generation is installed."""

import json
import os
import signal
import subprocess
import sys
import threading

import arviz as az
import numpy as np
import pytest
import xarray as xr

import arviz_simci as simci

from ..helpers import ETI, MODERN, bands, field, flags

pm = pytest.importorskip("pymc")
OBSERVED = np.array([0.3, 1.9, 1.1])
QUIET = {"chains": 2, "cores": 1, "tune": 300, "progressbar": False, "random_seed": 1}


@pytest.fixture
def model():
    """A conjugate model: the posterior of mu is normal with mean sum(y) / 4 and sd 1 / 2."""
    with pm.Model(coords={"unit": ["a", "b", "c"]}) as model:
        mu = pm.Normal("mu")
        pm.Normal("y", mu, 1, observed=OBSERVED, dims="unit")
    return model


@pytest.mark.parametrize("sampler", ["pymc", "nutpie"])
def test_sample_until(model, sampler, tmp_path):
    trace = simci.sample_until(
        model, tolerance=0.1, max_draws=20_000, draws=300, nuts_sampler=sampler, **QUIET, **ETI
    )
    attrs, draws = trace.posterior.attrs, trace.posterior.sizes["draw"]
    assert attrs["simci_stop_reason"] == "tolerance_met"
    assert draws == sum(attrs["simci_round_draws"]) == trace.sample_stats.sizes["draw"] > 300
    assert float(az.summary(trace).loc["mu", "mean"]) == pytest.approx(OBSERVED.sum() / 4, abs=0.05)
    predicted = pm.sample_posterior_predictive(trace, model=model, progressbar=False)
    assert predicted.posterior_predictive["y"].shape == (2, draws, 3)

    trace.to_netcdf(tmp_path / "trace.nc")
    command = [sys.executable, "-m", "arviz_simci", tmp_path / "trace.nc", "--format", "json"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    printed = [band["lower"] for band in json.loads(done.stdout)["bands"]]
    assert printed == list(field(simci.intervals(trace), "lower", "mu"))


def test_ctrl_c_inside_pymc_keeps_the_earlier_round(model):
    seen = []

    def interrupt(trace, draw):
        seen.append(draw)
        if len(seen) == 2 * 600 + 400:
            raise KeyboardInterrupt

    options = QUIET | {"nuts_sampler": "pymc", "callback": interrupt}
    with pytest.warns(simci.ReliabilityWarning, match="interrupted"):
        trace = simci.sample_until(model, tolerance=0.01, max_draws=5000, draws=300, **options)
    assert trace.posterior["mu"].shape == (2, 300)


def test_a_funnel_stops_early_and_is_flagged():
    with pm.Model() as funnel:
        pm.Normal("x", 0, pm.math.exp(pm.Normal("log_scale", 0, 3)))
    with pytest.warns(simci.ReliabilityWarning, match="more draws will not help"):
        trace = simci.sample_until(funnel, tolerance=0.01, max_draws=50_000, **QUIET)
    assert trace.posterior.attrs["simci_stop_reason"] == "divergences"
    assert "divergences" in flags(bands(trace))


def test_reads_a_zarr_trace(model, tmp_path):
    import zarr
    from pymc.backends.zarr import ZarrTrace

    path = tmp_path / "trace.zarr"
    if not MODERN and int(zarr.__version__[0]) > 2:
        pytest.skip("PyMC 5 writes its traces with Zarr 2 only, and nutpie needs Zarr 3")
    kind = zarr.storage.LocalStore if MODERN else zarr.DirectoryStore
    backend = ZarrTrace(kind(path), draws_per_chunk=100)
    trace = pm.sample(400, model=model, trace=backend, nuts_sampler="pymc", **QUIET)
    expected = bands({"mu": trace.posterior["mu"].values})["mu"]
    for data in (trace, path):
        xr.testing.assert_allclose(bands(data)["mu"], expected)


def interrupting_at(call, monkeypatch):
    """Press Ctrl-C at the given step of PyMC's own NUTS, and count the steps."""
    steps, step = [], pm.NUTS.step

    def counted(self, point):
        steps.append(point)
        if len(steps) == call:
            signal.raise_signal(signal.SIGINT)
        return step(self, point)

    monkeypatch.setattr(pm.NUTS, "step", counted)
    return steps


@pytest.mark.parametrize(
    ("call", "shape"),
    [(451, (1, 150)), (700, (1, 300)), (1300, (2, 300))],
    ids=["first chain", "second chain's warm-up", "second round's warm-up"],
)
def test_ctrl_c_stops_sequential_chains_at_once(model, call, shape, monkeypatch):
    steps = interrupting_at(call, monkeypatch)
    with pytest.warns(simci.ReliabilityWarning, match="interrupted"):
        trace = simci.sample_until(
            model, tolerance=0.01, max_draws=5000, draws=300, nuts_sampler="pymc", **QUIET
        )
    assert len(steps) == call
    assert trace.posterior["mu"].shape == shape
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_ctrl_c_before_any_draw_is_raised(model, monkeypatch):
    interrupting_at(100, monkeypatch)
    with pytest.raises(KeyboardInterrupt):
        simci.sample_until(model, tolerance=0.01, max_draws=5000, nuts_sampler="pymc", **QUIET)


def test_ctrl_c_stops_nutpie_with_no_nan(model, monkeypatch):
    import nutpie

    sample, calls = nutpie.sample, []

    def interrupted(compiled, **options):
        calls.append(options)
        if len(calls) == 2:
            options["draws"] = 2_000_000
            threading.Timer(0.3, os.kill, [os.getpid(), signal.SIGINT]).start()
        return sample(compiled, **options)

    monkeypatch.setattr(nutpie, "sample", interrupted)
    with pytest.warns(simci.ReliabilityWarning, match="interrupted"):
        trace = simci.sample_until(
            model, tolerance=0.001, max_draws=10**6, draws=300, nuts_sampler="nutpie", **QUIET
        )
    assert len(calls) == 2
    assert trace.posterior["mu"].sizes["draw"] >= 300
    assert np.isfinite(trace.posterior["mu"]).all()


@pytest.mark.parametrize("sampler", ["pymc", "nutpie"])
def test_compiles_once_and_leaves_the_arguments_alone(model, sampler, monkeypatch):
    import nutpie

    owner, name = {
        "pymc": (pm.Model, "logp_dlogp_function"),
        "nutpie": (nutpie, "compile_pymc_model"),
    }[sampler]
    original, calls, nuts = getattr(owner, name), [], {}
    monkeypatch.setattr(owner, name, lambda *a, **k: calls.append(1) or original(*a, **k))
    options = QUIET | {"nuts": nuts, "target_accept": 0.9, "nuts_sampler": sampler}
    trace = simci.sample_until(model, tolerance=0.001, max_draws=700, draws=200, **options)
    assert list(trace.posterior.attrs["simci_round_draws"]) == [200, 500]
    assert (calls, nuts) == ([1], {})
    assert "repeated_draws" not in flags(bands(trace), "mu")
