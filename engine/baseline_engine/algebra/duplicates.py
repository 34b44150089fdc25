"""Rows that a reshaping made one, and that a concurrent edit takes apart or adds to (law 9).

An edit to a merged row is an edit to the members that the row had for its author, and no others.
So a row that comes out of it is marked as its part, and no row joins it if it is edited later.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

from ..column import Rows
from ..delta import delta
from ..links import address_of, key_of
from ..operations.base import Operation, Reshaping
from ..operations.edits import Delete, Insert, Liveness, Restore, Write
from ..operations.sweeps import Dedupe, GroupedDedupe
from ..schema import Atom, ListNode
from ..state import Place
from .layout import placed
from .replay import replay
from .timeline import Run, Segment, Turn, attributed, is_residue, joined, split_by


def grouped(segments: Sequence[Segment]) -> list[Segment]:
    """The same timeline, in which each Dedupe knows the rows that it must keep apart."""
    result, edited = list(segments), set[Place]()
    dedupes = [
        n for n, s in enumerate(result) if isinstance(s, Turn) and type(s.reshaping) is Dedupe
    ]
    for index in reversed(range(dedupes[0], len(result)) if dedupes else ()):
        if isinstance(segment := result[index], Run):
            edited.update(_edited(segment))
            continue
        if index in dedupes:
            behind = (s for s in result[index + 1 : index + 2] if isinstance(s, Run))
            residue = next(filter(is_residue, behind), None)
            result[index : index + 1 + bool(residue)] = _grouped(segment, residue, edited)
        if index > dedupes[0]:
            edited = set(_places_before(segment, edited))
    return joined(result) if dedupes else result


def ungrouped(segments: Sequence[Segment]) -> list[Segment]:
    """The same timeline, in operations that can be stored. It may end with more tombstones."""
    result: list[Segment] = []
    for index, segment in enumerate(segments):
        if not (isinstance(segment, Turn) and isinstance(segment.reshaping, GroupedDedupe)):
            result.append(segment)
            continue
        plain = Turn.of(segment.before, segment.reshaping.intent(), segment.origin)
        origin = segment.origin.fitted_to(segment.origin)._replace(residue=True)
        residue = Run.of(plain.after, attributed(delta(plain.after, segment.after), origin))
        if delta(segment.after, residue.after):  # a list of links keeps the key that it was given
            rest = ungrouped(placed(segments[index + 1 :], residue.after))
            return joined([*result, plain, residue, *rest])
        result.append(plain if residue.parts else replace(plain, after=segment.after))
        result.append(replace(residue, after=segment.after))
    return joined(result)


def with_parts(reshaping: Reshaping, run: Run) -> Reshaping:
    """The reshaping after a run, whose parts are in the groups of the rows that they came from."""
    if not isinstance(reshaping, GroupedDedupe) or not run.members.separated:
        return reshaping
    groups, parts = reshaping.groups, run.members.separated.items()
    more = {
        row: groups[whole] for (n, row), whole in parts if n == reshaping.node and whole in groups
    }
    return replace(reshaping, groups={**groups, **more})


def as_one(a: Turn, b: Turn) -> Turn | None:
    """If both are one Dedupe, that Dedupe keeping apart the rows that either of them does."""
    one, other = a.reshaping, b.reshaping
    if not (isinstance(one, Dedupe) and one.intent() == other.intent()):
        return None
    x, y = (each.groups if isinstance(each, GroupedDedupe) else {} for each in (one, other))
    groups = {row: (*x.get(row, ()), "", *y.get(row, ())) for row in x.keys() | y.keys()}
    return Turn.of(a.before, GroupedDedupe(one.node, one.under, groups), a.origin)


def regroupings(run: Run, turn: Turn, again: Turn) -> dict[int, list[Operation]]:
    """How the merged rows of a turn differ when it is made `again` after a run.

    Each edit goes with the number of the first of the run's that touched a member of its row.
    """
    old, new = (each.reshaping.merges(each.crossing) for each in (turn, again))
    if not (old and new):
        return {}
    element = turn.after.schema.expect(old.table, ListNode).element.id
    parted = {
        row: whole for (table, row), whole in run.members.separated.items() if table == old.source
    }
    parts, members = dict[Rows, Rows](), defaultdict[Rows, list[Rows]](list)
    for row in sorted({*old.rows, *old.rows.values(), *new.rows, *parted}):
        was, now = old.rows.get(parted.get(row, row), parted.get(row, row)), new.rows.get(row, row)
        if was == now:
            continue
        if not again.after.shows(element, now):
            if row in old.rows and old.source == old.table:
                members[row].append(row)  # a member that was deleted is in no row but its own
            continue
        if turn.after.shows(element, was) and not turn.after.shows(element, now):
            parts[now] = was
        if (
            old.source != old.table
            and turn.after.shows(element, was)
            and not again.after.shows(element, was)
        ):
            members[now].append(was)
        if row != now and old.source == old.table:
            members[now].append(row)
    causes: dict[Rows, int] = {}
    for number, row in (
        sorted(_touched_rows(run, turn.scope), reverse=True) if parts or members else ()
    ):
        causes[row] = causes[old.rows.get(parted.get(row, row), parted.get(row, row))] = number
    links, found = _links_to(parts, old.table, turn, again), defaultdict[int, list[Operation]](list)
    for part, whole in parts.items():
        place, edits = Place(old.table, part[:-1]), found[causes.get(whole, 0)]
        edits += [] if turn.after.knows(element, part) else [Insert(*place, part[-1:])]
        edits.append(Restore(*place, part[-1:], whole[-1]))
        # Those that leave with it go at once, or the edits that follow would still be theirs.
        leaving = [row for row in members.get(part, ()) if row in old.rows]
        edits += (*_joining(old.table, leaving, part), *links[part])
    for whole, rows in members.items():
        rest = [row for row in rows if whole not in parts or row not in old.rows]
        found[len(run.operations)] += _joining(old.table, rest, whole)
    return found


def _joining(table: str, rows: Sequence[Rows], whole: Rows) -> Sequence[Operation]:
    return Delete(table, whole[:-1], (), whole[-1]).only(dict.fromkeys(row[-1] for row in rows))


def _touched_rows(run: Run, nodes: frozenset[str]) -> Iterator[tuple[int, Rows]]:
    for number, whole in enumerate(run.operations):
        for edit in split_by(whole, nodes)[1]:
            yield from ((number, edit.at[:depth]) for depth in range(1, len(edit.at) + 1))
            if isinstance(edit, Liveness):
                yield from ((number, (*edit.at, row)) for row in edit.rows)


def _links_to(
    parts: dict[Rows, Rows], table: str, turn: Turn, again: Turn
) -> dict[Rows, list[Operation]]:
    found: dict[Rows, list[Operation]] = defaultdict(list)
    rows, schema = {key_of(part): part for part in parts}, again.after.schema
    for link in schema.links.values() if parts else ():
        if isinstance(link, Atom) and link.target == table:
            for at, key in again.after.column(link.id).flat().items():
                if key in rows and turn.after.cell(link.id, at) == key_of(parts[rows[key]]):
                    found[rows[key]].append(Write(link.id, at, key))
    return found


def _edited(run: Run) -> Iterator[Place]:
    """The places that a run's authors edited, and the rows that those are in."""
    schema = run.after.schema
    edits = [(node, at, n) for node in run.writes for at, n in run.changed(node).items()]
    for (node, at), touches in run.lists.items():
        element = schema.expect(node, ListNode).element.id
        edits += (
            (element, (*at, row), n) for row, n in (touches.inserted | touches.toggled).items()
        )
    for node, at, number in edits if not is_residue(run) else ():
        if not run.origin(number).is_fitted:
            yield Place(node, at)
            for depth, table in enumerate(schema.lists[node], 1):
                yield Place(schema.expect(table, ListNode).element.id, at[:depth])


def _places_before(turn: Turn, places: set[Place]) -> Iterator[Place]:
    for place in places:
        if turn.after.knows(*place):
            yield from turn.reshaping.locate_back(place, turn.crossing)


def _grouped(turn: Turn, residue: Run | None, edited: set[Place]) -> list[Segment]:
    dedupe, schema = turn.reshaping, turn.before.schema
    assert isinstance(dedupe, Dedupe)
    firsts, depth = dedupe.merges(turn.crossing).rows, len(schema.lists[dedupe.node]) + 1
    apart = _kept_apart(turn, residue) if residue else {}
    inside = (place for place in edited if dedupe.node in schema.lists.get(place.node, ()))
    closed = {place.rows[:depth] for place in inside}
    groups = {row: first for row, first in firsts.items() if first in closed}
    groups |= {row: row for row in closed if row not in firsts} | apart
    if not groups:
        return [turn, *filter(None, [residue])]
    reshaping = GroupedDedupe(dedupe.node, dedupe.under, groups)
    if not (residue and apart):
        return [replace(turn, reshaping=reshaping), *filter(None, [residue])]
    exact = Turn.of(turn.before, reshaping, turn.origin)
    return [exact, replay(residue.steps, exact.after, residue.after, residue.last)]


def _kept_apart(turn: Turn, residue: Run) -> dict[Rows, Rows]:
    """The groups that are stored as residue: each row that it restores, and those linked as it."""
    dedupe, before, after = turn.reshaping, turn.before, residue.after
    assert isinstance(dedupe, Dedupe)
    firsts, element = dedupe.merges(turn.crossing).rows, before.schema.table(dedupe.node).element.id
    groups = {row: row for row in residue.rows & firsts.keys() if after.shows(element, row)}
    for link in turn.links & residue.writes.keys():
        for at in residue.writes[link]:
            member, first = (address_of(s, link, s.cell(link, at)) for s in (before, after))
            if member and first in groups and firsts.get(member) == firsts[first]:
                groups.setdefault(member, groups[first])
    return groups
