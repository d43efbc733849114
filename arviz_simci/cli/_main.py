"""The `arviz-simci` command."""

import argparse
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from .._messages import listing
from ..draws._select import selected
from ..engine._compute import bands_of
from ..engine._options import NAMES, OPTIONS, Options
from ..engine._reliability import report
from ..engine._result import Result, package_version
from ..engine._thresholds import check_numbers, too_wide
from ..planning._required_draws import most_draws
from ..table._summary import KINDS, comparisons, for_kind, tabulate
from . import _export

PRECISE, IMPRECISE, BAD_INPUT = 0, 1, 2


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    arguments = _parser().parse_args(argv)
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("ignore")
            warnings.simplefilter("default", UserWarning)
            status, verdict = _run(arguments)
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        # The reader has seen enough; keep Python from complaining again at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except Exception as error:
        # Damage inside a file surfaces as any error at all, and Python's own exit status for a
        # traceback would read as "not precise enough".
        known = isinstance(error, ValueError | TypeError | OSError | ImportError)
        cause = (
            ""
            if known
            else f"cannot process {listing(arguments.trace, 4)}: {type(error).__name__}: "
        )
        print(f"arviz-simci: error: {cause}{' '.join(str(error).split())}", file=sys.stderr)
        return BAD_INPUT
    for message in dict.fromkeys(str(warning.message) for warning in caught):
        print(f"warning: {message}", file=sys.stderr)
    if verdict:
        print(verdict, file=sys.stderr)
    return status


def _run(arguments: argparse.Namespace) -> tuple[int, str]:
    # In a pipeline's log, a progress bar is only litter.
    given = vars(arguments)
    given["progressbar"] &= sys.stderr.isatty()
    ref_val, tolerance = arguments.ref_val, _tolerance(arguments.tolerance)
    if ref_val is not None:
        check_numbers("--ref-val", ref_val)
    options = Options.checked({name: given.get(name) for name in NAMES})
    options, more = for_kind(options, arguments.kind)
    outputs = {name: given[name] for name in ("output", "forest", "density") if given[name]}
    paths = _export.checked_paths(outputs, arguments.trace, overwrite=arguments.force)
    with selected(arguments.trace, options.query) as selection:
        result = bands_of(selection, options, planning=tolerance is not None, **more)
        extras, notes = comparisons(result, ref_val, tolerance, relative=not arguments.absolute)
        files = {
            path: _export.figure(name, result, ref_val, path)
            for name, path in paths.items()
            if name != "output"
        }
    report(result, notes)
    form = arguments.format or _export.format_of(paths.get("output"))
    table = tabulate(
        result,
        extras,
        kind=arguments.kind,
        fmt="long" if form == "json" else "wide",
        round_to="auto",
        ref_val=ref_val,
    )
    text = _export.FORMATS[form](table)
    if "output" in paths:
        files[paths["output"]] = text.encode()
    _export.write_all(files)
    if "output" not in paths:
        encoding = sys.stdout.encoding or "utf-8"
        sys.stdout.write(text.encode(encoding, "backslashreplace").decode(encoding))
        sys.stdout.flush()
    if tolerance is None:
        return PRECISE, ""
    wide = int(too_wide(result, tolerance, relative=not arguments.absolute).sum())
    return _verdict(result, wide, most_draws(result, extras["required_draws"]))


def _verdict(result: Result, wide: int, needed: int) -> tuple[int, str]:
    bands, flagged = result.asked.sum(), result.doubted.sum()
    if not wide and not flagged:
        return PRECISE, f"Precise enough: all {bands} bands are within the tolerance."
    advice = f" About {needed:,} draws per chain are needed." if wide and not flagged else ""
    return (
        IMPRECISE,
        f"Not precise enough: of {bands} bands, {wide} too wide and {flagged} flagged.{advice}",
    )


def _tolerance(texts: Sequence[str] | None) -> Any:
    if texts is None:
        return None
    pairs = [text.rpartition("=") for text in texts]
    try:
        numbers = {name: float(number) for name, _, number in pairs}
    except ValueError:
        numbers = {}
    if len(numbers) < len(texts) or ("" in numbers and len(numbers) > 1):
        raise ValueError(
            f"--tolerance {' '.join(texts)} is not understood. Give one number, or repeat "
            "--tolerance NAME=NUMBER for each variable."
        )
    tolerance = numbers.get("", numbers)
    check_numbers("--tolerance", tolerance, positive=True)
    return tolerance


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="arviz-simci",
        description="Put simultaneous Monte Carlo bands on the estimates of a saved trace.",
        epilog="Exit status: 0 precise enough, or no --tolerance given; 1 not precise enough, or "
        "flagged; 2 bad input.",
        allow_abbrev=False,
    )
    parser.add_argument(
        "trace",
        nargs="+",
        metavar="TRACE",
        help="a netCDF file, a Zarr store, a CSV table, or CmdStan's CSV files or their folder",
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {package_version()}")

    add = parser.add_argument_group("the estimates and their bands").add_argument
    for option in OPTIONS:
        if argument := option.metadata["command"]:
            add(f"--{option.name.replace('_', '-')}", **argument)

    add = parser.add_argument_group("the gate").add_argument
    add(
        "--tolerance",
        action="append",
        metavar="[NAME=]NUMBER",
        help="largest half-width, in posterior sds; repeat it to give each variable its own",
    )
    add("--absolute", action="store_true", help="the tolerance is in the variables' own units")
    add("--ref-val", type=float, help="say whether each credible interval contains this value")

    add = parser.add_argument_group("output").add_argument
    add("--kind", choices=KINDS, default="stats", help="all adds the sd, ESS and R-hat")
    add("--format", choices=_export.FORMATS, help="default: by the output's suffix, else table")
    add("-o", "--output", metavar="FILE", help="write the table here, not to standard output")
    add("--forest", metavar="FILE", help="save a forest plot (.png, .pdf, .svg)")
    add("--density", metavar="FILE", help="save a density plot")
    add("--force", action="store_true", help="replace output files that exist")
    add("--no-progress", dest="progressbar", action="store_false", help="show no progress bar")
    return parser
