"""A table for the terminal."""

import textwrap
import unicodedata

from ._display import Column, Display


def as_text(display: Display, width: int) -> str:
    """Write plain text, continuing below with the columns that do not fit `width`."""
    columns = [_lines(column) for column in display.columns if not column.pinned]
    pinned = [_lines(column) for column in display.columns if column.pinned]
    fixed = sum(_width(column) + 2 for column in pinned)
    room = max(width - fixed - 2 - max(map(_width, columns)), 12)
    labels = _justified(["", *(_shortened(label, room) for label in display.labels)], left=True)
    parts: list[list[list[str]]] = []
    used = width
    for column in columns:
        if used + 2 + _width(column) > width:
            parts.append([labels])
            used = _width(labels) + fixed
        parts[-1].append(column)
        used += 2 + _width(column)
    lines = [*_wrapped(display.lead, width), ""] if display.lead else []
    for at, part in enumerate(parts):
        for row, cells in enumerate(zip(*part, *pinned, strict=True), -1):
            lines += ["..."] * (row in display.gaps)
            # In a continued part, a row without cells says nothing.
            if not at or "".join(cells[1:]).strip():
                lines.append("  ".join(cells).rstrip())
        lines += [*["..."] * (len(display.labels) in display.gaps), ""]
    return "\n".join([*lines, *_wrapped([display.caption, *display.notes], width)])


def _wrapped(notes: list[str], width: int) -> list[str]:
    return [
        line
        for note in notes
        for line in textwrap.wrap(note, width, subsequent_indent="  ", break_on_hyphens=False)
    ]


def _lines(column: Column) -> list[str]:
    """Align the estimates on the right, and their ± on the left."""
    lines = _justified([column.heading, *column.cells], left=not column.numeric)
    if not any(column.noise):
        return lines
    noise = _justified(["", *column.noise], left=True)
    return [f"{line} {own}" for line, own in zip(lines, noise, strict=True)]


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
    """Cut from the middle, as labels differ at their ends."""
    short, keep = label, len(label)
    while _cells(short) > room:
        keep -= 1
        short = f"{label[: keep // 2]}…{label[len(label) - (keep - keep // 2) :]}"
    return short
