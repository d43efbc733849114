"""The forest plot."""

from collections.abc import Mapping
from itertools import cycle
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from ..core._types import BoolArray, FloatArray
from ..core.statistics._quantile import Quantile
from ..draws.sources import holds_models
from ..engine._options import OptionArguments, Options
from ..engine._reliability import report
from ..engine._result import Result
from ..engine._thresholds import PerVariable, check_numbers, per_row, sides
from ..engine._wording import band_name, interval_name
from . import _style as style
from ._models import results_by_model

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MARKERS = "osDvP*"
_TALLEST = 120  # inches
_LABEL_WIDTH = 36


def plot_forest_mcse(
    data: Any,
    *,
    ref_val: PerVariable | None = None,
    labeller: Any = None,
    ax: "Axes | None" = None,
    **options: Unpack[OptionArguments],
) -> "Axes":
    """Plot each element's credible interval and point estimate, with a Monte Carlo band on each.

    Parameters
    ----------
    data
        As for `intervals`, or a dict of such data to set models or runs side by side. Each
        model's bands are then families of their own.
    ref_val : float or dict, optional
        Draws a line, and marks the estimates that cannot yet be told from it.
    labeller : optional
        An ArviZ labeller for the rows.
    ax : matplotlib.axes.Axes, optional
        Where to draw.
    **options
        As for `intervals`.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import numpy as np
    >>> import arviz_simci as simci
    >>> draws = {"a": np.random.default_rng(1).normal(1.6, 1, size=(4, 1000, 3))}
    >>> ax = simci.plot_forest_mcse(draws, ref_val=0)
    """
    if ref_val is not None:
        check_numbers("ref_val", ref_val)
    checked = Options.checked(options)
    models = data if holds_models(data) else {"": data}
    results = results_by_model(models, checked)
    ax = draw_forest(results, ref_val=ref_val, labeller=labeller, ax=ax)
    report(results)
    return ax


def draw_forest(
    results: Mapping[str, Result],
    *,
    ref_val: PerVariable | None,
    labeller: Any = None,
    ax: Any = None,
) -> "Axes":
    """Draw results that are already computed."""
    for result in results.values():
        style.refuse_spreads(result)
    rows = {name: _row_keys(result, labeller) for name, result in results.items()}
    order = {
        key: at
        for at, key in enumerate(dict.fromkeys(key for keys in rows.values() for key in keys))
    }
    labels = [style.wrapped(label, _LABEL_WIDTH) for *_, label in order]
    lines = max(label.count("\n") + 1 for label in labels)
    pitch = max(0.14 + 0.22 * len(results), 0.17 * lines + 0.06)
    longest = max(len(line) for label in labels for line in label.split("\n"))
    height = min(1.5 + 0.1 * len(results) + pitch * len(labels), _TALLEST)
    axes = style.one_axes(ax, (6.6 + 0.07 * longest, height))

    references = {name: _references(result, ref_val, results) for name, result in results.items()}
    shown = [
        result[field] for result in results.values() for field in ("estimate", "lower", "upper")
    ]
    limits = style.padded_range(*shown, *(values for values, _ in references.values()))
    slot = 0.8 / len(results)
    keys, raised = [], set()
    for at, ((name, result), marker) in enumerate(zip(results.items(), cycle(_MARKERS))):
        middle = np.array([order[key] for key in rows[name]], dtype=float)
        y = middle + slot * (at - (len(results) - 1) / 2)
        values, undecided = references[name]
        raised |= _draw_model(axes, result, y, slot, limits, undecided, f"C{at}", marker)
        if isinstance(ref_val, Mapping):
            axes.vlines(values, middle - 0.5, middle + 0.5, gid="ref_val", **_reference_style())
        if name:
            keys.append(style.line_key(name, color=f"C{at}", marker=marker))
    if ref_val is not None and not isinstance(ref_val, Mapping):
        axes.axvline(ref_val, gid="ref_val", **_reference_style())

    every = int(np.ceil(pitch * len(labels) / (2 * _TALLEST)))
    axes.set_yticks(range(0, len(labels), every), labels[::every])
    style.set_literal(axes.get_yticklabels(), labeller)
    axes.set_ylim(len(labels) - 0.3, -0.7)
    style.show_range(axes, "x", limits)
    style.legend_above(axes, _keys(results, ref_val, raised) + keys, columns=2)
    return axes


def _row_keys(result: Result, labeller: Any) -> list[tuple[Any, int, str]]:
    """Identify rows across models; repeated labels stay separate rows."""
    seen: dict[tuple[Any, str], int] = {}
    keys = []
    for variable in result.selection.variables:
        for label in result.selection.labels(variable, labeller):
            seen[variable.name, label] = count = seen.get((variable.name, label), 0) + 1
            keys.append((variable.name, count, label))
    return keys


def _references(
    result: Result, ref_val: PerVariable | None, results: Mapping[str, Result]
) -> tuple[FloatArray, BoolArray]:
    """Return each row's reference value, and which bands hold it."""
    if ref_val is None:
        return np.empty(0), np.zeros_like(result.asked)
    if isinstance(ref_val, Mapping):
        others = {name for other in results.values() for name in other.selection.known_names}
        others -= result.selection.known_names
        ref_val = {name: value for name, value in ref_val.items() if name not in others}
    return per_row(result, "ref_val", ref_val)[:, 0], sides(result, ref_val) == 0


def _reference_style() -> dict[str, Any]:
    return {"color": style.ink(), "linestyle": "--", "linewidth": 0.9, "zorder": 1}


def _interval_columns(result: Result) -> tuple[list[int], str]:
    """Find the statistics that the line joins, and its name."""
    options, labels = result.options, [statistic.label for statistic in result.statistics]
    ends = [each.label for each in options.interval]
    if set(ends) <= set(labels):
        return [labels.index(end) for end in ends], interval_name(options.ci_prob, options.ci_kind)
    levels = sorted(
        (each.level, at) for at, each in enumerate(result.statistics) if isinstance(each, Quantile)
    )
    if len(levels) < 2:
        return [], ""
    low, high = levels[0][1], levels[-1][1]
    return [low, high], f"credible interval from {labels[low]} to {labels[high]}"


def _point_columns(result: Result) -> dict[str, int]:
    names = {"mean": "mean", "q50": "median"}
    return {
        names[each.label]: at for at, each in enumerate(result.statistics) if each.label in names
    }


def _draw_model(
    ax: "Axes",
    result: Result,
    y: FloatArray,
    slot: float,
    limits: tuple[float, float],
    undecided: BoolArray,
    color: str,
    marker: str,
) -> set[str]:
    """Draw one model's rows, and return which of the optional marks were needed."""
    estimate = result["estimate"]
    exists = np.isfinite(estimate)
    y = np.broadcast_to(y[:, None], estimate.shape)
    if ends := _interval_columns(result)[0]:
        whole = exists[:, ends].all(axis=1)
        ax.hlines(
            y[whole, 0],
            *estimate[whole][:, ends].T,
            color=color,
            linewidth=1.6,
            gid="credible_interval",
            zorder=3,
        )
    bounds = np.stack([result["lower"], result["upper"]], axis=-1)[exists]
    style.add_boxes(
        ax, np.clip(bounds, *limits), y[exists, None] + np.array([-0.3, 0.3]) * slot, color
    )
    ticks = exists.copy()
    for name, column in _point_columns(result).items():
        ticks[:, column] = False
        face: Any = {"markerfacecolor": ax.get_facecolor()} if name == "median" else {}
        ax.plot(
            estimate[:, column],
            y[:, column],
            linestyle="",
            marker=marker,
            markersize=4.5,
            color=color,
            gid=name,
            zorder=4,
            **face,
        )
    ax.vlines(
        estimate[ticks],
        y[ticks] - 0.16 * slot,
        y[ticks] + 0.16 * slot,
        color=color,
        linewidth=1.4,
        gid="endpoint",
        zorder=3,
    )

    flagged = exists & (result.flags > 0)
    marks = {
        "flagged": (flagged, -0.42, style.FLAG_MARK),
        "undecided": (undecided, 0.46, style.UNDECIDED_MARK),
    }
    for name, (where, shift, mark) in marks.items():
        if where.any():
            ax.plot(
                estimate[where],
                y[where] + shift * slot,
                color=style.ink(),
                gid=name,
                zorder=5,
                **mark,
            )
    for side, arrow in enumerate("<>"):
        if (open_ended := np.isinf(bounds[:, side])).any():
            heights = y[exists][open_ended]
            ax.plot(
                [limits[side]] * len(heights),
                heights,
                arrow,
                color=color,
                clip_on=False,
                gid="open_end",
            )
    for row in np.flatnonzero(~exists.any(axis=1)):
        ax.text(
            np.mean(limits),
            y[row, 0],
            "flagged: NaN or inf among the draws",
            ha="center",
            va="center",
            size="small",
        )
    return {name for name, (where, _, _) in marks.items() if where.any()}


def _keys(
    results: Mapping[str, Result], ref_val: PerVariable | None, raised: set[str]
) -> list[Any]:
    result = next(iter(results.values()))
    color = "C0" if len(results) == 1 else style.ink()
    keys = [style.band_key(band_name(result.attributes()), color)]
    if name := _interval_columns(result)[1]:
        keys.insert(0, style.line_key(name, color=color, linewidth=1.6))
    for name in _point_columns(result):
        fill = "none" if name == "median" else "full"
        keys.append(
            style.line_key(
                name, color=color, marker="o", markersize=4.5, fillstyle=fill, linestyle=""
            )
        )
    if ref_val is not None:
        value = "the reference" if isinstance(ref_val, Mapping) else f"{ref_val:g}"
        keys.append(style.line_key("reference value", **_reference_style()))
        if "undecided" in raised:
            keys.append(style.line_key(f"undecided against {value}", **style.UNDECIDED_MARK))
    if "flagged" in raised:
        keys.append(style.line_key(style.FLAG_LABEL, **style.FLAG_MARK))
    return keys
