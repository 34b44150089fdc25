"""What reading and writing SQLite have in common."""

from typing import Final

ROW_ID: Final = "_id"
"""The primary key of an exported table that has no column of its row IDs."""


def identifier(name: str) -> str:
    """A name as SQL must spell it, so that it is never anything but a name."""
    return '"' + name.replace('"', '""') + '"'
