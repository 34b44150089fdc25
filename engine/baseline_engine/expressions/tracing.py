"""From edits to the rows in which an expression may now have another value."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable

from ..column import Rows
from ..links import Backlinks
from ..operations.base import Operation, PlacedEdit
from ..operations.edits import Fill, RowEdit
from ..schema import walk
from ..state import State
from .checking import Context, outlines, route
from .trees import Expression, Hop, references

Prefixes = set[Rows]
"""Each stands for all the addresses that begin with it, and so `()` for every one."""


class Touches:
    """For each node, the cells that some edits wrote or the rows that they touched."""

    def __init__(self, edits: Iterable[Operation]) -> None:
        self.addresses: dict[str, dict[Rows, None]] = defaultdict(dict)
        for edit in edits:
            if isinstance(edit, RowEdit):
                self.addresses[edit.node].update(dict.fromkeys((*edit.at, r) for r in edit.rows))
            elif isinstance(edit, PlacedEdit):
                self.addresses[edit.node][edit.at] = None
            elif isinstance(edit, Fill):
                for node in edit.columns:
                    self.addresses[node].update(dict.fromkeys(edit.addresses))

    def of(self, node: str) -> Iterable[Rows]:
        return self.addresses.get(node, ())


class Tracer:
    """For one batch of edits, which the state and its backlinks have had already."""

    def __init__(
        self, state: State, touches: Touches, backlinks: Callable[[str], Backlinks]
    ) -> None:
        self._state = state
        self._touches = touches
        self._backlinks = backlinks
        self._changed: dict[tuple[str, bool], Prefixes] = {}

    def affected(self, expression: Expression, context: Context) -> Prefixes:
        found: Prefixes = set()
        for reference, deep in references(expression):
            rows: Prefixes = set()
            for hop, kept in reversed(list(route(self._state.schema, reference, context))):
                reached = self.reached(hop, deep) | self._linking(hop.node, rows)
                rows = {at[:kept] for at in reached}
            found |= rows
        return found

    def reached(self, hop: Hop, deep: bool) -> Prefixes:
        """Where the node of a hop has changed, come or gone."""
        entered = (at for outer, _ in hop.down for at in self._touches.of(outer))
        return self._shown(hop.node, deep).union(entered)

    def _shown(self, node: str, deep: bool) -> Prefixes:
        if (node, deep) not in self._changed:
            schema = self._state.schema
            inside = [inner.id for inner in walk(schema.nodes[node])] if deep else [node]
            depth = len(schema.lists[node])
            self._changed[node, deep] = {at[:depth] for n in inside for at in self._own(n)}
        return self._changed[node, deep]

    def _own(self, node: str) -> Iterable[Rows]:
        schema, touches = self._state.schema, self._touches
        if node in schema.formulas:
            for outline in outlines(schema, frozenset([node])):
                if outline.inputs.isdisjoint(touches.addresses):
                    return ()
                return self.affected(outline.inline, schema.lists[node]) if outline.inline else [()]
        if node in schema.links and (table := schema.linked(node)):
            rows = {at for outer in schema.lists[table.element.id] for at in touches.of(outer)}
            return self._linking(node, rows).union(touches.of(node))
        return touches.of(node)

    def _linking(self, link: str, rows: Prefixes) -> Prefixes:
        schema = self._state.schema
        if not rows or not (table := schema.linked(link)):
            return set()
        if any(len(at) < len(schema.lists[table.element.id]) for at in rows):
            return {()}
        backlinks = self._backlinks(link)
        return {at for row in rows for at in backlinks.to(row)}


def expanded(state: State, node: str, prefixes: Prefixes) -> list[Rows]:
    """The addresses of a node that these stand for, in an order that is the same everywhere."""
    if () in prefixes:
        return state.addresses(node)
    return list(
        dict.fromkeys(at for each in sorted(prefixes) for at in state.addresses(node, each))
    )
