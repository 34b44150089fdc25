from contextlib import ExitStack
from itertools import count

import pytest

from tests.redis_servers import redis_url, shared_redis  # noqa: F401
from tests.servers import Server


@pytest.fixture
def start(tmp_path):
    """Starts a node, which is killed after the test."""
    numbers = count()
    with ExitStack() as stack:
        yield lambda **options: stack.enter_context(
            Server(tmp_path / f"node{next(numbers)}", **options)
        )
