"""What the sockets and requests of one server process share."""

import asyncio
from collections.abc import AsyncIterator, Callable, Collection, Iterator
from contextlib import ExitStack, asynccontextmanager, contextmanager, suppress
from typing import Final

from starlette.requests import HTTPConnection

from baseline_engine.errors import BaselineError
from baseline_protocol.errors import Throttled, Unavailable
from baseline_protocol.pieces import MAX_FRAME_BYTES
from baseline_protocol.rules import Role, Rules

from .gate import Gate
from .grants import Grant
from .hub import Hub
from .hubs import Hubs
from .interruption import Interrupt, interruptible
from .limits import Limits, Quota, Rate
from .logs import log
from .metrics import Metrics
from .presence import Rooms
from .store import Store

DRAIN_SECONDS: Final = 10


class Node:
    def __init__(self, store: Store, gate: Gate, limits: Limits, origins: Collection[str]) -> None:
        self.store = store
        self.gate = gate
        self.limits = limits
        self.origins = origins
        self.metrics = Metrics()
        self.hubs = Hubs(store, observer=self.metrics)
        self.rooms = Rooms(store.bus if store.is_shared else None)
        self.is_draining = False
        self.buffers = Quota(limits.buffered_bytes, "the server is taking in too much at once")
        self._rate = Rate(limits.rate)
        self._connections = Quota(
            limits.connections, f"the server has its {limits.connections:,} connections"
        )
        self._token_connections = Quota(
            limits.token_connections, f"this token has its {limits.token_connections:,} connections"
        )
        self._strangers: dict[Interrupt, None] = {}
        self._farewells: set[Callable[[], object]] = set()
        self._all_left = asyncio.Event()
        self.metrics.documents.set_function(lambda: len(self.hubs.loaded()))
        self.metrics.buffered.set_function(lambda: self.buffers.total)

    def rules(self, grant: Grant) -> Rules:
        limits = self.limits
        return Rules(
            grant.role,
            grant.name,
            max_rows=limits.rows,
            max_text=limits.message_bytes,
            max_types=limits.types,
            max_nesting=limits.nesting,
        )

    def message_bytes(self, grant: Grant) -> int:
        """The largest message to take. One who may only read has nothing long to say."""
        limit = min(self.limits.message_bytes, self.limits.buffered_bytes)
        return min(limit, MAX_FRAME_BYTES) if grant.role is Role.READ else limit

    def delay(self, grant: Grant) -> float:
        """Count a message or request and return 0, or return how long it must wait."""
        return 0 if grant.is_admin else self._rate.delay(grant.holder)

    @asynccontextmanager
    async def stranger(self) -> AsyncIterator[None]:
        """A socket that has shown no token. If there are too many, the one that came first goes.

        Turning the newest away instead would let idle sockets lock everybody out.
        """
        async with interruptible() as interrupt:
            if len(self._strangers) >= self.limits.strangers:
                oldest = next(iter(self._strangers))
                del self._strangers[oldest]
                oldest(Throttled("too many connections are waiting to say hello"))
            self._strangers[interrupt] = None
            try:
                yield
            finally:
                self._strangers.pop(interrupt, None)

    @contextmanager
    def admitted(self, grant: Grant, *, is_socket: bool) -> Iterator[None]:
        """Count a connection. The admin's requests always get in, so that it can revoke."""
        if self.is_draining:
            raise stopping()
        if not is_socket and self.delay(grant):
            message = f"this token may make {self.limits.rate:,} requests a second"
            raise Throttled(message, hint="try again shortly")
        with ExitStack() as counted:
            if not grant.is_admin:
                counted.enter_context(self._token_connections.one(grant.holder))
            if is_socket or not grant.is_admin:
                counted.enter_context(self._connections.one())
            counted.enter_context(self.metrics.connections.track_inprogress())
            yield

    @asynccontextmanager
    async def visit(
        self, grant: Grant, name: str, create_as: str | None = None, *, even_stopped: bool = False
    ) -> AsyncIterator[Hub]:
        """A document or a view, while the token is good. Making a document takes `design`."""
        create_as = create_as if grant.role is Role.DESIGN else None
        async with self.hubs.visit(name, create_as) as hub, self.gate.while_valid(grant, name):
            if hub.problem and not even_stopped:
                raise hub.problem
            yield hub

    def report(self, error: BaselineError, client: HTTPConnection, grant: Grant | None) -> None:
        """Count and log an error that a client is sent. Its message may quote data, so not that."""
        self.metrics.errors.labels(error.code).inc()
        log("turned away", code=error.code, **particulars(client, grant))

    @contextmanager
    def on_drain(self, farewell: Callable[[], object]) -> Iterator[None]:
        """The function is called when the server begins to stop, which then waits for the block."""
        if self.is_draining:
            raise stopping()
        self._farewells.add(farewell)
        try:
            yield
        finally:
            self._farewells.remove(farewell)
            if self.is_draining and not self._farewells:
                self._all_left.set()

    async def drain(self) -> None:
        """Take on nothing new, and give those who are here time to hear how their changes fared."""
        self.is_draining = True
        log("draining", connections=len(self._farewells))
        for farewell in list(self._farewells):
            farewell()
        if self._farewells:
            with suppress(TimeoutError):
                await asyncio.wait_for(self._all_left.wait(), DRAIN_SECONDS)


def stopping() -> Unavailable:
    return Unavailable("the server is stopping")


def particulars(client: HTTPConnection, grant: Grant | None) -> dict[str, str | None]:
    """What the log says of a client."""
    name = client.path_params.get("name")
    return {
        "document": name and name[:100],
        "holder": grant.holder if grant else None,
        "address": client.client.host if client.client else None,
    }
