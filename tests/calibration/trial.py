"""Put bands on a scenario's runs, and score them against the truth."""

import warnings
import zlib

import numpy as np
import xarray as xr
from scipy import stats

import arviz_simci as simci

from .scenarios import BY_NAME, DEFAULTS

BATCH = 50
DIMS = ("chain", "draw", "element")


def as_calls(runs):
    """Yield the data for calls of `intervals`, in which each run is a variable and a family."""
    if isinstance(runs[0], tuple):
        for draws, diverging in runs:
            posterior = xr.Dataset({"run": (DIMS, draws)})
            sample_stats = xr.Dataset({"diverging": (DIMS[:2], diverging)})
            yield xr.DataTree.from_dict({"posterior": posterior, "sample_stats": sample_stats})
    elif len({run.shape for run in runs}) > 1:
        yield from (xr.Dataset({"run": (DIMS, run)}) for run in runs)
    else:
        yield xr.Dataset({f"run{at}": (DIMS, run) for at, run in enumerate(runs)})


def arviz_errors(run, labels):
    """Return ArviZ's own standard errors: (element, statistic)."""
    import arviz as az

    draws = run[0] if isinstance(run, tuple) else run
    # ArviZ has no answer for padded chains, so cut them and credit it with the rest.
    data = xr.Dataset({"x": (DIMS, draws)}).dropna("draw").astype(float)
    asked = [
        {"method": "quantile", "prob": float(label[1:]) / 100}
        if label[0] == "q"
        else {"method": label}
        for label in labels
    ]
    errors = np.stack([az.mcse(data, **arguments)["x"].values for arguments in asked], axis=-1)
    kept = data["x"].size / np.isfinite(draws).sum()
    return errors * np.sqrt(kept)


def run_batch(name, batch, confidences=(0.9,), peers=False, seed=0):
    """Return the labels, and (run, element, statistic, field) bands by (method, confidence)."""
    scenario = BY_NAME[name]
    rng = np.random.default_rng([seed, zlib.crc32(name.encode()), batch])
    options = DEFAULTS | scenario.options | {"threads": 1, "progressbar": False}
    peers = peers and scenario.kind != "hdi"
    found = {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        runs = list(scenario.make(rng, range(batch * BATCH, (batch + 1) * BATCH)))
        calls = list(as_calls(runs))
        for method in ["calibrated", "wald"] if peers else ["calibrated"]:
            for confidence in confidences:
                results = [
                    simci.intervals(data, **options, method=method, confidence=confidence)
                    for data in calls
                ]
                found[method, confidence] = np.array(
                    [bands.values for result in results for bands in result.data_vars.values()]
                )
        labels = list(results[0]["statistic"].values)
        if peers:
            errors = np.array([arviz_errors(run, labels) for run in runs])
            for confidence in confidences:
                fields = found["arviz", confidence] = found["wald", confidence].copy()
                half = errors * stats.norm.isf((1 - confidence) / 2 / errors[0].size)
                fields[..., 1], fields[..., 2] = fields[..., 0] - half, fields[..., 0] + half
    return labels, found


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


def quick_score(name, runs, seed=0):
    """Score the default at 0.9 on a scenario's first `runs` runs."""
    batches = [run_batch(name, batch, seed=seed) for batch in range(runs // BATCH)]
    fields = np.concatenate([found["calibrated", 0.9] for _, found in batches])
    return score(fields, BY_NAME[name].truth(batches[0][0]), 0.9)
