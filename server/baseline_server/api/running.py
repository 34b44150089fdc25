"""Running a script. It becomes one change, and goes the way of any that a socket submits."""

import time
from hashlib import blake2b
from itertools import count, islice
from typing import Final
from uuid import uuid4

import orjson
from starlette.responses import Response

from baseline_engine.change import Change
from baseline_engine.errors import DependencyError, InvalidOperation, MalformedData
from baseline_engine.history import line_of
from baseline_engine.notation.script import run_script
from baseline_engine.operations.base import Operation
from baseline_engine.state import State
from baseline_protocol.errors import Duplicate, Forbidden, TooLarge
from baseline_protocol.messages import (
    Refused,
    Submit,
    Sync,
    Synced,
    decode_server_message,
)
from baseline_protocol.rules import Meter, Rules

from ..grants import name_of
from ..hub import Hub, Request
from ..subscriber import Subscriber
from ..threads import off_loop
from .calls import Call, answer, route
from .reading import cursor_of

KEY_HEADER: Final = "Idempotency-Key"

_LONGEST_KEY: Final = 255
_REFUSALS: Final = {kind.code: kind for kind in (DependencyError, Duplicate, Forbidden, TooLarge)}


async def _run(call: Call) -> Response:
    rules = call.node.rules(call.grant)
    if objection := rules.objection([]):
        raise objection
    script, message, author, create = await call.fields("script", "message", "author", "create")
    if not isinstance(script, str) or not isinstance(message, str | None):
        raise MalformedData("'script' is required, and it and 'message' are text")
    if not isinstance(create, bool | None):
        raise MalformedData("'create' is true or false")
    author = "anonymous" if author is None else name_of(author)
    identifier = change_id(call)

    async with call.node.visit(call.grant, call.name, uuid4().hex if create else None) as hub:
        # Taken first: the script may no longer apply to a state that has it already.
        base, state = hub.primary.head, hub.primary.state
        if is_repeat := bool(await hub.log.known([identifier])):
            await _settled(hub, Subscriber(hub.primary.head))
        else:
            operations = await off_loop(_compiled, state, script, identifier, rules)
            change = Change(identifier, author, int(time.time() * 1000), message or "", operations)
            sender = Subscriber(base, rules, call.grant.record)
            try:
                await commit(hub, sender, change, call.node.message_bytes(call.grant))
            except Duplicate:
                is_repeat = True
        version = cursor_of(hub.primary.head)
    return answer({"id": identifier, "version": version, "repeated": is_repeat})


def change_id(call: Call) -> str:
    """The key decides the ID, and the log takes an ID once: on any node, and for ever.

    It goes with the token's name, not the token, so a retry may come with a fresh one.
    """
    key = call.request.headers.get(KEY_HEADER, uuid4().hex)
    if not 0 < len(key) <= _LONGEST_KEY:
        raise MalformedData(f"an {KEY_HEADER} has 1 to {_LONGEST_KEY} characters")
    return blake2b(orjson.dumps([call.grant.name, key]), digest_size=16).hexdigest()


def _compiled(state: State, script: str, identifier: str, rules: Rules) -> list[Operation]:
    """Compiling runs the script, so the rules must hold here too, and not just at the commit."""
    meter, row_ids = Meter(rules, state), (f"{identifier[:14]}{number:x}" for number in count())

    def check(operation: Operation, before: State) -> None:
        if objection := rules.objection([operation]):
            raise objection
        meter.admit(operation, before)

    return run_script(state, script, lambda wanted: list(islice(row_ids, wanted)), check=check)[0]


async def commit(hub: Hub, sender: Subscriber, change: Change, max_bytes: int) -> None:
    line = await off_loop(line_of, change)
    if len(line) > max_bytes:
        raise TooLarge(
            f"the change takes {len(line):,} bytes, and the server accepts {max_bytes:,}"
        )
    hub.request(Request(sender, Submit(sender.version, [orjson.loads(line)]), len(line)))
    await _settled(hub, sender)


async def _settled(hub: Hub, sender: Subscriber) -> None:
    """Wait until the hub has all that the store has. Raises why a change was refused."""
    hub.subscribers.add(sender)
    hub.request(Request(sender, Sync(0), 0))
    try:
        while True:
            match decode_server_message((await hub.next_frame(sender)).encode()):
                case Refused([refusal]):
                    raise _REFUSALS.get(refusal.code, InvalidOperation)(refusal.message)
                case Synced():
                    return
    finally:
        hub.subscribers.remove(sender)


ROUTES: Final = [route("POST", "/d/{name}/run", _run)]
