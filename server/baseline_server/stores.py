"""Choosing a server's store."""

from .data_folder import DataFolder
from .sqlite_store import SqliteStore
from .store import Store


def open_store(folder: DataFolder, redis_url: str | None = None) -> tuple[Store, list[str]]:
    """The store, and a warning for each of its settings that can lose data.

    It blocks, so call it before the event loop runs. Raises CannotServe.
    """
    if redis_url is None:
        return SqliteStore(folder.documents), []

    # redis-py is slow to import, and most servers do without it.
    from .redis_store.connection import Connection
    from .redis_store.store import RedisStore
    from .redis_store.survey import survey

    is_cluster, warnings = survey(redis_url)
    return RedisStore(Connection(redis_url, is_cluster=is_cluster)), warnings
