"""What the server remembers of one connection to a document.

There is no queue of changes, only a place in the log. So a reader that stops reading costs nothing
and delays nobody, and when it goes on it is served from the log like any other.
"""

from typing import Final, NamedTuple

from baseline_engine.errors import BaselineError
from baseline_protocol.messages import Refused, Synced, Version
from baseline_protocol.rules import UNRESTRICTED, Rules
from baseline_protocol.trails import Trail

from .bell import Bell

MAX_OPEN_REQUESTS: Final = 64
MAX_OPEN_BYTES: Final = 8 * 1024 * 1024


class Reply(NamedTuple):
    due: int
    """It goes out when exactly this much of the log has."""
    message: Refused | Synced


class Subscriber:
    def __init__(
        self, version: Version, rules: Rules = UNRESTRICTED, guard: str | None = None
    ) -> None:
        self.version = version
        """How much of the log it has been sent."""
        self.rules = rules
        self.guard = guard
        """The key of a record without which its requests are not carried out."""
        self.trail: Trail | None = None
        self.replies: list[Reply] = []
        self.ending: Exception | None = None
        """What ends the connection, once its replies are out."""
        self.has_failed = False
        self.has_news = Bell()
        self._requests = self._bytes = 0
        self._has_room = Bell()

    def end(self, cause: Exception) -> None:
        """End the connection. The requests that it has made are still carried out."""
        self.ending = self.ending or cause
        self.has_news.ring()

    def fail(self, error: BaselineError) -> None:
        """A request failed. Later ones may build on it, so they are not carried out."""
        self.has_failed = True
        self.end(error)

    async def admit(self, size: int) -> None:
        """Count a request as open, once there is room. Meanwhile its socket is not read."""
        while self._requests + len(self.replies) >= MAX_OPEN_REQUESTS or (
            self._bytes >= MAX_OPEN_BYTES
        ):
            await self._has_room.wait()
        self._requests += 1
        self._bytes += size

    def finish(self, size: int, reply: Reply | None) -> None:
        self._requests -= 1
        self._bytes -= size
        self._has_room.ring()
        if reply:
            self.replies.append(reply)
            self.has_news.ring()

    def take_reply(self) -> Refused | Synced | None:
        if not self.replies or self.replies[0].due > self.version.length:
            return None
        self._has_room.ring()
        return self.replies.pop(0).message
