"""How many threads to use."""

import os

# Each thread holds a read of lazy data, and beyond a few they only queue for the interpreter.
_MOST = 4


def thread_count(asked: int | None) -> int:
    """Return the number that was asked for, or else one for each core, up to a few."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return asked or min(cores or 1, _MOST)
