"""Pair the elements of two runs by their labels."""

from collections import Counter, defaultdict
from collections.abc import Hashable
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from .._messages import listing
from ..core._types import IntArray
from ..draws._run import Run
from ..draws._selection import Selection
from ..draws._variable import Variable
from ..draws.sources._tables import split_element

#: A variable, an element's labels, and which of the elements with those labels it is.
Key = tuple[str, tuple[str, ...], int]


@dataclass(frozen=True)
class Matching:
    """For each row of the data, the reference's row or -1; and what must be said about it."""

    rows: IntArray
    renumbered: list[str]
    only_in_reference: IntArray


def family_names(run: Run) -> dict[str, list[Hashable]]:
    """List the variables of each family, other than the sampler's own."""
    names = defaultdict(list)
    for name in run.names or run.draws.data_vars:
        if name not in run.hidden:
            names[str(run.families.get(name, name))].append(name)
    return names


def match(data: Selection, reference: Selection, *, whole: bool) -> Matching:
    """Pair the rows. Unless the data are `whole`, the reference may have more without remark."""
    dims = {str(each.family): each.dims for each in data.variables}
    own, other = _label_sets(data, dims), _label_sets(reference, dims)
    shifts = {}
    for name in own.keys() & other.keys():
        if len(own[name]) == len(other[name]):
            found = [_shift(*pair) for pair in zip(own[name], other[name], strict=True)]
            if any(found) and None not in found:
                shifts[name] = found
    places = {key: row for row, key in enumerate(_keys(reference, dims, shifts))}
    rows = np.array([places.get(key, -1) for key in _keys(data, dims, {})], dtype=int)
    unpaired = np.setdiff1d(np.arange(len(places) * whole), rows)
    return Matching(rows, sorted(shifts), unpaired)


def nothing_in_common(own: Any, other: Any) -> ValueError:
    """Explain that no element can be compared."""
    return ValueError(
        f"data and reference have nothing in common: data has {listing(own, 6)}, and reference "
        f"{listing(other, 6)}. Give them the same names and labels."
    )


def _axes(variable: Variable, order: dict[str, Any]) -> list[Hashable]:
    """Put a variable's dims in the data's order, if they have the same names."""
    wanted = order.get(str(variable.family), ())
    return list(wanted if set(wanted) == set(variable.dims) else variable.dims)


def _column_labels(name: Hashable, selection: Selection) -> tuple[str, ...]:
    parts = name in selection.run.families and split_element(str(name))
    return parts[1] if parts else ()


def _label_sets(selection: Selection, order: dict[str, Any]) -> dict[str, list[set[str]]]:
    """Collect each variable's labels along each axis, as they were before `coords` cut them."""
    found = {}
    uncut, columns = selection.run.draws, family_names(selection.run)
    for variable in {each.family: each for each in selection.variables}.values():
        name = str(variable.family)
        labels = [_column_labels(each, selection) for each in columns.get(name, ())]
        found[name] = [set(axis) for axis in zip(*labels, strict=False)] + [
            set(_words(uncut[dim].values if dim in uncut.dims else selection.coordinate(dim)))
            for dim in _axes(variable, order)
        ]
    return found


def _shift(own: set[str], other: set[str]) -> int | None:
    """Return what to add to the other's labels to get our own, if that is 0, 1 or -1."""
    if own == other:
        return 0
    from_zero, from_one = ({str(at + first) for at in range(len(own))} for first in (0, 1))
    if (own, other) in ((from_zero, from_one), (from_one, from_zero)):
        return 1 if own == from_one else -1
    return None


def _keys(selection: Selection, order: dict[str, Any], shifts: dict[str, Any]) -> list[Key]:
    keys: list[Key] = []
    seen: Counter[Any] = Counter()
    for variable in selection.variables:
        name, column = str(variable.family), _column_labels(variable.name, selection)
        moved = [variable.dims.index(dim) for dim in _axes(variable, order)]
        for own in product(*(_words(selection.coordinate(dim)) for dim in variable.dims)):
            labels = (*column, *(own[axis] for axis in moved))
            if name in shifts:
                pairs = zip(labels, shifts[name], strict=True)
                labels = tuple(str(int(label) + by) if by else label for label, by in pairs)
            seen[name, labels] += 1
            keys.append((name, labels, seen[name, labels]))
    return keys


def _words(labels: Any) -> list[str]:
    """Write labels so that 1 equals 1.0, and a date itself at any resolution."""

    def word(label: Any) -> str:
        if isinstance(label, np.datetime64):
            return str(pd.Timestamp(label))
        whole = isinstance(label, float | np.floating) and float(label).is_integer()
        return str(int(label) if whole else label)

    return [word(label) for label in labels]
