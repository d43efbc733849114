"""The reasons not to trust a band, gravest first.

Stored results hold the bits: add new ones, and never renumber. A flag without a check is raised
where its cause shows, outside the measured draws.
"""

from collections.abc import Callable
from typing import Self

import numpy as np

from .._types import BoolArray, IntArray
from . import _heavy_tails, _mixing, _stuck, _too_few
from ._evidence import Evidence

Check = Callable[[Evidence], BoolArray]
FLAGS: list["Flag"] = []


class Flag(int):
    """A bit of the `flag` field, with its name, its letter in the table and its advice."""

    name: str
    letter: str
    cause: str
    remedy: str
    check: Check | None

    def __new__(
        cls, bit: int, name: str, letter: str, cause: str, remedy: str, check: Check | None = None
    ) -> Self:
        """Make a flag and list it in `FLAGS`."""
        flag = super().__new__(cls, bit)
        vars(flag).update(name=name, letter=letter, cause=cause, remedy=remedy, check=check)
        FLAGS.append(flag)
        return flag


# fmt: off
NON_FINITE = Flag(
    512, "non_finite", "N", "NaN or inf among the draws", "Fix the model or the transform")
DIVERGENCES = Flag(
    16, "divergences", "D", "divergences in the sampler",
    "Reparameterise or raise target_accept; more draws will not help")
STUCK_CHAIN = Flag(
    8, "stuck_chain", "S", "a chain is stuck on one value", "Reparameterise or tune for longer",
    _stuck.stuck_chain)
CHAINS_DISAGREE = Flag(
    4, "chains_disagree", "R", "chains disagree or drift",
    "Look at the trace plot, then tune and sample for longer or reparameterise",
    _mixing.chains_disagree)
HEAVY_TAILS = Flag(
    32, "heavy_tails", "H", "tails too heavy for a mean or sd", "Report the median and quantiles",
    _heavy_tails.heavy_tails)
HDI_JUMPS = Flag(
    1024, "hdi_jumps", "J", "the HDI jumps between modes", "Use ci_kind='eti' or another ci_prob",
    lambda found: found.of_bands("jumps") > 0)
FEW_EFFECTIVE_DRAWS = Flag(
    1, "few_effective_draws", "E", "too few effective draws", "Sample more draws",
    _too_few.few_effective_draws)
FEW_TAIL_DRAWS = Flag(
    2, "few_tail_draws", "T", "too few effective draws beyond a quantile, or of a rare event",
    "Sample more draws or ask for a less extreme level", _too_few.few_tail_draws)
OPEN_ENDED = Flag(
    128, "open_ended", "O", "a band is open-ended",
    "Sample more draws or ask for a less extreme level")
TIED_QUANTILE = Flag(
    4096, "tied_quantile", "Q", "a Wald band on a quantile of discrete draws",
    "Use method='calibrated'",
    lambda found: np.isfinite(found.of_bands("margin")) & found.settings.wald)
NEGATIVE_VARIANCE = Flag(
    2048, "negative_variance", "W",
    "the estimator gave a negative variance, so batch means stood in",
    "Use the default estimator or sample more draws", lambda found: found.negative_variance)
UNSEEN_EVENT = Flag(
    64, "unseen_event", "U",
    "an event was never or always seen, so its probability is not known to be 0 or 1",
    "Sample more draws")
CONSTANT = Flag(
    256, "constant", "C", "constant draws",
    "If that is by design, leave it out with var_names or coords")
# fmt: on


def raised(found: Evidence) -> IntArray:
    """Run every check, and add up the bits: (element, statistic)."""
    bits = np.zeros(found.ess.shape, dtype=int)
    for flag in FLAGS:
        if flag.check:
            bits |= flag.check(found) * flag
    return bits


def flag_names(bits: int) -> list[str]:
    """Spell out a sum of bits."""
    return [flag.name for flag in sorted(FLAGS) if bits & flag]
