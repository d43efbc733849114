"""Peak memory. Each measurement of a file runs in a fresh process."""

import resource
import sys
import time
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import xarray as xr

import arviz_simci as simci

from .cases import posterior

WAYS = ("without Dask", "Dask threads", "Dask cluster")


def extra_share(parameters):
    """Return the peak of what a call allocates, as a share of its input."""
    data = posterior(parameters)
    simci.intervals(posterior(2))
    tracemalloc.start()
    simci.intervals(data, progressbar=False)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / data["x"].nbytes


def peak_bytes():
    # On Linux, getrusage would count what the parent process held when this one started.
    if (status := Path("/proc/self/status")).exists():
        return 1024 * int(status.read_text().split("VmHWM:")[1].split()[0])
    scale = 1 if sys.platform == "darwin" else 1024
    return scale * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def _read_store(path, way):
    def timed():
        data = path
        if way != "without Dask":
            data = xr.open_datatree(path, engine="zarr", chunks={}, consolidated=False)
        start = time.perf_counter()
        simci.intervals(data, joint="all", progressbar=False)
        return time.perf_counter() - start

    if way != "Dask cluster":
        return timed(), peak_bytes()
    from dask.distributed import Client

    with Client(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as own:
        return timed(), max(peak_bytes(), *own.run(peak_bytes).values())


def _read_stan(paths):
    simci.summary(posterior(2))
    before = peak_bytes()
    simci.summary(paths, progressbar=False)
    return peak_bytes() - before


def _afresh(function, *arguments):
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def on_store(path, way):
    """Return the seconds and the largest process's peak resident bytes."""
    return _afresh(_read_store, path, way)


def on_stan(paths):
    """Return how far the table of some files raises the peak of resident bytes."""
    return _afresh(_read_stan, paths)
