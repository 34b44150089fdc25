"""Messages of any size in frames of a bounded one, at either end of a connection.

A long message is announced with its length, and its bytes follow in binary frames. So it can be
refused before it is sent, its progress can be shown, and pings pass between its pieces.
"""

from collections.abc import Iterator
from typing import Final

import orjson

from .errors import ProtocolError, TooLarge

MAX_FRAME_BYTES: Final = 1024 * 1024
_PIECE_BYTES = 256 * 1024
_LONGEST_ANNOUNCEMENT = 256


def frames_of(message: bytes | str) -> Iterator[str | bytes]:
    """The text and binary frames that carry an encoded message. Send no other between them."""
    if isinstance(message, str):
        if len(message) <= MAX_FRAME_BYTES and message.isascii():
            yield message
            return
        message = message.encode()
    if len(message) <= MAX_FRAME_BYTES:
        yield message.decode()
        return
    yield orjson.dumps({"type": "pieces", "bytes": len(message)}).decode()
    for start in range(0, len(message), _PIECE_BYTES):
        yield message[start : start + _PIECE_BYTES]


class Assembler:
    """Turns one connection's incoming frames back into encoded messages."""

    def __init__(self, max_bytes: int | None = None) -> None:
        self.expected = 0
        """The length of the message that is arriving in pieces, or 0 between messages."""
        self._max_bytes = max_bytes
        self._buffer = bytearray()

    @property
    def received(self) -> int:
        """How much of that message has arrived."""
        return len(self._buffer)

    def add(self, frame: bytes | str) -> bytes | None:
        """The message that this frame completes, if it does. Raises TooLarge or ProtocolError."""
        data = frame.encode() if isinstance(frame, str) else frame
        if not self.expected:
            self.expected = _announced(data)
            size = self.expected or len(data)
            if self._max_bytes is not None and size > self._max_bytes:
                raise TooLarge(
                    f"a message has {size:,} bytes, and the limit is {self._max_bytes:,}"
                )
            return None if self.expected else data
        if not 0 < len(data) <= self.expected - self.received:
            raise ProtocolError("the pieces of a message do not add up to its length")
        self._buffer += data
        if self.received < self.expected:
            return None
        message, self._buffer, self.expected = bytes(self._buffer), bytearray(), 0
        return message


def _announced(frame: bytes) -> int:
    """The length of the message that this frame announces, or 0 if it is a message itself."""
    if len(frame) > _LONGEST_ANNOUNCEMENT or frame.find(b'"pieces"') < 0:
        return 0
    try:
        data = orjson.loads(frame)
    except orjson.JSONDecodeError:
        return 0  # for the decoder to explain
    match data:
        case {"type": "pieces", "bytes": length} if type(length) is int and length > 0:
            return length
        case {"type": "pieces"}:
            raise ProtocolError("'bytes' of pieces: expected a positive integer")
    return 0
