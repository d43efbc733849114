import warnings
from importlib.metadata import version
from pathlib import Path

import numpy as np
import xarray as xr

import arviz_simci as simci

from .calibration.samplers import autoregression

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"
MODERN = int(version("arviz").split(".")[0]) >= 1
ETI = {"ci_prob": 0.8, "ci_kind": "eti"}
ESTIMATORS = [
    "initial_sequence",
    "iid",
    "batch_means",
    "weighted_batch_means",
    "lugsail",
    "overlapping_batch_means",
    "bartlett",
    "tukey",
]


def ar(seed, phi=0.3, size=1, **more):
    return autoregression(np.random.default_rng(seed), phi, size, **more)


def bands(data, **options):
    """Call `intervals` with the same interval on both generations of ArviZ."""
    return simci.intervals(data, **ETI | options)


def field(result, name, variable="x"):
    return result[variable].sel(mc_field=name).values


def width(result, variable="x"):
    return field(result, "upper", variable) - field(result, "lower", variable)


def flags(result, variable="x"):
    """Name the raised flags, by the result's own attributes."""
    bits = np.bitwise_or.reduce(np.nan_to_num(field(result, "flag", variable)).astype(int), None)
    meanings = zip(result.attrs["flag_masks"], result.attrs["flag_meanings"].split(), strict=True)
    return {name for mask, name in meanings if bits & mask}


def container(**groups):
    if MODERN:
        return xr.DataTree.from_dict(groups)
    import arviz as az

    return az.InferenceData(**groups)


def with_divergences(posterior, count):
    diverging = np.zeros((posterior.sizes["chain"], posterior.sizes["draw"]), dtype=bool)
    diverging[0, :count] = True
    coords = {dim: np.arange(posterior.sizes[dim]) for dim in ("chain", "draw")}
    sample_stats = xr.Dataset({"diverging": (("chain", "draw"), diverging)}, coords)
    return container(posterior=posterior, sample_stats=sample_stats)


def own_warnings(call):
    """Return the call's result and the user warnings that it raised."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = call()
    return result, [each for each in caught if issubclass(each.category, UserWarning)]


def artists(ax, gid):
    return [each for each in ax.get_children() if each.get_gid() == gid]


def band_extents(ax, axis=0):
    """Return the (band, 2) limits of the drawn bands along an axis."""
    paths = [path for each in artists(ax, "mcse_band") for path in each.get_paths()]
    return np.array(
        [(path.vertices[:, axis].min(), path.vertices[:, axis].max()) for path in paths]
    )


def limits(result):
    """Return the (band, 2) limits of a result, in the order of its variables and elements."""
    pairs = [each.sel(mc_field=["lower", "upper"]).values for each in result.data_vars.values()]
    return np.concatenate([each.reshape(-1, 2) for each in pairs])
