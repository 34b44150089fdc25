"""One WebSocket connection, from its hello to its end."""

import asyncio
import time
from contextlib import suppress
from typing import Final
from uuid import uuid4

from starlette.websockets import WebSocket, WebSocketDisconnect

from baseline_engine.errors import BaselineError
from baseline_engine.snapshots import encode_state
from baseline_protocol.errors import Diverged, Forbidden, ProtocolError, WrongDocument
from baseline_protocol.messages import (
    PROTOCOL,
    Hello,
    Here,
    Snapshot,
    Submit,
    Sync,
    Synced,
    Version,
    Welcome,
    decode_client_message,
    encode,
)

from .grants import Grant
from .hub import Hub, Request
from .logs import log
from .node import Node, particulars, stopping
from .origins import require_origin
from .presence import PACE_SECONDS, Seat
from .subscriber import Subscriber
from .threads import off_loop
from .wire import Wire

HELLO_SECONDS: Final = 10
MAX_HELLO_BYTES: Final = 64 * 1024
_LONGEST_IDENTITY = 128

# Asked on a client's behalf when the server stops. By the answer, it has had all its outcomes.
_LAST_SYNC: Final = Sync(-(2**63))
_LAST_ANSWER: Final = encode(Synced(_LAST_SYNC.id)).decode()


async def converse(socket: WebSocket, node: Node) -> None:
    try:
        require_origin(socket, node.origins)
    except Forbidden as error:
        node.report(error, socket, None)
        await socket.close()  # before it is accepted, which answers 403
        return
    name, wire, grant = socket.path_params["name"], Wire(socket), None
    with suppress(WebSocketDisconnect):
        await socket.accept()
        try:
            async with node.stranger():
                hello = await _hello(wire)
            grant = await node.gate.authenticate(hello.token, name)
            create_as = (hello.document or uuid4().hex) if hello.create else None
            with node.admitted(grant, is_socket=True):
                began = time.monotonic()
                log("connected", **particulars(socket, grant), role=grant.role, name=grant.name)
                try:
                    async with node.visit(grant, name, create_as) as hub:
                        await _Conversation(wire, node, hub, grant).hold(hello)
                finally:
                    seconds = round(time.monotonic() - began, 3)
                    log("disconnected", **particulars(socket, grant), seconds=seconds)
        except BaselineError as error:
            node.report(error, socket, grant)
            await wire.close(error)


async def _hello(wire: Wire) -> Hello:
    try:
        async with asyncio.timeout(HELLO_SECONDS):
            frame = await wire.frame()
    except TimeoutError:
        raise WebSocketDisconnect from None
    hello = decode_client_message(frame) if len(frame) <= MAX_HELLO_BYTES else None
    if not isinstance(hello, Hello):
        raise ProtocolError(f"the first message is a hello of at most {MAX_HELLO_BYTES} bytes")
    if hello.protocol < PROTOCOL:
        raise ProtocolError(f"this server speaks protocol {PROTOCOL}, not {hello.protocol}")
    if len(hello.document or "") > _LONGEST_IDENTITY:
        raise ProtocolError(f"a document's identity has at most {_LONGEST_IDENTITY} characters")
    return hello


class _Conversation:
    """What follows once the token is accepted and the document is open."""

    def __init__(self, wire: Wire, node: Node, hub: Hub, grant: Grant) -> None:
        self._wire = wire
        self._node = node
        self._hub = hub
        self._grant = grant
        self._rules = node.rules(grant)
        self._max_bytes = node.message_bytes(grant)

    async def hold(self, hello: Hello) -> None:
        """Ends only by raising why."""
        hub, node = self._hub, self._node
        subscriber = Subscriber(await self._welcome(hello), self._rules, self._grant.record)

        def farewell() -> None:
            listening.cancel()
            hub.request(Request(subscriber, _LAST_SYNC, 0))

        with node.on_drain(farewell), node.rooms.seat(hub.name) as seat:
            hub.subscribers.add(subscriber)
            listening = asyncio.create_task(self._listen(subscriber, seat))
            relaying = asyncio.create_task(self._relay_presence(subscriber, seat))
            try:
                while (frame := await hub.next_frame(subscriber)) != _LAST_ANSWER:
                    await self._wire.send(frame)
                raise stopping()
            finally:
                hub.subscribers.remove(subscriber)
                listening.cancel()
                relaying.cancel()

    async def _welcome(self, hello: Hello) -> Version:
        """Tell the client where it goes on from, and return that version."""
        hub, rules = self._hub, self._rules
        if hello.document not in (None, hub.log.identity):
            raise WrongDocument(
                f"the server's {hub.name!r} is not the document that this is a replica of",
                hint="check the URL, or clone it into a new file",
            )
        start = await self._first_held(hello)
        if start is None and not hello.snapshot:
            raise Diverged("none of these versions is in the log")
        head, state = hub.primary.head, hub.primary.state
        welcome = Welcome(
            PROTOCOL,
            hub.log.identity,
            start or head,
            head,
            self._max_bytes,
            role=rules.role,
            author=rules.author,
            max_rows=rules.max_rows,
            max_nesting=rules.max_nesting,
        )
        await self._wire.send(welcome)
        if start is None:
            await self._wire.send(Snapshot(head, await off_loop(encode_state, state)))
        return start or head

    async def _first_held(self, hello: Hello) -> Version | None:
        for version in hello.versions:
            if await self._hub.holds(version):
                return version
        return None

    async def _listen(self, subscriber: Subscriber, seat: Seat) -> None:
        try:
            while True:
                data = await self._wire.receive(self._max_bytes, self._node.buffers)
                if delay := self._node.delay(self._grant):
                    await self._await_turn(delay)
                message = decode_client_message(data)
                if isinstance(message, (Submit, Sync)):
                    await subscriber.admit(len(data))
                    self._hub.request(Request(subscriber, message, len(data)))
                elif isinstance(message, Here):
                    seat.move(message, self._rules.author)
                else:
                    raise ProtocolError("a connection has one hello")
                del data, message  # or a large one would be kept until the next
        except Exception as error:
            subscriber.end(error)

    async def _await_turn(self, delay: float) -> None:
        """Past its token's rate a socket is read more slowly, which loses nothing."""
        self._node.metrics.delayed.inc()
        while delay:
            await asyncio.sleep(max(delay, 0.01))
            delay = self._node.delay(self._grant)

    async def _relay_presence(self, subscriber: Subscriber, seat: Seat) -> None:
        try:
            while True:
                await self._wire.send(await seat.news())
                await asyncio.sleep(PACE_SECONDS)
        except Exception as error:
            subscriber.end(error)
