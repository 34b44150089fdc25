"""Opening a WebSocket to a document, and understanding why that failed."""

import logging
import ssl

from websockets.asyncio.client import connect
from websockets.exceptions import InvalidProxy, InvalidStatus

from baseline_protocol.errors import NotFound, Unreachable

from ._address import Address

_PONG_SECONDS = 120  # a pong waits its turn behind a large change

# The debug log of websockets shows frames, and the first of them holds the token.
_socket_logger = logging.getLogger("baseline.socket")
_socket_logger.setLevel(logging.WARNING)


def dial(address: Address) -> connect:
    return connect(
        address.socket_url,
        proxy=None if address.is_loopback else True,
        compression=None,
        max_size=None,
        ping_timeout=_PONG_SECONDS,
        close_timeout=1,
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
