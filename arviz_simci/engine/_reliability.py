"""Put a result's flags into words."""

from collections.abc import Mapping, Sequence

import numpy as np

from .._messages import ReliabilityWarning, listing, warn
from ..core.checks import _catalogue as flags
from ._result import Result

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
    for flag in flags.FLAGS:
        if names := [name for name, bits in variables if (bits & flag).any()]:
            lines.append(f"- {listing(names, most=4)}: {flag.cause}. {flag.remedy}.")
    return "\n".join(lines)


def report(results: Result | Mapping[str, Result], notes: Sequence[str] = ()) -> None:
    """Raise the call's one `ReliabilityWarning`, if anything is flagged or there are `notes`."""
    named = {"": results} if isinstance(results, Result) else results
    if repaired := [result for result in named.values() if result.repaired]:
        warn(REPAIRED.format(repaired[0].options.estimator))
    if message := "\n".join([*notes, describe_flags(named)]).strip():
        warn(message, ReliabilityWarning)
