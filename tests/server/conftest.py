import pytest

from tests.server.clients import start_list
from tests.servers import server, url  # noqa: F401


@pytest.fixture
def todo(url):  # noqa: F811
    """The URL of a to-do list with the one row `a`."""
    return start_list(url)
