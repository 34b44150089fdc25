"""Bringing what a view's readers have up with its result.

The result still holds every row that a filter left out, as a tombstone with all its cells. This is
the one way out of it, and it only ever reads places that show.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence

from ..atoms import Value, same
from ..column import Rows
from ..delta import moves
from ..expressions.tracing import Touches
from ..formulas.pipeline import Pipeline
from ..links import target_of
from ..operations.base import Edit, Operation
from ..operations.edits import Delete, Fill, Insert, Reorder, Write, packed
from ..order import END
from ..schema import Atom, ListNode, Node, children
from ..state import State


class Showing:
    """One update of `shown`, whose schema has the shape of the result's."""

    def __init__(self, pipeline: Pipeline, shown: State) -> None:
        self.edits: list[Edit] = []
        self._result = pipeline.result
        self._links = pipeline.links
        self._shown = shown
        self._entered: dict[str, list[Rows]] = defaultdict(list)
        self._stale_links: dict[str, dict[Rows, None]] = defaultdict(dict)

    def everything(self) -> list[Edit]:
        self._contents(self._result.schema.root, [()])
        self._update_links()
        return self.edits

    def after(self, edits: Sequence[Operation]) -> list[Edit]:
        """The result has had these edits since it was last shown."""
        schema, touches = self._result.schema, Touches(edits).addresses
        moved = Touches(edit for edit in edits if isinstance(edit, Reorder | Insert))
        for node in (node for node in schema.nodes.values() if node.id in touches):  # outer first
            if node.id in schema.links:
                depth = len(schema.lists[node.id])
                self._stale_links[node.id].update((at[:depth], None) for at in touches[node.id])
            elif isinstance(node, ListNode):
                self._touched_rows(node, touches[node.id], moved.addresses.get(node.id, ()))
            else:
                self._cells([node.id], self._visible(node.id, touches[node.id]))
        for link in schema.links.values():
            for row in self._entered.get(link.target, ()):
                self._stale_links[link.id].update(dict.fromkeys(self._links[link.id].to(row)))
        self._update_links()
        return self.edits

    def _touched_rows(self, table: ListNode, rows: Iterable[Rows], moved: Collection[Rows]) -> None:
        lists: dict[Rows, list[str]] = defaultdict(list)
        for row in rows:
            lists[row[:-1]].append(row[-1])
        entering = [
            (*at, row)
            for at in self._visible(table.id, lists)
            for row in self._arrange(
                table.id, at, lists[at], {r for r in lists[at] if (*at, r) in moved}
            )
        ]
        self._entered[table.id] += entering
        self._contents(table.element, entering)

    def _arrange(
        self, node: str, at: Rows, rows: Sequence[str], moved: Collection[str]
    ) -> list[str]:
        """Make these rows of a list come, go and move as they have. Gives those that came."""
        wanted, now = self._result.order(node, at), self._shown.writable_order(node, at)
        self._make(
            Delete(node, at, ()).only(r for r in rows if now.shows(r) and not wanted.shows(r))
        )
        waiting = {r for r in rows if wanted.shows(r) and (r in moved or not now.shows(r))}
        entered: list[str] = []
        for row in filter(waiting.__contains__, rows):
            group, anchor = [], row
            while anchor in waiting:
                waiting.remove(anchor)
                group.append(anchor)
                anchor = wanted.next_shown(anchor)
            entering = [each for each in group if not now.shows(each)]
            self._make(Insert(node, at, (), anchor).only(entering))
            if len(entering) < len(group) and [now.next_shown(r) for r in group] != [
                *group[1:],
                anchor,
            ]:
                self._make([Reorder(node, at, tuple(group), anchor)])
            entered += entering
        return entered

    def _contents(self, node: Node, addresses: list[Rows]) -> None:
        """Compare all that a node holds at these addresses."""
        atoms, inside = [], [node] if addresses else []
        for inner in inside:  # which grows meanwhile
            if inner.id in self._result.schema.links:
                self._stale_links[inner.id].update(dict.fromkeys(addresses))
            elif isinstance(inner, ListNode):
                self._whole_lists(inner, addresses)
            elif type(inner) is Atom:
                atoms.append(inner.id)
            else:
                inside += children(inner)
        self._cells(atoms, addresses)

    def _whole_lists(self, table: ListNode, addresses: list[Rows]) -> None:
        rows: list[Rows] = []
        for at in addresses:
            had, wanted = (list(state.order(table.id, at)) for state in (self._shown, self._result))
            if had != wanted:
                moved = {row for group, _ in moves(had, wanted) for row in group}
                self._arrange(table.id, at, list(dict.fromkeys((*wanted, *had))), moved)
            rows += ((*at, row) for row in wanted)
        self._entered[table.id] += rows
        self._contents(table.element, rows)

    def _cells(self, nodes: Sequence[str], addresses: list[Rows]) -> None:
        dense: dict[str, list[Value]] = {}
        for node in nodes:
            initial = self._result.initial(node)
            had, wanted = (
                s.column(node).get_many(addresses, initial) for s in (self._shown, self._result)
            )
            changed = [n for n, is_same in enumerate(map(same, had, wanted)) if not is_same]
            if len(changed) > max(1, len(addresses) // 2):
                dense[node] = wanted  # they share one list of addresses
            else:
                self._make(packed(Write(node, addresses[n], wanted[n]) for n in changed))
        self._make([Fill(addresses, dense)] if dense else [])

    def _update_links(self) -> None:
        """A link to a row that is left out shows as none, since the row's ID may tell much."""
        result, shown = self._result, self._shown
        for link, stale in self._stale_links.items():
            addresses = self._visible(link, stale)
            if isinstance(result.schema.nodes[link], Atom):
                keys = ((at, result.cell(link, at), shown.cell(link, at)) for at in addresses)
                wanted = (
                    (at, key if target_of(result, link, key) else None, had)
                    for at, key, had in keys
                    if key != had
                )
                self._make(packed([Write(link, at, key) for at, key, had in wanted if key != had]))
                continue
            for at in addresses:
                rows = [key for key in result.order(link, at) if target_of(result, link, key)]
                present, kept = list(shown.order(link, at)), set(rows)
                self._make(Delete(link, at, ()).only(key for key in present if key not in kept))
                self._make(
                    Insert(link, at, ()).only(
                        key for key in rows if not shown.order(link, at).shows(key)
                    )
                )
                if list(shown.order(link, at)) != rows:
                    self._make([Reorder(link, at, tuple(rows), END)])

    def _visible(self, node: str, addresses: Iterable[Rows]) -> list[Rows]:
        return [at for at in addresses if self._result.shows(node, at)]

    def _make(self, edits: Iterable[Edit]) -> None:
        for edit in edits:
            edit.apply(self._shown)
            self.edits.append(edit)
