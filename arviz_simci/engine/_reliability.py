"""Put a result's flags into words."""

from collections.abc import Mapping, Sequence

import numpy as np

from .._messages import ReliabilityWarning, warn
from ..core.checks._flags import Flag
from ..draws.sources._arrays import listing
from ._result import Result

#: The cause and the remedy of each flag, gravest first.
ADVICE = {
    Flag.NON_FINITE: ("NaN or inf among the draws", "Fix the model or the transform"),
    Flag.DIVERGENCES: (
        "divergences in the sampler",
        "Reparameterise or raise target_accept; more draws will not help",
    ),
    Flag.STUCK_CHAIN: ("a chain is stuck on one value", "Reparameterise or tune for longer"),
    Flag.CHAINS_DISAGREE: (
        "chains disagree or drift",
        "Look at the trace plot, then tune and sample for longer or reparameterise",
    ),
    Flag.HEAVY_TAILS: ("tails too heavy for a mean or sd", "Report the median and quantiles"),
    Flag.HDI_JUMPS: ("the HDI jumps between modes", "Use ci_kind='eti' or another ci_prob"),
    Flag.FEW_EFFECTIVE_DRAWS: ("too few effective draws", "Sample more draws"),
    Flag.FEW_TAIL_DRAWS: (
        "too few effective draws beyond a quantile, or of a rare event",
        "Sample more draws or ask for a less extreme level",
    ),
    Flag.OPEN_ENDED: ("a band is open-ended", "Sample more draws or ask for a less extreme level"),
    Flag.TIED_QUANTILE: (
        "a Wald band on a quantile of discrete draws",
        "Use method='calibrated'",
    ),
    Flag.NEGATIVE_VARIANCE: (
        "the estimator gave a negative variance, so batch means stood in",
        "Use the default estimator or sample more draws",
    ),
    Flag.UNSEEN_EVENT: (
        "an event was never or always seen, so its probability is not known to be 0 or 1",
        "Sample more draws",
    ),
    Flag.CONSTANT: (
        "constant draws",
        "If that is by design, leave it out with var_names or coords",
    ),
}
REPAIRED = (
    "The {} estimate was not positive semi-definite, so its correlation was repaired by cutting "
    "off negative eigenvalues. More draws or estimator='batch_means' avoid this."
)


def describe_flags(results: Mapping[str, Result]) -> str:
    """Name the causes, the worst variables and the remedies; empty if nothing is flagged.

    The keys name models, where there are several.
    """
    flagged = sum(np.count_nonzero(result.flags) for result in results.values())
    if not flagged:
        return ""
    variables = [
        (f"{model}: {variable.name}" if len(results) > 1 else variable.name, result.flags[rows])
        for model, result in results.items()
        for variable, rows in result.spans()
        if result.flags[rows].any()
    ]
    variables.sort(key=lambda pair: -np.bitwise_count(pair[1]).mean())
    bands = sum(result.asked.sum() for result in results.values())
    lines = [f"{flagged} of {bands} Monte Carlo bands cannot be trusted:"]
    for flag, (cause, remedy) in ADVICE.items():
        if names := [name for name, flags in variables if (flags & int(flag)).any()]:
            lines.append(f"- {listing(names, most=4)}: {cause}. {remedy}.")
    return "\n".join(lines)


def report(results: Result | Mapping[str, Result], notes: Sequence[str] = ()) -> None:
    """Raise the call's one `ReliabilityWarning`, if anything is flagged or there are `notes`."""
    named = {"": results} if isinstance(results, Result) else results
    if repaired := [result for result in named.values() if result.repaired]:
        warn(REPAIRED.format(repaired[0].options.estimator))
    if message := "\n".join([*notes, describe_flags(named)]).strip():
        warn(message, ReliabilityWarning)
