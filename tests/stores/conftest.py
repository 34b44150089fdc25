import pytest

from baseline_server.data_folder import DataFolder
from baseline_server.stores import open_store
from tests.redis_servers import cluster_of_three, redis_url, shared_redis  # noqa: F401


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with cluster_of_three(tmp_path_factory.mktemp("cluster")) as servers:
        yield servers


@pytest.fixture
async def connect(tmp_path):
    """Opens a store, as one more node would: Redis at a URL, or this test's folder for None."""
    folder, stores = DataFolder(tmp_path), []
    folder.documents.mkdir()

    def connect(url):
        stores.append(open_store(folder, url)[0])
        return stores[-1]

    yield connect
    for store in stores:
        await store.close()


@pytest.fixture(params=["sqlite", "redis"])
def address(request):
    if request.param == "cluster":
        servers = request.getfixturevalue("cluster")
        for server in servers:
            server.client.flushall()
        return servers[0].url
    return request.getfixturevalue("redis_url") if request.param == "redis" else None


@pytest.fixture
def store(connect, address):
    return connect(address)
