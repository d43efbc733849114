"""Open a netCDF file or a Zarr store lazily."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path

import xarray as xr

_ZARR_MARKS = ("zarr.json", ".zgroup", ".zmetadata")


@contextmanager
def opened_groups(path: Path) -> Iterator[dict[str, xr.Dataset]]:
    """Yield the groups that hold variables, with `"."` for the root, and close them after."""
    path = path.expanduser()
    if not path.exists():
        raise FileNotFoundError(
            f"{str(path)!r} does not exist. Give the path of a netCDF file or a Zarr store."
        )
    engine = _engine(path)
    extra = {"consolidated": False} if engine == "zarr" else {}
    try:
        if engine == "scipy":
            groups = {"/": xr.open_dataset(path, engine=engine, cache=False)}
        else:
            groups = xr.open_groups(path, engine=engine, cache=False, **extra)  # type: ignore[arg-type]
    except Exception as error:
        raise ValueError(
            f"{str(path)!r} cannot be read; it may be cut short or damaged "
            f"({str(error).partition(chr(10))[0]}). Save or copy it again."
        ) from error
    try:
        yield {name.strip("/") or ".": group for name, group in groups.items() if group.data_vars}
    finally:
        for group in groups.values():
            group.close()


def _engine(path: Path) -> str:
    if path.is_dir():
        if any((path / mark).exists() for mark in _ZARR_MARKS):
            if find_spec("zarr") is None:
                raise ImportError("Reading a Zarr store needs the zarr package: pip install zarr")
            return "zarr"
    else:
        with path.open("rb") as file:
            start = file.read(4)
        if start == b"\x89HDF":
            return "h5netcdf"
        if start.startswith(b"CDF"):
            return "scipy"
    raise ValueError(
        f"{str(path)!r} is neither a netCDF file nor a Zarr store. "
        "Save the trace with its to_netcdf or to_zarr method."
    )
