import arviz as az
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy import stats

from arviz_simci.core.statistics._hdi_slide import NOISE_UNITS, REACH_PER_Z

from ..helpers import ar, bands, field, flags, width

HDI = {"ci_kind": "hdi", "statistics": "ci"}


@given(st.integers(0, 1000), st.integers(50, 1500), st.sampled_from([0.5, 0.8, 0.89, 0.94]))
def test_the_estimate_is_arvizs(seed, draws, mass):
    values = np.exp(ar(seed, draws=draws)[..., 0])
    result = bands(values, ci_prob=mass, **HDI)
    assert_array_equal(field(result, "estimate"), az.hdi(values.ravel(), mass))
    assert list(result["statistic"].values) == [f"hdi{100 * mass:g}_{end}" for end in ("lb", "ub")]


def test_bands_shrink_more_slowly_than_a_quantiles():
    def shrinkage(**options):
        short, long = (
            width(bands(ar(0, 0, 30, draws=draws), joint="element", **options)).mean()
            for draws in (500, 32_000)
        )
        return np.log(short / long) / np.log(64)

    assert 0.3 < shrinkage(**HDI) < 0.43 < shrinkage(statistics="ci")


def test_an_endpoint_on_the_boundary_is_covered_closely():
    result = bands(np.abs(ar(1, 0.3, 100)), ci_prob=0.94, joint="element", **HDI)
    assert (field(result, "lower")[:, 0] <= 0).mean() > 0.9
    assert np.median(width(result)[:, 0]) < 0.02
    assert not flags(result)


def test_an_interval_that_jumps_between_modes_is_flagged():
    rng = np.random.default_rng(2)
    draws = rng.normal(size=(4, 1000, 20)) + rng.choice([-5, 5], (4, 1000, 20))
    result = bands(draws, ci_prob=0.3, joint="element", **HDI)
    assert "hdi_jumps" in flags(result)
    assert (field(result, "flag") > 0).mean() > 0.8
    assert not flags(bands(draws, ci_prob=0.9, **HDI))


@pytest.mark.parametrize("z", [1, 1.645, 2.5])
def test_the_constants_hold_in_the_limit(z):
    """The width of the sliding interval tends to t² + Brownian motion, whose minimum is at 0."""
    rng, position = np.random.default_rng(3), np.linspace(-6, 6, 1201)
    noise = np.cumsum(rng.normal(0, 0.1, (8000, position.size)), axis=-1)
    curve = position**2 + noise
    slide = position - position[curve.argmin(axis=-1), None]
    plausible = curve - curve.min(axis=-1, keepdims=True) <= NOISE_UNITS * np.sqrt(np.abs(slide))
    truth = slide[:, 600]
    reach = (slide * np.sign(truth)[:, None] * plausible).max(axis=-1)
    missed = (np.abs(truth) > REACH_PER_Z * z * reach).mean()
    assert 0 < missed < 1.15 * 2 * stats.norm.sf(z)
