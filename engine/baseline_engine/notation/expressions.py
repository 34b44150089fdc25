"""Reading expressions. Names become IDs, and each part's type is checked where it stands."""

from __future__ import annotations

import re
from collections.abc import Callable, Container, Iterable
from typing import Final, NamedTuple

from ..errors import InvalidOperation, did_you_mean
from ..expressions.checking import outline_of, result_type, step_inside, type_of
from ..expressions.functions import FUNCTIONS
from ..expressions.trees import (
    EACH,
    MAX_DEPTH,
    Call,
    Expression,
    Hop,
    Literal,
    Reference,
    require_small,
    too_large,
)
from ..expressions.types import ListType, RecordType, Type
from ..schema import Formula, ListNode, Node, Record, Schema, noun
from ..state import State
from .paths import member, no_row
from .scanner import Scanner, literal, quoted

KEYWORDS: Final = ("if", "then", "else", "and", "or", "not", "it", "true", "false", "null")
COMPARISONS: Final = ("==", "!=", "<=", ">=", "<", ">")

_LITERALS: Final = {"true": True, "false": False, "null": None}
_NAME = re.compile(r"@1|\w+(?:-\w+)*")
_WORD = re.compile(r"\w+")
_NUMBER = re.compile(r"\d+(\.\d+)?([eE][+-]?\d+)?(?!\w)", re.A)
_CALL = re.compile(r"(\w+)[ \t]*\(")


class Scope(NamedTuple):
    """Where an expression is written: `it` is the row, and names are looked for from `node` out."""

    schema: Schema
    node: Node

    @property
    def context(self) -> tuple[str, ...]:
        return self.schema.lists[self.node.id]

    @property
    def row(self) -> Node:
        return self.schema.table(self.context[-1]).element if self.context else self.schema.root

    def records(self) -> list[Record]:
        around = [self.node]
        while parent := self.schema.parents.get(around[-1].id):
            around.append(parent)
        return [node for node in around if isinstance(node, Record)]

    def names(self) -> dict[str, Node]:
        members = (self.schema.members[record.id] for record in reversed(self.records()))
        return {name: node for fields in members for name, node in fields.items()}


def parse_expression(scanner: Scanner, state: State, node: Node) -> Expression:
    """The expression that comes next, written at a node."""
    start = scanner.skip()
    expression = _Parser(scanner, state, Scope(state.schema, node)).expression()
    try:
        require_small(expression)
    except InvalidOperation as error:
        raise scanner.placed(error, start) from None
    return expression


def quoted_field_hint(arguments: Iterable[Expression], scope: Scope) -> str | None:
    """How to read a field, if one of these is its name in quotes, as SQL would take it."""
    fields = scope.schema.members.get(scope.row.id, {})
    for part in arguments:
        if isinstance(part, Literal) and isinstance(part.value, str) and part.value in fields:
            return f"{literal(part.value)} is text, and it.{quoted(part.value)} is the field"
    return None


class _Parser:
    def __init__(self, scanner: Scanner, state: State, scope: Scope) -> None:
        self._scanner = scanner
        self._state = state
        self._scope = scope
        self._depth = 0
        self._types: dict[int, tuple[Expression, Type]] = {}

    def expression(self) -> Expression:
        return self._nested(self._choice)

    def _choice(self) -> Expression:
        start = self._scanner.skip()
        if not self._keyword("if"):
            return self._chain("or", lambda: self._chain("and", self._negation))
        parts = [self.expression()]
        for keyword in ("then", "else"):
            if not self._keyword(keyword):
                self._scanner.expected(repr(keyword))
            parts.append(self.expression())
        return self._call("if", parts, start)

    def _chain(self, keyword: str, operand: Callable[[], Expression]) -> Expression:
        start, terms = self._scanner.skip(), [operand()]
        while self._keyword(keyword):
            terms.append(operand())
        return self._call(keyword, terms, start) if len(terms) > 1 else terms[0]

    def _negation(self) -> Expression:
        scanner, start = self._scanner, self._scanner.skip()
        if self._keyword("not"):
            return self._call("not", [self._nested(self._negation)], start)
        left, position = self._sum(), scanner.skip()
        if not scanner.at("<>") and (symbol := next(filter(scanner.take, COMPARISONS), None)):
            left = self._call(symbol, [left, self._sum()], position)
            scanner.skip()
        for wrong, right in (("=", "=="), ("<>", "!="), ("&&", "and"), ("||", "or")):
            if scanner.at(wrong) and not scanner.at("=="):
                scanner.fail(f"no operator {wrong!r}", hint=f"write {right!r}")
        return left

    def _sum(self) -> Expression:
        return self._operators("+-", lambda: self._operators("*/%", self._signed))

    def _operators(self, symbols: str, operand: Callable[[], Expression]) -> Expression:
        left = operand()
        while True:
            position = self._scanner.skip()
            if not (symbol := next(filter(self._scanner.take, symbols), None)):
                return left
            left = self._call(symbol, [left, operand()], position)

    def _signed(self) -> Expression:
        start = self._scanner.skip()
        if not self._scanner.take("-"):
            return self._primary()
        match inner := self._nested(self._signed):
            case Literal(value) if inner.kind == "Number":
                return Literal(-value)
        return self._call("-", [inner], start)

    def _primary(self) -> Expression:
        scanner, start = self._scanner, self._scanner.skip()
        text = scanner.text
        try:
            if scanner.at("("):
                [inner] = self._arguments(several=False)
                return inner
            if scanner.at('"'):
                return Literal(scanner.value())
            if number := _NUMBER.match(text, start):
                scanner.position = number.end()
                is_whole = number[0].isdigit() and len(number[0]) < 20
                return Literal(int(number[0]) if is_whole else float(number[0]))
            if word := next(filter(self._keyword, _LITERALS), None):
                return Literal(_LITERALS[word])
            if (call := _CALL.match(text, start)) and call[1] not in KEYWORDS:
                scanner.position = call.end() - 1
                return self._call(call[1], self._arguments(several=True), start)
            return self._reference()
        except InvalidOperation as error:
            raise scanner.placed(error, start) from None

    def _arguments(self, *, several: bool) -> list[Expression]:
        scanner = self._scanner
        scanner.need("(")
        scanner.nesting += 1
        scanner.skip()
        arguments = [] if several and scanner.at(")") else [self.expression()]
        while several and scanner.take(","):
            arguments.append(self.expression())
        scanner.need(")")
        scanner.nesting -= 1
        return arguments

    def _reference(self) -> Reference:
        scanner, scope, schema = self._scanner, self._scope, self._scope.schema
        if scanner.take_adjacent("."):
            path = _Path(self._state, schema.root, None)
            if scanner.at("*") or scanner.at('"') or _NAME.match(scanner.text, scanner.position):
                path.step(scanner)
        elif self._keyword("it"):
            path = _Path(self._state, scope.row, 0)
        else:
            node = self._named()
            path = _Path(self._state, node, len(scope.context) - len(schema.lists[node.id]))
        while scanner.take_adjacent("."):
            path.step(scanner)
        return path.reference()

    def _named(self) -> Node:
        scanner, names = self._scanner, self._scope.names()
        word = _WORD.match(scanner.text, scanner.position)
        if not word or word[0] in KEYWORDS:
            hint = "put text in double quotes" if scanner.at("'") else None
            scanner.expected("an expression", hint)
        if (name := _name(scanner, names)) not in names:
            known = f"the fields are {', '.join(map(quoted, names))}" if names else None
            hint = f"write {name}(...)" if name in FUNCTIONS else did_you_mean(name, names) or known
            if name.lower() in KEYWORDS:
                hint = f"write {name.lower()}"
            raise InvalidOperation(f"no field {name!r}", hint=hint)
        return names[name]

    def _call(self, name: str, arguments: list[Expression], position: int) -> Call:
        call, scope = Call(name, tuple(arguments)), self._scope
        try:
            if name == "count" and len(arguments) == 1 and isinstance(arguments[0], Reference):
                kind = type_of(scope.schema, call, scope.context)
            else:
                kind = result_type(call, list(map(self._type, arguments)))
        except InvalidOperation as error:
            error.hint = quoted_field_hint(arguments, scope) or error.hint
            raise self._scanner.placed(error, position) from None
        self._types[id(call)] = call, kind
        return call

    def _type(self, part: Expression) -> Type:
        if isinstance(part, Call):
            return self._types[id(part)][1]
        return type_of(self._scope.schema, part, self._scope.context)

    def _nested(self, parse: Callable[[], Expression]) -> Expression:
        self._depth += 1
        if self._depth > MAX_DEPTH:
            raise self._scanner.placed(too_large())
        inner = parse()
        self._depth -= 1
        return inner

    def _keyword(self, keyword: str) -> bool:
        word = _WORD.match(self._scanner.text, self._scanner.skip())
        if word and word[0] == keyword:
            self._scanner.position = word.end()
        return bool(word and word[0] == keyword)


class _Path:
    """A reference while it is being read."""

    def __init__(self, state: State, node: Node, up: int | None) -> None:
        self._state = state
        self._hops: list[Hop] = []
        self._node, self._up = node, up
        self._down: list[tuple[str, str]] = []
        self._inside: list[str] = []
        self._kind: Type | None = None
        """Of what it has reached inside a formula's result."""

    def reference(self) -> Reference:
        return Reference((*self._hops, self._hop()), tuple(self._inside))

    def step(self, scanner: Scanner) -> None:
        position = scanner.position
        try:
            self._step(scanner)
        except InvalidOperation as error:
            raise scanner.placed(error, position) from None

    def _step(self, scanner: Scanner) -> None:
        schema, node = self._state.schema, self._node
        if isinstance(node, Formula):
            self._step_inside(scanner, self._kind or outline_of(schema, node).type)
        elif isinstance(node, Record):
            if scanner.at("*"):
                raise InvalidOperation("* stands for the rows of a list, but this is a record")
            self._node = member(schema, node, _name(scanner, schema.members[node.id]))
        elif node.target:
            if not (table := schema.linked(node.id)):
                raise InvalidOperation("the list that this link pointed into is gone")
            self._hops.append(self._hop())
            self._node, self._up, self._down = table.element, 0, []
            if not scanner.take_adjacent("*"):
                self._step(scanner)
        elif isinstance(node, ListNode):
            self._down.append((node.id, self._row(scanner, node)))
            self._node = node.element
        else:
            raise InvalidOperation(f"nothing is inside {noun(node)}")

    def _row(self, scanner: Scanner, table: ListNode) -> str:
        if scanner.take_adjacent("*"):
            return EACH
        at = tuple(row for _, row in self._down)
        if self._up is not None or EACH in at:
            return _name(scanner, ())
        order = self._state.order(table.id, at)
        if not order.knows(row := _name(scanner, ())):
            error = no_row(order, row)
            if row in self._state.schema.members.get(table.element.id, ()):
                error.hint = f"write *.{quoted(row)} for the column"
            raise error
        return row

    def _step_inside(self, scanner: Scanner, kind: Type) -> None:
        if isinstance(kind, ListType) and scanner.take_adjacent("*"):
            key = EACH
        else:
            key = _name(scanner, dict(kind.fields) if isinstance(kind, RecordType) else ())
        self._kind = step_inside(kind, key)
        self._inside.append(key)

    def _hop(self) -> Hop:
        return Hop(self._node.id, self._up, tuple(self._down))


def _name(scanner: Scanner, known: Container[str]) -> str:
    """A name may have hyphens in it. One that is not part of a known name is a minus."""
    if scanner.at('"') and (name := str(scanner.value())):
        return name
    found = _NAME.match(scanner.text, scanner.position) or scanner.expected("a name")
    parts = found[0].split("-", 20)
    shorter = ("-".join(parts[:count]) for count in range(len(parts), 0, -1))
    name = next(filter(known.__contains__, shorter), found[0])
    scanner.position += len(name)
    return name
