"""The name under which pickled tables find their class."""

from .table._frame import SummaryTable

__all__ = ["SummaryTable"]
