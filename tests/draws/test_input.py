"""Every accepted form of data gives the same numbers."""

from importlib.util import find_spec

import arviz as az
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import arviz_simci as simci

from ..helpers import ar, bands, container, field, flags, own_warnings

DRAWS = ar(0)[..., 0]
ARRAY = xr.DataArray(DRAWS, {"chain": range(4), "draw": range(1000)}, name="x")
FRAME = ARRAY.to_dataframe()
FORMS = {
    "container": lambda: container(posterior=ARRAY.to_dataset()),
    "tree": lambda: xr.DataTree.from_dict({"posterior": ARRAY.to_dataset()}),
    "node": lambda: xr.DataTree.from_dict({"posterior": ARRAY.to_dataset()})["posterior"],
    "dataset": ARRAY.to_dataset,
    "data array": lambda: ARRAY,
    "transposed": lambda: ARRAY.T,
    "dict": lambda: {"x": DRAWS},
    "lists": DRAWS.tolist,
    "indexed frame": lambda: FRAME,
    "shuffled frame": lambda: FRAME.reset_index().sample(frac=1, random_state=0),
    "extract": lambda: az.extract(container(posterior=ARRAY.to_dataset())),
    "extracted dataset": lambda: az.extract(
        container(posterior=ARRAY.to_dataset()), keep_dataset=True
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms_agree(form):
    result, raised = own_warnings(lambda: bands(FORMS[form]()))
    xr.testing.assert_allclose(result, bands(DRAWS), rtol=1e-12)
    assert not raised


def test_paths(tmp_path, posterior):
    container(posterior=posterior).to_netcdf(str(tmp_path / "trace.nc"))
    posterior.to_netcdf(tmp_path / "flat.nc")
    if find_spec("zarr"):
        xr.DataTree.from_dict({"posterior": posterior}).to_zarr(tmp_path / "trace.zarr")
    for path in (str(tmp_path / "flat.nc"), *tmp_path.glob("trace.*")):
        result = bands(path)
        xr.testing.assert_allclose(result, bands(posterior), rtol=1e-12)


def test_one_chain_with_or_without_its_dim():
    expected = bands(DRAWS[:1])["x"].values
    for data in (DRAWS[0], ARRAY.sel(chain=0), pd.DataFrame({"x": DRAWS[0]}), pd.Series(DRAWS[0])):
        assert_array_equal(bands(data)["x"], expected)


def test_dims_in_any_order(posterior):
    shuffled = posterior.transpose("school", "draw", "row", "chain", "column")
    xr.testing.assert_allclose(bands(shuffled), bands(posterior), rtol=1e-12)


def test_other_sample_dims():
    renamed = ARRAY.rename(chain="walker", draw="step")
    assert_array_equal(bands(renamed, sample_dims=["walker", "step"])["x"], bands(DRAWS)["x"])
    apart = bands(ARRAY, sample_dims="draw", joint="element")
    assert_allclose(apart["x"].sel(chain=2), bands(DRAWS[2])["x"])


@pytest.mark.parametrize(
    "labels",
    [
        ["a|b", "$x$", "<é 学校>"],
        pd.date_range("2020-01-01", periods=3),
        ["same", "same", "other"],
        pd.MultiIndex.from_tuples([("a", 1), ("a", 2), ("b", 1)], names=["letter", "number"]),
    ],
    ids=["text", "dates", "duplicates", "multi-index"],
)
def test_coords_are_kept(posterior, labels):
    coords = {"school": labels}
    if isinstance(labels, pd.MultiIndex):
        coords = xr.Coordinates.from_pandas_multiindex(labels, "school")
    data = posterior[["theta"]].drop_vars("school").assign_coords(coords).rename(theta="θ|$<")
    result = bands(data)
    assert result.indexes["school"].equals(data.indexes["school"])
    assert_array_equal(result["θ|$<"], bands(posterior)["theta"])
    assert len(simci.summary(data)) == 3
    assert "θ|$<" in repr(simci.summary(data))
    simci.plot_forest_mcse(data).figure.canvas.draw()
    simci.plot_density_mcse(data)[0].figure.canvas.draw()


def test_selection(posterior):
    def names(**options):
        return list(bands(posterior, **options))

    assert names() == ["mu", "theta", "beta"]
    assert names(var_names="~theta") == ["mu", "beta"]
    assert names(var_names="eta", filter_vars="like") == ["theta", "beta"]
    assert names(var_names=["~^[tb]"], filter_vars="regex") == ["mu"]
    picked = bands(posterior, coords={"school": "Exeter"})
    xr.testing.assert_equal(picked, bands(posterior.sel(school="Exeter")))
    assert picked["school"] == "Exeter"
    prior = container(posterior=posterior, prior=posterior + 1)
    assert field(bands(prior, group="prior"), "estimate", "mu")[0] == pytest.approx(
        posterior["mu"].mean().item() + 1
    )


def test_statistics_for_each_variable(posterior):
    result = bands(posterior, statistics={"mu": ["sd"], "theta": [0.055, "median"]}, joint="all")
    assert list(result["statistic"].values) == ["sd", "q5.5", "q50", "mean", "q10", "q90"]
    assert_array_equal(np.isnan(result["mu"]).all("mc_field"), [0, 1, 1, 1, 1, 1])


def test_transform_comes_before_the_selection(posterior):
    result = bands(posterior, transform=lambda d: d.assign(x=d.mu > 4), var_names="x")
    assert field(result, "estimate")[0] == (posterior["mu"] > 4).mean()


def test_defaults_follow_arviz():
    with az.rc_context({"stats.ci_prob": 0.5}):
        attrs = simci.intervals(DRAWS).attrs
    assert (attrs["ci_prob"], attrs["ci_kind"]) == (0.5, az.rcParams.get("stats.ci_kind", "eti"))


@pytest.mark.parametrize("dtype", ["float32", "float16", "int8", "uint64", "bool"])
def test_dtypes(dtype):
    draws = (np.abs(DRAWS) * 2).astype(int).astype(dtype)
    assert_array_equal(bands(draws)["x"], bands(draws.astype(float))["x"])


@pytest.mark.parametrize("style", [{}, {"method": "wald"}, {"ci_kind": "hdi"}])
@pytest.mark.parametrize(("shift", "scale"), [(0, 1e-200), (0, 1e200), (1e9, 1e-3)])
def test_extreme_scales(shift, scale, style):
    names = ["estimate", "lower", "upper"]
    result = bands(shift + scale * DRAWS, **style)
    expected = field(bands(DRAWS, **style), names)
    assert_allclose((field(result, names) - shift) / scale, expected, atol=0.005)
    assert not flags(result)


@pytest.mark.parametrize("size", [3, 60])
@pytest.mark.parametrize("fault", [np.nan, np.inf, None])
def test_a_bad_element_leaves_its_neighbours_alone(size, fault):
    good = ar(1, size=size)
    draws = np.insert(good, 1, 7.5, axis=-1)
    if fault is not None:
        draws[2, 500, 1] = fault
    result = bands(draws)
    assert_allclose(np.delete(result["x"].values, 1, axis=0), bands(good)["x"], rtol=1e-9)
    assert_array_equal(field(result, ["estimate", "lower", "upper"])[1], np.nan if fault else 7.5)
    assert flags(result) == {"non_finite" if fault else "constant"}


def test_padded_chains_use_every_real_draw():
    padded = np.where(np.arange(1000) < np.array([[1000], [700], [401], [950]]), DRAWS, np.nan)
    result = bands(padded)
    real = padded[np.isfinite(padded)]
    expected = [real.mean(), *np.quantile(real, [0.1, 0.9], method="inverted_cdf")]
    assert_allclose(field(result, "estimate"), expected)
    assert result.attrs["n_draws"] == real.size
    assert not flags(result)
    ragged = ARRAY.copy(data=padded).to_dataframe().dropna().reset_index()
    assert_array_equal(bands(ragged)["x"], result["x"])


def test_a_last_nan_in_one_element_is_a_fault_and_not_padding():
    draws = ar(2, size=2)
    draws[0, -1, 0] = np.nan
    assert_array_equal(np.isnan(field(bands(draws), "estimate")[:, 0]), [True, False])


def test_unusable_variables_are_skipped_with_a_warning(posterior):
    data = posterior.assign(note=posterior["mu"].astype(str), size=("school", [1, 2, 3]))
    with pytest.warns(UserWarning, match="'note' is not numeric.*'size' lacks the sample dims"):
        assert list(bands(data)) == list(posterior)
    for name in ("note", "size"):
        with pytest.raises(ValueError, match=f"'{name}'.*var_names"):
            bands(data, var_names=["mu", name])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"var_names": "sigma"}, "'mu', 'theta', 'beta'"),
        ({"group": "prior"}, "groups are: 'posterior'"),
        ({"coords": {"school": ["Eton"]}}, "'Choate'"),
        ({"coords": {"town": 1}}, "'school'"),
        ({"coords": {"draw": [0, 1]}}, "Too few draws"),
        ({"coords": {"school": []}, "var_names": "theta"}, "no element"),
        ({"var_names": []}, "selects no variable"),
        ({"var_names": "z", "filter_vars": "like"}, "selects no variable"),
        ({"sample_dims": "step"}, "sample_dims"),
        ({"confidence": 90}, r"Did you mean 0\.9\?"),
        ({"confidence": np.nan}, "between 0 and 1"),
        ({"ci_prob": 1}, "between 0 and 1"),
        ({"statistics": [0]}, "between 0 and 1"),
        ({"statistics": ["mode"]}, "'mean', 'median'"),
        ({"statistics": {"sigma": ["mean"]}}, "'mu'"),
        ({"joint": "varable"}, "Did you mean 'variable'"),
        ({"batch_size": 0}, "whole number"),
        ({"batch_size": 5000}, "at most 1000"),
        ({"method": "wald", "ci_kind": "hdi"}, "ci_kind='eti'"),
        ({"transform": lambda draws: draws.rename(school="statistic")}, "Rename"),
    ],
)
def test_errors_name_the_remedy(posterior, options, message):
    with pytest.raises(ValueError, match=message):
        bands(container(posterior=posterior), **options)


def test_data_that_cannot_be_used(tmp_path):
    with pytest.raises(TypeError, match="not accepted"):
        bands(object())
    with pytest.raises(TypeError, match="dict of models"):
        bands({"one": {"x": DRAWS}})
    with pytest.raises(FileNotFoundError, match="does not exist"):
        bands(tmp_path / "absent.nc")
    with pytest.raises(ValueError, match="trailing NaN"):
        bands([[1.0] * 20, [2.0] * 30])
    with pytest.raises(ValueError, match="more than once"):
        bands(pd.concat([FRAME, FRAME]))
    with pytest.raises(TypeError, match="ci_prob"):
        simci.summary(DRAWS, hdi_prob=0.9)
