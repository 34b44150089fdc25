"""Runs many random histories, on every core: `python -m tests.laws.soak [COUNT [FIRST]]`."""

import sys

from tests.laws import histories
from tests.soaking import soak

if __name__ == "__main__":
    sys.exit(soak(histories.check, "histories", 100_000))
