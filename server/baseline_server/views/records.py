"""Which views a document has, and what each one's log notes of where it has got to."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Final, Self

import orjson

from baseline_engine.errors import MalformedData
from baseline_engine.views.scripts import ViewScript
from baseline_protocol.errors import NotFound
from baseline_protocol.messages import Version
from baseline_protocol.names import VIEW, document_of

from ..store import Store, StoreError, view_log

FORMAT: Final = 1
KEY_PREFIX: Final = "view:"


@dataclass(frozen=True, slots=True)
class ViewRecord:
    """One of the document's records. The view is there for exactly as long as this is."""

    path: str
    identity: str

    @property
    def key(self) -> str:
        return key_of(self.path)

    @property
    def log(self) -> str:
        return view_log(document_of(self.path), self.identity)

    def encode(self) -> bytes:
        return orjson.dumps({"format": FORMAT, "identity": self.identity})

    @classmethod
    def decode(cls, document: str, key: str, value: bytes) -> Self:
        match _read(value):
            case {"identity": str(identity)}:
                return cls(document + VIEW + key.removeprefix(KEY_PREFIX), identity)
        raise _damaged()


@dataclass(frozen=True, slots=True)
class Note:
    """Stored with each append to a view's log, so that any node can go on from there."""

    source: Version
    """The log has all that the source's had up to here."""
    script: ViewScript
    """As rewritten for the schema there."""
    text: str
    """As it was written."""
    revision: int = 1

    def encode(self) -> str:
        data = {"source": tuple(self.source), "script": self.script.encode(), "text": self.text}
        return orjson.dumps({"format": FORMAT, **data, "revision": self.revision}).decode()

    @classmethod
    def decode(cls, note: str | None) -> Self:
        data = _read(note or "")
        try:
            source, script = Version(*data["source"]), ViewScript.decode(data["script"])
            return cls(source, script, data["text"], data["revision"])
        except (LookupError, TypeError, MalformedData) as error:
            raise _damaged() from error


def key_of(path: str) -> str:
    return KEY_PREFIX + path.partition(VIEW)[2]


async def find(store: Store, path: str) -> ViewRecord | None:
    document, key = document_of(path), key_of(path)
    value = await store.get_record(document, key)
    return None if value is None else ViewRecord.decode(document, key, value)


async def require(store: Store, path: str) -> ViewRecord:
    if record := await find(store, path):
        return record
    raise NotFound(f"the server has no view {path!r}")


async def under(store: Store, path: str) -> list[ViewRecord]:
    """The views of a document or a view, and theirs in turn, each after its source."""
    document = document_of(path)
    found = among(document, await store.list_records(document))
    return [record for record in found if record.path.startswith(path + VIEW)]


def among(document: str, records: Mapping[str, bytes]) -> list[ViewRecord]:
    keys = sorted(key for key in records if key.startswith(KEY_PREFIX))
    return [ViewRecord.decode(document, key, records[key]) for key in keys]


def _read(value: bytes | str) -> Any:
    try:
        data = orjson.loads(value)
        if data["format"] > FORMAT:
            raise StoreError(
                f"a view has format {data['format']}, and this release reads up to {FORMAT}",
                hint="upgrade Baseline to serve it",
            )
    except (ValueError, LookupError, TypeError) as error:
        raise _damaged() from error
    return data


def _damaged() -> StoreError:
    return StoreError("the record of a view is damaged")
