"""Rows of the source as a step of a view's bridge has them, which may be with less in them.

A column that the source was given later is dropped by an earlier step. A copy of a row must have
that column too, and two rows are equal only if they agree in it.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar

from ..atoms import Value, same
from ..column import Rows
from ..delta import mirror
from ..formulas.bridge import LinkStage
from ..formulas.partition import PartitionStage
from ..formulas.stages import Stage, TurnStage, note_links
from ..links import keys_at, links_into, targets
from ..operations.base import Crossing, Operation, PlacedEdit
from ..operations.pushes import Pull
from ..schema import Atom, walk
from ..state import Place, State


@dataclass(frozen=True, slots=True)
class RowCopy(Operation):
    """Gives `row` all that `original` holds in whichever state it is applied to.

    It is only used on the way back, and reaches the source as the edits that it makes there.
    """

    verb: ClassVar[str] = "copy"

    table: str
    original: Rows
    row: Rows

    def edits(self, state: State) -> list[PlacedEdit]:
        return mirror(state.schema.table(self.table).element, state, self.original, state, self.row)

    def apply(self, state: State) -> None:
        for edit in self.edits(state):
            edit.apply(state)

    def before(self, stage: Stage, trial: Crossing) -> RowCopy | None:
        """The same copy in the state before a step, if both rows have a place there."""
        original, row = (row_before(stage, trial, self.table, r) for r in (self.original, self.row))
        return RowCopy(row.node, original.rows, row.rows) if original and row else None


def carry_out(edits: Sequence[Operation], trial: Crossing, state: State) -> None:
    """Apply edits to one of a trial's two states, and keep its backlinks up with them."""
    for edit in edits:
        parts: Sequence[Operation] = edit.edits(state) if isinstance(edit, RowCopy) else [edit]
        for part in parts:
            part.apply(state)
        note_links(trial, state, parts)


def row_before(stage: Stage, trial: Crossing, table: str, row: Rows) -> Place | None:
    """The table that a row is in before a step, and the row's address there."""
    old, new = trial.before.schema, trial.after.schema
    if old.lists.get(table) == new.lists[table] == () and not isinstance(stage, PartitionStage):
        return Place(table, row)
    element = Place(new.table(table).element.id, row)
    for node, rows in stage.locate_back(element, trial) if trial.after.knows(*element) else ():
        depth = old.lists[node].index(table) + 1 if table in old.lists[node] else len(rows)
        return Place(old.lists[node][depth - 1], rows[:depth])
    return None


def hidden_in(
    stages: Sequence[Stage], trials: Sequence[Crossing], row: Place
) -> list[tuple[str, Rows, Value]]:
    """The values of a row, and of what is joined into it, that these steps drop on the way."""
    found, rows = [], [row]
    for stage, trial in zip(reversed(stages), reversed(trials), strict=True):
        assert isinstance(stage, TurnStage)
        before = trial.before
        rows = [there for here in rows if (there := row_before(stage, trial, *here))]
        cells = [(row, cell) for row in rows for cell in _cells(before, row, stage.scope)]
        for (_, at), cell in () if isinstance(stage.reshaping, Pull) else cells:
            if isinstance(stage, LinkStage) and cell.node == stage.link:
                rows += (Place(stage.table.id, linked) for linked in targets(before, *cell))
            elif (value := _stored(before, cell)) and not stage.reshaping.locate(cell, trial):
                found.append((cell.node, cell.rows[len(at) :], value))
    return found


def links_in_source(stages: Sequence[Stage], row: Place) -> int:
    """How many rows of the source link to a row that the last of these steps is given."""
    for stage in reversed(stages[:-1]):
        if not (there := row_before(stage, stage.crossing, *row)):
            return 0
        row = there
    crossing = stages[0].crossing
    source = crossing.before
    return sum(
        source.shows(link, at)
        for link in links_into(source.schema, frozenset([row.node]))
        for at in crossing.backlinks(source, link).to(row.rows)
    )


def _cells(state: State, row: Place, nodes: frozenset[str]) -> Iterator[Place]:
    for node in walk(state.schema.table(row.node).element):
        if node.id in nodes and (type(node) is Atom or node.id in state.schema.links):
            addresses = state.addresses(node.id, row.rows)
            yield from (Place(node.id, at) for at in addresses if state.shows(node.id, at))


def _stored(state: State, cell: Place) -> list[Value]:
    """Nothing for a blank cell."""
    if cell.node in state.schema.links:
        return list(keys_at(state, *cell))
    value = state.cell(*cell)
    return [] if same(value, state.initial(cell.node)) else [value]
