"""The study's targets, and its results as Markdown."""

import numpy as np

from .scenarios import BY_NAME

CONFIDENCES = (0.8, 0.9, 0.95)
#: A share misses its target when it lies beyond it by more than this many standard errors.
ERRORS = 2


def coverage_range(kind, confidence):
    """Return the target. At 0.9 it is 0.88 to 0.93; elsewhere it scales like a binomial error."""
    scale = np.sqrt(confidence * (1 - confidence)) / 0.3
    return confidence - 0.02 * scale, confidence + 0.03 * scale if kind == "continuous" else 1


def misses(name, scores):
    """List the targets that a row misses, given its scores by (method, confidence)."""
    kind, main = BY_NAME[name].kind, scores["calibrated", 0.9]
    if kind == "broken":
        return [f"silent misses {main['silent_miss']:.1%}"] if main["silent_miss"] > 0.1 else []
    found = []
    for (method, confidence), score in scores.items():
        low, high = coverage_range(kind, confidence)
        slack = ERRORS * score["error"]
        if method == "calibrated" and not low - slack <= score["coverage"] <= high + slack:
            found.append(f"coverage {score['coverage']:.3f} at {confidence}")
    widest = 1.4 if kind == "hdi" else 1.1 if kind == "continuous" and main["ess"] > 400 else np.inf
    if main["width"] > widest:
        found.append(f"width {main['width']:.2f}")
    if main["ess"] > 1000 and main["flagged"] > 0.05:
        found.append(f"flagged {main['flagged']:.1%}")
    return found


def table(head, rows):
    lines = [head, ["---"] * len(head), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def _coverage(score):
    return f"{score['coverage']:.3f} ({1000 * score['error']:.0f})" if score else "–"


def markdown(results):
    """Write the tables of docs/coverage.md from scores by row name, method and confidence."""
    levels = [f"at {confidence:.2f}" for confidence in CONFIDENCES]
    own, peers, broken = [], [], []
    for name, scores in results.items():
        scenario, main = BY_NAME[name], scores["calibrated", 0.9]
        missed = "; ".join(misses(name, scores))
        cells = {
            method: [_coverage(scores.get((method, confidence))) for confidence in CONFIDENCES]
            for method in ("calibrated", "wald", "arviz")
        }
        flagged = f"{main['flagged']:.1%}"
        start = [scenario.title, main["bands"], main["runs"]]
        if scenario.kind == "broken":
            silent = f"{main['silent_miss']:.1%}"
            broken.append([*start, *cells["calibrated"], flagged, silent, missed])
        else:
            width, ess = f"{main['width']:.2f}", f"{main['ess']:,.0f}"
            own.append([*start, ess, *cells["calibrated"], width, flagged, missed])
        if ("wald", 0.9) in scores:
            peers.append([scenario.title, *cells["wald"], *cells["arviz"]])
    start = ["case", "bands", "runs"]
    tables = {
        "Working samplers": ([*start, "ESS", *levels, "width", "flagged", "target missed"], own),
        "Failing samplers": ([*start, *levels, "flagged", "silent miss", "target missed"], broken),
        "Other methods": (
            ["case", *(f"{method} {level}" for method in ("Wald", "ArviZ") for level in levels)],
            peers,
        ),
    }
    return "\n\n".join(
        f"### {title}\n\n{table(head, rows)}" for title, (head, rows) in tables.items() if rows
    )
