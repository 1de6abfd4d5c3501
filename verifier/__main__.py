"""`python -m verifier` is `verify-index`."""

import sys

from verifier.cli import main

if __name__ == "__main__":
    sys.exit(main())
