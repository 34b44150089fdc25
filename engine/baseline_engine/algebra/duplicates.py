"""Rows that a reshaping made one, and that a concurrent edit takes apart or adds to (law 9).

An edit to a merged row is an edit to the members that the row had for its author, and no others.
So a row that comes out of it is marked as its part, and no row joins it if it is edited later.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

from ..change import Step
from ..column import Rows
from ..delta import delta
from ..links import address_of, key_of
from ..operations.base import Operation, Reshaping
from ..operations.edits import Insert, Restore, Write
from ..operations.sweeps import Dedupe, GroupedDedupe
from ..schema import Atom, ListNode
from ..state import Place
from .replay import replay
from .timeline import Run, Segment, Turn, attributed, is_residue, joined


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
    """The same timeline, in operations that can be stored."""
    result: list[Segment] = []
    for segment in segments:
        if isinstance(segment, Turn) and isinstance(segment.reshaping, GroupedDedupe):
            plain = Turn.of(segment.before, stored(segment.reshaping), segment.origin)
            origin = segment.origin.fitted_to(segment.origin)._replace(residue=True)
            steps = attributed(delta(plain.after, segment.after), origin)
            result += [replace(plain, after=segment.after)] if not steps else [plain]
            result.append(Run(steps, plain.after, segment.after))
        else:
            result.append(segment)
    return joined(result)


def stored(reshaping: Reshaping) -> Reshaping:
    is_grouped = isinstance(reshaping, GroupedDedupe)
    return Dedupe(reshaping.node, reshaping.under) if is_grouped else reshaping  # type: ignore[attr-defined]


def with_parts(reshaping: Reshaping, run: Run) -> Reshaping:
    """The reshaping after a run, whose parts are in the groups of the rows that they came from."""
    if not isinstance(reshaping, GroupedDedupe) or not run.separated:
        return reshaping
    groups, parts = reshaping.groups, run.separated.items()
    more = {
        row: groups[whole] for (n, row), whole in parts if n == reshaping.node and whole in groups
    }
    return replace(reshaping, groups={**groups, **more})


def partings(run: Run, turn: Turn, again: Turn) -> dict[int, list[Step]]:
    """The rows that come apart when a turn is made `again` after a run, and the links to them.

    Each goes with the number of the first edit that touched a member of its merged row.
    """
    old, new = (each.reshaping.merges(each.crossing) for each in (turn, again))
    if not (old and new):
        return {}
    element = turn.after.schema.expect(old.table, ListNode).element.id
    members = {row: row for row in (*old.rows, *old.rows.values())}
    members |= {row: whole for (node, row), whole in run.separated.items() if node in turn.scope}
    wholes = {
        part: old.rows.get(member, member)
        for row, member in members.items()
        if again.after.shows(element, part := new.rows.get(row, row))
        if not turn.after.shows(element, part)
    }
    wholes = {part: whole for part, whole in wholes.items() if turn.after.shows(element, whole)}
    causes: dict[Rows, int] = {}
    for number, row in sorted(_touched_rows(run, turn.scope), reverse=True) if wholes else ():
        member = members.get(row, row)
        causes[old.rows.get(member, member)] = number
    links, found = _links_to(wholes, old.table, turn, again), defaultdict[int, list[Step]](list)
    for part, whole in wholes.items():
        place, number = Place(old.table, part[:-1]), causes.get(whole, 0)
        edits = [Insert(*place, part[-1:]), Restore(*place, part[-1:], whole[-1]), *links[part]]
        is_new = not turn.after.knows(element, part)
        found[number] += attributed(edits[not is_new :], run.origin(number).fitted_to(turn.origin))
    return found


def _touched_rows(run: Run, nodes: frozenset[str]) -> Iterator[tuple[int, Rows]]:
    for node in run.writes.keys() & nodes:
        for at, number in run.writes[node].items():
            yield from ((number, at[:depth]) for depth in range(1, len(at) + 1))
    for (_, at), touches in run.lists.items():
        yield from ((number, (*at, row)) for row, number in touches.toggled.items())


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
