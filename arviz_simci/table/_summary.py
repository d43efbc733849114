"""The bands as a table like `az.summary`."""

from collections.abc import Mapping
from typing import Any, Unpack

import numpy as np
import pandas as pd
import xarray as xr

from ..core._block import PUBLIC_FIELDS
from ..core._types import Array, FloatArray
from ..engine._arguments import choice
from ..engine._compute import compute
from ..engine._options import OptionArguments, Options
from ..engine._reliability import report
from ..engine._result import Result
from ..engine._thresholds import VERDICTS, PerVariable, check_numbers, sides
from ..planning._projection import draws_to_settle
from ..planning._required_draws import band_draws, planning_notes
from ._frame import SummaryTable


def summary(
    data: Any,
    *,
    fmt: str = "wide",
    round_to: int | str | None = "auto",
    ref_val: PerVariable | None = None,
    tolerance: PerVariable | None = None,
    relative: bool = True,
    labeller: Any = None,
    **options: Unpack[OptionArguments],
) -> pd.DataFrame | xr.Dataset:
    """Tabulate each estimate beside its Monte Carlo band.

    Parameters
    ----------
    data
        As for `intervals`.
    fmt : {"wide", "long", "xarray"}, default "wide"
        ``"wide"`` has a row for each element, columns like ``mean``, ``mean_lower`` and
        ``mean_upper``, and ``flag`` with the bits of all the row's bands. ``"long"`` has a row
        for each band and a column for each field. ``"xarray"`` is the result of `intervals`.
    round_to : "auto", "none" or int, default "auto"
        ``"auto"`` displays the digits that each band supports and ``"none"`` all of them; both
        keep full precision in the frame. A number rounds the values to that many decimals.
    ref_val : float or dict, optional
        Adds ``vs_ref``, which is ``"above"``, ``"below"`` or ``"undecided"`` for each band (1, -1
        or 0 in the Dataset), and ``draws_to_settle``: a guide to the draws per chain at which an
        undecided band would clear the value, if its estimate is right.
    tolerance, relative
        Add ``required_draws``, as `required_draws` finds it, to show the bottleneck.
    labeller : optional
        An ArviZ labeller for the rows.
    **options
        As for `intervals`.

    Returns
    -------
    pandas.DataFrame or xarray.Dataset

    Examples
    --------
    >>> import numpy as np
    >>> import arviz_simci as simci
    >>> draws = {"a": np.random.default_rng(1).normal(3, 1, size=(4, 1000))}
    >>> simci.summary(draws, ref_val=0).loc["a", "mean_vs_ref"]
    'above'
    """
    choice("fmt", fmt, ("wide", "long", "xarray"))
    if isinstance(round_to, bool) or not (
        isinstance(round_to, int | np.integer) or round_to in ("auto", "none", None)
    ):
        raise ValueError(f"round_to={round_to!r} is not 'auto', 'none' or a number of decimals.")
    if ref_val is not None:
        check_numbers("ref_val", ref_val)
    if tolerance is not None:
        check_numbers("tolerance", tolerance, positive=True)
    result = compute(data, Options.checked(options), planning=tolerance is not None)
    extras, notes = comparisons(result, ref_val, tolerance, relative=relative)
    report(result, notes)
    return tabulate(result, extras, fmt=fmt, round_to=round_to, ref_val=ref_val, labeller=labeller)


def comparisons(
    result: Result, ref_val: PerVariable | None, tolerance: PerVariable | None, *, relative: bool
) -> tuple[dict[str, FloatArray], list[str]]:
    """Return the fields that `ref_val` and `tolerance` add, and what must be said about them."""
    extras, notes = {}, []
    if ref_val is not None:
        extras["vs_ref"] = sides(result, ref_val)
        extras["draws_to_settle"] = draws_to_settle(result, ref_val)
    if tolerance is not None:
        extras["required_draws"] = band_draws(result, tolerance, relative=relative)
        notes = planning_notes(result, extras["required_draws"])
    return extras, notes


def tabulate(
    result: Result,
    extras: dict[str, FloatArray],
    *,
    fmt: str,
    round_to: Any,
    ref_val: PerVariable | None,
    labeller: Any = None,
) -> Any:
    """Lay a result out."""
    fields: dict[str, Array] = {name: result[name] for name in PUBLIC_FIELDS} | extras
    if isinstance(round_to, int | np.integer):
        fields |= {name: fields[name].round(round_to) for name in PUBLIC_FIELDS if name != "flag"}
    if fmt == "xarray":
        return result.to_dataset(fields)
    fields["flag"] = result.flags
    if "vs_ref" in fields:
        words = np.array([VERDICTS[0], VERDICTS[1], None, VERDICTS[-1]], dtype=object)
        fields["vs_ref"] = words[np.nan_to_num(fields["vs_ref"], nan=2).astype(int)]
    labels = result.labels(labeller)
    statistics = [statistic.label for statistic in result.statistics]
    table = SummaryTable((_wide if fmt == "wide" else _long)(result, fields, labels, statistics))
    table.attrs = result.attributes() | {"round_to": "none" if round_to is None else round_to}
    if ref_val is not None:
        table.attrs["ref_val"] = (
            {str(name): float(value) for name, value in ref_val.items()}
            if isinstance(ref_val, Mapping)
            else float(ref_val)
        )
    table.remember_rows()
    return table


def _wide(
    result: Result, fields: dict[str, Array], labels: list[str], statistics: list[str]
) -> pd.DataFrame:
    columns = {}
    for index, statistic in enumerate(statistics):
        columns[statistic] = fields["estimate"][:, index]
        for name in ("lower", "upper", "vs_ref"):
            if name in fields:
                columns[f"{statistic}_{name}"] = fields[name][:, index]
    columns["flag"] = np.bitwise_or.reduce(result.flags, axis=1)
    for name in ("draws_to_settle", "required_draws"):
        if name in fields:
            columns[name] = np.fmax.reduce(fields[name], axis=1)
    return pd.DataFrame(columns, index=labels)


def _long(
    result: Result, fields: dict[str, Array], labels: list[str], statistics: list[str]
) -> pd.DataFrame:
    rows, columns = np.nonzero(result.asked)
    index = pd.MultiIndex.from_arrays(
        [np.array(labels, dtype=object)[rows], np.array(statistics, dtype=object)[columns]],
        names=["parameter", "statistic"],
    )
    return pd.DataFrame(
        {name: values[rows, columns] for name, values in fields.items()}, index=index
    )
