"""Monte Carlo confidence bands that hold together, for ArviZ and PyMC."""

from ._intervals import intervals
from ._warnings import ReliabilityWarning

__all__ = ["ReliabilityWarning", "intervals"]
