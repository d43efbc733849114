"""The benchmark: `python -m tests.benchmarks`. Exits with 1 if a target is missed."""

import argparse
import sys
import tempfile
from importlib.metadata import version
from pathlib import Path

from tests.calibration.report import table

from . import memory, speed
from .cases import write_store

#: The draws, and the least speed-ups of `intervals` and `summary` over `az.summary`.
CASES = {
    "10 parameters": ({"parameters": 10}, 3, 3),
    "300 scalar variables": ({"parameters": 300, "scalars": True}, 10, 10),
    "1,000 parameters": ({"parameters": 1000}, 25, 20),
    "1,000, correlated at 0.9": ({"parameters": 1000, "cross": 0.9}, 25, 20),
    "10,000 parameters": ({"parameters": 10_000}, 25, 20),
}


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.benchmarks", description=__doc__)
    parser.add_argument("--gigabytes", type=float, default=4, help="of the Zarr store; 0 skips it")
    gigabytes = parser.parse_args().gigabytes
    rows, checks = [], []

    def check(name, value, target, met):
        checks.append([name, value, target, "yes" if met else "**no**"])
        print(name, value, file=sys.stderr)

    for name, (case, *targets) in CASES.items():
        times = speed.against_arviz(**case)
        rows.append([name, *(f"{1000 * each:,.1f}" for each in times.values())])
        for function, least in zip(("intervals", "summary"), targets, strict=True):
            ratio = times["az.summary"] / times[function]
            check(
                f"`az.summary` ÷ `{function}`, {name}", f"{ratio:.1f}", f"≥ {least}", ratio >= least
            )
    own, peer = speed.against_scipy().values()
    value = f"{peer / own:.0f} ({peer:.2f} s ÷ {1000 * own:.1f} ms)"
    check("SciPy bisection ÷ `critical_value`, p = 100", value, "≥ 50", peer / own >= 50)
    for name, ratio in zip(("parameters", "draws"), speed.growth(), strict=True):
        check(f"time for ten times the {name}", f"{ratio:.1f}", "≤ 12", ratio <= 12)
    share = memory.extra_share(10_000)
    check("peak extra memory ÷ input, 10,000 parameters", f"{share:.2f}", "< 0.25", share < 0.25)
    if gigabytes:
        with tempfile.TemporaryDirectory() as folder:
            write_store(path := Path(folder) / "trace.zarr", gigabytes)
            for way in memory.WAYS:
                seconds, peak = memory.on_store(path, way)
                name = f"GB per process, {gigabytes:g} GB store, {way}"
                check(name, f"{peak / 1e9:.2f} (in {seconds:.0f} s)", "< 1", peak < 1e9)
    print(f"ArviZ {version('arviz')}, NumPy {version('numpy')}, SciPy {version('scipy')}\n")
    print(table(["milliseconds", *times], rows), end="\n\n")
    print(table(["measure", "result", "target", "met"], checks))
    return int(any(met != "yes" for *_, met in checks))


if __name__ == "__main__":
    sys.exit(main())
