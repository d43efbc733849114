"""Run a page's examples in the working folder: `python -m tests.doc_examples PAGE [FOLDER]`.

These are its Python blocks, and the lines of its shell blocks that call `arviz-simci`.
"""

import contextlib
import re
import shlex
import sys
from pathlib import Path

import numpy as np
import pandas as pd

from arviz_simci.cli._main import main

from .draws.stan_files import write_run
from .helpers import ar


def blocks(page):
    """Return the language and the code of each example."""
    found = re.findall(r"^```(python|bash)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)
    return [each for each in found if each[0] == "python" or each[1].startswith("arviz-simci ")]


def write_inputs():
    """Write the files that the manual takes from Stan and from R."""
    draws = ar(0, size=2)
    write_run(Path(), draws, ["beta.1", "beta.2"])
    chain, iteration = np.indices(draws.shape[:2]).reshape(2, -1) + 1
    table = pd.DataFrame(draws.reshape(-1, 2), columns=["beta[1]", "beta[2]"])
    table.assign(**{".chain": chain, ".iteration": iteration}).to_csv("draws.csv", quoting=2)


def run(page):
    names = {"__name__": "example"}
    if page.stem in ("sources", "command"):
        write_inputs()
    for language, code in blocks(page):
        if language == "python":
            exec(compile(code, str(page), "exec"), names)
            continue
        for line in code.splitlines():
            status = main(shlex.split(line, comments=True)[1:])
            assert status == ("# exits with 1" in line), line
    return names


if __name__ == "__main__":
    path = Path(sys.argv[1]).resolve()
    with contextlib.chdir(sys.argv[2] if len(sys.argv) > 2 else "."):
        run(path)
