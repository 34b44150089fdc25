"""Edits against edits. Only the cells and lists that both runs touch are looked at.

The winner's edits run after the loser's, so its writes stand and its rows come later. An edit that
its own side took back is no intention, and wins nothing. Nor does one that nobody asked for.
"""

from collections.abc import Iterator

from ..atoms import same
from ..change import Origin, Step
from ..column import Rows
from ..delta import arrange, reordered
from ..operations.base import Operation
from ..operations.edits import (
    Fill,
    Insert,
    Liveness,
    Reorder,
    RowEdit,
    Write,
    is_mark,
    set_alive,
)
from ..order import END
from ..state import Place, State
from .clashes import Clash
from .consequences import consequences
from .contests import Contests
from .parts import asked_by, refinement, remarked, reveals
from .replay import Cells, anchors_in, needed_rows, without_cells
from .timeline import Replacements, Run, attributed, is_residue, remarks_in


def merge_runs(winner: Run, loser: Run, contests: Contests) -> tuple[Run, Run]:
    """The winner's run after the loser's, and the loser's after the winner's."""
    if is_residue(winner) and not is_residue(loser):
        adjust, post = merge_runs(loser, winner, contests)
        return post, adjust
    if is_residue(loser) and not is_residue(winner):
        contests = Contests()  # residue is nobody's wish, so nothing clashes with it
    mine = _refined(winner, loser)
    theirs = _refined(loser, mine)
    post, adjust = _merge(mine, theirs, contests)
    return _after_refinement(loser, theirs, post), _after_refinement(winner, mine, adjust)


def _refined(run: Run, other: Run) -> Run:
    edits = list(refinement(run, other))
    return run.extended(attributed(edits, run.last.fitted_to(other.last))) if edits else run


def _after_refinement(run: Run, refined: Run, merge: Run) -> Run:
    """The merge from the end of a run, which has yet to take the steps that refined it."""
    steps = refined.parts[len(run.parts) :]
    return Run([*steps, *merge.parts], run.after, merge.after) if steps else merge


def _merge(mine: Run, theirs: Run, contests: Contests) -> tuple[Run, Run]:
    moot, lost = _decide_cells(mine, theirs, contests)
    winner, loser = remarked(mine, theirs), remarked(theirs, mine)
    lists = [place for place in winner.lists if place in loser.lists]
    later = _dropping(winner, moot)
    for place in lists:
        later |= _winning_rows(place, winner, loser, contests)
    merged = _merged(winner, later, moot, loser.after)

    earlier, moves = _dropping(loser, lost), list[Operation]()
    for place in lists:
        earlier |= _losing_rows(place, winner, loser, merged, moves)
    post = Run(winner.edited(later), loser.after, merged)
    adjust = Run(loser.edited(earlier), winner.after, merged)
    if moves:
        steps = attributed(moves, loser.last.fitted_to(winner.last))
        adjust = Run([*adjust.parts, *steps], winner.after, merged)

    for wins, own, other in ((True, mine, theirs), (False, theirs, mine)):
        if steps := consequences(own, other, post.after, wins, contests):
            heard = [Step(edit, other.last.fitted_to(origin)) for edit, origin in steps]
            post = post.extended(steps if wins else heard)
            adjust = adjust.extended(heard if wins else steps, post.after)
    return post, adjust


def reorders_anything(place: Place, run: Run) -> bool:
    old, new = run.before.order(*place), run.after.order(*place)
    moved = run.lists[place].reordered
    return reordered(old, new, [near for row in moved for near in (row, old.before(row))])


def _decide_cells(winner: Run, loser: Run, contests: Contests) -> tuple[Cells, Cells]:
    """Of the cells that both wrote, those where the winner's writes drop out, and the loser's."""
    moot, lost = dict[str, set[Rows]](), dict[str, set[Rows]]()
    has_parts = bool(winner.members.separated or loser.members.separated)
    for node in winner.writes.keys() & loser.writes.keys():
        mine, theirs = winner.writes[node], loser.writes[node]
        if not (cells := list(mine.keys() & theirs.keys())):
            continue
        initial, states = winner.after.initial(node), (winner.before, winner.after, loser.after)
        values = [state.column(node).get_many(cells, initial) for state in states]
        moot[node], lost[node], overridden = set(), set(cells), []
        for at, old, wanted, rival in zip(cells, *values, strict=True):
            if same(wanted, rival):
                moot[node].add(at)
            elif has_parts and reveals(loser, winner, node, at):
                moot[node].add(at)
                lost[node].remove(at)
            elif same(rival, old) or (has_parts and reveals(winner, loser, node, at)):
                continue
            elif same(wanted, old) or (
                not asked_by(winner, node, at) and asked_by(loser, node, at)
            ):
                moot[node].add(at)
                lost[node].remove(at)
            else:
                overridden.append(at)
        contests.overridden.append((loser, node, overridden))
    return moot, lost


def _dropping(run: Run, cells: Cells) -> Replacements:
    if not any(cells.values()):
        return {}
    return {
        number: without_cells(edit, cells)
        for number, edit in enumerate(run.operations)
        if (edit.at in cells.get(edit.node, ()) if type(edit) is Write else type(edit) is Fill)
    }


def _merged(run: Run, replacements: Replacements, moot: Cells, start: State) -> State:
    """The state after a run with these replacements, from one that has the same schema."""
    state = start.fork()
    for number in sorted(n for touches in run.lists.values() for n in touches.edits):
        for edit in replacements.get(number, [run.operations[number]]):
            edit.apply(state)
    for node, cells in run.writes.items():
        addresses = list(cells.keys() - moot[node] if moot.get(node) else cells)
        values = run.after.column(node).get_many(addresses, state.initial(node))
        state.writable(node).top.update(zip(addresses, values, strict=True))
    for remark, _ in remarks_in([run]):
        remark.apply(state)
    return state


def _row_edits(run: Run, place: Place) -> Iterator[tuple[int, RowEdit]]:
    for number in run.lists[place].edits:
        edit = run.operations[number]
        assert isinstance(edit, RowEdit)
        yield number, edit


def _winning_rows(place: Place, winner: Run, loser: Run, contests: Contests) -> Replacements:
    mine, theirs = winner.lists[place], loser.lists[place]
    old, wanted, rival = (s.order(*place) for s in (winner.before, winner.after, loser.after))
    both = (mine.inserted.keys() | mine.toggled) & (theirs.inserted.keys() | theirs.toggled)
    settled = {row for row in both if wanted.shows(row) in (old.shows(row), rival.shows(row))}
    reorders = not mine.inserted.keys().isdisjoint(mine.reordered) or reorders_anything(
        place, winner
    )
    if reorders and reorders_anything(place, loser):
        contests.clashes += _order_clashes(place, winner, loser)
    replacements: Replacements = {}
    for number, edit in _row_edits(winner, place) if both or mine.reordered else ():
        if isinstance(edit, Reorder):
            replacements[number] = [edit] * reorders
        elif both.isdisjoint(edit.rows):
            continue
        elif isinstance(edit, Liveness):
            replacements[number] = edit.only(
                row
                for row in edit.rows
                if row not in settled or (is_mark(edit) and not rival.shows(row))
            )
        elif isinstance(edit, Insert):
            # Both sides added these IDs, so each is one row. It goes where the winner wants it.
            shared = [row for row in edit.rows if row in theirs.inserted]
            edits = edit.only(row for row in edit.rows if row not in theirs.inserted)
            if any(wanted.shows(row) and rival.before(row) != wanted.before(row) for row in shared):
                edits.append(Reorder(*place, edit.rows, edit.before))
            revived = (row for row in shared if row not in settled)
            replacements[number] = edits + set_alive(*place, revived, True)
    return replacements


def _losing_rows(
    place: Place, winner: Run, loser: Run, merged: State, moves: list[Operation]
) -> Replacements:
    """The loser's edits of a list, for its merged order. What they miss is added to `moves`."""
    mine, theirs = loser.lists[place], winner.lists[place]
    start, goal = winner.after.order(*place), merged.order(*place)
    edits, replacements = dict(_row_edits(loser, place)), Replacements()
    for number, anchor in anchors_in(merged, winner.after, edits).items():
        if isinstance(edit := edits[number], Insert) and edit.before != anchor:
            edits[number] = Insert(edit.node, edit.at, edit.rows, anchor)
            replacements[number] = [edits[number]]
    if not (mine.reordered or theirs.reordered or mine.inserted.keys() & theirs.inserted.keys()):
        # The rows that both have stay in their order, so the anchors are all that it takes.
        both = mine.toggled.keys() & theirs.toggled.keys()
        for number, edit in edits.items() if both else ():
            if not both.isdisjoint(edit.rows):
                replacements[number] = needed_rows(edit, start, start, goal)
        return replacements
    state = winner.after.fork()
    for number, edit in edits.items():
        replacements[number] = needed_rows(edit, start, state.order(*place), goal)
        for part in replacements[number]:
            part.apply(state)
    reached = state.order(*place)
    touched = (
        row for own in (mine, theirs) for row in (*own.inserted, *own.reordered, *own.toggled)
    )
    near = {END: None}
    for row in touched:
        near |= {row: None, **{o.before(row): None for o in (reached, goal) if o.knows(row)}}
    moves += arrange(*place, reached, goal, list(near))
    return replacements


def _order_clashes(place: Place, winner: Run, loser: Run) -> list[Clash]:
    clashes: dict[tuple[Origin, Origin], Clash] = {}
    theirs = loser.lists[place].reordered
    for row, number in winner.lists[place].reordered.items():
        if row in theirs and winner.operations[number] != loser.operations[theirs[row]]:
            won, lost = winner.step(number), loser.step(theirs[row])
            if not (won.origin.is_derived and lost.origin.is_derived):
                clashes[won.origin, lost.origin] = Clash(won, winner.after, lost, loser.after)
    return list(clashes.values())
