"""Rewriting a query for another schema: put the way back in front, then drop what cancels.

Each rule only proposes a shorter query. It is accepted if the result has the same shape.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from ..algebra.layout import field_delta
from ..change import applied
from ..errors import InvalidOperation
from ..operations.base import Operation, Reshaping
from ..operations.fields import DeleteField, InsertField
from ..operations.types import Convert, Define
from ..operations.unions import Separate
from ..schema import Atom, Formula, ListNode, Node, Record, Schema, same_shape
from ..state import State
from .queries import Query, Sketch, end_of, sketches


class Result(NamedTuple):
    """What is wanted of the schema at a query's end."""

    shape: object
    nodes: frozenset[str]


Goal = Callable[[Schema], Result]
"""Raises InvalidOperation if the schema cannot give the result at all."""


def shape_of(node: Node) -> object:
    """Equal for two types exactly when they look the same and have the same IDs."""
    if isinstance(node, Record):
        return node.id, [(f.name, shape_of(f.node)) for f in node.fields if f.node]
    if isinstance(node, ListNode):
        return node.id, node.target, shape_of(node.element)
    return node.id, node.kind, node.key if isinstance(node, Formula) else node.target


def redefines(reshaping: Reshaping, before: Schema, kind: type[Atom]) -> bool:
    """Whether it puts one node of this kind in the place of another, under the same ID."""
    new = reshaping.introduced()
    return isinstance(new, kind) and isinstance(before.nodes.get(new.id), kind)


def way_back(reshaping: Reshaping, before: State, after: Schema) -> list[Reshaping]:
    """The steps from the schema after a reshaping to the one before. They restore no data."""
    inverse = reshaping.inverse_shape(before)
    return [*inverse, *field_delta(applied(State(after), inverse).schema, before.schema)]


def prefixed(steps: Sequence[Reshaping], query: Query, schema: Schema, goal: Goal) -> Query:
    """The query for a schema from which these steps lead to its own."""
    draft = _Draft(Query((*steps, *query.steps), len(steps) + query.bridge), schema, goal)
    if not draft.sketches:
        return draft.query
    # The older steps have been tried, and only get another chance if some of them have gone.
    fresh = len(steps)
    while shorter := next(filter(None, map(draft.accepted, draft.proposals(fresh))), None):
        draft, left = shorter, shorter.query.steps
        fresh = len(left) - len(query.steps) if _ends_in(left, query.steps) else len(left)
    return draft.query


class _Draft:
    def __init__(self, query: Query, schema: Schema, goal: Goal) -> None:
        self.query = query
        self.sketches: list[Sketch] = []
        """As far as the steps apply."""
        self.result: Result | None = None
        self._schema = schema
        self._goal = goal
        with suppress(InvalidOperation):
            self.sketches.extend(sketches(query.steps, schema))
            self.result = goal(end_of(self.sketches, schema))

    def accepted(self, query: Query) -> _Draft | None:
        other = _Draft(query, self._schema, self._goal)
        if self.result is None:  # it is broken, and only taking a refactoring back can mend it
            return other
        alike = other.result and other.result.shape == self.result.shape
        return other if alike and other._data_read() == self._data_read() else None

    def proposals(self, fresh: int) -> Iterator[Query]:
        """Shorter queries, each without one of the first `fresh` steps."""
        starts = range(min(fresh, self.query.bridge, len(self.sketches)))
        for start in starts:
            yield from self._without_detour(start)
        if self.result:
            for start in starts:
                yield from self._without_pair(start)
                yield from self._without_union(start)
            needed = self._needed(self.result.nodes)
            unneeded = (n for n in starts if self.sketches[n].writes.isdisjoint(needed[n]))
            yield from (self._replacing({index: ()}) for index in unneeded)

    def _without_detour(self, start: int) -> Iterator[Query]:
        """The bridge comes back to a schema that it has been at, as it does after an undo."""
        origin, stops = self.sketches[start].before.root, []
        for stop, sketch in enumerate(self.sketches[start : self.query.bridge], start + 1):
            if isinstance(sketch.step, Convert) and sketch.step.using:
                break  # it can change values and keep the type
            if _keeps_rows_out(sketch.step, self.sketches[start].before):
                break
            is_clearing = stop == start + 1 and isinstance(sketch.step, Define)
            if not is_clearing and same_shape(sketch.after.root, origin):
                stops.append(stop)
        for stop in reversed(stops):
            yield self._replacing(dict.fromkeys(range(start, stop), ()))

    def _without_pair(self, start: int) -> Iterator[Query]:
        first = self.sketches[start]
        if not isinstance(first.step, Reshaping) or first.is_about_data:
            return
        if _keeps_rows_out(first.step, first.before):
            return
        inverse = first.step.inverse_shape(State(first.before))
        # A step of the query's own may only go if it does bring back all that the first took.
        stop = len(self.sketches) if first.step.is_lossless else self.query.bridge
        for index, second in enumerate(self.sketches[start + 1 : stop], start + 1):
            if inverse and _are_alike(inverse[0], second.step):
                yield self._replacing({start: (), index: ()})
                # It took away a field that the first had filled, as Join does after Split.
                if taken := [s.field.id for s in inverse[1:] if isinstance(s, InsertField)]:
                    yield self._replacing({start: (), index: list(map(DeleteField, taken))})
            if first.step.alters_values and not first.writes.isdisjoint(second.reads):
                return

    def _without_union(self, start: int) -> Iterator[Query]:
        """A Union has been undone, so the rows that a later step would separate are apart."""
        first = self.sketches[start].step
        for index, (second, before, *_) in enumerate(self.sketches[: self.query.bridge]):
            if isinstance(second, Separate) and first == DeleteField(second.field.id):
                stop = start + len(second.inverse_shape(State(before)))
                if second.rows and stop <= index:
                    yield self._replacing(dict.fromkeys([*range(start, stop), index], ()))

    def _needed(self, nodes: frozenset[str]) -> list[frozenset[str]]:
        """For each step, the nodes whose data matters after it."""
        needed = []
        for sketch in reversed(self.sketches):
            needed.append(nodes)
            if sketch.is_about_data or not sketch.writes.isdisjoint(nodes):
                nodes |= sketch.reads
        return needed[::-1]

    def _data_read(self) -> list[frozenset[str]]:
        return [sketch.reads for sketch in self.sketches if sketch.is_about_data]

    def _replacing(self, changes: dict[int, Sequence[Operation]]) -> Query:
        groups = [changes.get(index, [step]) for index, step in enumerate(self.query.steps)]
        bridge = sum(map(len, groups[: self.query.bridge]))
        return Query(tuple(step for group in groups for step in group), bridge)


def _keeps_rows_out(step: Operation, schema: Schema) -> bool:
    """Whether it takes rows out of a union, which the schema still has in place of their table."""
    if not (isinstance(step, Separate) and step.rows and step.field.node):
        return False
    return step.field.node.id not in schema.nodes


def _ends_in(steps: Sequence[Operation], end: Sequence[Operation]) -> bool:
    pairs = zip(reversed(steps), reversed(end), strict=False)
    return len(steps) >= len(end) and all(a is b for a, b in pairs)


def _are_alike(a: Reshaping, b: Operation) -> bool:
    """Equality, except that the wording of formulas is not looked at."""
    if not isinstance(b, type(a)) or not (mine := a.introduced()) or not (theirs := b.introduced()):
        return a == b
    return same_shape(mine, theirs) and a.introducing(theirs) == b
