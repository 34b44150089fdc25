"""What the rest of the engine knows of a formula. The package `formulas` fills it in."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, is_dataclass
from typing import TYPE_CHECKING

from .errors import InvalidOperation

if TYPE_CHECKING:
    from .atoms import Value
    from .column import Rows
    from .expressions.trees import Expression
    from .expressions.types import Type
    from .operations.base import Reshaping
    from .schema import Formula, Schema
    from .state import State


class Circular(InvalidOperation):
    """A formula needs its own result, directly or by way of others."""


@dataclass(frozen=True, slots=True)
class Outline:
    """A formula as an expression that uses it sees it."""

    type: Type
    inputs: frozenset[str]
    """The nodes whose data it may read."""
    inline: Expression | None
    """Its expression, if that is all there is to it."""
    is_row_bound: bool
    depth: int
    """The length of the longest chain of formulas that starts with it."""


@dataclass(slots=True, eq=False)
class Refactoring:
    """A reshaping, between the schemas that a formula is rewritten from and for."""

    reshaping: Reshaping
    before: Schema
    after: Schema
    changed: frozenset[str]
    """The nodes and fields whose type, place or values are not as they were."""


class Definition(ABC):
    """Immutable, and equal to another that has the same steps and result."""

    __slots__ = ()

    @abstractmethod
    def after(self, node: str, refactoring: Refactoring) -> Definition:
        """The same query, for the schema afterwards."""

    @abstractmethod
    def afresh(self) -> Definition:
        """The same definition, without what it has learnt of the schemas that it has been in."""

    @abstractmethod
    def copied(self, twins: Mapping[str, str]) -> Definition:
        """The definition for a copy of its row, in which these nodes have those IDs."""

    @abstractmethod
    def outline(self, formula: Formula, schema: Schema) -> Outline:
        """Raises InvalidOperation if the formula has no meaning in this schema."""

    @abstractmethod
    def mentions(self, formula: Formula, schema: Schema) -> frozenset[str]:
        """The IDs that matter to it, and other strings: every node if it has no meaning here."""

    @abstractmethod
    def values(
        self, formula: Formula, state: State, addresses: Sequence[Rows], ids: bool
    ) -> list[Value]:
        """Its result at each address, which may be a Failure."""


def strings_in(value: object) -> Iterator[str]:
    """Every string in an operation or an expression, and so every ID that it holds."""
    if isinstance(value, str):
        yield value
    elif isinstance(value, tuple):
        for item in value:
            yield from strings_in(item)
    elif is_dataclass(value):
        for attribute in fields(value):
            yield from strings_in(getattr(value, attribute.name))
