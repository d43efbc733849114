"""The names under which pickled tables find their classes."""

from .table._frame import SummaryTable, _Original

__all__ = ["SummaryTable", "_Original"]
