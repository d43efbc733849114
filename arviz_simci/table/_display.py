"""A table's text, ready to be written in any style."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Column:
    """A heading and its cells. A band's column also has each estimate's ±."""

    heading: str
    cells: list[str]
    noise: list[str] = field(default_factory=list)
    numeric: bool = True
    #: Whether it stays beside the labels in every part of a table that is too wide.
    pinned: bool = False

    def joined(self) -> list[str]:
        """Return each cell with its ±."""
        noise = self.noise or [""] * len(self.cells)
        return [f"{cell} {own}".strip() for cell, own in zip(self.cells, noise, strict=True)]


@dataclass(frozen=True)
class Display:
    """The rows and what is said around them."""

    labels: list[str]
    columns: list[Column]
    #: The rows before which others were left out.
    gaps: set[int]
    #: The guarantee, in one sentence.
    caption: str
    notes: list[str]
    #: What goes above the table.
    lead: list[str] = field(default_factory=list)


def printable(text: str) -> str:
    """Disarm control characters."""
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)
