"""The study's targets, and its results as Markdown."""

import numpy as np

from .scenarios import BY_NAME

CONFIDENCES = (0.8, 0.9, 0.95)
#: A share misses its target when it lies beyond it by more than this many standard errors.
ERRORS = 2
_MOST_SILENT = {"broken": 0.1, "faint": 0.15}
_WIDEST = {"hdi": 1.4, "weighted": 1.15, "slow": 1.12}


def coverage_range(kind, confidence):
    """Return the target. At 0.9 it is 0.88 to 0.93; elsewhere it scales like a binomial error."""
    scale = np.sqrt(confidence * (1 - confidence)) / 0.3
    capped = kind in ("continuous", "weighted")
    return confidence - 0.02 * scale, confidence + 0.03 * scale if capped else 1


def misses(name, scores):
    """List the targets that a row misses, given its scores by (method, confidence)."""
    kind, main = BY_NAME[name].kind, scores["calibrated", 0.9]
    if kind in _MOST_SILENT:
        return ["silent misses"] * int(main["silent_miss"] > _MOST_SILENT[kind])
    found = []
    for (method, confidence), score in scores.items():
        low, high = coverage_range(kind, confidence)
        slack = ERRORS * score["error"]
        if method == "calibrated" and not low - slack <= score["coverage"] <= high + slack:
            found.append(f"coverage at {confidence}")
    usual = 1.1 if kind == "continuous" and main["ess"] > 400 else np.inf
    if main["width"] > _WIDEST.get(kind, usual):
        found.append("width")
    if (main["ess"] > 1000 or kind == "weighted") and main["flagged"] + main["rough"] > 0.05:
        found.append("flags")
    return found


def table(head, rows):
    lines = [head, ["---"] * len(head), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def _coverage(score):
    return f"{score['coverage']:.3f} ({1000 * score['error']:.0f})" if score else "–"


def markdown(results):
    """Write the tables of docs/coverage.md from scores by row name, method and confidence."""
    levels = [f"at {confidence:.2f}" for confidence in CONFIDENCES]
    own, broken = [], []
    for name, scores in results.items():
        scenario, main = BY_NAME[name], scores["calibrated", 0.9]
        missed = "; ".join(misses(name, scores))
        start = [scenario.title, main["bands"], main["runs"]]
        flagged = [f"{main[share]:.1%}" for share in ("rough", "flagged")]
        if scenario.kind in _MOST_SILENT:
            broken.append([*start, _coverage(main), *flagged, f"{main['silent_miss']:.1%}", missed])
            continue
        held = [_coverage(scores.get(("calibrated", confidence))) for confidence in CONFIDENCES]
        peers = [scores.get((method, 0.9)) for method in ("wald", "arviz")]
        peers = [f"{peer['coverage']:.2f}" if peer else "–" for peer in peers]
        width, ess = f"{main['width']:.2f}", f"{main['ess']:,.0f}"
        own.append([*start, ess, *held, width, *flagged, *peers, missed])
    start, flags = ["case", "bands", "runs"], ["rough", "flagged"]
    tables = {
        "Working samplers": ([*start, "ESS", *levels, "width", *flags, "Wald", "ArviZ"], own),
        "Hard cases and failing samplers": ([*start, "at 0.90", *flags, "silent miss"], broken),
    }
    return "\n\n".join(
        f"### {title}\n\n{table([*head, 'target missed'], rows)}"
        for title, (head, rows) in tables.items()
        if rows
    )
