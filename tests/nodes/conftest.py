from contextlib import ExitStack
from itertools import count

import pytest

from tests.redis_servers import DURABLE, RedisServer
from tests.servers import Server


@pytest.fixture
def start(tmp_path):
    """Starts a node, which is killed after the test."""
    numbers = count()
    with ExitStack() as stack:
        yield lambda **options: stack.enter_context(
            Server(tmp_path / f"node{next(numbers)}", **options)
        )


@pytest.fixture(scope="session")
def running(tmp_path_factory):
    folder = tmp_path_factory.mktemp("nodes")
    with (
        RedisServer(folder / "redis", *DURABLE) as redis,
        Server(folder / "sqlite") as sqlite,
        Server(folder / "first", redis=redis.url) as first,
        Server(folder / "second", redis=redis.url) as second,
    ):
        yield redis, sqlite, first, second


@pytest.fixture
def revived(running):
    """Tests share these, each with documents of its own, and may kill them."""
    for server in running:
        if server.process.poll() is not None:
            server.start()
    return running


@pytest.fixture
def redis(revived):
    return revived[0]


@pytest.fixture
def sqlite_node(revived):
    return revived[1]


@pytest.fixture
def nodes(revived):
    """Two on `redis`."""
    return revived[2:]
