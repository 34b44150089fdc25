"""The messages of docs/protocol.md, and their encoding.

A message is a JSON object with its `type` and its fields. Fields that a reader does not know are
ignored, and so are types that a client does not know: that is how the protocol grows.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import MISSING, dataclass, field, fields
from functools import reduce
from typing import Any, Final, NamedTuple, TypeVar, get_args, get_type_hints

import orjson

from baseline_engine.errors import BaselineError, brief
from baseline_engine.history import FIRST_DIGEST, next_digest

from .errors import ProtocolError, Unavailable

PROTOCOL: Final = 1
MAX_MESSAGE_BYTES: Final = 256 * 1024 * 1024
MAX_VERSIONS: Final = 64
MAX_HERE_BYTES: Final = 4 * 1024
PAGE_BYTES: Final = 512 * 1024
"""Changes travel in messages of about this size, unless a single one is larger."""

_T = TypeVar("_T")
_CHANGES_OPEN = b',"changes":['


class Version(NamedTuple):
    """A point in a log: the number of changes so far, and their digest."""

    length: int
    digest: str

    def after(self, lines: Sequence[bytes]) -> Version:
        return Version(self.length + len(lines), reduce(next_digest, lines, self.digest))


EMPTY: Final = Version(0, FIRST_DIGEST)

# From the client


@dataclass(frozen=True, slots=True)
class Hello:
    protocol: int
    """The newest that the client speaks."""
    token: str | None = field(default=None, repr=False)
    document: str | None = None
    """The identity that the client knows the document by."""
    create: bool = False
    versions: Sequence[Version] = (EMPTY,)
    """Where the client could go on from, best first."""
    snapshot: bool = False
    """Whether to send a snapshot when none of the versions is in the log."""


@dataclass(slots=True)  # frozen, it would take three times as long to make
class Submit:
    base: Version
    changes: Sequence[Any]
    """Still as JSON, so that one which cannot be read is refused alone."""
    after: str | None = None
    """The last change of the previous submit, if these were made on top of that one's."""


@dataclass(frozen=True, slots=True)
class Sync:
    id: int


@dataclass(frozen=True, slots=True)
class Here:
    """Who the client is and where. It takes the place of the connection's previous one."""

    name: str
    node: str | None = None
    """None if it is nowhere in particular."""
    at: Sequence[str] = ()


# From the server


@dataclass(frozen=True, slots=True)
class Welcome:
    protocol: int
    document: str
    start: Version
    head: Version
    max_message_bytes: int
    role: str | None = None
    author: str | None = None
    """The name that the server gives to all of this connection's changes, if it does."""
    max_rows: int | None = None
    max_nesting: int | None = None


@dataclass(frozen=True, slots=True)
class Snapshot:
    version: Version
    state: Any


@dataclass(frozen=True, slots=True)
class Changes:
    version: Version
    """The version after these."""
    lines: Sequence[bytes]
    """The changes exactly as the log holds them, since digests are of these bytes."""


@dataclass(frozen=True, slots=True)
class Refusal:
    id: str
    code: str
    message: str


@dataclass(frozen=True, slots=True)
class Refused:
    refusals: Sequence[Refusal]


@dataclass(frozen=True, slots=True)
class Synced:
    id: int


@dataclass(frozen=True, slots=True)
class Visitor:
    """Another connection's latest `here`."""

    id: str
    name: str
    node: str | None = None
    at: Sequence[str] = ()


@dataclass(frozen=True, slots=True)
class Presence:
    """What has changed about who is here since the connection's previous one."""

    visitors: Sequence[Visitor] = ()
    left: Sequence[str] = ()


@dataclass(frozen=True, slots=True)
class Error:
    """The last message of a connection."""

    code: str
    message: str
    hint: str | None = None
    retry: bool = False

    @classmethod
    def of(cls, error: BaselineError) -> Error:
        return cls(error.code, error.message, error.hint, isinstance(error, Unavailable))


ClientMessage = Hello | Submit | Sync | Here
ServerMessage = Welcome | Snapshot | Changes | Refused | Synced | Presence | Error


def encode(message: ClientMessage | ServerMessage) -> bytes:
    if isinstance(message, Changes):
        # Valid JSON, laid out so that each change can also be cut out as a line.
        head = orjson.dumps({"type": "changes", "version": tuple(message.version)})
        return b"%b%b\n%b\n]}" % (head[:-1], _CHANGES_OPEN, b",\n".join(message.lines))
    entries = {each.name: getattr(message, each.name) for each in fields(message)}
    return orjson.dumps({"type": type(message).__name__.lower(), **entries}, default=tuple)


def decode_client_message(frame: bytes | str) -> ClientMessage:
    data = _parsed(frame)
    if data["type"] == "submit" and (submit := _single_submit(data)):
        return submit
    if data["type"] not in _FROM_CLIENT:
        raise ProtocolError(f"a client cannot send a message of type {brief(data['type'])}")
    if data["type"] == "here" and len(frame) > MAX_HERE_BYTES:
        raise ProtocolError(f"a 'here' has at most {MAX_HERE_BYTES:,} bytes")
    message: ClientMessage = _record(_FROM_CLIENT[data["type"]], data)
    return message


def decode_server_message(frame: bytes) -> ServerMessage | None:
    """None for a type that is newer than this release."""
    head, *lines = frame.split(b"\n")
    if head.endswith(_CHANGES_OPEN):
        version = _version(_parsed(head + b"]}").get("version"))
        return Changes(version, [line.removesuffix(b",") for line in lines[:-1]])
    data = _parsed(frame)
    if data["type"] == "changes":
        raise ProtocolError("each change must be on a line of its own")
    return _record(_FROM_SERVER[data["type"]], data) if data["type"] in _FROM_SERVER else None


def page(lines: Iterable[bytes], size: int = PAGE_BYTES) -> list[bytes]:
    """The first lines that fit in this many bytes, and at least one."""
    taken: list[bytes] = []
    for line in lines:
        size -= len(line) + 1
        if taken and size < 0:
            break
        taken.append(line)
    return taken


def _parsed(frame: bytes | str) -> dict[str, Any]:
    try:
        data = orjson.loads(frame)
    except orjson.JSONDecodeError as error:
        raise ProtocolError(f"a message is not JSON: {error}") from None
    if not isinstance(data, dict) or not isinstance(data.get("type"), str):
        raise ProtocolError("a message is a JSON object with a 'type'")
    return data


def _single_submit(data: dict[str, Any]) -> Submit | None:
    """By far the most common message, as `_record` would read it but several times faster."""
    base, changes, after = data.get("base"), data.get("changes"), data.get("after")
    if type(base) is list and len(base) == 2 and type(changes) is list and len(changes) == 1:
        (length, digest), [change] = base, changes
        if (
            (type(length) is int and length >= 0 and type(digest) is str)
            and (type(change) is dict and type(change.get("id")) is str)
            and (after is None or type(after) is str)
        ):
            return Submit(Version(length, digest), changes, after)
    return None


def _record(kind: type[_T], data: object) -> _T:
    entries, values = _exactly(dict, data), {}
    for name, required, decode in _LAYOUTS[kind]:
        if entries.get(name) is None and not required:
            continue
        try:
            values[name] = decode(entries.get(name))
        except ProtocolError as error:
            raise ProtocolError(f"'{name}' of {kind.__name__.lower()}: {error}") from None
    return kind(**values)


def _exactly(kind: type[_T], data: object) -> _T:
    if type(data) is not kind:
        # The value is not quoted, since it might be a token.
        raise ProtocolError(f"expected {_NOUNS[kind]}")
    return data


def _version(data: object) -> Version:
    match data:
        case [length, str(digest)] if type(length) is int and length >= 0:
            return Version(length, digest)
    raise ProtocolError("expected a version, [LENGTH, DIGEST]")


def _versions(data: object) -> list[Version]:
    versions = _exactly(list, data)
    if len(versions) > MAX_VERSIONS:
        raise ProtocolError(f"expected at most {MAX_VERSIONS} versions")
    return [_version(version) for version in versions]


def _identified(data: object) -> list[Any]:
    changes = _exactly(list, data)
    if not changes or not all(type(c) is dict and type(c.get("id")) is str for c in changes):
        raise ProtocolError("expected one or more objects, each with an 'id'")
    return changes


def _layout(kind: Any) -> list[tuple[str, bool, Callable[[object], Any]]]:
    hints = get_type_hints(kind)
    return [(f.name, f.default is MISSING, _DECODERS[hints[f.name]]) for f in fields(kind)]


_NOUNS: dict[type, str] = {
    int: "an integer",
    bool: "true or false",
    str: "a string",
    list: "an array",
    dict: "an object",
}
_DECODERS: dict[Any, Callable[[object], Any]] = {
    Any: lambda data: data,
    int: lambda data: _exactly(int, data),
    int | None: lambda data: _exactly(int, data),
    bool: lambda data: _exactly(bool, data),
    str: lambda data: _exactly(str, data),
    str | None: lambda data: _exactly(str, data),
    Version: _version,
    Sequence[Version]: _versions,
    Sequence[Any]: _identified,
    Sequence[str]: lambda data: tuple(_exactly(str, each) for each in _exactly(list, data)),
    Sequence[Refusal]: lambda data: [_record(Refusal, each) for each in _exactly(list, data)],
    Sequence[Visitor]: lambda data: [_record(Visitor, each) for each in _exactly(list, data)],
}
_FROM_CLIENT = {kind.__name__.lower(): kind for kind in get_args(ClientMessage)}
_FROM_SERVER = {k.__name__.lower(): k for k in get_args(ServerMessage) if k is not Changes}
_RECORDS = (*_FROM_CLIENT.values(), *_FROM_SERVER.values(), Refusal, Visitor)
_LAYOUTS = {kind: _layout(kind) for kind in _RECORDS}
