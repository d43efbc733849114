"""CmdStan's CSV files: one for each chain, with the run's settings in comments."""

import re
from collections.abc import Hashable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import islice
from math import prod
from typing import Any, Self

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ..._messages import listing
from ..._threads import thread_count
from .._run import Request, Run, free_dims
from ._groups import refuse_other_groups
from ._numbers import fill
from ._tables import BOOKKEEPING, refuse_repeats
from ._text import Line, Text, refusal

MOST_ELEMENTS = 10**8
_APPROXIMATE = {"variational": "variational", "pathfinder": "Pathfinder", "laplace": "Laplace"}
_INDICES = re.compile(r"\.(\d+)|\[([\d, ]+)\]")


def wrote(text: Text) -> bool:
    """Whether a file is Stan's own, even if its comments were stripped."""
    if any(re.match(r"stan_version_major|(model|method)\s*=", each) for each in text.comments):
        return "lp__" in text.header or "stan_version_major" in _settings(text)
    tabled = any({chain, *at} & set(text.header) for chain, at in BOOKKEEPING.items())
    return text.header[:1] in (["lp__"], ["lp_approx__"]) and not tabled


def read(texts: Sequence[Text], request: Request) -> Run:
    """Parse the wanted columns of each chain."""
    refuse_other_groups(request, "CmdStan's CSV files", "az.from_cmdstan")
    _check_alike(texts)
    first = next((text for text in texts if text.header), texts[0])
    layout = variables_of(first)
    own = [name for name in layout if name.endswith("__")]
    names = [name for name in layout if name not in own]
    # The log density tells where a chain ends, and which of its draws are copies.
    kept = {*request.wanted(list(layout)), "lp__", "divergent__"}
    read_ones = {name: found for name, found in layout.items() if name in kept}
    chains = [_Chain.of(text) for text in texts]
    caveats = _caveats(chains)
    chains = [chain for chain in chains if chain.rows]
    if not chains:
        raise refusal(first.path, "has no draws after the warm-up", "Let the sampler run longer")
    columns = [column for found in read_ones.values() for column in found.columns]
    longest = max(chain.rows for chain in chains)
    first.check_size(len(chains) * longest * len(columns))
    values = np.empty((len(chains), longest, len(columns)))
    with ThreadPoolExecutor(thread_count(request.threads)) as pool:
        list(pool.map(lambda chain, out: chain.parse(columns, out), chains, values))

    dims, start = free_dims(names), 0
    data, coords = {}, {dims[0]: np.arange(len(chains)), dims[1]: np.arange(longest)}
    for name, found in layout.items():
        labels = {f"{name}_dim_{axis}": each for axis, each in enumerate(found.labels)}
        coords |= labels
        if name in read_ones:
            part = values[..., start : (start := start + len(found.columns))]
            shape = (*values.shape[:2], *map(len, found.labels))
            data[name] = ((*dims, *labels), part.reshape(shape))
    draws = xr.Dataset(data, coords)
    return Run(
        draws,
        divergent=draws["divergent__"] > 0 if "divergent__" in data else None,
        dims=dims,
        hidden=frozenset(own),
        names=list[Hashable](layout),
        caveats=caveats,
    )


@dataclass(frozen=True)
class Layout:
    """A variable's labels along each axis, and its columns with the last axis running fastest."""

    labels: list[NDArray[Any]]
    columns: list[str]


def variables_of(text: Text) -> dict[str, Layout]:
    """Gather columns such as `theta.2.1` into variables, whatever their order."""
    header = [name for name in text.header if name]
    refuse_repeats(header)
    found: dict[str, dict[tuple[int, ...], str]] = {}
    for column in header:
        digits = [
            at for pair in _INDICES.findall(column) for at in re.findall(r"\d+", "".join(pair))
        ]
        if (
            any(len(at) > 18 for at in digits)
            or len(digits) > 30
            or prod(map(int, digits)) > MOST_ELEMENTS
        ):
            raise refusal(
                text.path,
                f"has the column {column[:60]!r}, whose variable would be too large: the limit is "
                f"{MOST_ELEMENTS:,} elements",
                "Check the header",
            )
        elements = found.setdefault(_INDICES.sub("", column), {})
        if elements.setdefault(tuple(map(int, digits)), column) != column:
            raise refusal(text.path, f"has the element {column!r} twice", "Check the header")
    layout = {}
    for name, elements in found.items():
        labels = [np.unique(axis) for axis in zip(*elements, strict=False)]
        if {len(at) for at in elements} != {len(labels)} or prod(map(len, labels)) != len(elements):
            raise refusal(
                text.path,
                f"has columns of {name!r} that fill no array: {listing(elements.values(), 4)}",
                "Give the file as Stan wrote it",
            )
        layout[name] = Layout(labels, [elements[index] for index in sorted(elements)])
    return layout


def _settings(text: Text) -> dict[str, str]:
    pairs = [re.match(r"(\w+)\s*=\s*([^\s,;]*)", comment) for comment in text.comments]
    return {pair[1]: pair[2] for pair in reversed(pairs) if pair}


def _method(text: Text) -> str:
    by_column = {"lp_approx__": "pathfinder", "log_g__": "variational"}
    implied = next((method for name, method in by_column.items() if name in text.header), "sample")
    return _settings(text).get("method", implied).lower()


def _check_alike(texts: Sequence[Text]) -> None:
    first = next((text for text in texts if text.header), texts[0])
    for text in texts:
        if (method := _method(text)) in ("optimize", "optim", "diagnose", "log_prob"):
            what = "the optimiser" if method.startswith("optim") else "a check"
            raise refusal(
                text.path,
                f"is the output of {what} (method={method}), which makes no draws",
                "Give the files of method=sample",
            )
        models = [_settings(each).get("model") for each in (first, text)]
        odd = set(first.header) ^ set(text.header or first.header) - {""}
        faults = {
            f"are of different models, {listing(models)}": all(models) and models[0] != models[1],
            f"are of different models: only one has {listing(sorted(odd), 4)}": odd - {""},
            f"are of different methods, {_method(first)} and {method}": _method(first) != method,
        }
        for fault in (fault for fault, holds in faults.items() if holds):
            raise refusal(first.path, f"and {str(text.path)!r} {fault}", "Give one run's files")


@dataclass(frozen=True)
class _Chain:
    """Which rows of a file are draws."""

    text: Text
    skipped: int
    rows: int
    unfinished: bool

    @classmethod
    def of(cls, text: Text) -> Self:
        rows, adapted, timed = 0, 0, False
        last: Line | None = None
        width = max((at + 1 for at, name in enumerate(text.header) if name), default=0)
        for line in text.body() if text.header else ():
            if line.is_comment:
                adapted = rows if "Adaptation terminated" in line.text else adapted
                timed = timed or "Elapsed Time" in line.text
                continue
            if last and not width <= text.width(last) <= len(text.header) + last.text.endswith(
                text.delimiter
            ):
                raise text.ragged(last)
            rows, last = rows + 1, line
        settings, method = _settings(text), _method(text)
        # A row that lacks its line end may have lost digits, even if it has all its fields.
        doubtful = last and not last.ended and not timed and "num_samples" in settings
        cut = bool(last and (text.width(last) < width or doubtful))
        if last and text.width(last) > len(text.header) + last.text.endswith(text.delimiter):
            raise text.ragged(last)
        rows -= cut

        def thinned(name: str) -> int:
            count, thin = (re.sub(r"\D.*", "", settings.get(key, "")) for key in (name, "thin"))
            return -(-int(count or 0) // max(int(thin or 1), 1))

        if method == "variational":
            skipped = 1  # the approximation's mean
        elif adapted or settings.get("save_warmup", "").lower() not in ("1", "true"):
            skipped = adapted
        else:
            fixed = settings.get("algorithm") == "fixed_param"
            skipped = 0 if fixed else thinned("num_warmup") or thinned("warmup")
        rows = max(rows - skipped, 0)
        promised = {"sample": "num_samples", "variational": "output_samples", "laplace": "draws"}
        return cls(text, skipped, rows, cut or not rows or rows < thinned(promised.get(method, "")))

    def parse(self, columns: Sequence[str], out: NDArray[np.float64]) -> None:
        """Fill (draw, column) `out`, and pad it with NaN."""
        rows = islice(
            (line for line in self.text.body() if not line.is_comment), self.skipped, None
        )
        fill(out[: self.rows], rows, self.text, columns)
        out[self.rows :] = np.nan


def _caveats(chains: Sequence[_Chain]) -> tuple[str, ...]:
    caveats = []
    if name := _APPROXIMATE.get(_method(chains[0].text)):
        caveats.append(
            f"These draws are from Stan's {name} approximation. The bands are about that "
            "approximation, and leave out how far it lies from the posterior."
        )
    if short := [
        f"{each.text.path.name} ({each.rows:,} draws)" for each in chains if each.unfinished
    ]:
        caveats.append(f"The run is unfinished in {listing(short, 4)}. Its complete rows are used.")
    return tuple(caveats)
