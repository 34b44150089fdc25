"""Runs many stories of views, on every core: `python -m tests.views.soak [COUNT [FIRST]]`."""

import sys

from tests.soaking import soak
from tests.views import migrations, stories


def check(seed):
    stories.check(seed)
    if seed % 4 == 1:  # one of these is as much work as several of the others
        migrations.check(seed // 4)


if __name__ == "__main__":
    sys.exit(soak(check, "stories", 10_000))
