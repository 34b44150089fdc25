"""Notices about a document, among all who have it open."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager

Listener = Callable[[bytes], None]

_logger = logging.getLogger("baseline.server")


class Bus:
    """A notice reaches this node's listeners at once. Another node's may get it late or never."""

    def __init__(self) -> None:
        self._listeners: dict[str, list[Listener]] = {}

    def publish(self, name: str, topic: str, notice: bytes) -> None:
        channel = f"{name}:{topic}"
        self._relay(channel, notice)
        self._deliver(channel, notice)

    @contextmanager
    def listen(self, name: str, topic: str, listener: Listener) -> Iterator[None]:
        channel = f"{name}:{topic}"
        listeners = self._listeners.setdefault(channel, [])
        listeners.append(listener)
        self._retune()
        try:
            yield
        finally:
            listeners.remove(listener)
            if not listeners:
                del self._listeners[channel]
                self._retune()

    def _deliver(self, channel: str, notice: bytes) -> None:
        for listener in tuple(self._listeners.get(channel, ())):
            try:
                listener(notice)
            except Exception:
                _logger.exception("a listener failed on a notice about %r", channel)

    def _relay(self, channel: str, notice: bytes) -> None:
        """Pass a notice on to the other nodes, if there are any."""

    def _retune(self) -> None:
        """A channel may have got its first listener, or lost its last."""
