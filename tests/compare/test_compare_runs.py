import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import arviz_simci as simci
from arviz_simci.cli._main import main

from ..draws.stan_files import write_run
from ..helpers import (
    ETI,
    ar,
    band_extents,
    bands,
    field,
    flags,
    limits,
    own_warnings,
    width,
    with_divergences,
)

DIMS = ("chain", "draw", "k")
FIRST, SECOND = ar(1, 0.5, 3) + np.arange(3), ar(2, 0.5, 3, chains=2, draws=3000) + np.arange(3)
ALL = {"statistics": ["mean", "sd", "ci"], "joint": "all"}


def compared(data, reference, **options):
    return simci.compare_runs(data, reference, fmt="xarray", **ETI | options)


def labelled(draws, labels, **more):
    return xr.Dataset({"x": (DIMS, draws), **more}, {"k": labels})


def test_errors_of_two_runs_add_in_quadrature():
    found = compared(FIRST, SECOND, statistics="mean", joint="element")
    assert_allclose(
        field(found, "estimate")[:, 0], FIRST.mean(axis=(0, 1)) - SECOND.mean(axis=(0, 1))
    )
    assert_allclose(
        width(found) / 2, stats.norm.ppf(0.95) * np.sqrt(3 / 4000 + 3 / 6000), rtol=0.12
    )


def test_z_comes_from_the_correlation_of_the_differences():
    alike, apart = ar(3, 0, 20, cross=0.99), ar(4, 0, 20)
    z = field(compared(alike, apart, statistics="mean"), "critical_value")[0, 0]
    assert z == pytest.approx(simci.critical_value(0.495 + 0.505 * np.eye(20)), abs=0.04)


@given(st.integers(0, 100), st.sampled_from([{}, {"ci_kind": "hdi"}, {"method": "wald"}]))
def test_swapping_the_runs_mirrors_the_bands(seed, style):
    other = np.exp(ar(seed + 10, size=3, draws=600))
    forth, back = compared(FIRST, other, **style), compared(other, FIRST, **style)
    assert_allclose(limits(forth), -limits(back)[:, ::-1], atol=1e-4)


def test_elements_are_matched_by_label():
    expected = compared(FIRST, SECOND)["x"]
    found = compared(labelled(FIRST, list("abc")), labelled(SECOND, list("abc")).isel(k=[2, 0, 1]))
    assert_allclose(found["x"], expected, atol=0.02)
    square = [
        xr.Dataset(
            {"x": (("chain", "draw", "a", "b"), ar(at, size=4).reshape(4, -1, 2, 2) + np.arange(2))}
        )
        for at in (1, 2)
    ]
    assert not simci.compare_runs(square[0], square[1].transpose(..., "b", "a"), confidence=0.999)[
        "differs"
    ].any()


def test_counting_from_one_is_matched_by_order(tmp_path):
    expected = compared(FIRST, SECOND)["x"]
    table = pd.DataFrame(SECOND.reshape(-1, 3), columns=["x[1]", "x[2]", "x[3]"])
    for reference in (
        write_run(tmp_path, SECOND, ["x.1", "x.2", "x.3"]),
        table.assign(chain=np.repeat([1, 2], 3000)),
    ):
        found, raised = own_warnings(lambda own=reference: compared(FIRST, own))
        assert_allclose(found["x"], expected)
        assert not raised
        assert "matched by order" in " ".join(repr(simci.compare_runs(FIRST, reference)).split())
        last = compared(FIRST, reference, coords={"x_dim_0": 2})
        assert_allclose(field(last, "estimate"), field(found, "estimate")[2:])


def test_what_one_side_lacks_is_named():
    extra = (DIMS[:2], FIRST[..., 0])
    data = labelled(FIRST, list("abc"), mine=extra)
    reference = labelled(SECOND, list("abd"), theirs=(DIMS[:2], SECOND[..., 0]))
    with pytest.warns(
        UserWarning, match=r"lacks them: 'x\[c\]', 'mine'.*lack them: 'x\[d\]', 'theirs'"
    ):
        assert list(simci.compare_runs(data, reference).index) == ["x[a]", "x[b]"]
    with pytest.raises(ValueError, match="nothing in common"):
        simci.compare_runs(data[["mine"]], reference)


def test_both_sides_flags_carry_over():
    broken = with_divergences(labelled(SECOND, range(3)), 100)
    assert flags(compared(FIRST, broken)) == flags(compared(broken, FIRST)) == {"divergences"}
    assert simci.compare_runs(FIRST, broken).attrs["verdict"] == "undecided"


SHARING = {
    "the same": lambda: FIRST,
    "a part": lambda: FIRST[2:, 300::3],
    "single precision": lambda: FIRST[:, 500:].astype(np.float32),
    "one seed": lambda: 1.01 * FIRST + 0.05 * SECOND[:1, :1000],
}


@pytest.mark.parametrize("way", SHARING)
def test_runs_that_share_their_draws_are_not_independent(way):
    with pytest.warns(simci.ReliabilityWarning, match="not independent"):
        assert "shared_draws" in flags(compared(FIRST, SHARING[way]()))


@given(st.integers(0, 100), st.sampled_from([0, 2, 4]), st.floats(-0.9, 0.9))
def test_rounded_runs_are_not_taken_to_share_draws(seed, decimals, phi):
    first, second = (ar(seed + at, phi).round(decimals) for at in (0, 1000))
    assert "shared_draws" not in flags(compared(first, second))


TRUTHS = {
    "frozen": (lambda: stats.norm(np.arange(3)), ["mean", "sd", "q10", "q90"]),
    "random variable": (
        lambda: stats.Normal(mu=np.arange(3.0), sigma=1),
        ["mean", "sd", "q10", "q90"],
    ),
    "values": (lambda: {"q90": np.arange(3) + 1.2815515655, "sd": 1}, ["q90", "sd"]),
}


@pytest.mark.parametrize("kind", TRUTHS)
def test_against_truth_the_bands_are_the_runs_own(kind):
    truth, labels = TRUTHS[kind]
    found, own = compared(FIRST, {"x": truth()}), bands(FIRST, statistics=labels)
    exact = {
        "mean": np.arange(3),
        "sd": np.ones(3),
        "q10": np.arange(3) - 1.2815515655,
        "q90": np.arange(3) + 1.2815515655,
    }
    assert list(found["statistic"].values) == labels
    assert_allclose(
        field(found, "upper"),
        field(own, "upper") - np.transpose([exact[at] for at in labels]),
        atol=1e-9,
    )


def test_the_true_hdi():
    draws = stats.expon.rvs(size=(4, 1000), random_state=0)
    found, own = (
        compared(draws, {"x": stats.expon()}, ci_kind="hdi"),
        bands(draws, ci_kind="hdi", **ALL),
    )
    assert_allclose(
        (field(own, "estimate") - field(found, "estimate"))[2:], [0, np.log(5)], atol=1e-9
    )


@pytest.mark.parametrize(
    ("truth", "message"),
    [
        ({"x": 0.0}, "'mean': 0.0"),
        ({"x": stats.multivariate_normal([0, 0, 0])}, "univariate"),
        ({"x": stats.norm([0, 1])}, r"shape \(2,\)"),
        ({"x": stats.norm(0, -1)}, "no finite"),
        ({"x": {"mode": 0}}, "'mean'"),
        ({"y": stats.norm()}, "nothing in common"),
    ],
)
def test_bad_truth_is_refused(truth, message):
    with pytest.raises((TypeError, ValueError), match=message):
        simci.compare_runs(FIRST, truth)


def test_the_display_leads_with_the_verdict():
    table = simci.compare_runs(FIRST + np.array([0, 0.5, 0]), SECOND, confidence=0.99)
    assert table["differs"].to_dict() == {"x[0]": False, "x[1]": True, "x[2]": False}
    assert table.loc["x[1]", "in_sds"] == pytest.approx(0.5, abs=0.15)
    text = " ".join(repr(pickle.loads(pickle.dumps(table))).split())
    assert text.startswith("The run differs from the reference: 3 of 12 bands")
    assert "Largest differences beyond noise: x[1]" in text
    assert "would be detected" in table.render("markdown")


def test_the_plot_draws_the_numbers_of_the_table():
    ax = simci.plot_difference_mcse(FIRST + 0.1, SECOND, **ETI)
    assert_array_equal(
        *(
            np.sort(each, axis=0)
            for each in (band_extents(ax), limits(compared(FIRST + 0.1, SECOND)))
        )
    )


def test_the_command(tmp_path, capsys):
    runs = {"a": FIRST, "b": SECOND, "off": SECOND + 0.5, "short": SECOND[:, :20]}
    for name, draws in runs.items():
        labelled(draws, range(3)).to_netcdf(tmp_path / name)

    def status(name, *more):
        return main(
            [str(tmp_path / "a"), "--against", str(tmp_path / name), "--confidence", "0.999", *more]
        )

    assert [status(name) for name in ("b", "off", "short", "a", "missing")] == [0, 1, 1, 1, 2]
    assert "Cannot tell" in capsys.readouterr().err
    assert (
        status("b", "--tolerance", "0.01", "--format", "json", "--forest", str(tmp_path / "d.png"))
        == 1
    )
    assert status("b", "-o", str(tmp_path / "b"), "--force") == 2


def test_each_band_that_excludes_zero_is_marked():
    draws = ar(0, 0, 2) + np.array([0, 1])
    table = simci.compare_runs(draws, {"x": stats.norm()}, confidence=0.999)
    same, shifted = (line for line in table.render().splitlines() if line.startswith("x["))
    assert (same.count("*"), shifted.count("*")) == (0, 3)
    assert "\\*" in table.render("markdown")


def test_an_outlier_in_one_run_widens_the_other_sides_error_in_the_sd():
    plain, spoiled = ar(0, 0, 1), ar(1, 0, 1)
    spoiled[0, 500] = 25
    found = simci.compare_runs(spoiled, plain, statistics=["sd"], fmt="xarray")["x"]
    alone = [
        bands(each, statistics=["sd"])["x"].sel(mc_field="mcse").item() for each in (spoiled, plain)
    ]
    assert found.sel(mc_field="mcse").item() > 1.1 * np.hypot(*alone)
