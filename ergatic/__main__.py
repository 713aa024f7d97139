"""`python -m ergatic`."""

import sys

from ergatic.cli.main import console

if __name__ == "__main__":
    sys.exit(console())
