"""Listing documents, reading one, and following its changes."""

import asyncio
import re
from contextlib import suppress
from functools import partial
from typing import Final

import orjson
from starlette.responses import Response

from baseline_engine.codec import encode_node
from baseline_engine.errors import MalformedData
from baseline_engine.notation.looking import look, value_at
from baseline_engine.notation.types import format_type
from baseline_engine.state import State
from baseline_protocol.errors import Diverged
from baseline_protocol.messages import EMPTY, Changes, Version, decode_server_message

from ..histories import history_of, looking_back
from ..hub import Hub
from ..interruption import interruptible
from ..node import Node, stopping
from ..subscriber import Subscriber
from ..threads import off_loop
from ..views import records
from .calls import Call, answer, route

_LONGEST_WAIT: Final = 50
"""Proxies tend to give up on a response after a minute."""


def cursor_of(version: Version) -> str:
    return f"{version.length}-{version.digest}"


async def held_version(hub: Hub, cursor: str, parameter: str) -> Version:
    if not (parts := re.fullmatch(r"([0-9]{1,18})-([0-9a-f]{32})", cursor)):
        raise MalformedData(f"{parameter!r} is the 'version' of an earlier answer")
    if not await hub.holds(version := Version(int(parts[1]), parts[2])):
        raise Diverged(
            "that version is not in the log, as happens when the server is restored",
            hint="read the value afresh, and go on from its version",
        )
    return version


async def state_at(hub: Hub, cursor: str | None) -> tuple[Version, State]:
    """By default, the present one."""
    if not cursor:
        return hub.primary.head, hub.primary.state
    version = await held_version(hub, cursor, "at")
    return version, await looking_back(partial(history_of(hub).state_at, version.length))


async def _documents(call: Call) -> Response:
    call.grant.require_admin("list documents")
    call.query(views="")
    store = call.node.store
    documents: list[dict[str, object]] = [{"name": name} for name in await store.names()]
    for document in documents if call.flag("views") else ():
        document["views"] = [
            view.path for view in await records.under(store, str(document["name"]))
        ]
    return answer({"documents": documents})


async def _value(call: Call) -> Response:
    (path, _), ids = call.query(path=".", ids=""), call.flag("ids")
    async with call.node.visit(call.grant, call.name) as hub:
        version, state = hub.primary.head, hub.primary.state

    def read() -> Response:
        value = value_at(state, path, ids=ids)
        return answer({"version": cursor_of(version), "value": value})

    return await off_loop(read)


async def _schema(call: Call) -> Response:
    [path] = call.query(path=".")
    async with call.node.visit(call.grant, call.name) as hub:
        version, state = hub.primary.head, hub.primary.state

    def read() -> Response:
        within, target = look(state, path)
        types = {
            "schema": format_type(target.node, within.schema),
            "type": encode_node(target.node),
        }
        return answer({"version": cursor_of(version), **types})

    return await off_loop(read)


async def _changes(call: Call) -> Response:
    after, wait = call.query(after=cursor_of(EMPTY), wait="0")
    if not re.fullmatch(r"[0-9]{1,9}", wait):
        raise MalformedData("'wait' is a whole number of seconds")
    async with call.node.visit(call.grant, call.name) as hub:
        start = await held_version(hub, after, "after")
        is_behind = start.length < hub.primary.head.length
        seconds = None if is_behind else min(int(wait), _LONGEST_WAIT)
        page = await _next_page(call.node, hub, start, seconds)
        has_more = page.version.length < hub.primary.head.length
    changes = [orjson.Fragment(line) for line in page.lines]
    return answer({"version": cursor_of(page.version), "more": has_more, "changes": changes})


async def _next_page(node: Node, hub: Hub, start: Version, seconds: float | None) -> Changes:
    """Empty if nothing comes in time."""
    hub.subscribers.add(subscriber := Subscriber(start))
    try:
        with suppress(TimeoutError):
            async with interruptible() as interrupt, asyncio.timeout(seconds):
                with node.on_drain(lambda: interrupt(stopping())):
                    page = decode_server_message((await hub.next_frame(subscriber)).encode())
            assert isinstance(page, Changes)
            return page
        return Changes(start, [])
    finally:
        hub.subscribers.remove(subscriber)


ROUTES: Final = [
    route("GET", "/d", _documents),
    route("GET", "/d/{name}/value", _value),
    route("GET", "/d/{name}/schema", _schema),
    route("GET", "/d/{name}/changes", _changes),
]
