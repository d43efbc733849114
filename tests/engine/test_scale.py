"""Threads, blocks, lazy files and Dask all give the numbers of a plain call."""

import subprocess
import sys
import threading
import time

import numpy as np
import pytest
import xarray as xr

from arviz_simci.core import _kept_ranks
from arviz_simci.draws import _variable
from arviz_simci.engine import _execute, _tasks

from ..helpers import ar, bands, width

DIMS = ("chain", "draw", "k")


@pytest.fixture(scope="module")
def large():
    draws = ar(0, 0.5, 151, cross=0.4, draws=500)
    draws[..., 7], draws[1, 30, 9] = 1.0, np.nan
    return xr.Dataset({"x": (DIMS, draws[..., 1:]), "y": (DIMS[:2], draws[..., 0])})


@pytest.fixture
def small_pools(monkeypatch):
    monkeypatch.setattr(_tasks, "POOL", 5)


@pytest.fixture
def small_reads(monkeypatch, small_pools):
    """Read twenty elements at a time."""
    monkeypatch.setattr(_tasks, "BLOCK_CELLS", 7 * 2000)
    for module in (_tasks, _execute):
        monkeypatch.setattr(module, "READ_CELLS", 20 * 2000)


@pytest.mark.parametrize("joint", ["all", "variable", "element"])
@pytest.mark.parametrize("more", [{}, {"ci_kind": "hdi"}, {"method": "wald"}])
def test_threads_and_blocks_do_not_matter(large, joint, more, request, small_pools):
    expected = bands(large, joint=joint, threads=1, **more)
    request.getfixturevalue("small_reads")
    xr.testing.assert_identical(bands(large, joint=joint, threads=3, **more), expected)


@pytest.mark.parametrize("chunks", [{"k": 40}, {"chain": 1, "draw": 130}, {"draw": 200, "k": 33}])
@pytest.mark.parametrize("joint", ["all", "variable"])
def test_dask_gives_the_same(large, chunks, joint, small_reads):
    xr.testing.assert_identical(bands(large.chunk(chunks), joint=joint), bands(large, joint=joint))


def test_dask_uses_the_active_scheduler_and_sends_back_no_draws(large, small_reads):
    import pickle

    import dask

    returned = []

    def scheduler(graph, keys, **options):
        returned.append(dask.get(graph, keys, **options))
        return returned[-1]

    data = xr.concat([large] * 8, "draw").chunk(k=5)
    with dask.config.set(scheduler=scheduler):
        bands(data, joint="all")
    assert 0 < len(pickle.dumps(returned)) < data.nbytes / 10


@pytest.mark.parametrize("suffix", ["nc", "zarr"])
def test_files_are_read_in_blocks(large, tmp_path, suffix, small_reads, monkeypatch):
    from xarray.backends import h5netcdf_, zarr

    tree, path = xr.DataTree.from_dict({"posterior": large}), tmp_path / f"trace.{suffix}"
    (tree.to_zarr if suffix == "zarr" else tree.to_netcdf)(path)
    engine = "zarr" if suffix == "zarr" else "h5netcdf"
    wrapper = zarr.ZarrArrayWrapper if suffix == "zarr" else h5netcdf_.H5NetCDFArrayWrapper
    read, sizes = wrapper.__getitem__, []

    def counted(self, key):
        sizes.append(np.size(values := read(self, key)))
        return values

    monkeypatch.setattr(wrapper, "__getitem__", counted)
    expected = bands(large, joint="all")
    with xr.open_datatree(path, engine=engine) as lazy:
        for data in (path, lazy):
            xr.testing.assert_identical(bands(data, joint="all", var_names=["x", "y"]), expected)
    assert max(sizes) == 20 * 2000


def test_a_store_chunked_by_draws_alone_gives_the_same(large, tmp_path, small_reads, monkeypatch):
    monkeypatch.setattr(_variable, "_SCAN_CELLS", 100_000)
    large[["x"]].to_zarr(path := tmp_path / "trace.zarr", encoding={"x": {"chunks": (1, 70, 150)}})
    xr.testing.assert_identical(bands(path), bands(large[["x"]]))


def test_a_huge_family_is_only_a_little_wider(large, monkeypatch):
    exact = width(bands(large))
    monkeypatch.setattr(_kept_ranks, "_HUGE_FAMILY", 0)
    thinned = width(bands(large))
    assert not (thinned < exact).any()
    assert 1 < np.nansum(thinned) / np.nansum(exact) < 1.03


def test_a_cluster_survives_a_restarted_worker(large, tmp_path):
    from dask.distributed import Client

    large.to_zarr(tmp_path / "trace.zarr", encoding={"x": {"chunks": (1, 250, 50)}})
    started, restarted = tmp_path / "started", tmp_path / "restarted"

    def held_up(chunk):
        """Keep the run under way until the restart is done."""
        if chunk.size > 1000:
            started.touch()
            while not restarted.exists():
                time.sleep(0.02)
        return chunk

    def restart(client):
        try:
            deadline = time.monotonic() + 60
            while not started.exists() and time.monotonic() < deadline:
                time.sleep(0.02)
            client.restart_workers(
                [next(name for name, keys in client.processing().items() if keys)]
            )
        finally:
            restarted.touch()

    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with Client(host="127.0.0.1", processes=True, **options) as client:
        data = xr.open_zarr(tmp_path / "trace.zarr")[["x", "y"]]
        data["x"].data = data["x"].data.map_blocks(held_up, dtype=float)
        before = set(client.nthreads())
        thread = threading.Thread(target=restart, args=[client])
        thread.start()
        found = bands(data, joint="all")
        thread.join()
        assert set(client.nthreads()) != before
    xr.testing.assert_identical(found, bands(large, joint="all"))


def test_progress_shows_on_long_runs_only_and_can_be_turned_off(large, capsys, monkeypatch):
    monkeypatch.setattr(_execute, "PROGRESS_DELAY", 3600)
    bands(large)
    assert not capsys.readouterr().err
    monkeypatch.setattr(_execute, "PROGRESS_DELAY", 0)
    bands(large, progressbar=False)
    assert not capsys.readouterr().err
    bands(large)
    assert "/151" in capsys.readouterr().err


def test_the_import_is_light():
    code = "import sys, arviz_simci; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert not {"pymc", "dask", "matplotlib.pyplot", "arviz"} & set(loaded.stdout.split())
