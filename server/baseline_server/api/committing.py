"""Changes that a request makes. They go the way of any that a socket submits."""

import time
from collections.abc import Sequence
from hashlib import blake2b
from itertools import count, islice
from typing import Final
from uuid import uuid4

import orjson

from baseline_engine.change import Change
from baseline_engine.errors import DependencyError, InvalidOperation, MalformedData
from baseline_engine.history import line_of
from baseline_engine.operations.base import Operation
from baseline_engine.values import NewIds
from baseline_protocol.errors import Duplicate, Forbidden, TooLarge
from baseline_protocol.messages import (
    Refused,
    Submit,
    Sync,
    Synced,
    Version,
    decode_server_message,
)

from ..grants import name_of
from ..hub import Hub, Request
from ..subscriber import Subscriber
from ..threads import off_loop
from .calls import Call

KEY_HEADER: Final = "Idempotency-Key"

_LONGEST_KEY: Final = 255
_REFUSALS: Final = {kind.code: kind for kind in (DependencyError, Duplicate, Forbidden, TooLarge)}


def require_allowed(call: Call, operations: Sequence[Operation] = ()) -> None:
    if objection := call.node.rules(call.grant).objection(operations):
        raise objection


def author_of(call: Call, given: object) -> str:
    return call.grant.name or ("anonymous" if given is None else name_of(given))


def new_change(author: str, operations: Sequence[Operation], message: str, id: str = "") -> Change:
    return Change(id or uuid4().hex, author, time.time_ns() // 1_000_000, message, operations)


def change_id(call: Call) -> str:
    """The key decides the ID, and the log takes an ID once: on any node, and for ever.

    It goes with the token's name, not the token, so a retry may come with a fresh one.
    """
    key = call.request.headers.get(KEY_HEADER, uuid4().hex)
    if not 0 < len(key) <= _LONGEST_KEY:
        raise MalformedData(f"an {KEY_HEADER} has 1 to {_LONGEST_KEY} characters")
    return blake2b(orjson.dumps([call.grant.name, key]), digest_size=16).hexdigest()


def row_ids(change: str) -> NewIds:
    ids = (f"{change[:14]}{number:x}" for number in count())
    return lambda wanted: list(islice(ids, wanted))


async def commit(call: Call, hub: Hub, base: Version, changes: Sequence[Change]) -> None:
    """Raises why one of them was refused."""
    await submit(call, hub, base, await lines_of(call, changes))


async def lines_of(call: Call, changes: Sequence[Change]) -> list[bytes]:
    """Raises if the role or their size rules them out, so that none is sent without the rest."""
    for change in changes:
        require_allowed(call, change.operations)
    lines = await off_loop(lambda: list(map(line_of, changes)))
    size, limit = sum(map(len, lines)), call.node.message_bytes(call.grant)
    if size > limit:
        raise TooLarge(f"the change takes {size:,} bytes, and the server accepts {limit:,}")
    return lines


async def submit(call: Call, hub: Hub, base: Version, lines: Sequence[bytes]) -> None:
    sender = Subscriber(base, call.node.rules(call.grant), call.grant.record)
    if lines:
        changes = list(map(orjson.loads, lines))
        hub.request(Request(sender, Submit(base, changes), sum(map(len, lines))))
    hint = "the other changes may have been stored: compare again" if len(lines) > 1 else None
    await _settled(hub, sender, hint)


async def _settled(hub: Hub, sender: Subscriber, hint: str | None) -> None:
    """Wait until the hub has all that the store has."""
    hub.subscribers.add(sender)
    hub.request(Request(sender, Sync(0), 0))
    try:
        while True:
            match decode_server_message((await hub.next_frame(sender)).encode()):
                case Refused([refusal, *_]):
                    raise _REFUSALS.get(refusal.code, InvalidOperation)(refusal.message, hint=hint)
                case Synced():
                    return
    finally:
        hub.subscribers.remove(sender)
