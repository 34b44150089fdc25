"""Choosing a server's store."""

from .data_folder import DataFolder
from .sqlite_store import SqliteStore
from .store import Store


def open_store(folder: DataFolder, redis_url: str | None = None) -> tuple[Store, list[str]]:
    """The store, and a warning for each of its settings that can lose data.

    It blocks, so call it before the event loop runs. Raises CannotServe.
    """
    return SqliteStore(folder.documents), []
