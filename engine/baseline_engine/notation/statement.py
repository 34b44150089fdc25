"""One statement while it is being read, and the registers of verbs and of printers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import singledispatch
from typing import TypeVar

from ..atoms import checked
from ..errors import InvalidOperation
from ..operations.base import Operation
from ..schema import Atom, Field, ListNode, Record, Schema, noun
from ..state import Place, State
from ..values import NewIds
from .paths import Target, parse_path
from .scanner import Scanner

_N = TypeVar("_N", Atom, ListNode, Record)


@dataclass(frozen=True, slots=True)
class Statement:
    """The path and the verb have been read; the scanner stands before the arguments."""

    scanner: Scanner
    state: State
    target: Target
    new_ids: NewIds

    @property
    def schema(self) -> Schema:
        return self.state.schema

    def place(self, kind: type[_N]) -> Place:
        node = self.schema.expect(self.target.node.id, kind)
        if node.id in self.schema.links:
            raise InvalidOperation(f"the place holds {noun(node)}", hint="use link and unlink")
        return self.target.place

    def column(self, kind: type[_N]) -> _N:
        return self.schema.expect(self.target.column.id, kind)

    def field(self, target: Target | None = None) -> Field:
        field = self.schema.holders.get((target or self.target).column.id)
        if field is None:
            raise InvalidOperation("this needs the path of a record's field")
        return field

    def path(self) -> Target:
        return parse_path(self.scanner, self.state)

    def several(self, parse: Callable[[], str]) -> tuple[str, ...]:
        items = [parse()]
        while self.scanner.take(","):
            items.append(parse())
        return tuple(items)

    def text(self, what: str) -> str:
        self.scanner.skip()
        if not self.scanner.at('"'):
            self.scanner.expected(f"{what} in double quotes")
        text: str = checked("String", self.scanner.value())
        return text

    def require_free(self, record: Record, name: str, position: int) -> None:
        if name in self.schema.members[record.id]:
            self.scanner.fail(f"there is already a field {name!r}", position)


Parser = Callable[[Statement], Sequence[Operation]]
PARSERS: dict[str, Parser] = {}


def verb(name: str) -> Callable[[Parser], Parser]:
    def register(parser: Parser) -> Parser:
        PARSERS[name] = parser
        return parser

    return register


@singledispatch
def spelled(operation: Operation, state: State, ids: bool) -> str:
    """The statement for an operation in the state before it; with `ids`, giving those it can."""
    raise NotImplementedError(type(operation))
