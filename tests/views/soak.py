"""Runs many stories of views, on every core: `python -m tests.views.soak [COUNT [FIRST]]`."""

import sys

from tests.soaking import soak
from tests.views import stories

if __name__ == "__main__":
    sys.exit(soak(stories.check, "stories", 10_000))
