"""A DataFrame that displays each estimate beside its band."""

import json
from collections.abc import Iterable
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from ..core.checks._catalogue import FLAGS
from ..core.statistics import INTERVALS
from ..engine._wording import band_name, interval_name, supported_digits
from ._display import Display

_MARKS = {"above": ">", "below": "<", "undecided": "?"}
_HEADINGS = {"draws_to_settle": "to settle", "required_draws": "required", "critical_value": "z"}


class SummaryTable(pd.DataFrame):  # type: ignore[misc]
    """Holds full-precision floats, and displays only the digits that the bands support.

    Pickles name this class and `__module__`, so neither may change.
    """

    __module__ = "arviz_simci._table"
    _metadata: ClassVar[list[str]] = ["_rows"]
    _rows: Any = None

    @property
    def _constructor(self) -> type["SummaryTable"]:
        return SummaryTable

    def remember_rows(self) -> None:
        """Note the rows. A derived frame with others, as from `describe`, displays plainly."""
        self._rows = self.index

    def __repr__(self) -> str:
        display = self.display(pd.get_option("display.max_rows"))
        return (
            display.text(pd.get_option("display.width") or 80)
            if display
            else str(super().__repr__())
        )

    def _repr_html_(self) -> Any:
        display = self.display(pd.get_option("display.max_rows"))
        return display.html() if display else super()._repr_html_()

    def display(self, most_rows: int | None) -> Display | None:
        """Format the cells, or return None if this is no longer a table of bands."""
        bands = self._bands()
        intact = self._rows is not None and self.index.nlevels == self._rows.nlevels
        if not (
            intact and bands and len(self) and "joint" in self.attrs and self.columns.is_unique
        ):
            return None
        if not self.index.isin(self._rows).all():
            return None
        shown, gap = self, None
        if most_rows and len(self) > most_rows:
            gap = max(min(most_rows, 20) // 2, 1)
            shown = self.iloc[np.r_[:gap, -gap:0]]
        used = {column for columns in bands.values() for column in columns}
        columns = {name: shown._band_cells(*found) for name, found in bands.items()}
        for name in self.columns:
            if name not in used and any(cells := _plain_cells(name, shown[name])):
                columns[_HEADINGS.get(name, str(name))] = cells
        labels = [
            " ".join(map(str, row)) if isinstance(row, tuple) else str(row) for row in shown.index
        ]
        return Display(labels, columns, gap, self._notes(columns, cut=gap is not None))

    def _bands(self) -> dict[str, list[str]]:
        """Find each estimate's column, followed by those of its limits and verdict."""
        found = {}
        for name in self.columns:
            prefix = "" if name == "estimate" else f"{name}_"
            columns = [name, *(prefix + field for field in ("lower", "upper", "vs_ref"))]
            if all(
                column in self and np.all(self.dtypes[column] == np.float64)
                for column in columns[:3]
            ):
                found[name] = [column for column in columns if column in self]
        return found

    def _band_cells(self, estimate: str, lower: str, upper: str, verdict: str = "") -> list[str]:
        digits = self.attrs.get("round_to", "auto")
        triples = [
            supported_digits(*values)
            if digits == "auto"
            else [
                repr(value) if digits == "none" else f"{value:z.{max(digits, 0)}f}"
                for value in values
            ]
            for values in zip(
                *(self[name].tolist() for name in (estimate, lower, upper)), strict=True
            )
        ]
        marks = (
            [f" {_MARKS.get(word, ' ')}" for word in self[verdict]] if verdict else [""] * len(self)
        )
        limits = [f"[{low}, {high}]" for _, low, high in triples]
        width = max(map(len, limits))
        return [
            "" if value == "nan" else f"{value} {band:<{width}}{mark}"
            for (value, _, _), band, mark in zip(triples, limits, marks, strict=True)
        ]

    def _notes(self, headings: Iterable[str], *, cut: bool) -> list[str]:
        attrs = self.attrs
        notes = [f"[ , ] {band_name(attrs)}."]
        statistics = json.loads(attrs["statistics"])
        if ends := _interval_labels(attrs, statistics):
            notes.append(f"{ends}: {interval_name(attrs['ci_prob'], attrs['ci_kind'])}.")
        if "ref_val" in attrs:
            value = attrs["ref_val"]
            value = "its reference value" if isinstance(value, dict) else f"{value:g}"
            notes.append(f"> above, < below, ? not yet distinguishable from {value}.")
        if "to settle" in headings:
            notes.append("to settle: rough draws per chain to decide the row's ? bands.")
        if "required" in headings:
            notes.append("required: draws per chain to meet the tolerance.")
        raised = 0
        if "flag" in self:
            raised = int(np.bitwise_or.reduce(self["flag"].fillna(0).to_numpy(int)))
        notes += [
            f"Flag !{flag.letter}: {flag.cause}. {flag.remedy}." for flag in FLAGS if raised & flag
        ]
        if count := attrs["n_divergences"]:
            notes.append(f"Divergent transitions: {count:,} in {attrs['n_draws']:,} draws.")
        if cut:
            flagged = f", {np.count_nonzero(self['flag']):,} flagged" if raised else ""
            notes.append(f"{len(self):,} rows in all{flagged}.")
        return notes


def _interval_labels(attrs: dict[str, Any], statistics: Any) -> str:
    lists = statistics.values() if isinstance(statistics, dict) else [statistics]
    ends = [each.label for each in INTERVALS[attrs["ci_kind"]](attrs["ci_prob"])]
    return " to ".join(ends) if any(set(ends) <= set(found) for found in lists) else ""


def _plain_cells(name: Any, values: Any) -> list[str]:
    if name == "flag":
        codes = [
            "".join(flag.letter for flag in FLAGS if bits & flag)
            for bits in values.fillna(0).astype(int)
        ]
        return [code and f"!{code}" for code in codes]
    spec = {"draws_to_settle": ",.0f", "required_draws": ",.0f", "ess": ".0f", "mcse": ".2g"}
    if values.dtype.kind != "f":
        return [str(value) for value in values]
    cells = ["" if np.isnan(value) else format(value, spec.get(name, ".3g")) for value in values]
    return ["never?" if cell == "inf" and "draws" in str(name) else cell for cell in cells]
