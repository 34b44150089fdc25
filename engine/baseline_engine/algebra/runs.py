"""Edits against edits, in time proportional to their number.

The winner's edits run after the loser's, so its writes stand and its rows come later. An edit
that its own side took back is no intention, and wins nothing.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

from ..atoms import same
from ..change import Origin, Step
from ..column import Rows
from ..delta import mirror, reordered
from ..operations.base import Operation
from ..operations.edits import Insert, Liveness, Reorder, Restore, set_alive
from ..schema import ListNode
from ..state import Place
from .clashes import Clash
from .replay import replay, without_cells
from .timeline import ListTouches, Run, attributed

Overrides = set[tuple[Origin, str]]
"""The steps that changed a cell and were overridden there, each with the cell's node."""


@dataclass(slots=True)
class _Moot:
    """The winner's edits that have nothing to add to the loser's."""

    cells: dict[str, set[Rows]] = field(default_factory=dict)
    liveness: dict[Place, set[str]] = field(default_factory=dict)
    orders: set[Place] = field(default_factory=set)


def merge_runs(
    winner: Run, loser: Run, clashes: list[Clash], overrides: Overrides
) -> tuple[Run, Run]:
    """The winner's run after the loser's, and the loser's after the winner's."""
    cells = {
        node: shared
        for node in winner.writes.keys() & loser.writes.keys()
        if (shared := winner.writes[node].keys() & loser.writes[node].keys())
    }
    lists = [place for place in winner.lists if place in loser.lists]
    if not cells and not lists:
        post = Run.of(loser.after, winner.steps)
        return post, Run(loser.steps, winner.after, post.after)

    moot = _find_moot(winner, loser, cells, lists)
    post = Run.of(loser.after, ())
    for edit, origin in winner.steps:
        for step in attributed(_remainder(edit, moot, winner, post), origin):
            post.add(step)
    for place in lists:
        _discard_stillborn(place, winner, loser, post)
        if place not in moot.orders and reorders_anything(place, loser):
            clashes += _order_clashes(winner.lists[place], loser.lists[place], winner, loser)
    for node, shared in cells.items():
        for at in shared - moot.cells[node]:
            if not same(loser.before.cell(node, at), loser.after.cell(node, at)):
                overrides.add((loser.writes[node][at].origin, node))
    otherwise = loser.steps[-1].origin.fitted_to(winner.steps[-1].origin)
    return post, replay(loser.steps, winner.after, post.after, otherwise)


def merge_with_residue(run: Run, residue: Run) -> tuple[Run, Run]:
    """Residue is nobody's wish, so it yields.

    A row that it deleted returns if written to, and what it put in a hidden row does not show
    when the run brings that row back.
    """
    post, adjust = merge_runs(run, residue, [], set())
    mended = Run(list(post.steps), post.before, post.after.fork())
    merged = mended.after
    for node in run.writes if any(touches.toggled for touches in residue.lists.values()) else ():
        for at, step in run.changed(node).items():
            while run.after.shows(node, at) and (row := merged.deleted_around(node, at)):
                mended.add(Step(Restore(row.node, row.rows[:-1], row.rows[-1:]), step.origin))
    for (node, at), touches in run.lists.items():
        element = merged.schema.expect(node, ListNode).element
        for name, step in (touches.inserted | touches.toggled).items():
            rows = (*at, name)
            hidden = rows in residue.rows and not residue.after.shows(element.id, rows)
            if hidden and run.after.shows(element.id, rows):
                for edit in mirror(element, run.after, rows, merged, rows):
                    mended.add(Step(edit, step.origin))
    if len(mended.steps) == len(post.steps):
        return post, adjust
    return mended, replay(residue.steps, run.after, merged, residue.steps[-1].origin)


def _find_moot(winner: Run, loser: Run, cells: dict[str, set[Rows]], lists: list[Place]) -> _Moot:
    states = (winner.before, loser.after)
    moot = _Moot()
    for node, shared in cells.items():
        moot.cells[node] = {
            at
            for at in shared
            if any(same(winner.after.cell(node, at), state.cell(node, at)) for state in states)
            or winner.writes[node][at].origin.copied > loser.writes[node][at].origin.copied
        }
    for place in lists:
        mine, theirs = winner.lists[place], loser.lists[place]
        wanted, others = winner.after.order(*place), [state.order(*place) for state in states]
        moot.liveness[place] = {
            row
            for row in (*mine.inserted, *mine.toggled)
            if row in theirs.inserted or row in theirs.toggled
            if any(wanted.shows(row) == order.shows(row) for order in others)
        }
        if mine.inserted.keys().isdisjoint(mine.reordered) and not reorders_anything(place, winner):
            moot.orders.add(place)
    return moot


def reorders_anything(place: Place, run: Run) -> bool:
    old, new = run.before.order(*place), run.after.order(*place)
    moved = run.lists[place].reordered
    return reordered(old, new, [near for row in moved for near in (row, old.before(row))])


def _remainder(edit: Operation, moot: _Moot, winner: Run, post: Run) -> Sequence[Operation]:
    if not isinstance(edit, Insert | Liveness | Reorder):
        return without_cells(edit, moot.cells)
    place = Place(edit.node, edit.at)
    if isinstance(edit, Reorder):
        return [] if place in moot.orders else [edit]
    settled = moot.liveness.get(place, ())
    if isinstance(edit, Liveness):
        return edit.only(row for row in edit.rows if row not in settled)
    order, own = post.after.order(*place), winner.after.order(*place)
    shared = [row for row in edit.rows if order.knows(row)]
    if not shared:
        return [edit]
    # Both sides added these IDs, so each is one row. It goes where the winner wants it.
    edits = edit.only(row for row in edit.rows if not order.knows(row))
    if any(own.shows(row) and order.before(row) != own.before(row) for row in shared):
        edits.append(Reorder(*place, edit.rows, edit.before))
    return edits + set_alive(*place, (row for row in shared if row not in settled), True)


def _discard_stillborn(place: Place, winner: Run, loser: Run, post: Run) -> None:
    """Where one side added a row that the other added and deleted, only the first one's counts."""
    element = winner.after.schema.expect(place.node, ListNode).element
    for row, step in winner.lists[place].inserted.items():
        if row in loser.lists[place].inserted:
            living = [run.after for run in (winner, loser) if run.after.order(*place).shows(row)]
            if len(living) == 1:
                at = (*place.rows, row)
                for edit in mirror(element, living[0], at, post.after, at):
                    post.add(Step(edit, step.origin))


def _order_clashes(mine: ListTouches, theirs: ListTouches, winner: Run, loser: Run) -> list[Clash]:
    clashes: dict[tuple[object, ...], Clash] = {}
    for row, won in mine.reordered.items():
        lost = theirs.reordered.get(row)
        if lost and lost.operation != won.operation:
            clashes[won.origin, lost.origin] = Clash(won, winner.after, lost, loser.after)
    return list(clashes.values())
