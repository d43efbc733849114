"""The one module that knows how ArviZ 0.23 and ArviZ 1.x differ."""

import importlib
from collections.abc import Mapping
from functools import cache
from importlib.metadata import version
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray


@cache
def generation() -> int:
    """Return ArviZ's major version, without importing it."""
    return int(version("arviz").split(".")[0])


def is_modern() -> bool:
    """Whether ArviZ is 1.0 or later."""
    return generation() >= 1


def _base() -> str:
    return "arviz_base" if is_modern() else "arviz"


def setting(key: str, fallback: Any = None) -> Any:
    """Read ArviZ's `rcParams`, or give `fallback` where this generation lacks the key."""
    try:
        settings = importlib.import_module(_base()).rcParams
    except AttributeError as error:
        raise ImportError(
            f"ArviZ fails to import ({error}). On Python 3.11, arviz-plots 0.8 does that beside "
            "Matplotlib 3.11. Run: pip install 'matplotlib<3.11'"
        ) from error
    return settings[key] if key in settings else fallback  # noqa: SIM401


def default_sample_dims() -> tuple[str, ...]:
    """Return the dims that ArviZ pools by default."""
    dims = setting("data.sample_dims") if is_modern() else ("chain", "draw")
    return (dims,) if isinstance(dims, str) else tuple(dims)


def default_labeller() -> Any:
    """Return the labeller that `az.summary` uses."""
    return importlib.import_module(f"{_base()}.labels").BaseLabeller()


def density(values: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    """Return the grid and the heights of ArviZ's kernel density estimate."""
    if is_modern():
        grid, heights, _ = importlib.import_module("arviz_stats.base").array_stats.kde(values)
    else:
        grid, heights = importlib.import_module("arviz").kde(values)
    return np.asarray(grid), np.asarray(heights)


def container(groups: Mapping[str, xr.Dataset]) -> Any:
    """Put groups in the installed ArviZ's container."""
    if is_modern():
        return xr.DataTree.from_dict(dict(groups))
    return importlib.import_module("arviz").InferenceData(**groups)
