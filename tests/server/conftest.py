from tests.servers import server, url  # noqa: F401
