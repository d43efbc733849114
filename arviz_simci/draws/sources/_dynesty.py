"""dynesty's `Results`."""

from typing import Any

from .._run import Request, Run


def read(data: Any, request: Request) -> Run | None:
    """Read the points with their weights."""
    return None
