"""Runs many seeds, on every core: `python -m tests.simulation.soak [COUNT [FIRST]]`."""

import sys

from tests.simulation.world import simulate
from tests.soaking import soak

if __name__ == "__main__":
    sys.exit(soak(simulate, "worlds", 10_000))
