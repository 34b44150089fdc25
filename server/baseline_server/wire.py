"""Whole messages over one WebSocket, however many frames each takes."""

import asyncio
from contextlib import suppress
from typing import Final

from starlette.websockets import WebSocket, WebSocketDisconnect

from baseline_engine.errors import BaselineError
from baseline_protocol.messages import Error, ServerMessage, encode
from baseline_protocol.pieces import Assembler, frames_of

from .limits import Quota

_LAST_WORD_SECONDS: Final = 0.5


class Wire:
    def __init__(self, socket: WebSocket) -> None:
        self._socket = socket
        self._turn = asyncio.Lock()
        self._is_mid_message = False

    async def frame(self) -> str | bytes:
        event = await self._socket.receive()
        if event["type"] == "websocket.disconnect":
            raise WebSocketDisconnect
        frame: str | bytes = event.get("text") or event.get("bytes") or ""
        return frame

    async def receive(self, max_bytes: int, buffers: Quota) -> bytes:
        assembler, held = Assembler(max_bytes), 0
        try:
            while (message := assembler.add(await self.frame())) is None:
                buffers.take(assembler.received - held)
                held = assembler.received
            return message
        finally:
            if held:
                buffers.give_back(held)

    async def send(self, message: ServerMessage | str) -> None:
        """Send a message, or one that is encoded already."""
        async with self._turn:
            for frame in frames_of(message if isinstance(message, str) else encode(message)):
                if isinstance(frame, str):
                    await self._socket.send_text(frame)
                else:
                    await self._socket.send_bytes(frame)
                self._is_mid_message = True
            self._is_mid_message = False

    async def close(self, cause: BaselineError) -> None:
        """Say why, unless the client has stopped reading or would take that for a piece."""
        with suppress(TimeoutError, WebSocketDisconnect, RuntimeError):
            async with asyncio.timeout(_LAST_WORD_SECONDS):
                if not self._is_mid_message:
                    await self.send(Error.of(cause))
                await self._socket.close()
