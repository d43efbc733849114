"""A table as Markdown, LaTeX or HTML. Names stay text in each."""

import html
import re
import unicodedata
from dataclasses import replace

from ._display import Column, Display

_ROWS_ON_A_PAGE, _LETTERS_ON_A_LINE = 40, 80
_LATEX = {
    **{letter: f"\\{letter}" for letter in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "|": r"\textbar{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    '"': r"\texttt{\char34}",
    "`": r"\texttt{\char18}",
    "±": r"$\pm$",
    "×": r"$\times$",
    "−": "$-$",
    "∞": r"$\infty$",
    "≈": r"$\approx$",
    "≤": r"$\leq$",
    "≥": r"$\geq$",
}
_GREEK_CAPITALS = dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True))


def as_markdown(display: Display) -> str:
    """Write a pipe table, with the caption and the notes as paragraphs."""
    rule = [":--", *("--:" if column.numeric else ":--" for column in display.columns)]
    head, *body = ([_markdown(cell) for cell in row] for row in _rows(display))
    table = "\n".join(f"| {' | '.join(row)} |" for row in [head, rule, *body])
    after = [display.caption, *display.notes]
    return "\n\n".join([*map(_markdown, display.lead), table, *map(_markdown, after)])


def as_latex(display: Display) -> str:
    """Write a floating table that needs no package, or a longtable if it is over a page.

    Columns that do not fit the line go on in a second tabular below.
    """
    parts = _latex_parts(display)
    caption = rf"\caption{{{_latex(' '.join([*display.lead, display.caption]))}}}"
    notes = [r"\par{\footnotesize\raggedright", *map(_latex, display.notes), r"\par}"]
    size = r"\small\setlength{\tabcolsep}{4pt}"
    long = len(display.labels) * len(parts) > _ROWS_ON_A_PAGE
    if long:
        lines = [r"% Needs \usepackage{longtable}", r"\begingroup" + size]
    else:
        lines = [r"\begin{table}", r"\centering" + size, caption]
    for part in parts:
        head, *body = (
            " & ".join([f"{{{_latex(label)}}}", *map(_latex_cell, cells)]) + r" \\"
            for label, *cells in _rows(part)
        )
        sides = "l" + "".join("r" if column.numeric else "l" for column in part.columns)
        top, bottom = [r"\hline", head, r"\hline"], [*body, r"\hline"]
        if long:
            first = [caption + r" \\", *top, r"\endfirsthead"] * (part is parts[0])
            lines += [rf"\begin{{longtable}}{{{sides}}}", *first, *top, r"\endhead", *bottom]
            lines.append(r"\end{longtable}")
        else:
            lines += [rf"\smallskip\begin{{tabular}}{{{sides}}}", *top, *bottom]
            lines.append(r"\end{tabular}\par\smallskip")
    return "\n".join([*lines, *notes, r"\endgroup" if long else r"\end{table}"])


def _latex_parts(display: Display) -> list[Display]:
    def width(column: Column) -> int:
        return 2 + max(map(len, [column.heading, *column.joined()]))

    pinned = [column for column in display.columns if column.pinned]
    room = _LETTERS_ON_A_LINE - max(map(len, display.labels)) - sum(map(width, pinned))
    parts: list[list[Column]] = [[]]
    for column in (column for column in display.columns if not column.pinned):
        if parts[-1] and sum(map(width, [*parts[-1], column])) > room:
            parts.append([])
        parts[-1].append(column)
    return [replace(display, columns=[*part, *pinned]) for part in parts]


def as_html(display: Display) -> str:
    """Write a fragment in ASCII. It sets no colour, and so suits a light page and a dark one."""

    def cell(
        tag: str, text: str, *, numeric: bool, style: str = "padding: 0.2em 0.1em 0.2em 1em"
    ) -> str:
        side = "right" if numeric else "left"
        return f'<{tag} style="text-align: {side}; white-space: pre; {style}">{_html(text)}</{tag}>'

    def row(tag: str, label: str, at: int | None) -> str:
        cells = [cell("th", label, numeric=False, style="padding: 0.2em")]
        for column in display.columns:
            text = column.heading if at is None else column.cells[at]
            cells.append(cell(tag, text, numeric=column.numeric))
            if column.noise:
                noise = "" if at is None else column.noise[at]
                cells.append(cell(tag, noise, numeric=False, style="padding: 0.2em; opacity: 0.7"))
        return f"<tr>{''.join(cells)}</tr>"

    body = []
    for at in range(len(display.labels) + 1):
        body += ["<tr><th>...</th></tr>"] * (at in display.gaps)
        body += [row("td", label, at) for label in display.labels[at : at + 1]]
    notes = "<br>".join(map(_html, [display.caption, *display.notes]))
    lines = [
        '<div class="tex2jax_ignore mathjax_ignore">',
        *(f"<p>{_html(line)}</p>" for line in display.lead),
        '<table class="dataframe" style="border-collapse: collapse">',
        f'<thead style="border-bottom: 1px solid">{row("th", "", None)}</thead>',
        "<tbody>",
        *body,
        "</tbody></table>",
        f'<p style="max-width: 50em"><small>{notes}</small></p></div>',
    ]
    return "\n".join(lines)


def _rows(display: Display) -> list[list[str]]:
    columns = [["", *display.labels], *([at.heading, *at.joined()] for at in display.columns)]
    return [list(row) for row in zip(*columns, strict=True)]


def _html(text: str) -> str:
    return html.escape(text).encode("ascii", "xmlcharrefreplace").decode()


def _markdown(text: str) -> str:
    """Escape only what would be read as markup, so that the source stays readable."""
    special = r"[\\`*|$~^]|(?<![^\W_])_|_(?![^\W_])|(?<=\])\(|^[#+>](?= )"
    return html.escape(re.sub(special, r"\\\g<0>", text), quote=False)


def _latex_cell(text: str) -> str:
    return re.sub(r"^-[\d.]+", r"$\g<0>$", _latex(text))


def _latex(text: str) -> str:
    return re.sub(r"(?<=[-',])(?=[-',])", "{}", "".join(map(_latex_letter, text)))


def _latex_letter(letter: str) -> str:
    """Spell out what pdfLaTeX lacks but models use: Greek, subscripts and superscripts."""
    if letter in _LATEX or letter.isascii():
        return _LATEX.get(letter, letter)
    kind, plain = unicodedata.decomposition(letter), unicodedata.normalize("NFKC", letter)
    if kind.startswith(("<sub>", "<super>")):
        return rf"\text{kind[1 : kind.index('>')]}script{{{_latex(plain)}}}"
    greek = re.fullmatch(
        r"GREEK (SMALL|CAPITAL) LETTER (?:FINAL )?(\w+)", unicodedata.name(plain[0], "")
    )
    if not greek or plain in _GREEK_CAPITALS:
        return _GREEK_CAPITALS.get(plain, letter)
    name = greek[2].lower().replace("lamda", "lambda")
    return f"$\\{name if greek[1] == 'SMALL' else name.title()}$"
