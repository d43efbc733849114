"""Warnings, attributed to the user's own line."""

import inspect
import warnings
from pathlib import Path

_PACKAGE = str(Path(__file__).parent)


class ReliabilityWarning(UserWarning):
    """Some bands cannot be trusted, or a plan made from them cannot.

    The message names the worst variables, the cause and the remedy.
    """

    __module__ = "arviz_simci"


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the first frame outside the package."""
    frame, level = inspect.currentframe(), 1
    while frame and (
        frame.f_code.co_filename.startswith(_PACKAGE)
        or frame.f_globals.get("__name__") == "contextlib"
    ):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
