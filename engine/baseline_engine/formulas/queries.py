"""A query's steps, and what each does to a schema, with no data at hand."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Final, NamedTuple

from ..atoms import checked
from ..change import applied
from ..column import Rows
from ..errors import InvalidOperation
from ..expressions.checking import mentions
from ..operations.base import Operation, PlacedEdit, Reshaping
from ..operations.edits import Fill, Write, unpacked
from ..operations.filters import Where
from ..operations.overwrites import MergeRows, Overwrite
from ..operations.sorts import SortWith
from ..operations.sweeps import Sweep
from ..schema import Schema
from ..state import Place, State

MAX_NODES: Final = 20_000
MAX_QUERY_NESTING: Final = 8


@dataclass(frozen=True, slots=True)
class Query:
    steps: tuple[Operation, ...] = ()
    bridge: int = 0
    """How many of the first steps lead back to the schema that the rest were written for."""


class Sketch(NamedTuple):
    """One step, as far as the schema tells."""

    step: Operation
    before: Schema
    after: Schema
    reads: frozenset[str]
    writes: frozenset[str]
    """The nodes whose data, or whose rows, it may change."""
    needs: tuple[Place, ...] = ()
    """It is passed over unless these rows show."""
    is_bridge: bool = False
    """Whether it is in a view's bridge, and so must not be noticed by those who edit the view."""

    @property
    def is_about_data(self) -> bool:
        return self.after is self.before


def sketched(step: Operation, schema: Schema) -> Sketch:
    """Raises InvalidOperation. It looks inside no formula, so rewriting one needs no other."""
    if not isinstance(step, Reshaping):
        nodes = _edited(step, schema)
        _require_well_formed(step, schema)
        return Sketch(step, schema, schema, nodes, nodes)
    if isinstance(step, Where | SortWith):
        nodes = mentions(schema, step.expression, step.context(schema)) | {step.node}
        return Sketch(step, schema, schema, nodes, frozenset([step.node]))
    if step.keeps_schema:
        if isinstance(step, Sweep):
            step.check(schema)
        elif isinstance(step, Overwrite | MergeRows):
            _require_place(schema, schema.table(step.node).id, step.at)
        nodes = step.scope(schema) | step.incoming_links(schema)
        return Sketch(step, schema, schema, nodes, nodes)
    start = State(schema)
    end = applied(start, [step])
    if len(end.schema.nodes) > max(MAX_NODES, len(schema.nodes)):
        raise InvalidOperation(f"a query may make at most {MAX_NODES:,} types")
    moved = (node for node, lists in end.schema.lists.items() if schema.lists.get(node) != lists)
    links = step.incoming_links(schema)
    writes = links.union(moved, end.unshared(start))
    return Sketch(step, schema, end.schema, step.scope(schema) | links, writes)


def sketches(steps: Sequence[Operation], schema: Schema) -> Iterator[Sketch]:
    for step in steps:
        yield (sketch := sketched(step, schema))
        schema = sketch.after


def end_of(found: Sequence[Sketch], start: Schema) -> Schema:
    return found[-1].after if found else start


def reached(query: Query, schema: Schema) -> Schema:
    return end_of(list(sketches(query.steps, schema)), schema)


def _edited(edit: Operation, schema: Schema) -> frozenset[str]:
    if isinstance(edit, Fill):
        nodes, at = list(edit.columns), next(iter(edit.addresses), ())
    elif isinstance(edit, PlacedEdit):
        nodes, at = [edit.node], edit.at
    else:
        return frozenset()
    for node in nodes:
        _require_place(schema, node, at)
    return frozenset(nodes).union(*(schema.lists[node] for node in nodes))


def _require_place(schema: Schema, node: str, at: Rows) -> None:
    if len(schema.lists[schema.node(node).id]) != len(at):
        raise InvalidOperation("a place that it edits is in another list now")


def _require_well_formed(edit: Operation, schema: Schema) -> None:
    """A step arrives encoded and may never be applied, but every reader has to print it."""
    if isinstance(edit, Fill) and {*map(len, edit.columns.values())} != {len(edit.addresses)}:
        raise InvalidOperation("a fill needs one value for each row in each column")
    for single in unpacked([edit]):
        if isinstance(single, Write):
            _require_place(schema, *single.place)
            if single.node in schema.links:
                checked("Link", single.value)
