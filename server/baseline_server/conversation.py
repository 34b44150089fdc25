"""One WebSocket connection, from its hello to its end."""

import asyncio
from contextlib import suppress
from hashlib import sha256
from hmac import compare_digest
from typing import Final
from uuid import uuid4

from starlette.websockets import WebSocket, WebSocketDisconnect

from baseline_engine.codec import encode_state
from baseline_engine.errors import BaselineError
from baseline_protocol.errors import Diverged, PermissionDenied, ProtocolError, WrongDocument
from baseline_protocol.messages import (
    MAX_MESSAGE_BYTES,
    PROTOCOL,
    Error,
    Hello,
    ServerMessage,
    Snapshot,
    Version,
    Welcome,
    decode_client_message,
    encode,
)
from baseline_protocol.names import require_name

from .hub import Hub, Request
from .hubs import Hubs
from .subscriber import Subscriber

HELLO_SECONDS: Final = 10
MAX_HELLO_BYTES: Final = 64 * 1024
_LONGEST_IDENTITY = 128


async def converse(socket: WebSocket, name: str, hubs: Hubs, admin_token: str) -> None:
    with suppress(WebSocketDisconnect):
        await socket.accept()
        try:
            hello = await _hello(socket)
            _authenticate(hello.token, admin_token)
            require_name(name)
            create_as = (hello.document or uuid4().hex) if hello.create else None
            async with hubs.visit(name, create_as) as hub:
                await _serve(socket, hub, Subscriber(await _welcome(socket, hub, hello)))
        except BaselineError as error:
            await _send(socket, Error.of(error))
            await socket.close()


async def _hello(socket: WebSocket) -> Hello:
    try:
        async with asyncio.timeout(HELLO_SECONDS):
            frame = await _receive(socket)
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


def _authenticate(token: str | None, admin_token: str) -> None:
    if not token:
        raise PermissionDenied("the server needs a token")
    # Hashed first, so that the time taken does not tell the token's length either.
    given, wanted = (sha256(text.encode()).digest() for text in (token, admin_token))
    if not compare_digest(given, wanted):
        raise PermissionDenied("the server does not accept this token")


async def _welcome(socket: WebSocket, hub: Hub, hello: Hello) -> Version:
    """Tell the client where it goes on from, and return that version."""
    if hello.document not in (None, hub.log.identity):
        raise WrongDocument(
            f"the server's {hub.name!r} is not the document that this is a replica of",
            hint="check the URL, or clone it into a new file",
        )
    start = await _first_held(hub, hello)
    if start is None and not hello.snapshot:
        raise Diverged("none of these versions is in the log")
    head, state = hub.primary.head, hub.primary.state
    await _send(socket, Welcome(PROTOCOL, hub.log.identity, start or head, head, MAX_MESSAGE_BYTES))
    if start is None:
        await _send(socket, Snapshot(head, await asyncio.to_thread(encode_state, state)))
    return start or head


async def _first_held(hub: Hub, hello: Hello) -> Version | None:
    for version in hello.versions:
        if await hub.holds(version):
            return version
    return None


async def _serve(socket: WebSocket, hub: Hub, subscriber: Subscriber) -> None:
    hub.subscribers.add(subscriber)
    listening = asyncio.create_task(_listen(socket, hub, subscriber))
    try:
        while True:
            await socket.send_text(await hub.next_frame(subscriber))
    finally:
        hub.subscribers.remove(subscriber)
        listening.cancel()


async def _listen(socket: WebSocket, hub: Hub, subscriber: Subscriber) -> None:
    try:
        while True:
            frame = await _receive(socket)
            await subscriber.admit(len(frame))
            message = decode_client_message(frame)
            if isinstance(message, Hello):
                raise ProtocolError("a connection has one hello")
            hub.request(Request(subscriber, message, len(frame)))
    except Exception as error:
        subscriber.end(error)


async def _receive(socket: WebSocket) -> str | bytes:
    event = await socket.receive()
    if event["type"] == "websocket.disconnect":
        raise WebSocketDisconnect
    frame: str | bytes = event.get("text") or event.get("bytes") or ""
    return frame


async def _send(socket: WebSocket, message: ServerMessage) -> None:
    await socket.send_text(encode(message).decode())
