"""Lay out ready-made cells for a terminal or a notebook."""

import textwrap
import unicodedata
from dataclasses import dataclass
from html import escape


@dataclass(frozen=True)
class Display:
    """Row labels, columns of cells, where rows were left out, and the notes underneath."""

    labels: list[str]
    columns: dict[str, list[str]]
    gap: int | None
    notes: list[str]

    def text(self, width: int) -> str:
        """Write plain text, continuing below with the columns that do not fit `width`."""
        columns = [
            _justified([name.center(_width(cells)), *cells]) for name, cells in self.columns.items()
        ]
        # A flag stays beside its row in every part.
        pinned = [columns.pop(list(self.columns).index("flag"))] if "flag" in self.columns else []
        fixed = sum(_width(column) + 2 for column in pinned)
        room = max(width - fixed - 2 - max(map(_width, columns)), 12)
        labels = _justified(["", *(_shortened(label, room) for label in self.labels)], left=True)
        parts: list[list[list[str]]] = []
        used = width
        for column in columns:
            if used + 2 + _width(column) > width:
                parts.append([labels])
                used = _width(labels) + fixed
            parts[-1].append(column)
            used += 2 + _width(column)
        lines: list[str] = []
        for part in parts:
            rows = ["  ".join(cells).rstrip() for cells in zip(*part, *pinned, strict=True)]
            if self.gap is not None:
                rows.insert(self.gap + 1, "...")
            if lines:
                # In a continued part, a row without cells says nothing.
                bare = {label.rstrip() for label in labels}
                rows = [row for row in rows if row not in bare]
            lines += [*rows, ""]
        for note in self.notes:
            lines += textwrap.wrap(note, width, subsequent_indent="  ")
        return "\n".join(lines)

    def html(self) -> str:
        """Write an HTML table, in which names are text and never markup or mathematics."""
        head = "".join(
            f'<th style="text-align: center">{escape(name)}</th>' for name in self.columns
        )
        rows = [
            f"<tr><th>{escape(label)}</th>"
            + "".join(f"<td {_CELL}>{escape(cell)}</td>" for cell in cells)
            + "</tr>"
            for label, *cells in zip(self.labels, *self.columns.values(), strict=True)
        ]
        if self.gap is not None:
            rows.insert(self.gap, "<tr><th>...</th></tr>")
        return (
            '<div class="tex2jax_ignore mathjax_ignore"><table class="dataframe">\n'
            f"<thead><tr><th></th>{head}</tr></thead>\n<tbody>\n" + "\n".join(rows) + "\n</tbody>"
            f"</table>\n<p><small>{'<br>'.join(map(escape, self.notes))}</small></p></div>"
        )


_CELL = 'style="white-space: pre; font-family: monospace"'


def _cells(text: str) -> int:
    """Count the terminal cells that a text fills."""
    return sum(
        0 if unicodedata.combining(letter) else 1 + (unicodedata.east_asian_width(letter) in "WF")
        for letter in text
    )


def _width(texts: list[str]) -> int:
    return max(map(_cells, texts))


def _justified(texts: list[str], *, left: bool = False) -> list[str]:
    width = _width(texts)
    pads = (" " * (width - _cells(text)) for text in texts)
    return [text + pad if left else pad + text for text, pad in zip(texts, pads, strict=True)]


def _shortened(label: str, room: int) -> str:
    """Cut from the middle, as labels differ at their ends, and disarm control characters."""
    label = "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in label)
    short, keep = label, len(label)
    while _cells(short) > room:
        keep -= 1
        short = f"{label[: keep // 2]}…{label[len(label) - (keep - keep // 2) :]}"
    return short
