"""``python -m nx_partnet`` is the ``nx-partnet`` command."""

import sys

from .cli import main

if __name__ == "__main__":
    sys.exit(main())
