import itertools

import pytest

from tests.servers import Server

_names = itertools.count()


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("server")) as running:
        yield running


@pytest.fixture
def url(server):
    """Where there is no document yet."""
    return server.url(f"doc{next(_names)}")
