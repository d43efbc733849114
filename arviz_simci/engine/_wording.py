"""Words and numbers that the table and the plots share."""

from collections.abc import Mapping
from math import floor, isfinite, isnan, log10
from typing import Any

_FAMILIES = {
    "variable": "joint per variable",
    "all": "joint over all",
    "element": "joint per element",
}


def percent(probability: float) -> str:
    """Write 0.945 as 94.5%."""
    return f"{100 * probability:.10g}%"


def interval_name(ci_prob: float, ci_kind: str) -> str:
    """Name the credible interval."""
    return f"{percent(ci_prob)} credible interval ({'HDI' if ci_kind == 'hdi' else 'equal-tailed'})"


def band_name(attributes: Mapping[str, Any]) -> str:
    """Name the bands, with their confidence and their family."""
    family = _FAMILIES[attributes["joint"]]
    if attributes["correction"] == "none":
        family = "each alone, not joint"
    wald = " (Wald)" if attributes["method"] == "wald" else ""
    return f"Monte Carlo band{wald}: {percent(attributes['confidence'])} confidence, {family}"


def supported_digits(estimate: float, lower: float, upper: float) -> tuple[str, str, str]:
    """Write an estimate and its limits down to the last digit that the band supports.

    That is the first digit of the half-width, or its second where the first is a 1.
    """
    values = (estimate, lower, upper)
    reaches = [abs(limit - estimate) for limit in (lower, upper) if isfinite(limit)]
    half = sum(reaches) / len(reaches) if reaches else abs(estimate)
    if isnan(estimate) or not half:
        first, second, third = (f"{value:.10g}" for value in values)
        return first, second, third
    place = floor(log10(half / 2))
    largest = max(abs(value) for value in values if isfinite(value))
    power = floor(log10(largest))
    scientific = power < -4 or place > 4

    def write(value: float) -> str:
        if not isfinite(value):
            return str(value)
        if scientific:
            return f"{value / 10.0**power:z.{max(power - place, 0)}f}e{power}"
        return f"{round(value, -place):z.{max(-place, 0)}f}"

    return write(estimate), write(lower), write(upper)
