"""Results survive being stored, and those of earlier releases still open."""

import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import arviz_simci as simci

from ..helpers import DATA, bands, flags


@pytest.fixture
def result(posterior):
    data = posterior.assign(fixed=posterior["mu"] * 0).assign_coords(
        row=pd.date_range("2020", periods=2), column=["α", "b|c", "=d"]
    )
    return bands(data, statistics={"mu": ["sd", 0.0001]}, coords={"school": ["Exeter", "Choate"]})


def test_layout(result):
    assert result["beta"].dims == ("row", "column", "statistic", "mc_field")
    fields = ["estimate", "lower", "upper", "mcse", "ess", "critical_value", "flag"]
    assert list(result["mc_field"].values) == fields
    recorded = {"confidence": 0.9, "ci_prob": 0.8, "joint": "variable", "schema_version": 1}
    assert recorded.items() <= result.attrs.items()


def test_netcdf_round_trip(result, tmp_path):
    result.to_netcdf(tmp_path / "bands.nc")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "bands.nc"), result)


def test_zarr_round_trip(result, tmp_path):
    result.to_zarr(tmp_path / "bands.zarr")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "bands.zarr", engine="zarr"), result)


def test_a_result_of_schema_1_means_what_it_did(reference):
    stored = xr.load_dataset(DATA / "schema_1.nc")
    today = bands({"x": reference[0], "fixed": np.ones(3600)}, method="wald", joint="all")
    xr.testing.assert_allclose(today.sel(mc_field=stored["mc_field"]), stored, atol=0.01)
    assert stored.attrs.keys() <= today.attrs.keys()
    assert today.attrs["flag_meanings"].startswith(stored.attrs["flag_meanings"])
    assert flags(stored, "fixed") == {"constant"}


def test_a_table_survives_pickling(posterior, tmp_path):
    table = simci.summary(posterior)
    table.to_pickle(tmp_path / "table.pkl")
    assert repr(pd.read_pickle(tmp_path / "table.pkl")) == repr(table)


def test_a_table_pickled_with_schema_1_opens_whole(reference):
    stored = pd.read_pickle(DATA / "schema_1_table.pkl")
    data = {"x": reference[0], "fixed": np.ones(3600)}
    today = simci.summary(data, method="wald", ref_val=0, ci_prob=0.8, ci_kind="eti")
    assert type(stored) is type(today)
    assert list(stored.index) == list(today.index)
    numbers = stored.select_dtypes("number").columns.drop("draws_to_settle")
    np.testing.assert_allclose(stored[numbers], today[numbers], atol=0.01)
    assert list(stored["q10_vs_ref"]) == list(today["q10_vs_ref"])
    assert "90% confidence" in repr(stored)
    assert b"arviz_simci._table" in pickle.dumps(today)
