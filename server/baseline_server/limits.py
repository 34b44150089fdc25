"""What one node will take, and the two ways of keeping count: quotas and rates."""

import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Final

from baseline_engine.atoms import MAX_JSON_DEPTH
from baseline_protocol.errors import Throttled
from baseline_protocol.messages import MAX_MESSAGE_BYTES

_MIB: Final = 1024 * 1024


@dataclass(frozen=True, slots=True)
class Limits:
    """docs/server.md says what happens past each. Those for one token spare the admin's."""

    message_bytes: int = MAX_MESSAGE_BYTES
    request_bytes: int = 16 * _MIB
    """The body of an HTTP request."""
    buffered_bytes: int = 1024 * _MIB
    """All the large messages and bodies that are on their way in."""
    nesting: int = MAX_JSON_DEPTH
    rows: int = 5_000_000
    """That one change makes."""
    types: int = 100_000
    """That a schema may reach by copying."""
    rate: int = 2_000
    """One token's messages and requests in a second."""
    connections: int = 10_000
    token_connections: int = 1_000
    strangers: int = 1_000
    """Sockets that have not yet presented a token."""


class Quota:
    """An amount that is taken and given back. Each holder has that much to itself."""

    def __init__(self, limit: int, refusal: str) -> None:
        self._limit = limit
        self._refusal = refusal
        self._taken: Counter[str] = Counter()

    @property
    def total(self) -> int:
        return self._taken.total()

    def take(self, amount: int, holder: str = "") -> None:
        if self._taken[holder] + amount > self._limit:
            raise Throttled(self._refusal, hint="try again shortly")
        self._taken[holder] += amount

    def give_back(self, amount: int, holder: str = "") -> None:
        self._taken[holder] -= amount
        if not self._taken[holder]:
            del self._taken[holder]

    @contextmanager
    def one(self, holder: str = "") -> Iterator[None]:
        self.take(1, holder)
        try:
            yield
        finally:
            self.give_back(1, holder)


class Rate:
    """So many turns a second for each holder, who may take a second's worth at once."""

    def __init__(self, per_second: int, clock: Callable[[], float] = time.monotonic) -> None:
        self._interval = 1 / per_second
        self._clock = clock
        self._paid_off: dict[str, float] = {}
        """When each holder's turns so far will have been earned."""
        self._next_sweep = clock()

    def delay(self, holder: str) -> float:
        """Take a turn and return 0, or return the seconds until there is one."""
        now = self._clock()
        if now >= self._next_sweep:
            self._paid_off = {key: due for key, due in self._paid_off.items() if due > now}
            self._next_sweep = now + 60
        owed = max(self._paid_off.get(holder, now) - now, 0) + self._interval
        if owed > 1 + 1e-6:
            return owed - 1
        self._paid_off[holder] = now + owed
        return 0
