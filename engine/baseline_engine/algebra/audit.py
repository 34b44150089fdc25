"""Law 4 by construction: finding each written value that a merge takes from its side.

The rules of projection only have to close the square. Afterwards every value that one side wrote
and still showed is followed through what the merge does to that side, and any that is not seen
at the end goes into a conflict.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import NamedTuple, TypeVar

from ..atoms import UNCONVERTIBLE, Value, converted, same
from ..change import Origin
from ..column import Rows
from ..conflicts import Conflict, Loss
from ..links import address_of, is_stray, links_into, plain, target_of
from ..notation.paths import format_path
from ..schema import Atom, ListNode
from ..state import Place, State
from .clashes import conflict_id, loss_at
from .runs import Contests
from .timeline import Run, Segment, Turn

_T = TypeVar("_T")
_Cells = dict[str, dict[Rows, _T]]
_AtRisk = dict[str, set[Rows] | None]
"""For each node, the cells that a merge may take a value from, or None if it may from any."""


class Casualty(NamedTuple):
    conflict: Conflict
    writers: list[Origin]
    cause: Origin


class _Fate(NamedTuple):
    """Where a value was last seen, and what took it."""

    cause: Origin
    place: Place
    state: State
    overwritten: bool = False


@dataclass(slots=True)
class _Pursuit:
    """Where the values are now, each by the places where its own side showed it."""

    cells: _Cells[tuple[Place, ...]]
    fates: dict[Place, _Fate] = field(default_factory=dict)
    deleters: dict[tuple[str, Rows], tuple[Run, int]] = field(default_factory=dict)
    """For each row that was deleted, as its list and address, the edit that did it."""
    in_pieces: set[Place] = field(default_factory=set)
    absorbed: set[Place] = field(default_factory=set)
    """Those that went to a cell which held the same value anyway."""
    shared: set[Place] = field(default_factory=set)
    """Those that went to several cells which echo, so that a write to one is a write to all."""
    links: _Cells[tuple[Place, ...]] = field(default_factory=dict)
    """The links by which the rows that they were written in still show them."""
    unlinked: dict[Place, Origin] = field(default_factory=dict)
    """Those whose link was changed, each with what changed it."""

    def lose(self, place: Place, fate: _Fate) -> None:
        self.fates.update(dict.fromkeys(self.cells[place.node].pop(place.rows), fate))


def casualties(
    own: Sequence[Segment],
    merge: Sequence[Segment],
    contests: Contests,
    *,
    is_pending: bool = False,
    is_logged: bool = False,
) -> Iterator[Casualty]:
    """What the writes of `own` lose by `merge`, which continues from its end.

    Pending changes reach a log one by one, so no conflict speaks for two of them. A stretch of a
    log can end between a deletion and its undo, so there a hidden value can be overwritten too,
    and one that is restored can be removed by somebody who never saw it.
    """
    if not own or not (at_risk := _at_risk(merge)):
        return
    mine, merged = own[-1].after, merge[-1].after
    written = _writers(own, at_risk, is_pending, is_logged)
    writers = {node: cells for node, cells in written.items() if node in at_risk}
    pursuit = _Pursuit({n: {at: (Place(n, at),) for at in cells} for n, cells in writers.items()})
    for segment in merge:
        if isinstance(segment, Run):
            _through_run(pursuit, segment)
        else:
            _through_turn(pursuit, segment)
    _into_deleted_rows(pursuit, merge)
    whole = _survivors(pursuit, mine, merged)
    for place, cause in pursuit.unlinked.items():
        pursuit.fates[place], whole[place] = _Fate(cause, place, mine), False
    if not pursuit.fates:
        return

    overrides = cache(contests.overrides)
    buried = _buried(own, writers, pursuit.fates) if is_logged else set()
    removed: dict[tuple[Origin, str], list[tuple[Origin, Loss]]] = {}
    for place, fate in sorted(pursuit.fates.items(), key=lambda item: item[0]):
        writer, value = writers[place.node][place.rows], mine.cell(*place)
        present = place not in pursuit.unlinked and _holds_atom(merged, fate.place)
        survives = whole.get(place) and not (fate.overwritten and place in pursuit.shared)
        if survives or not (mine.shows(*place) or place in buried):
            continue
        if (
            present
            and same(value, merged.cell(*fate.place))
            and not _deleted_target(merged, *fate.place)
            and not (place.node not in mine.schema.links and is_stray(merged, place.node, value))
        ):
            continue
        # Of a blended value, the other side may have overwritten what this one never changed.
        partly = place in pursuit.absorbed or (place in whole and not whole[place])
        unasked = partly and (writer, fate.place.node) not in overrides()
        if fate.overwritten and (unasked or writer.residue):
            continue
        loss = loss_at(merged if present else fate.state, fate.place, value)
        if place.node in mine.schema.links:
            value = (rows := target_of(mine, place.node, value)) and plain(rows)
            loss = replace(loss, value=value)
        if fate.overwritten:
            kept = (merged if present else fate.state).cell(*fate.place)
            yield Casualty(overwritten(loss, kept, fate.cause, writer), [writer], fate.cause)
        elif not same(value, mine.initial(place.node)):
            whose = writer.carrier if is_pending else writer.author
            removed.setdefault((fate.cause, whose), []).append((writer, loss))
    for (cause, _), group in removed.items():
        yield _removed(group, cause, merged)


def _buried(
    own: Sequence[Segment], writers: _Cells[Origin], fates: dict[Place, _Fate]
) -> set[Place]:
    """The overwritten values that show nowhere, though their writers did not delete them."""
    mine = own[-1].after
    hidden = [place for place, fate in fates.items() if fate.overwritten and not mine.shows(*place)]
    if not hidden:
        return set()
    deleted = {
        (Place(node, (*at, row)), segment.origin(number).author)
        for segment in own
        if isinstance(segment, Run)
        for (node, at), touches in segment.lists.items()
        for row, number in touches.toggled.items()
    }
    shown = {
        (writer, repr(mine.cell(node, at)))
        for node in {place.node for place in hidden}
        for at, writer in writers[node].items()
        if mine.shows(node, at)
    }

    def is_buried(place: Place) -> bool:
        writer, value = writers[place.node][place.rows], mine.cell(*place)
        return not (
            same(value, mine.initial(place.node))
            or (writer, repr(value)) in shown
            or (mine.deleted_around(*place), writer.author) in deleted
        )

    return set(filter(is_buried, hidden))


def _survivors(pursuit: _Pursuit, mine: State, merged: State) -> dict[Place, bool]:
    """The values that lost one image and have another, with whether one is still the whole."""
    whole: dict[Place, bool] = {}
    for node, cells in pursuit.cells.items():
        for at, claims in cells.items():
            for claim in filter(pursuit.fates.__contains__, claims):
                intact = claim not in pursuit.in_pieces or (
                    node == claim.node and same(mine.cell(*claim), merged.cell(node, at))
                )
                whole[claim] = intact or whole.get(claim, False)
    return whole


def _at_risk(merge: Sequence[Segment]) -> _AtRisk:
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
        rows = defaultdict[str, list[Rows]](list)
        for (table, at), touches in segment.lists.items():
            rows[table] += [(*at, row) for row in touches.toggled]
        for (table, _), merged_row in segment.separated.items():
            rows[table].append(merged_row)
        for table in filter(rows.get, rows):
            whole |= links_into(schema, inside := schema.within(table))
            for node in inside - {table}:
                if schema.lists[node][-1] == table:
                    cells[node].update(rows[table])
                else:
                    whole.add(node)
    return {**cells, **dict.fromkeys(whole)}


def _writers(
    own: Sequence[Segment], at_risk: _AtRisk, is_pending: bool, is_logged: bool
) -> _Cells[Origin]:
    """For each cell at the end of a timeline, who gave it its value."""
    writers: _Cells[Origin] = {}
    for segment in own:
        if isinstance(segment, Turn):
            for place, origin, places in _relocations(writers, segment):
                # A row that was merged into another keeps its values, should it be restored.
                hidden = segment.reshaping.keeps_schema and not segment.after.shows(*place)
                for node, rows in [*places, place] if hidden else places:
                    writers.setdefault(node, {})[rows] = origin
            continue
        for node in segment.writes.keys() & at_risk if segment is own[-1] else segment.writes:
            cells = writers.setdefault(node, {})
            for at, number in segment.changed(
                node, at_risk[node] if segment is own[-1] else None
            ).items():
                if (origin := segment.origin(number)).is_derived and _only_follows(
                    segment, node, at
                ):
                    cells.pop(at, None)
                else:
                    cells[at] = origin
        if not (is_pending or is_logged):
            continue
        for (node, at), origin in restored(segment, set(at_risk) if segment is own[-1] else None):
            if is_pending and origin.is_fitted:
                # An earlier rebase brought it back, for a write that may have gone ahead.
                writers.setdefault(node, {}).setdefault(at, origin)
            elif not own[0].before.shows(node, at):
                # Restoring asks for no value, so like residue it yields to a write.
                writers.setdefault(node, {}).setdefault(at, origin._replace(residue=True))
    return writers


def _only_follows(run: Run, node: str, at: Rows) -> bool:
    """Whether a write that nobody asked for holds no value of its own, being a link or a copy."""
    return node in run.after.schema.links or _is_part(run, node, at)


def restored(run: Run, only: set[str] | None = None) -> Iterator[tuple[Place, Origin]]:
    """The values in the rows that a run brings back, in all nodes or only in some."""
    before, after = run.before, run.after
    for (table, at), touches in run.lists.items():
        element = after.schema.expect(table, ListNode).element.id
        inside = after.schema.within(element) if touches.toggled else frozenset()
        nodes = inside if only is None else inside & only
        for row, number in touches.toggled.items() if nodes else ():
            if before.shows(element, (*at, row)):
                continue
            for node in nodes:
                for rows in after.addresses(node, (*at, row)):
                    place = Place(node, rows)
                    if _holds_atom(after, place) and after.cell(*place) != after.initial(node):
                        yield place, run.origin(number)


def _relocations(cells: _Cells[_T], turn: Turn) -> list[tuple[Place, _T, list[Place]]]:
    """Take out the cells that a reshaping may move, each with the places that it goes to."""
    found = []
    narrow = turn.reshaping.rows_in_scope()
    for node in turn.scope & cells.keys():
        entries = cells[node]
        addresses = list(entries)
        if narrow is not None:
            addresses = [at for at in addresses if at[: len(narrow[0])] in narrow]
        for at in addresses:
            place = Place(node, at)
            places = turn.locate(place)
            found.append((place, entries.pop(at), places))
    return found


def _through_turn(pursuit: _Pursuit, turn: Turn) -> None:
    for link, claims, places in _relocations(pursuit.links, turn):
        for there in (there for there in places if there.node == link.node):
            _claim(pursuit.links, there, claims)
    for place, claims, places in _relocations(pursuit.cells, turn):
        if by := turn.reshaping.reached_by(place, turn.crossing):
            _claim(pursuit.links, by, claims)
        if places != [place] and turn.reshaping.blends:
            (pursuit.in_pieces if place in places else pursuit.absorbed).update(claims)
        elif len(places) > 1 and any(turn.reshaping.echoes(p, turn.crossing) for p in places):
            pursuit.shared.update(claims)
        if not places:
            pursuit.fates.update(dict.fromkeys(claims, _Fate(turn.origin, place, turn.before)))
        for there in places:
            _claim(pursuit.cells, there, claims)


def _claim(cells: _Cells[tuple[Place, ...]], place: Place, claims: tuple[Place, ...]) -> None:
    held = cells.setdefault(place.node, {})
    held[place.rows] = held.get(place.rows, ()) + claims


def _through_run(pursuit: _Pursuit, run: Run) -> None:
    _into_parts(pursuit, run)
    for node in run.writes.keys() & pursuit.cells.keys():
        for at, number in run.changed(node, pursuit.cells[node].keys()).items():
            place, origin = Place(node, at), run.origin(number)
            # A link that a merge points elsewhere has followed its row.
            follows = origin.is_fitted and node in run.after.schema.links and run.after.cell(*place)
            if not (follows or _is_part(run, node, at)):
                pursuit.lose(place, _Fate(origin, place, run.after, True))
    for link in run.writes.keys() & pursuit.links.keys():
        for at, number in run.changed(link, pursuit.links[link].keys()).items():
            if not (origin := run.origin(number)).is_derived:
                pursuit.unlinked.update(dict.fromkeys(pursuit.links[link].pop(at), origin))
    for (node, at), touches in run.lists.items():
        for row, number in touches.toggled.items():
            pursuit.deleters[node, (*at, row)] = run, number


def _into_parts(pursuit: _Pursuit, run: Run) -> None:
    """A value in a merged row was written for each row that comes out of it."""
    before, after = run.before, run.after
    for (table, row), whole in run.separated.items():
        if before.order(table, row[:-1]).shows(row[-1]):
            continue
        nodes = after.schema.within(table) & pursuit.cells.keys()
        for node, at in [(each, at) for each in nodes for at in before.addresses(each, whole)]:
            there = Place(node, row + at[len(row) :])
            if not (claims := pursuit.cells[node].get(at)) or not after.knows(*there):
                continue
            pursuit.shared.update(claims)
            if same(before.cell(node, at), after.cell(*there)):
                _claim(pursuit.cells, there, claims)
            elif (number := run.writes.get(node, {}).get(there.rows)) is not None:
                pursuit.fates.update(
                    dict.fromkeys(claims, _Fate(run.origin(number), there, after, True))
                )


def _is_part(run: Run, node: str, at: Rows) -> bool:
    """Whether a cell is in a row that the run takes out of a merged one, and that was hidden."""
    rows = (Place(table, at[:depth]) for depth, table in enumerate(run.after.schema.lists[node], 1))
    return (
        bool(run.separated)
        and any(row in run.separated for row in rows)
        and not run.before.shows(node, at)
    )


def _into_deleted_rows(pursuit: _Pursuit, merge: Sequence[Segment]) -> None:
    turns = [segment for segment in merge if isinstance(segment, Turn)]
    if not pursuit.deleters and not turns:
        return
    merged, fallback = merge[-1].after, (turns or merge)[-1].last

    def deleter(row: Place) -> Origin:
        return Run.origin(*pursuit.deleters[row]) if row in pursuit.deleters else fallback

    for node, cells in pursuit.cells.items():
        for at in list(cells):
            if row := merged.deleted_around(node, at) or _deleted_target(merged, node, at):
                pursuit.lose(place := Place(node, at), _Fate(deleter(row), place, merged))
    for link, cells in pursuit.links.items():
        for at, claims in cells.items():
            if (row := merged.deleted_around(link, at)) and not deleter(row).is_derived:
                pursuit.unlinked.update(dict.fromkeys(claims, deleter(row)))


def _deleted_target(state: State, node: str, at: Rows) -> Place | None:
    table = state.schema.linked(node) if node in state.schema.links else None
    rows = table and address_of(state, node, state.cell(node, at))
    return state.deleted_around(table.element.id, rows) if table and rows else None


def _holds_atom(state: State, place: Place) -> bool:
    return isinstance(state.schema.nodes.get(place.node), Atom) and state.shows(*place)


def overwritten(loss: Loss, kept: Value, cause: Origin, writer: Origin | None = None) -> Conflict:
    writer = writer or Origin("", 0)
    return Conflict(
        conflict_id(cause, writer, f"{loss.path} {loss.value!r}"),  # a text can be in pieces
        "overwritten",
        loss.path,
        "both sides wrote this cell",
        writer.author,
        cause.author,
        (loss,),
        kept,
        cause=cause.key,
    )


def _removed(group: list[tuple[Origin, Loss]], cause: Origin, merged: State) -> Casualty:
    writer, first = group[0]
    path = first.path
    if len(group) > 1 and merged.knows(first.node, first.rows):
        row = merged.deleted_around(first.node, first.rows)
        if row and all(loss.rows[: len(row.rows)] == row.rows for _, loss in group):
            element = merged.schema.expect(row.node, ListNode).element.id
            path = format_path(merged, element, row.rows, marks=False)
    now = merged.schema.nodes.get(first.node)
    message = "the other side's change left no place for what was written here"
    if isinstance(now, Atom) and converted(now.kind, first.value) is UNCONVERTIBLE:
        message = f"what was written here cannot be converted to a {now.kind}"
    elif isinstance(first.value, str) and is_stray(merged, first.node, first.value):
        message = "what was written here is not the ID of a row in the linked list"
    # Merges that saw more or less of a side's work must not give their conflicts one ID.
    others = "".join(f" {origin.change} {loss.path}" for origin, loss in group[1:])
    conflict = Conflict(
        conflict_id(cause, writer, first.path + others),
        "removed",
        path,
        message,
        writer.author,
        cause.author,
        tuple(loss for _, loss in group),
        cause=cause.key,
    )
    return Casualty(conflict, [writer for writer, _ in group], cause)
