"""What one run's edits mean for rows that the other run added, parted or deleted in passing.

Merging cell by cell misses these, since the two runs do not write the same place.
"""

from collections import defaultdict
from collections.abc import Iterator

from ..atoms import same
from ..change import Step
from ..column import Rows
from ..delta import mirror
from ..links import address_of, key_of, keys_at
from ..operations.base import PlacedEdit
from ..operations.edits import Delete, Insert, Restore, RowEdit, Write
from ..reading import signatures
from ..schema import ListNode, walk
from ..state import Place, State
from .contests import Contests
from .parts import asked_by, wholes_in
from .replay import applicable
from .timeline import Run, attributed, is_residue

_Parts = dict[Place, list[Rows]]
"""For each merged row, as its list and address, the rows that were taken out of it."""


def consequences(own: Run, other: Run, merged: State, wins: bool, contests: Contests) -> list[Step]:
    """The further edits that `own` makes to the state in which the two are merged."""
    if not (own.lists or other.lists):
        return []
    state, steps = merged.fork(), list[Step]()
    for edit, origin in _proposals(own, other, state, wins, contests):
        for part in applicable(edit, state):
            part.apply(state)
            steps.append(Step(part, origin))
    return steps


def _proposals(
    own: Run, other: Run, state: State, wins: bool, contests: Contests
) -> Iterator[Step]:
    """Each is applied to the state before the next is worked out."""
    if wins:
        yield from _stillborn(own, other, state)
    if is_residue(own):
        return
    if parts := _parts(own, other):
        yield from _shared_out(own, other, parts, state, wins, contests)
    if own.members.separated:
        yield from _links_to_parts(own, other, state)
    for link, at, key, number in _new_links(own):
        origin = own.origin(number)
        yield from (Step(edit, origin) for edit in _upheld(link, at, key, own, other, parts, state))
    if is_residue(other):
        yield from _over_residue(own, other, state)


def _stillborn(own: Run, other: Run, state: State) -> Iterator[Step]:
    """Where one side added a row that the other added and deleted, only the first one's counts."""
    for place in own.lists.keys() & other.lists.keys():
        mine, element = own.lists[place].inserted, state.schema.expect(place.node, ListNode).element
        for row in sorted(mine.keys() & other.lists[place].inserted.keys()):
            living = [run.after for run in (own, other) if run.after.order(*place).shows(row)]
            if len(living) == 1:
                edits = mirror(element, living[0], (*place.rows, row), state, (*place.rows, row))
                yield from attributed(edits, own.origin(mine[row]))


def _parts(own: Run, other: Run) -> _Parts:
    """A row that `own` has by itself is not one that it meant by the merged row."""
    parts: _Parts = defaultdict(list)
    for (table, row), whole in wholes_in(own, other).items():
        element = other.after.schema.expect(table, ListNode).element.id
        if any(s.shows(element, whole) for s in (own.before, own.after)) and not own.after.shows(
            element, row
        ):
            parts[Place(table, whole)].append(row)
    return parts


def _shared_out(
    own: Run, other: Run, parts: _Parts, state: State, wins: bool, contests: Contests
) -> Iterator[Step]:
    """An edit to a merged row is an edit to each of its parts."""
    schema = state.schema

    def images(node: str, at: Rows) -> Iterator[Rows]:
        for depth, table in enumerate(schema.lists[node], 1):
            yield from (row + at[depth:] for row in parts.get(Place(table, at[:depth]), ()))

    for number in sorted(n for touches in own.lists.values() for n in touches.edits):
        edit, origin = own.step(number)
        assert isinstance(edit, RowEdit)
        yield from (Step(edit.moved(edit.node, at), origin) for at in images(*edit.place))
        for row in edit.rows if isinstance(edit, Delete) else ():
            gone = not (origin.is_derived or own.after.order(*edit.place).shows(row))
            for part in parts.get(Place(edit.node, (*edit.at, row)), ()) if gone else ():
                yield Step(Delete(*edit.place, part[-1:]), origin)
    for node in own.writes:
        for at, number in own.changed(node).items():
            old, new = own.before.cell(node, at), own.after.cell(node, at)
            if (
                node in schema.links
                and own.follows(number)
                and _shows_target(other.after, node, new)
            ):
                continue  # the other run took that part out too, and has said what links to it
            for there in images(node, at):
                asker, present = asked_by(own, node, at), state.cell(node, there)
                if node in schema.links and own.follows(number) and not same(present, old):
                    continue
                rival = asked_by(other, node, there)
                is_free = not rival or same(present, old) or not own.before.knows(node, at)
                if same(present, new):
                    continue
                if rival and asker and not is_free:
                    contests.overridden_in_parts.add((rival if wins else asker, Place(node, there)))
                if is_free or (wins and asker):
                    yield Step(Write(node, there, new), asker or own.origin(number))


def _shows_target(state: State, link: str, key: str | None) -> bool:
    table, row = state.schema.linked(link), address_of(state, link, key)
    return bool(table and row and state.shows(table.element.id, row))


def _links_to_parts(own: Run, other: Run, state: State) -> Iterator[Step]:
    """A link to a part that `own` separated does not follow the rest of the merged row."""
    wholes = wholes_in(other, own)
    for link in other.writes.keys() & state.schema.links.keys():
        table = state.schema.links[link].target
        for at, number in other.writes[link].items():
            part, now = (address_of(s, link, s.cell(link, at)) for s in (own.after, state))
            if part and now and wholes.get(Place(table, part)) == now and other.follows(number):
                yield Step(Write(link, at, key_of(part)), own.last.fitted_to(other.origin(number)))


def _new_links(run: Run) -> Iterator[tuple[str, Rows, str, int]]:
    """Each link that shows and is an author's or a newcomer's, with its key and edit's number."""
    after, links = run.after, run.after.schema.links
    made = [
        (link, at, after.cell(link, at), number)
        for link in links.keys() & run.writes.keys()
        for at, number in run.changed(link).items()
    ] + [
        (link, at, key, number)
        for (link, at), touches in run.lists.items()
        if link in links
        for key, number in (touches.inserted | touches.toggled).items()
        if after.order(link, at).shows(key)
    ]
    for link, at, key, number in sorted(made, key=lambda entry: (entry[3], entry[:2])):
        rows = (Place(table, at[:n]) for n, table in enumerate(after.schema.lists[link], 1))
        is_own = not run.follows(number) or not run.members.newcomers.isdisjoint(rows)
        if key and is_own and after.shows(link, at):
            yield link, at, key, number


def _upheld(
    link: str, at: Rows, key: str, own: Run, other: Run, parts: _Parts, state: State
) -> Iterator[PlacedEdit]:
    """What keeps a link showing the row that its author saw, and the rows that this links to."""
    table, seen = state.schema.linked(link), address_of(state, link, key)
    if not (table and seen):
        return
    row = _heir(table, seen, other, parts)
    yield from _relinked(link, at, key, key_of(row), state) if row != seen else ()
    if state.shows(table.element.id, row):
        yield from _refilled(table, row, own, other, state)
    elif _went_along(table, row, other):
        yield Restore(table.id, row[:-1], row[-1:])
        yield from mirror(table.element, own.after, row, state, row)
        for inner in (node.id for node in walk(table.element) if node.id in state.schema.links):
            for place in state.addresses(inner, row):
                for onward in keys_at(state, inner, place):
                    yield from _upheld(inner, place, onward, own, other, parts, state)


def _heir(table: ListNode, row: Rows, other: Run, parts: _Parts) -> Rows:
    """The row that goes on as this one: a part, if it has gone or changed, or a row it joined."""
    before, after = other.before, other.after
    if not before.shows(table.element.id, row):  # it is a part, which the link's own side made
        return row
    members = (row, *parts.get(Place(table.id, row), ()))
    holders = (other.members.merged.get(Place(table.id, at), at) for at in members)
    living = [at for at in holders if after.shows(table.element.id, at)]
    if len(living) <= 1:
        return living[0] if living else row
    [old], now = (
        signatures(s, [table.element], at) for s, at in ((before, [row]), (after, living))
    )
    return living[now.index(old) if old in now else 0]


def _relinked(link: str, at: Rows, key: str, heir: str, state: State) -> list[PlacedEdit]:
    if key not in keys_at(state, link, at):
        return []
    if isinstance(state.schema.nodes[link], ListNode):
        return [Insert(link, at, (heir,), key), Delete(link, at, (key,))]
    return [Write(link, at, heir)]


def _went_along(table: ListNode, row: Rows, run: Run) -> bool:
    """Whether a run deleted a row only because it deleted another."""
    touches = run.lists.get(Place(table.id, row[:-1]))
    number = touches.toggled.get(row[-1]) if touches else None
    return number is not None and run.origin(number).is_derived


def _refilled(table: ListNode, row: Rows, own: Run, other: Run, state: State) -> Iterator[Write]:
    """A value that only went because the row that supplied it did, as after a Push."""
    for node in sorted(state.schema.within(table.element.id) & other.writes.keys()):
        for at in own.after.addresses(node, row) if own.after.shows(table.element.id, row) else ():
            number, value = other.writes[node].get(at), own.after.cell(node, at)
            blank = state.initial(node)
            is_lost = same(state.cell(node, at), blank) and not same(value, blank)
            if is_lost and number is not None and other.origin(number).is_fitted:
                yield Write(node, at, value)


def _over_residue(run: Run, residue: Run, state: State) -> Iterator[Step]:
    """A row that residue deleted returns if written to.

    What residue put in a hidden row does not show when the run brings that row back.
    """
    for node in run.writes if any(touches.toggled for touches in residue.lists.values()) else ():
        for at, number in run.changed(node).items():
            while run.after.shows(node, at) and (row := state.deleted_around(node, at)):
                yield Step(Restore(row.node, row.rows[:-1], row.rows[-1:]), run.origin(number))
    for (node, at), touches in run.lists.items():
        element = state.schema.expect(node, ListNode).element
        for name, number in (touches.inserted | touches.toggled).items():
            rows = (*at, name)
            hidden = rows in residue.rows and not residue.after.shows(element.id, rows)
            if hidden and run.after.shows(element.id, rows):
                edits = mirror(element, run.after, rows, state, rows)
                yield from attributed(edits, run.origin(number))
