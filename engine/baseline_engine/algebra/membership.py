"""Which rows a run takes out of merged rows, and which it puts in.

A merge marks such a `restore` or `delete` as `part_of` the merged row. A member that is deleted is
marked as part of itself. Rows are given here as their list and their address.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

from ..column import Rows
from ..operations.base import Operation
from ..operations.edits import Liveness
from ..state import Place, State


@dataclass(frozen=True, slots=True)
class Membership:
    before: State
    separated: dict[Place, Rows]
    """For each row that comes out, the merged row that it was in at the start."""
    merged: dict[Place, Rows]
    """For each row that ends in a merged one, that row."""
    newcomers: set[Place]
    """The rows that go into a merged one, at least for a while, and that were in none."""

    @classmethod
    def of(cls, edits: Iterable[Operation], before: State) -> Self:
        alive, marks, newcomers = dict[Place, bool](), dict[Place, Liveness](), set[Place]()
        for edit in edits:
            if not (isinstance(edit, Liveness) and (edit.part_of or marks)):
                continue
            order = before.order(*edit.place)
            for name in edit.rows:
                alive[row := Place(edit.node, (*edit.at, name))] = edit.alive
                if not edit.part_of:
                    continue
                if not (edit.alive or row in marks) and (
                    order.shows(name) or not order.knows(name)
                ):
                    newcomers.add(row)
                marks.pop(row, None)  # so that they stay in the order of their last marks
                marks[row] = edit
        result = cls(before, {}, {}, newcomers)
        for row, edit in marks.items():
            whole = (*edit.at, edit.part_of)
            if not (edit.alive or alive[row]):
                result.merged[row] = whole
            elif edit.alive and alive[row] and row not in newcomers:
                result.separated[row] = whole
        for part, whole in result.separated.items():
            if not before.order(part.node, whole[:-1]).shows(whole[-1]):  # it is a part of a part
                result.separated[part] = result.separated.get(Place(part.node, whole), whole)
        return result

    def __bool__(self) -> bool:
        return bool(self.separated or self.merged)

    def part_around(self, node: str, at: Rows) -> Place | None:
        lists = self.before.schema.lists[node] if self.separated else ()
        rows = (Place(table, at[:depth]) for depth, table in enumerate(lists, 1))
        return next(filter(self.separated.__contains__, rows), None)

    def in_whole(self, node: str, at: Rows) -> Rows:
        """If a place was hidden in a row that comes out of a merged one, its address in that."""
        part = self.part_around(node, at)
        if not part or self.before.shows(node, at):
            return ()
        return self.separated[part] + at[len(part.rows) :]
