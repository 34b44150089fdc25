"""Where things are in Redis."""

from typing import Final, NamedTuple, Self

from ..store import parts_of

FORMAT: Final = 1
FORMAT_KEY: Final = "baseline:format"
EVERY_META: Final = "baseline:{*}:meta"


class Keys(NamedTuple):
    """One document's, in the order that scripts take them. Braces put them on one server."""

    meta: str
    log: str
    ids: str
    snapshots: str
    records: str
    turn: str

    @classmethod
    def of(cls, name: str, *, draft: bool = False) -> Self:
        document, view = parts_of(name)
        prefix = f"baseline:{{{document}}}:{view and f'view-{view}-'}{'draft-' if draft else ''}"
        return cls(*(prefix + part for part in cls._fields))


def name_in(key: bytes) -> str:
    return key[key.index(b"{") + 1 : key.index(b"}")].decode(errors="replace")
