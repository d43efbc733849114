"""Run tasks on threads, or on whichever Dask scheduler is active."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache, partial
from operator import methodcaller
from typing import Any

import numpy as np

from ..core._block import Block
from ._tasks import READ_CELLS, Task, measured
from ._witnesses import Survey, Testimony, testimony

Mapper = Callable[..., Iterator[Any]]
# Each thread holds a read of lazy data, and beyond a few they only queue for the interpreter.
_MOST_THREADS = 4
PROGRESS_DELAY = 2.0
_blas_lock = threading.Lock()


@contextmanager
def thread_pool(threads: int | None, tasks: int) -> Iterator[Mapper]:
    """Yield an ordered, parallel `map`."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    threads = threads or min(cores or 1, _MOST_THREADS)
    with one_blas_thread():
        if threads == 1 or tasks == 1:
            yield map
            return
        pool = ThreadPoolExecutor(threads)
        try:
            yield pool.map
        finally:
            pool.shutdown(cancel_futures=True)


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Stop BLAS's own threads from spinning against ours, and from reordering sums."""
    # The limit is process-wide. Of overlapping calls only the first sets it, and restores it.
    if not _blas_lock.acquire(blocking=False):
        yield
        return
    try:
        with _blas().limit(limits=1, user_api="blas"):
            yield
    finally:
        _blas_lock.release()


@cache
def _blas() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def run(
    survey: Survey, tasks: Sequence[Task], mapper: Mapper, *, progressbar: bool
) -> tuple[Testimony, list[list[Block]]]:
    """Return what the witnesses say, and each task's blocks."""
    read = [span.variable for task in tasks for span in task.spans]
    if any(variable.on_dask for variable in (*read, *dict(survey.elements))):
        results = _on_dask(survey, tasks)
    else:
        results = mapper(methodcaller("run"), [survey, *tasks])
    said = next(results)
    if not progressbar or len(tasks) == 1:
        return said, list(results)
    from tqdm import tqdm

    done = []
    total = sum(task.elements for task in tasks)
    with tqdm(
        total=total, desc="bands", unit=" elements", delay=PROGRESS_DELAY, leave=False
    ) as bar:
        for task, blocks in zip(tasks, results, strict=True):
            done.append(blocks)
            bar.update(task.elements)
    return said, done


def _on_dask(survey: Survey, tasks: Sequence[Task]) -> Iterator[Any]:
    """Compute in waves of about one read per worker thread.

    In a single graph, chunks that span many elements would all be held until the last of their
    elements had been measured: the whole input. Waves read such chunks again instead.
    """
    import dask

    client = getattr(dask.base.get_scheduler(), "__self__", None)
    if hasattr(client, "nthreads"):
        workers = sum(client.nthreads().values())  # type: ignore[union-attr]
    else:
        workers = dask.config.get("num_workers", None) or dask.system.CPU_COUNT
    check = partial(testimony, survey.counted, survey.settings)
    wave: list[Any] = [dask.delayed(check, name="simci-survey")(*survey.read())]
    cells = 0
    for task in tasks:
        work = dask.delayed(partial(measured, task.recipe, task.blocks), name="simci-measure")
        wave.append(work(*map(_shared, task.read())))
        cells += task.elements * task.spans[0].variable.cells
        if task is tasks[-1] or cells > (max(workers, 1) - 0.5) * READ_CELLS:
            yield from dask.compute(*wave)
            wave, cells = [], 0


def _shared(array: Any) -> Any:
    """Hand over a Dask array so that the tasks of a wave share one read of each chunk."""
    import dask

    if not dask.is_dask_collection(array) or array.npartitions == 1:
        # Dask turns a slice of one large chunk into a small read only if it is left to optimise.
        return array
    return dask.delayed(np.block)(array.to_delayed(optimize_graph=False).tolist())
