"""Running a server in this process."""

import errno
import logging
import os
import signal
import socket
import threading
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from ipaddress import ip_address
from pathlib import Path

import uvicorn

from baseline_engine.atoms import is_text
from baseline_protocol.pieces import MAX_FRAME_BYTES

from .app import create_app
from .data_folder import CannotServe, claimed
from .gate import Gate
from .limits import Limits
from .logs import log
from .node import DRAIN_SECONDS, Node
from .origins import origin_of
from .signed_tokens import Key
from .stores import open_store
from .threads import short_pauses

_PING_SECONDS = 5
_PONG_SECONDS = 120  # a client may be busy rebasing a long queue
_SHORTEST_SAFE_TOKEN = 16


@dataclass(frozen=True, slots=True)
class Serving:
    url: str
    token: str = field(repr=False)
    token_generated: bool
    """Whether the token is the one that the server made, and keeps in its data folder."""


def serve(
    data: Path,
    *,
    host: str = "127.0.0.1",
    port: int,
    token: str | None = None,
    redis: str | None = None,
    origins: Collection[str] = (),
    jwt_keys: Collection[Path] = (),
    jwt_audience: str = "baseline",
    limits: Limits = Limits(),  # noqa: B008 (it is immutable)
    on_ready: Callable[[Serving], None] | None = None,
) -> None:
    """Serve the documents in `data`, or in Redis, until SIGINT or SIGTERM. Port 0 picks a free one.

    `on_ready` is called in another thread once connections are accepted. If it raises, the
    server stops and so does this.
    """
    if token and not is_text(token):
        raise CannotServe("the token is not valid text")
    allowed, keys = [origin_of(url) for url in origins], [Key.read(path) for path in jwt_keys]
    with _listening(host, port) as listener, claimed(data) as folder:
        authority = f"[{host}]" if ":" in host else host
        url = f"http://{authority}:{listener.getsockname()[1]}"
        serving = Serving(url, token or folder.admin_token(), token_generated=not token)
        store, warnings = open_store(folder, redis)
        for warning in (*warnings, *_doubts(serving, listener, is_shared=store.is_shared)):
            log(warning, logging.WARNING)
        node = Node(store, Gate(store, serving.token, keys, jwt_audience), limits, allowed)

        def announce() -> None:
            log("serving", url=url, store="redis" if redis else "sqlite")
            if on_ready:
                on_ready(serving)

        server = _Server(node, announce)
        with short_pauses():
            server.run([listener])
        log("stopped")
        if server.failure:
            raise server.failure


def _doubts(serving: Serving, listener: socket.socket, *, is_shared: bool) -> Iterator[str]:
    is_exposed = not ip_address(listener.getsockname()[0]).is_loopback
    if is_exposed and len(serving.token) < _SHORTEST_SAFE_TOKEN:
        yield "the admin token is short enough to guess; use 32 or more random characters"
    if is_shared and serving.token_generated:
        yield "this node has an admin token of its own; give every node the same BASELINE_TOKEN"


class _Server(uvicorn.Server):
    def __init__(self, node: Node, on_ready: Callable[[], None]) -> None:
        config = uvicorn.Config(
            create_app(node),
            ws="websockets-sansio",
            ws_max_size=MAX_FRAME_BYTES,
            ws_ping_interval=_PING_SECONDS,
            ws_ping_timeout=_PONG_SECONDS,
            ws_per_message_deflate=False,  # it would compress each frame anew for each subscriber
            lifespan="on",
            log_config=None,
            log_level="warning",  # below that it logs URLs and frames, and so tokens
            access_log=False,
            server_header=False,
            timeout_graceful_shutdown=DRAIN_SECONDS,
        )
        super().__init__(config)
        self.failure: BaseException | None = None
        self._node = node
        self._on_ready = on_ready

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup(sockets)
        if self.started:
            threading.Thread(target=self._announce, name="baseline-ready", daemon=True).start()

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        await self._node.drain()
        await super().shutdown(sockets)

    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        """As uvicorn's, except that the signal is not raised again once the server has stopped."""
        is_main = threading.current_thread() is threading.main_thread()
        numbers = (signal.SIGINT, signal.SIGTERM) if is_main else ()
        previous = {number: signal.signal(number, self.handle_exit) for number in numbers}
        try:
            yield
        finally:
            for number, handler in previous.items():
                signal.signal(number, handler)

    def _announce(self) -> None:
        try:
            self._on_ready()
        except BaseException as error:
            if not self.should_exit:
                self.failure, self.should_exit = error, True


def _listening(host: str, port: int) -> socket.socket:
    if not 0 <= port <= 65535:
        raise CannotServe(f"cannot listen on port {port}", hint="choose one from 0 to 65535")
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        address = socket.getaddrinfo(host, None, family, socket.SOCK_STREAM)[0][4][0]
        listener = socket.create_server((address, port), family=family)
    except (OSError, UnicodeError) as error:
        number = getattr(error, "errno", None) or 0
        cause = os.strerror(number).lower() if number > 0 else error
        hint = "choose another port" if number == errno.EADDRINUSE else None
        raise CannotServe(f"cannot listen on {host}:{port}: {cause}", hint=hint) from error
    # Connections inherit it. asyncio's own loop would not set it, this socket's `proto` being 0.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
