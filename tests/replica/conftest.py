import socket

import pytest

import baseline
from tests.protocol.wire import ORDERS
from tests.servers import TOKEN, Server, url  # noqa: F401


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("server")) as running:
        yield running


@pytest.fixture
async def orders(url):  # noqa: F811
    async with baseline.connect(url, token=TOKEN, create=True) as replica:
        replica.run(ORDERS)
        await replica.synced()
    return url


@pytest.fixture
async def laptop(orders, tmp_path):
    async with baseline.connect(orders, tmp_path / "laptop.baseline", TOKEN):
        return tmp_path / "laptop.baseline"


@pytest.fixture
def nowhere(url):  # noqa: F811
    """A URL of the same name whose port is ours, with nothing listening on it."""
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        yield f"http://127.0.0.1:{reserved.getsockname()[1]}/d/{url.rpartition('/')[2]}"
