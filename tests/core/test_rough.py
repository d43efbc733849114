"""Slow chains whose bands hold are told from those whose bands do not."""

import warnings

import numpy as np
import pytest

import arviz_simci as simci
from arviz_simci.testing import assert_agrees

from ..helpers import ar, bands, flags


def share(draw, name, runs=20):
    return np.mean([name in flags(bands(draw(seed))) for seed in range(runs)])


@pytest.mark.parametrize("transform", [np.asarray, np.exp])
def test_a_chain_that_is_merely_slow_is_rough(transform):
    raised = [flags(bands(transform(ar(seed, 0.92, 1)))) for seed in range(40)]
    assert sum("rough" in each for each in raised) >= 0.9 * sum(map(bool, raised)) > 0


def test_the_released_bit_stays_and_the_words_are_milder():
    with pytest.warns(simci.ReliabilityWarning, match="rough, but usable") as caught:
        table = simci.summary(ar(0, 0.92, 1))
    assert "cannot be trusted" not in str(caught[0].message)
    assert table["flag"].iloc[0] == 1 + 524288
    assert "rough" in str(table)
    assert "!" not in str(table)


def test_a_fast_chain_is_not_rough_and_a_very_slow_one_is_worse():
    assert share(lambda seed: ar(seed, 0.5, 1), "rough") == 0
    assert share(lambda seed: ar(seed, 0.995, 1), "rough") == 0


def test_a_chain_that_sticks_in_a_tail_is_not_rough():
    def funnel(seed):
        """The chain moves twenty times slower in its lower tail."""
        fast = ar(seed, 0.5, 1, draws=2000)[..., 0]
        return np.stack([np.repeat(each, np.where(each < -2.2, 20, 1))[:1000] for each in fast])

    assert share(funnel, "few_effective_draws") >= 0.8
    assert share(funnel, "rough") <= 0.2


def test_one_side_being_rough_does_not_excuse_the_other():
    rough, hopeless = ar(0, 0.92, 1), ar(1, 0.995, 1)
    with warnings.catch_warnings(action="ignore"):
        assert "rough" in flags(simci.compare_runs(rough, ar(2, 0, 1), fmt="xarray"))
        assert "rough" not in flags(simci.compare_runs(rough, hopeless, fmt="xarray"))
        with pytest.raises(AssertionError, match="Cannot tell"):
            assert_agrees(rough, ar(2, 0, 1))
