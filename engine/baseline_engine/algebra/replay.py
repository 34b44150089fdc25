"""Reaching a known state by edits that were made elsewhere, so that they keep their origins."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace

from ..atoms import converted, same
from ..change import Origin, Step
from ..column import Rows
from ..delta import delta
from ..operations.base import Operation
from ..operations.edits import (
    Fill,
    Insert,
    Liveness,
    Placement,
    Reorder,
    RowEdit,
    Write,
    is_mark,
    packed,
    set_alive,
)
from ..order import END, Order
from ..schema import Atom, ListNode
from ..state import State
from .timeline import Run, attributed, split_by

Cells = Mapping[str, Collection[Rows]]


def replay(steps: Sequence[Step], start: State, goal: State, otherwise: Origin) -> Run:
    """A run from `start` to `goal`: what is still needed of the steps, then the rest of the way.

    The goal says what is to be, and the steps only whose doing it is. What none of them accounts
    for, such as a row that an edit makes pass a filter, is put down to `otherwise`.
    """
    state, kept = start.fork(), list[Step]()
    anchors = anchors_in(goal, start, dict(enumerate(step.operation for step in steps)))
    for number, (edit, origin) in enumerate(steps):
        if number in anchors:
            edit = replace(edit, before=anchors[number])  # type: ignore[type-var]
        for whole in applicable(edit, state):
            for part in needed(whole, start, state, goal):
                part.apply(state)
                kept.append(Step(part, origin))
    return Run(kept, start, state).extended(attributed(delta(state, goal), otherwise))


def applicable_run(start: State, steps: Iterable[Step]) -> Run:
    """A run of what applies of these steps, which were picked without others that they may need."""
    state, kept = start.fork(), list[Step]()
    for edit, origin in steps:
        for part in applicable(edit, state):
            part.apply(state)
            kept.append(Step(part, origin))
    return Run.of(start, kept, state)


def applicable(edit: Operation, state: State) -> Sequence[Operation]:
    """The part of an edit whose places and rows a state has, and whose values fit there."""
    if isinstance(edit, Fill):
        unfit = {
            node: {w.at for w in edit.writes(node) if not _can_write(w, state)}
            for node in edit.columns
        }
        return without_cells(edit, unfit)
    if isinstance(edit, Write):
        return [edit] if _can_write(edit, state) else []
    if not isinstance(edit, RowEdit):
        return [edit]
    if not (isinstance(state.schema.nodes.get(edit.node), ListNode) and state.knows(*edit.place)):
        return []
    order = state.order(*edit.place)
    if isinstance(edit, Placement) and edit.before and not order.knows(edit.before):
        edit = replace(edit, before=END)
    if isinstance(edit, Insert):
        return edit.only(row for row in edit.rows if not order.shows(row))
    return edit.only(filter(order.knows, edit.rows))


def needed(edit: Operation, start: State, now: State, goal: State) -> Sequence[Operation]:
    """The part of an edit that helps a run, which began at `start` and is at `now`, to its goal."""

    def is_settled(node: str, at: Rows) -> bool:
        return not goal.knows(node, at) or same(start.cell(node, at), goal.cell(node, at))

    if isinstance(edit, Write):
        return [] if is_settled(*edit.place) else [edit]
    if isinstance(edit, Fill):
        first = next(iter(edit.columns))
        # Blank cells of a new row stay, or every import would come apart into single writes.
        old = [at for at in edit.addresses if start.knows(first, at) or not goal.knows(first, at)]
        return without_cells(
            edit, {n: {at for at in old if is_settled(n, at)} for n in edit.columns}
        )
    if not isinstance(edit, RowEdit):
        return [edit]
    return needed_rows(edit, *(state.order(*edit.place) for state in (start, now, goal)))


def needed_rows(edit: RowEdit, start: Order, now: Order, goal: Order) -> Sequence[Operation]:
    if isinstance(edit, Reorder):
        misplaced = any(now.after(row) != goal.next_known(row, now) for row in edit.rows)
        return [edit] if misplaced else []
    if is_mark(edit):
        hidden = (row for row in edit.rows if not (goal.shows(row) and now.shows(row)))
        return edit.only(hidden if goal.shows(edit.part_of) or edit.part_of in edit.rows else ())
    unsettled = [r for r in edit.rows if not start.knows(r) or start.shows(r) != goal.shows(r)]
    if isinstance(edit, Liveness):
        return edit.only(unsettled)
    revived = [row for row in unsettled if now.knows(row) and not now.shows(row)]
    fresh = edit.only(row for row in edit.rows if goal.knows(row) and not now.knows(row))
    return [*fresh, *set_alive(*edit.place, revived, True)]


def anchors_in(goal: State, start: State, edits: Mapping[int, Operation]) -> dict[int, str]:
    """For each insert, by number, the row that it must go before to end up as in the goal.

    Found in one pass, by taking the inserted rows out of the goal's order from last to first.
    """
    anchors: dict[int, str] = {}
    lists: dict[tuple[str, Rows], tuple[Order, Order, dict[str, str], dict[str, str]]] = {}
    for number, edit in reversed(list(edits.items())):
        if type(edit) is not Insert:
            continue
        if (place := (edit.node, edit.at)) not in lists:
            lists[place] = start.order(*place), goal.order(*place), {}, {}
        known, wanted, following, preceding = lists[place]
        for row in edit.rows:
            if wanted.knows(row) and not known.knows(row):
                previous = preceding[row] if row in preceding else wanted.before(row)
                anchor = anchors[number] = following[row] if row in following else wanted.after(row)
                following[previous], preceding[anchor] = anchor, previous
    return anchors


def without_cells(edit: Operation, cells: Cells) -> list[Operation]:
    """An edit, less its writes to these cells."""
    if isinstance(edit, Write):
        return [] if edit.at in cells.get(edit.node, ()) else [edit]
    if not isinstance(edit, Fill):
        return [edit]
    some = (node for node in edit.columns if cells.get(node))
    hit = frozenset(node for node in some if any(map(cells[node].__contains__, edit.addresses)))
    rest, writes = split_by(edit, hit)
    return [*rest, *packed(write for write in writes if write.at not in cells[write.node])]


def _can_write(edit: Write, state: State) -> bool:
    atom = state.schema.nodes.get(edit.node)
    fits = type(atom) is Atom and converted(atom.kind, edit.value) == edit.value
    return fits and state.knows(edit.node, edit.at)
