"""Sums, counts and extremes of a whole column, kept up a row at a time."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Final

from ..atoms import Value
from ..column import Rows
from ..expressions.checking import is_plural, node_type
from ..expressions.functions import number
from ..expressions.tracing import Prefixes, expanded
from ..expressions.trees import EACH, Call, Expression, Hop, Reference, parts
from ..expressions.types import Failure
from ..reading import read_column
from ..schema import Schema
from ..state import State

_SCALE: Final = 1074
"""Every float is a whole number of 2^-1074, so sums of those are exact in any order."""


def totals_in(expression: Expression, schema: Schema) -> Iterator[tuple[Call, Hop]]:
    for part in parts(expression):
        match part:
            case Call("count" | "sum" | "avg" | "min" | "max", (Reference((hop,), ()) as column,)):
                if not (column.is_absolute and is_plural(schema, column)):
                    continue
                is_count = part.name == "count"
                if is_count or node_type(schema, schema.nodes[hop.node]) in (
                    "Number",
                    "String",
                    "Date",
                ):
                    yield part, hop


class Total:
    def __init__(self, name: str, hop: Hop, state: State) -> None:
        self.hop = hop
        self.reads_values = name != "count"
        self._name = name
        self._state = state
        self._values: dict[Rows, Value] = {}
        """Those that count: not null, unless it is the rows that are counted."""
        self._failures: set[Rows] = set()
        self._sum = 0
        self._extreme: Value = None
        """None while it is not known."""
        self.revise({()})

    @property
    def is_sound(self) -> bool:
        """If not, its value is the column's first failure, which only reading it can find."""
        return not self._failures

    def value(self) -> Value:
        count = len(self._values)
        if self._name in ("min", "max"):
            if self._extreme is None:
                self._extreme = (min if self._name == "min" else max)(
                    self._values.values(), default=None
                )
            return self._extreme
        if self._name == "count":
            return count
        try:
            total = self._sum / (1 << _SCALE)
        except OverflowError:
            return Failure("the result is too large")
        return number(total) if self._name == "sum" else number(total / count) if count else None

    def revise(self, prefixes: Prefixes) -> None:
        state, node = self._state, self._state.schema.nodes[self.hop.node]
        addresses = expanded(state, node.id, prefixes)
        for at in addresses:
            self._failures.discard(at)
            if at in self._values:
                self._count(self._values.pop(at), -1)
        shown = list(filter(self._includes, addresses))
        values = read_column(state, node, shown, False) if self.reads_values else [0] * len(shown)
        for at, value in zip(shown, values, strict=True):
            if type(value) is Failure:
                self._failures.add(at)
            elif value is not None:
                self._values[at] = value
                self._count(value, 1)

    def _includes(self, at: Rows) -> bool:
        named = zip(self.hop.down, at, strict=True)
        is_named = all(wanted in (EACH, row) for (_, wanted), row in named)
        return is_named and self._state.shows(self.hop.node, at)

    def _count(self, value: Value, sign: int) -> None:
        if self._name in ("sum", "avg"):
            whole, power = value.as_integer_ratio()
            self._sum += sign * whole << (_SCALE + 1 - power.bit_length())
        elif self._extreme is not None and sign > 0:
            self._extreme = (min if self._name == "min" else max)(self._extreme, value)
        elif value == self._extreme:
            self._extreme = None
