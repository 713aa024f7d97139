"""`python -m ergatic`."""

import sys

from ergatic.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
