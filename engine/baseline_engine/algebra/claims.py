"""The values that one side of a merge wrote. Each must end in its cell or in a conflict."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Final, NamedTuple

from ..atoms import Value, same
from ..change import Origin
from ..column import Rows
from ..links import links_into
from ..schema import Atom, ListNode
from ..state import Place, State
from .parts import asked_by
from .timeline import Run, Segment, Turn

AtRisk = dict[str, set[Rows] | None]
"""For each node, the cells that a merge may take a value from, or None if it may from any."""

_UNKNOWN: Final = object()


class Fate(NamedTuple):
    """Where a value was last seen, and what took it."""

    cause: Origin
    place: Place
    state: State
    overwritten: bool = False
    held: Value = None
    """What the cell held, if it was written."""


@dataclass(eq=False, slots=True)
class Claim:
    writer: Origin
    written_at: Place
    replaced: Value = _UNKNOWN
    """What the cell held before this side first wrote it."""
    links: tuple[Place, ...] = ()
    """The links by which the row that it was written in shows it, since a Split."""
    is_absorbed: bool = False
    """Whether it went to a cell that held the same value anyway."""
    in_pieces: bool = False
    is_shared: bool = False
    """Whether it went to several cells that stand for one, so that it is lost if any is written."""
    fates: tuple[Fate, ...] = ()


Claims = dict[str, dict[Rows, tuple[Claim, ...]]]


def _at_risk(merge: Sequence[Segment], *, has_moved: bool) -> AtRisk:
    """If the side `has_moved` values to a linked table, a change of link can take them too."""
    cells, whole = defaultdict[str, set[Rows]](set), set[str]()
    for segment in merge:
        schema = segment.after.schema
        if isinstance(segment, Turn):
            whole |= segment.scope
            if segment.reshaping.keeps_schema:  # it may delete rows, and all that is in them
                whole.update(*map(schema.within, segment.scope))
            continue
        for node, written in segment.writes.items():
            cells[node].update(written)
            if has_moved and node in schema.links and (linked := schema.linked(node)):
                whole |= schema.within(linked.id)
        rows = defaultdict[str, list[Rows]](list)
        for (table, at), touches in segment.lists.items():
            rows[table] += [(*at, row) for row in touches.toggled]
        for (table, _), merged_row in segment.members.separated.items():
            rows[table].append(merged_row)
        for table in filter(rows.get, rows):
            whole |= links_into(schema, inside := schema.within(table))
            for node in inside - {table}:
                if schema.lists[node][-1] == table:
                    cells[node].update(rows[table])
                else:
                    whole.add(node)
    return {**cells, **dict.fromkeys(whole)}


def claims_of(
    own: Sequence[Segment], merge: Sequence[Segment], *, is_pending: bool, is_logged: bool
) -> Claims:
    """Those that a merge may take, by the cells at a timeline's end. See `casualties`."""
    at_risk = _at_risk(merge, has_moved=any(isinstance(segment, Turn) for segment in own))
    claims: Claims = {}
    for segment in own:
        if isinstance(segment, Turn):
            _reshape(claims, segment)
            continue
        is_last = segment is own[-1]
        inherited = (
            list(between(claims, segment, segment.members.separated, backwards=True))
            if claims
            else ()
        )
        for node in segment.writes.keys() & at_risk if is_last else segment.writes:
            _write(claims.setdefault(node, {}), segment, node, at_risk[node] if is_last else None)
        for whole, (node, at), held in inherited:
            if same(segment.before.cell(*whole), segment.after.cell(node, at)):
                claims[node].setdefault(at, tuple(map(replace, held)))
        if not (is_pending or is_logged):
            continue
        for (node, at), origin in restored(segment, set(at_risk) if is_last else None):
            if is_pending and origin.is_fitted:
                # An earlier rebase brought it back, for a write that may have gone ahead.
                claims.setdefault(node, {}).setdefault(at, (Claim(origin, Place(node, at)),))
            elif not own[0].before.shows(node, at):
                # Restoring asks for no value, so like residue it yields to a write.
                claims.setdefault(node, {}).setdefault(
                    at, (Claim(origin._replace(residue=True), Place(node, at)),)
                )
    return {node: cells for node, cells in claims.items() if cells and node in at_risk}


def restored(run: Run, only: set[str] | None = None) -> Iterator[tuple[Place, Origin]]:
    """The values in the rows that a run brings back, in all nodes or only in some."""
    before, after = run.before, run.after
    for (table, at), touches in run.lists.items():
        element = after.schema.expect(table, ListNode).element.id
        inside = after.schema.within(element) if touches.toggled else frozenset()
        nodes = inside if only is None else inside & only
        for row, number in touches.toggled.items() if nodes else ():
            if before.shows(element, (*at, row)) or (table, (*at, row)) in run.members.separated:
                continue
            for node in nodes:
                for rows in after.addresses(node, (*at, row)):
                    place = Place(node, rows)
                    if holds_atom(after, place) and after.cell(*place) != after.initial(node):
                        yield place, run.origin(number)


def between(
    claims: Claims, run: Run, wholes: dict[Place, Rows], *, backwards: bool
) -> Iterator[tuple[Place, Place, tuple[Claim, ...]]]:
    """The claimed cells of parts, or `backwards` of wholes, each with the other's cell."""
    for (table, part), whole in wholes.items():
        if backwards and run.before.order(table, part[:-1]).shows(part[-1]):
            continue
        source, target = (whole, part) if backwards else (part, whole)
        for node in run.after.schema.within(table) & claims.keys():
            for at in run.before.addresses(node, source):
                there = Place(node, target + at[len(source) :])
                if (held := claims[node].get(at)) and run.after.knows(*there):
                    yield Place(node, at), there, held


def holds_atom(state: State, place: Place) -> bool:
    return isinstance(state.schema.nodes.get(place.node), Atom) and state.shows(*place)


def add(claims: Claims, place: Place, more: tuple[Claim, ...]) -> None:
    cells = claims.setdefault(place.node, {})
    cells[place.rows] = cells.get(place.rows, ()) + more


def relocated(claims: Claims, turn: Turn) -> list[tuple[Place, tuple[Claim, ...], list[Place]]]:
    """Take out the cells that a reshaping may move, each with the places that it goes to."""
    found, narrow = [], turn.reshaping.rows_in_scope()
    for node in turn.scope & claims.keys():
        cells = claims[node]
        for at in [at for at in cells if narrow is None or at[: len(narrow[0])] in narrow]:
            found.append((place := Place(node, at), cells.pop(at), turn.locate(place)))
    return found


def _write(
    cells: dict[Rows, tuple[Claim, ...]], run: Run, node: str, among: set[Rows] | None
) -> None:
    changed, is_link = run.changed(node, among), node in run.after.schema.links
    old = run.before.column(node).get_many(list(changed), run.before.initial(node))
    for (at, number), replaced in zip(changed.items(), old, strict=True):
        if earlier := cells.pop(at, None):
            replaced = earlier[0].replaced
            if same(replaced, run.after.cell(node, at)):
                continue
        origin: Origin | None = run.origin(number)
        # A merge writes links and parts too, and for nobody's sake.
        if is_link or run.members.in_whole(node, at):
            origin = asked_by(run, node, at)
        # An undo also writes what deleted rows hide.
        if origin and not origin.residue and (not origin.undoes or run.after.shows(node, at)):
            cells[at] = (Claim(origin, Place(node, at), replaced),)


def _is_for(claim: Claim, place: Place, places: list[Place]) -> bool:
    """A value that was merged with its equals was not written for the rows that had those."""
    own = [each for each in places if each.rows == claim.written_at.rows]
    return not claim.is_absorbed or place.rows == (own or places[-1:])[0].rows


def _reshape(claims: Claims, turn: Turn) -> None:
    reshaping, links = turn.reshaping, turn.before.schema.links
    merges = reshaping.merges(turn.crossing) if claims else None
    merged = set(merges.rows.values()) if merges else set()
    is_glued = reshaping.blends and not (reshaping.keeps_schema or turn.added)
    for place, held, places in relocated(claims, turn):
        link = reshaping.reached_by(place, turn.crossing)
        for there in places:
            is_merged = any(there.rows[:depth] in merged for depth in range(len(there.rows) + 1))
            is_joined = reshaping.drops_unlinked and there.rows != place.rows
            moved = tuple(replace(claim) for claim in held if _is_for(claim, there, places))
            for claim in moved:
                claim.is_absorbed |= is_merged or is_glued
                claim.links += (link,) if link else ()
                if is_merged or reshaping.alters_values or place.node in turn.links or is_joined:
                    claim.replaced = _UNKNOWN
                if place.node in links and there.node not in turn.after.schema.links:
                    # The values that a link brought were never written here.
                    claim.writer, claim.replaced = claim.writer._replace(residue=True), _UNKNOWN
            add(claims, there, moved)
        # A row that was merged into another keeps its values, should it be restored.
        if place not in places and reshaping.keeps_schema and not turn.after.shows(*place):
            add(claims, place, held)
