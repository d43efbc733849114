"""A file for each kind of statistic: its estimate, its series, its band and how that shrinks."""

from collections.abc import Callable

from ._base import Statistic
from ._hdi import HdiEnd
from ._mean import Mean
from ._quantile import Quantile
from ._sd import Sd

#: The statistics that users ask for by a word.
NAMED: dict[str, Statistic] = {"mean": Mean(), "median": Quantile(0.5), "sd": Sd()}
#: The two ends of each kind of credible interval, from its mass.
INTERVALS: dict[str, Callable[[float], tuple[Statistic, ...]]] = {
    "eti": lambda mass: tuple(Quantile(round(0.5 + side * mass / 2, 14)) for side in (-1, 1)),
    "hdi": lambda mass: (HdiEnd(mass, 0), HdiEnd(mass, 1)),
}
