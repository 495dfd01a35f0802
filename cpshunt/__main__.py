"""`python -m cpshunt` is the `cpshunt` command."""

import sys

from cpshunt.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
