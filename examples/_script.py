"""The command line that the paper's experiments share."""

import argparse
from pathlib import Path

import numpy as np


class Script:
    def __init__(self, description):
        parser = argparse.ArgumentParser(description=description)
        parser.add_argument("--quick", action="store_true", help="a small trial run")
        parser.add_argument("--folder", type=Path, default=Path(), help="where the figure goes")
        parser.add_argument("--seed", type=int, default=0)
        arguments = parser.parse_args()
        self.quick, self.folder = arguments.quick, arguments.folder
        self.rng = np.random.default_rng(arguments.seed)

    def save(self, figure, name):
        self.folder.mkdir(parents=True, exist_ok=True)
        figure.savefig(self.folder / name, dpi=100)
        print(f"Saved {self.folder / name}")
