"""Lets `python -m rangevol` stand for the `rangevol` command."""

import sys

from rangevol._cli import main

if __name__ == "__main__":
    sys.exit(main())
