"""Draws that are not what they claim to be are flagged, and their healthy look-alikes are not."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, stats

from examples._samplers import metropolis

from ..helpers import ar, bands, flags, own_warnings

seeds = st.integers(0, 10**6)
NEW = {"repeated_draws", "distant_dependence", "warm_up", "lone_tail_visit"}


@given(seeds, st.integers(3, 400), st.floats(0.5, 0.95), st.integers(1, 3))
def test_any_number_of_interleaved_walkers(seed, walkers, phi, size):
    flat = ar(seed, phi, size, chains=walkers, draws=6000 // walkers).swapaxes(0, 1)
    assert "distant_dependence" in flags(bands(flat.reshape(1, -1, size)))


@given(seeds, st.sampled_from([np.float64, np.float32, np.int64]))
def test_one_seed_twice_and_a_run_added_to_itself(seed, dtype):
    draws = (3 * ar(seed, 0.5)).astype(dtype)
    assert flags(bands(draws[[0, 1, 2, 0]])) >= {"distant_dependence"}
    assert flags(bands(np.tile(draws, (1, 2, 1)))) >= {"distant_dependence"}


@given(seeds, st.sampled_from([100, 1000, 10_000]), st.integers(1, 3), st.sampled_from([4, 15]))
def test_resampled_draws(seed, distinct, size, decimals):
    points = ar(seed, 0, size, chains=1, draws=distinct)[0].round(decimals + (distinct > 1000))
    draws = points[np.random.default_rng(seed).integers(distinct, size=(2, 2000))]
    assert "repeated_draws" in flags(bands(draws))


@given(seeds, st.floats(5, 50), st.floats(0.85, 0.95), st.booleans())
def test_warm_up(seed, distance, rate, scattered):
    sides = np.array([1, -1, -1, 1] if scattered else [1, 1, 1, 1])[:, None]
    draws = ar(seed)[..., 0] + distance * sides * rate ** np.arange(1000)
    assert "warm_up" in flags(bands(draws))
    assert not flags(bands(draws, coords={"draw": slice(200, None)}))


@given(seeds, st.integers(12, 150), st.sampled_from([-1, 1]))
def test_a_tail_that_was_entered_once(seed, stay, side):
    rng = np.random.default_rng(seed)
    level = 0.98 * stats.norm.cdf(ar(seed)[..., 0])
    level[2, 500 : 500 + stay] = rng.uniform(0.98, 1, stay)
    assert "lone_tail_visit" in flags(bands(side * stats.norm.ppf(level), statistics="mean"))


def test_the_warning_names_the_cause_and_the_remedy():
    _, (warning,) = own_warnings(lambda: bands(ar(0)[[0, 0, 1, 2]]))
    assert "one seed for two chains" in str(warning.message)
    assert "its own seed" in str(warning.message)


def six_digits(values):
    return np.char.mod("%.6g", values).astype(float)


def swinging(rng, period):
    """Like HMC with a fixed path length, which goes round and round a normal."""
    poles = 0.9 * np.exp(2j * np.pi / period * np.array([1, -1]))
    return signal.lfilter([1], np.poly(poles).real, rng.normal(size=(4, 1200)))[:, 200:]


HEALTHY = {
    "six digits": lambda rng, at: six_digits(100 + 10.0 ** -(at % 4) * rng.normal(size=(4, 1000))),
    "float32": lambda rng, at: rng.normal(1, 10.0 ** -(at % 5), (4, 1000)).astype(np.float32),
    "counts": lambda rng, at: rng.poisson(2.0**at, (4, 1000)),
    "logs of counts": lambda rng, at: np.log1p(rng.poisson(2.0**at, (4, 1000))),
    "spike and slab": lambda rng, at: ar(at)[..., 0] * (rng.random((4, 1000)) < 0.5),
    "Metropolis": lambda rng, at: metropolis(rng, stats.norm.pdf, rng.normal(size=4), 1 + at, 1000),
    "antithetic": lambda rng, at: ar(at, -0.9, 3),
    "swinging": lambda rng, at: swinging(rng, 3 + at),
}


@pytest.mark.parametrize("case", HEALTHY)
def test_healthy_look_alikes_stay_quiet(case):
    rng = np.random.default_rng(0)
    assert not any(flags(bands(HEALTHY[case](rng, at))) & NEW for at in range(20))
