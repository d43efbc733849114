"""Run the command as `python -m arviz_simci`."""

import sys

from .cli._main import main

if __name__ == "__main__":
    sys.exit(main())
