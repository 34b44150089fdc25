"""The bound on the work of one read, however many formulas it takes in.

An expression has no loops, so each cell costs a bounded amount but for the lists that it goes
over, and the formulas that it has run. Those are what is counted.
A list that is the same in every row is only gathered once.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, Final

from ..errors import InvalidOperation

BASE: Final = 10_000_000
PER_CELL: Final = 100
CHARACTERS_PER_VALUE: Final = 100
PER_FORMULA: Final = 25
"""For asking a formula for some of its cells."""
PER_RUN: Final = 2000
"""For taking its steps over a state that they were not run on last."""


class Exhausted(InvalidOperation):
    """An expression takes more work than is allowed."""


@dataclass(slots=True)
class Budget:
    left: int
    known: dict[object, Any] = field(default_factory=dict)
    """Results that this read has had already, so that formulas that share others stay cheap."""

    def spend(self, values: int) -> None:
        self.left -= values
        if self.left < 0:
            raise Exhausted(
                f"it goes over more than {BASE:,} values",
                hint="avoid going over a long list in every row",
            )


_present: ContextVar[Budget | None] = ContextVar("budget", default=None)


@contextmanager
def budgeted(cells: int) -> Iterator[Budget]:
    """The budget of the read that is under way, or else a new one for this many cells."""
    budget = _present.get() or Budget(BASE + PER_CELL * cells)
    token = _present.set(budget)
    try:
        yield budget
    finally:
        _present.reset(token)
