"""The objects that real samplers return."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import arviz_simci as simci

from ..calibration.samplers import emcee_walkers
from ..helpers import ar, bands, field, flags
from .stan_files import write_run

QUIET = {"chains": 2, "cores": 1, "tune": 200, "progressbar": False, "random_seed": 1}


def test_numpyro():
    numpyro, jax = pytest.importorskip("numpyro"), pytest.importorskip("jax")

    def funnel():
        scale = numpyro.sample("scale", numpyro.distributions.LogNormal(0, 3))
        numpyro.sample("x", numpyro.distributions.Normal(0, scale).expand([5]))

    lengths = {"num_warmup": 100, "num_samples": 300, "num_chains": 2}
    mcmc = numpyro.infer.MCMC(
        numpyro.infer.NUTS(funnel, target_accept_prob=0.2),
        **lengths,
        chain_method="vectorized",
        progress_bar=False,
    )
    with pytest.raises(ValueError, match="run method"):
        bands(mcmc)
    mcmc.run(jax.random.key(0))
    result = bands(mcmc)
    assert_array_equal(field(result, "upper"), field(bands(mcmc.get_samples(True)), "upper"))
    assert result.attrs["n_divergences"] == mcmc.get_extra_fields()["diverging"].sum() > 0
    with pytest.raises(ValueError, match="group_by_chain=True"):
        bands(mcmc.get_samples())
    with pytest.warns(UserWarning, match="group_by_chain=True"):
        bands({"x": mcmc.get_samples()["x"]})


def test_emcee():
    pytest.importorskip("emcee")
    sampler = emcee_walkers(0, steps=600)
    expected = bands(sampler.get_chain().swapaxes(0, 1), chains="ensemble")
    for data in (sampler, sampler.backend):
        assert_array_equal(bands(data)["x"], expected["x"])
    assert flags(bands(sampler.get_chain(flat=True)[None])) >= {"distant_dependence"}


def test_cmdstanpy(tmp_path):
    cmdstanpy = pytest.importorskip("cmdstanpy")
    draws = ar(0, size=2)
    paths = write_run(tmp_path, draws, ["x.1", "x.2"], divergent=9)
    sample = {"algorithm": {"value": "hmc"}, "num_samples": 1000, "num_warmup": 0, "max_depth": 10}
    config = {f"stan_{part}_version": "2" for part in ("major", "minor", "patch")}
    config |= {"model_name": "test_model", "method": {"value": "sample", "sample": sample}}
    for at, path in enumerate(paths, 1):
        own = config | {"id": at, "output": {"file": str(path)}}
        path.with_name(f"{path.stem}_config.json").write_text(json.dumps(own))
    fit = cmdstanpy.from_csv(list(map(str, paths)))
    assert_array_equal(field(bands(fit), "upper"), field(bands(draws), "upper"))
    assert flags(bands(fit)) == flags(bands(fit.draws_pd()), "x[1]") == {"divergences"}
    pd.testing.assert_frame_equal(
        *(pd.DataFrame(simci.summary(each)) for each in (fit, fit.draws_pd()))
    )


def test_pymc_multitrace_and_advi():
    pm = pytest.importorskip("pymc")
    with pm.Model():
        pm.HalfNormal("x", shape=2)
        trace = pm.sample(300, return_inferencedata=False, discard_tuned_samples=False, **QUIET)
        approximation = pm.fit(10, progressbar=False)
    result = bands(trace)
    assert list(result) == ["x"]
    assert_array_equal(
        field(result, "upper"),
        field(bands(np.array(trace.get_values("x", burn=200, combine=False))), "upper"),
    )
    assert result.attrs["n_divergences"] == trace.get_sampler_stats("diverging", burn=200).sum()
    with pytest.raises(TypeError, match=r"approx\.sample"):
        bands(approximation)
