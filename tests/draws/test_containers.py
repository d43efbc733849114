"""What trees, stores and interrupted runs hide."""

import arviz as az
import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import arviz_simci as simci

from ..helpers import MODERN, ar, bands, field, flags

DIMS = ("chain", "draw")
DRAWS = ar(0, 0.6)[..., 0]
BARE = xr.Dataset({"x": (DIMS, DRAWS)})
LABELLED = BARE.assign_coords(chain=range(4), draw=range(1000))
EARLY = xr.Dataset({"diverging": (DIMS, np.tile(np.arange(1000) < 10, (4, 1)))})


def tree(**groups):
    return xr.DataTree.from_dict({name.replace("__", "/"): each for name, each in groups.items()})


@given(st.integers(0, 100), st.sampled_from([1, 100]))
def test_draws_are_sorted_by_their_labels(seed, stretch):
    order = np.random.default_rng(seed).permutation(np.arange(1000).reshape(-1, stretch)).ravel()
    data = tree(posterior=LABELLED.isel(draw=order), sample_stats=EARLY.isel(draw=order))
    assert_array_equal(field(bands(data), "upper"), field(bands(DRAWS), "upper"))
    assert bands(data, coords={"draw": slice(4, None)}).attrs["n_divergences"] == 24


def test_labels_that_restart_are_left_in_their_order():
    assert_array_equal(
        bands(BARE.assign_coords(draw=np.arange(1000) % 400))["x"], bands(DRAWS)["x"]
    )


def test_divergences_are_found(tmp_path):
    nested = tree(a__posterior=BARE, a__sample_stats=EARLY, b__posterior=BARE)
    nested.to_netcdf(tmp_path / "nested.nc", engine="h5netcdf")
    steps = EARLY.rename(diverging="sampler_1__diverging").assign(sampler_0__diverging=BARE.x > 99)
    for data, group in [
        (tree(posterior=BARE, sample_stats=EARLY)["posterior"], "posterior"),
        (tree(posterior=BARE, sample_stats=steps), "posterior"),
        (nested, "a/posterior"),
        (nested["a"], "posterior"),
        (tmp_path / "nested.nc", "/a/posterior"),
    ]:
        assert bands(data, group=group).attrs["n_divergences"] == 40
    assert not flags(bands(nested, group="b/posterior"))
    assert not flags(bands(tree(prior=BARE, sample_stats=EARLY)["prior"]))


@pytest.mark.parametrize(
    "posterior", [BARE, LABELLED, BARE.assign_coords(draw=np.arange(1000) % 500)]
)
def test_divergences_are_cut_with_the_draws(posterior):
    data = tree(posterior=posterior, sample_stats=EARLY)
    assert bands(data, coords={"chain": [0, 3]}).attrs["n_divergences"] == 20
    assert bands(data, coords={"chain": 1}).attrs["n_divergences"] == 10
    later = bands(data, transform=lambda draws: draws.isel(draw=slice(7, None)))
    assert later.attrs["n_divergences"] == 12
    assert set(later.coords) == {"statistic", "mc_field"}


def test_the_zeros_of_an_interrupted_run_are_no_draws():
    real = np.arange(1000) < np.array([[900], [400], [0], [650]])
    counts = np.random.default_rng(0).poisson(5, real.shape) * real
    floats = BARE.where(xr.Variable(DIMS, real))
    ints = xr.Dataset({"k": (DIMS, counts), "big": (DIMS, counts > 5)})
    expected = [counts[real].mean(), (counts > 5)[real].mean()]
    for data, options in [
        (floats.merge(ints), {"var_names": ["k", "big"]}),
        (floats.merge(ints), {"transform": lambda draws: draws[["k", "big"]] * 1.0}),
        (tree(posterior=ints, sample_stats=floats), {}),
    ]:
        with pytest.warns(UserWarning, match="1 of 4 chains hold no draw"):
            assert list(simci.summary(data, **options)["mean"]) == pytest.approx(expected)


@pytest.mark.parametrize("name", ["chain", "draw"])
def test_a_coord_or_parameter_may_be_called_like_a_sample_dim(name):
    values = ar(1, size=3)
    data = xr.Dataset({"x": (("walker", "step", "shop"), values)}, {name: ("shop", list("aab"))})
    result = bands(data, sample_dims=["walker", "step"])
    assert_array_equal(result["x"], bands(values)["x"])
    assert list(result[name].values) == list("aab")
    clash = xr.Dataset({"x": (DIMS, DRAWS), name: (DIMS, DRAWS)})
    assert_array_equal(bands(clash)[name], bands(DRAWS)["x"])


def test_zarr_2_keeps_its_zeros(tmp_path):
    zarr = pytest.importorskip("zarr")
    counts = np.random.default_rng(0).poisson(1, (4, 1000))
    group = zarr.open_group(tmp_path / "trace.zarr", zarr_format=2).create_group("posterior")
    for name, values, dims in [("x", counts, DIMS), ("chain", np.arange(4), ["chain"])]:
        array = group.create_array(name, data=values, fill_value=0)
        array.attrs["_ARRAY_DIMENSIONS"] = list(dims)
    assert_array_equal(
        bands(tmp_path / "trace.zarr", coords={"chain": [0, 1]})["x"], bands(counts[:2])["x"]
    )


def test_a_store_is_read_as_stored(tmp_path):
    days = np.array(["2020-01-01", "2020-01-02"], dtype="datetime64[ns]")
    values = ar(2, size=2)
    data = xr.Dataset({"x": ((*DIMS, "day"), values, {"units": "days since onset"})})
    data["wait"] = (DIMS, DRAWS, {"units": "days"})
    data["gap"] = BARE["x"].where(BARE["x"] < 2)
    data["gap"].encoding["_FillValue"] = 0.0
    root = xr.Dataset(coords={"day": days})
    xr.DataTree.from_dict({"/": root, "posterior": data}).to_netcdf(
        tmp_path / "trace.nc", engine="h5netcdf"
    )
    result = bands(tmp_path / "trace.nc")
    assert_array_equal(result["x"], bands(values)["x"])
    assert_array_equal(result["wait"], bands(DRAWS)["x"])
    assert_array_equal(result["day"], days)
    assert flags(result, "gap") == {"non_finite"}


@pytest.mark.skipif(not MODERN, reason="ArviZ 0.23 has no such setting")
@pytest.mark.parametrize("dims", [["sample"], ["draw"]])
def test_arrays_do_not_depend_on_the_default_sample_dims(dims):
    expected = bands(DRAWS)["x"]
    with az.rc_context({"data.sample_dims": dims}):
        for data in (DRAWS, {"x": DRAWS}, [{"x": chain} for chain in DRAWS]):
            assert_array_equal(bands(data)["x"], expected)


def test_a_dict_for_each_chain_may_differ_in_length():
    chains = [{"x": chain[:length]} for chain, length in zip(DRAWS, (1000, 700), strict=False)]
    assert bands(chains).attrs["n_draws"] == 1700
    with pytest.raises(ValueError, match="DataFrame"):
        bands([{"x": value} for value in DRAWS[0]])
