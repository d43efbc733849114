"""Write an estimate down to the last digit that its band supports."""

from math import ceil, floor, isfinite, isnan, log10
from typing import Any


def with_noise(estimate: float, lower: float, upper: float, round_to: Any) -> tuple[str, str]:
    """Write an estimate, and as its ± the longer side of its band, rounded up.

    With `round_to="auto"` both end at the first digit of the ±, or at its second after a 1.
    """
    if isnan(estimate):
        return "", ""
    reaches = (estimate - lower, upper - estimate)
    reach = max(reaches)
    if round_to == "none":
        return repr(estimate), f"±{reach!r}"
    if round_to != "auto":
        return f"{estimate:z.{max(round_to, 0)}f}", f"±{reach:.{max(round_to, 0)}f}"
    if not reach:
        return f"{estimate:z.15g}" if estimate == round(estimate) else f"{estimate:z.6g}", "±0"
    known = max((each for each in reaches if isfinite(each)), default=0) or abs(estimate) / 4 or 2
    place = floor(log10(known / 2))
    if all(not isfinite(each) or each == round(each) for each in (estimate, lower, upper)):
        place = max(place, 0)
    power = floor(log10(max(abs(estimate), known)))

    def write(value: float) -> str:
        if power < -4 or place > 4:
            return f"{value / 10.0**power:z.{max(power - place, 0)}f}e{power}"
        return f"{round(value, -place):z.{max(-place, 0)}f}"

    if not isfinite(reach):
        return write(estimate), "±inf"
    return write(estimate), f"±{write(ceil(reach / 10.0**place - 1e-9) * 10.0**place)}"


def constant(value: float) -> str:
    """Write a constant without the noise in its last bits."""
    return (
        ""
        if isnan(value)
        else f"{0 if abs(value) < 2.0**-47 and value * 2.0**62 % 1 == 0 else value:z.6g}"
    )
