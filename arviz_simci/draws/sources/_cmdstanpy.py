"""CmdStanPy's fits, which keep their draws in CmdStan's files."""

from pathlib import Path
from typing import Any

from .._run import Request, Run, is_from
from . import _files


def read(data: Any, request: Request) -> Run | None:
    """Read the files behind a fit of any method."""
    if not is_from(data, "cmdstanpy"):
        return None
    # Before CmdStanPy 2, the paths were kept in a run set.
    for holder in (data, getattr(data, "_runset", None), getattr(data, "runset", None)):
        paths = getattr(holder, "csv_files", None) or getattr(holder, "csv_file", None)
        if paths:
            paths = [paths] if isinstance(paths, str | Path) else list(paths)
            if not _files.exist(paths):
                raise FileNotFoundError(
                    f"The fit's files, such as {str(paths[0])!r}, are gone. Keep them with "
                    "fit.save_csvfiles, or pass fit.draws_pd() if its draws are still in memory."
                )
            return _files.read(paths, request)
    return None
