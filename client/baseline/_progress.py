"""Telling a program how far a long exchange with the primary has come."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True, slots=True)
class Progress:
    """How much of a catch-up, of a queue of changes, or of one large message has gone through."""

    direction: Literal["sending", "receiving"]
    unit: Literal["changes", "bytes"]
    done: int
    total: int


ProgressListener = Callable[[Progress], object]
