"""Put bands on a scenario's runs, and score them against the truth."""

import warnings
import zlib
from collections import defaultdict

import numpy as np
import xarray as xr
from scipy import stats

import arviz_simci as simci

from .scenarios import BY_NAME, DEFAULTS

BATCH = 50
DIMS = ("chain", "draw", "element")


def as_data(run):
    if not isinstance(run, tuple):
        return xr.Dataset({"x": (DIMS, run)})
    groups = {"posterior": {"x": (DIMS, run[0])}, "sample_stats": {"diverging": (DIMS[:2], run[1])}}
    return xr.DataTree.from_dict({name: xr.Dataset(group) for name, group in groups.items()})


def arviz_errors(run, labels):
    """Return ArviZ's own standard errors: (element, statistic)."""
    import arviz as az

    data = as_data(run[0] if isinstance(run, tuple) else run).astype(float)
    asked = [
        {"method": "quantile", "prob": float(label[1:]) / 100}
        if label[0] == "q"
        else {"method": label}
        for label in labels
    ]
    return np.stack([az.mcse(data, **arguments)["x"].values for arguments in asked], axis=-1)


def run_batch(name, batch, confidences=(0.9,), peers=False, seed=0):
    """Return the statistics' labels, and arrays over one batch of runs by (method, confidence)."""
    scenario = BY_NAME[name]
    rng = np.random.default_rng([seed, zlib.crc32(name.encode()), batch])
    options = DEFAULTS | scenario.options | {"threads": 1, "progressbar": False}
    methods = ["calibrated", "wald"] if peers and scenario.kind != "hdi" else ["calibrated"]
    found = defaultdict(list)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for run in scenario.make(rng, range(batch * BATCH, (batch + 1) * BATCH)):
            data = as_data(run)
            for method in methods:
                for confidence in confidences:
                    bands = simci.intervals(data, **options, method=method, confidence=confidence)
                    found[method, confidence].append(bands["x"].values)
            labels = list(bands["statistic"].values)
            if "wald" in methods:
                errors = arviz_errors(run, labels)
                for confidence in confidences:
                    fields = bands["x"].values.copy()
                    half = errors * stats.norm.isf((1 - confidence) / 2 / errors.size)
                    fields[..., 1], fields[..., 2] = fields[..., 0] - half, fields[..., 0] + half
                    found["arviz", confidence].append(fields)
    return labels, {key: np.array(values) for key, values in found.items()}


def score(fields, truth, confidence):
    """Summarise (run, element, statistic, field) bands."""
    estimate, lower, upper, _, ess, _, flag = np.moveaxis(fields, -1, 0)
    held = ((lower <= truth) & (truth <= upper)).all(axis=(1, 2))
    flagged = (flag > 0).any(axis=(1, 2))
    # The oracle: the narrowest box, in proportion to the true errors, that holds as often as asked.
    error = np.abs(estimate - truth)
    scale = np.sqrt((error**2).mean(axis=0))
    moving = scale > 0
    oracle = (
        2 * scale[moving] * np.quantile((error[:, moving] / scale[moving]).max(axis=1), confidence)
    )
    return {
        "runs": len(fields),
        "bands": estimate[0].size,
        "coverage": held.mean(),
        "error": np.sqrt(held.mean() * (1 - held.mean()) / len(fields)),
        "width": np.median((upper - lower)[:, moving] / oracle),
        "ess": np.median(ess, axis=0).min(),
        "flagged": flagged.mean(),
        "silent_miss": (~held & ~flagged).mean(),
    }
