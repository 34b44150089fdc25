"""Opening a WebSocket to a document, noticing that it has gone dead, and saying why it failed."""

import asyncio
import logging
import ssl

from websockets.asyncio.client import ClientConnection, connect
from websockets.exceptions import InvalidProxy, InvalidStatus

from baseline_protocol.errors import NotFound, Unreachable

from ._address import Address

_PING_SECONDS = 5.0
_SILENT_PINGS = 4

# The debug log of websockets shows frames, and the first of them holds the token.
_socket_logger = logging.getLogger("baseline.socket")
_socket_logger.setLevel(logging.WARNING)


class WatchedSocket(ClientConnection):
    """It closes when no bytes at all have moved for several pings.

    A deadline for the pong would not do: that waits its turn behind a large message, and behind
    whatever keeps this process busy.
    """

    went_silent = False
    _silent_pings = 0

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        super().connection_made(transport)
        self._watch = self.loop.call_later(_PING_SECONDS, self._check)

    def connection_lost(self, exc: Exception | None) -> None:
        self._watch.cancel()
        super().connection_lost(exc)

    def data_received(self, data: bytes) -> None:
        self._silent_pings = 0
        super().data_received(data)

    def resume_writing(self) -> None:
        self._silent_pings = 0
        super().resume_writing()

    def _check(self) -> None:
        self._silent_pings = self._silent_pings + 1 if self.transport.is_reading() else 0
        if self._silent_pings > _SILENT_PINGS:
            self.went_silent = True
            self.transport.abort()
        else:
            self._watch = self.loop.call_later(_PING_SECONDS, self._check)


def dial(address: Address) -> connect:
    return connect(
        address.socket_url,
        proxy=None if address.is_loopback else True,
        compression=None,
        max_size=None,
        ping_interval=_PING_SECONDS,
        ping_timeout=None,
        close_timeout=1,
        create_connection=WatchedSocket,
        logger=_socket_logger,
    )


def cause_of(error: Exception, address: Address) -> str:
    """Why a connection failed, in a few words. Raises if trying again cannot help."""
    if isinstance(error, ssl.SSLCertVerificationError | InvalidProxy):
        raise Unreachable(f"cannot reach {address.url}: {error}") from error
    if isinstance(error, InvalidStatus):
        status = error.response.status_code
        if status < 500 and status not in (408, 429):
            message = f"{address.url} answers with HTTP {status}, not as a Baseline document"
            raise NotFound(message, hint="check the URL") from error
    if isinstance(error, ConnectionRefusedError):
        return "the connection was refused"
    return str(error) or type(error).__name__
