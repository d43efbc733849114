"""Parse chosen columns of rows that hold nothing but numbers.

The cells are given to pandas as one long column. It then has no cost for each of thousands of
columns, and lets other threads run. docs/performance.md has the other parsers' times.
"""

import io
from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ._text import Line, Text

#: Before 3.1, pandas gets the last bit of a long number right only on request, and slowly.
EXACT = (
    {"float_precision": "round_trip"}
    if tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
    else {}
)
_BATCH_CELLS = 2**16
_SHORT_CELL = 16
_MISSING = ["nan", "NaN", "-nan", "NA"]


def fill(
    out: NDArray[np.float64], rows: Iterator[Line], text: Text, columns: Sequence[str]
) -> None:
    """Fill (row, column) `out` from the first of `rows`."""
    place = {name: at for at, name in enumerate(text.header)}
    used = np.array([place[column] for column in columns], dtype=int)
    step = max(_BATCH_CELLS // max(len(used), len(place) // 8), 1)
    for start in range(0, len(out), step):
        batch = list(islice(rows, min(step, len(out) - start)))
        try:
            out[start : start + len(batch)] = _quickly(batch, text.delimiter, used, len(place))
        except (ValueError, IndexError):
            out[start : start + len(batch)] = [_slowly(line, text, used.tolist()) for line in batch]


def _quickly(
    batch: Sequence[Line], delimiter: str, used: NDArray[np.int64], width: int
) -> NDArray[np.float64]:
    # Only a file that a spreadsheet saved has another delimiter, and then decimal commas.
    rows = [
        line.text if delimiter == "," else line.text.replace(",", ".").replace(delimiter, ",")
        for line in batch
    ]
    if 2 * len(used) < width:
        wanted, last = used.tolist(), int(used.max()) + 1
        rows = [",".join(map(row.split(",", last).__getitem__, wanted)) for row in rows]
        used, width = np.arange(len(used)), len(used)
    cells = ",".join(rows).encode()
    parsed = pd.read_csv(
        io.BytesIO(cells),
        sep="\t",
        lineterminator=",",
        header=None,
        dtype=float,
        keep_default_na=False,
        na_values=_MISSING,
        low_memory=False,
        **(EXACT if EXACT and max(map(len, rows[0].split(","))) > _SHORT_CELL else {}),
    )
    # pandas skips an empty cell, and the shape then no longer fits.
    return np.asarray(parsed.to_numpy().reshape(len(rows), width).take(used, axis=1))


def _slowly(line: Line, text: Text, used: Sequence[int]) -> list[float]:
    """Parse a row that a spreadsheet has changed, or name the cell that is at fault."""
    fields, numbers = text.fields(line), []
    for at in used:
        cell = fields[at] if text.delimiter == "," else fields[at].replace(",", ".")
        try:
            numbers.append(np.nan if cell == "NA" else float(cell.replace("−", "-")))
        except ValueError:
            raise text.not_a_number(line.number, text.header[at], fields[at]) from None
    return numbers
