"""Law 4 by construction: finding each written value that a merge takes from its side.

The rules of projection only have to close the square. Afterwards every value that one side wrote
and still showed is followed through what the merge does to that side, and any that is not seen
at the end goes into a conflict.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from itertools import dropwhile
from typing import NamedTuple

from ..atoms import UNCONVERTIBLE, Value, converted, same
from ..change import Origin
from ..column import Rows
from ..conflicts import Conflict, Loss
from ..links import address_of, is_stray, plain, target_of
from ..notation.paths import format_path
from ..schema import Atom, ListNode
from ..state import Place, State
from .claims import Claim, Claims, Fate, add, between, claims_of, holds_atom, relocated
from .clashes import conflict_id, loss_at
from .contests import Contests
from .detours import Detour, Unit, flat, spared
from .timeline import Run, Segment, Turn


class Casualty(NamedTuple):
    conflict: Conflict
    writers: list[Origin]
    cause: Origin


def casualties(
    own: Sequence[Segment],
    units: Sequence[Unit],
    contests: Contests,
    *,
    is_pending: bool = False,
    is_logged: bool = False,
) -> Iterator[Casualty]:
    """What the writes of `own` lose by the `units` of a merge, which continue from its end.

    Pending changes reach a log one by one, so no conflict speaks for two of them. A stretch of a
    log can end between a deletion and its undo, so there a hidden value can be overwritten too,
    and one that is restored can be removed by somebody who never saw it.
    """
    if not (own and (merge := list(flat(units)))):
        return
    if not (claims := claims_of(own, merge, is_pending=is_pending, is_logged=is_logged)):
        return
    mine, merged, overrides = own[-1].after, merge[-1].after, cache(contests.overrides)
    pursuit = _Pursuit.of(claims, own, units)
    lost = [
        (Place(node, at), claim)
        for node in sorted(claims)
        for at in sorted(claims[node])
        for claim in claims[node][at]
        if claim.fates or claim in pursuit.unlinked
    ]
    buried = _buried(own, claims, lost) if is_logged else set()
    turns = [segment for segment in merge if isinstance(segment, Turn)]
    joined = {node for turn in turns if turn.reshaping.drops_unlinked for node in turn.scope}
    causes = {turn.origin for turn in turns}
    standing = cache(partial(_standing, claims, mine, causes))
    removed: dict[tuple[Origin, str], dict[str, tuple[Origin, Loss]]] = {}
    for place, claim in lost:
        if not (mine.shows(*place) or claim in buried):
            continue
        writer, value = claim.writer, mine.cell(*place)
        images = pursuit.images.get(claim, ())
        is_whole = any(
            not claim.in_pieces or (image.node == place.node and same(value, merged.cell(*image)))
            for image in images
        )
        fatal = _fatal(claim, is_whole, pursuit.unlinked.get(claim), place, mine, contests)
        for fate in (later for each in fatal for later in _at_end(each, merge)):
            present = (fate.overwritten or fate in claim.fates) and holds_atom(merged, fate.place)
            if present and _stands(
                value, fate.place, merged, is_link=place.node in mine.schema.links
            ):
                continue
            state = merged if present else fate.state
            # Of a blended value, the other side may have overwritten what this one never changed.
            is_blended = claim.is_absorbed or (images and not is_whole)
            nodes = fate.place.node, claim.written_at.node
            unasked = is_blended and overrides().isdisjoint((writer, node) for node in nodes)
            if fate.overwritten and (unasked or writer.residue):
                continue
            loss = loss_at(state, fate.place, value)
            held = fate.state.cell(*fate.place) if fate.held is None else fate.held
            if fate.place.node != place.node and _is_piece(value, held):
                loss = replace(loss, value=held)
            if place.node in mine.schema.links and fate.place.node not in state.schema.links:
                loss = replace(loss, value=held)
            elif place.node in mine.schema.links:
                loss = replace(
                    loss, value=(rows := target_of(mine, place.node, value)) and plain(rows)
                )
            if fate.overwritten:
                kept = state.cell(*fate.place)
                yield Casualty(overwritten(loss, kept, fate.cause, writer), [writer], fate.cause)
            elif (
                place.node in joined
                and fate.cause in causes
                and (writer, repr(value)) in standing()
            ):
                continue  # one edit of a merged row, and nothing linked to this member
            elif not same(loss.value, mine.initial(place.node)):
                whose = writer.carrier if is_pending else writer.author
                removed.setdefault((fate.cause, whose), {})[repr(loss)] = writer, loss
    for (cause, _), group in removed.items():
        yield _removed(list(group.values()), cause, merged)


def _standing(claims: Claims, mine: State, turns: set[Origin]) -> set[tuple[Origin, str]]:
    """Each write with a value that these reshapings leave a cell."""
    return {
        (claim.writer, repr(mine.cell(node, at)))
        for node, cells in claims.items()
        for at, held in cells.items()
        for claim in held
        if turns.isdisjoint(fate.cause for fate in claim.fates)
    }


def _fatal(
    claim: Claim,
    survives: bool,
    unlinker: Origin | None,
    place: Place,
    mine: State,
    contests: Contests,
) -> Sequence[Fate]:
    """Those of its fates that a conflict has to tell of."""
    if claim.is_shared and (overwrites := [fate for fate in claim.fates if fate.overwritten]):
        own = [fate for fate in overwrites if fate.place.rows == claim.written_at.rows]
        beaten = [f for f in overwrites if (claim.writer, f.place) in contests.overridden_in_parts]
        return (beaten or (own or overwrites)[:1]) if claim.is_absorbed else overwrites
    if unlinker:
        member = Place(place.node, claim.written_at.rows)
        return [
            Fate(unlinker, member if claim.is_absorbed and mine.knows(*member) else place, mine)
        ]
    pieces = [fate for fate in claim.fates if fate.place.node == place.node]
    fates = sorted(pieces or claim.fates, key=lambda fate: fate.place.rows == claim.written_at.rows)
    return () if survives else fates[-1:]


def _at_end(fate: Fate, merge: Sequence[Segment]) -> list[Fate]:
    """An overwritten cell wherever the rest of the merge takes it, which a Join makes several."""
    if not fate.overwritten or fate.state is (merged := merge[-1].after):
        return [fate]
    places = [fate.place]
    for turn in dropwhile(lambda segment: segment.before is not fate.state, merge):
        if isinstance(turn, Turn) and fate.place.node in turn.scope:
            places = [p for old in places for p in turn.locate(old) if p.node == old.node]
    return [fate._replace(place=p) for p in places if holds_atom(merged, p)] or [fate]


def _is_piece(value: Value, text: Value) -> bool:
    return isinstance(value, str) and isinstance(text, str) and value in text


def _stands(value: Value, place: Place, merged: State, *, is_link: bool) -> bool:
    is_void = _deleted_target(merged, *place) or (
        not is_link and is_stray(merged, place.node, value)
    )
    return same(value, merged.cell(*place)) and not is_void


def _buried(own: Sequence[Segment], claims: Claims, lost: list[tuple[Place, Claim]]) -> set[Claim]:
    """The overwritten values that show nowhere, though their writers did not delete them."""
    mine = own[-1].after
    overwritten = ((p, claim) for p, claim in lost if claim.fates and claim.fates[-1].overwritten)
    if not (hidden := [(place, claim) for place, claim in overwritten if not mine.shows(*place)]):
        return set()
    deleted = {
        (Place(node, (*at, row)), segment.origin(number).author)
        for segment in own
        if isinstance(segment, Run)
        for (node, at), touches in segment.lists.items()
        for row, number in touches.toggled.items()
    }
    shown = {
        (claim.writer, repr(mine.cell(node, at)))
        for node in {place.node for place, _ in hidden}
        for at, held in claims[node].items()
        for claim in held
        if mine.shows(node, at)
    }
    return {
        claim
        for place, claim in hidden
        if not same(value := mine.cell(*place), mine.initial(place.node))
        if (claim.writer, repr(value)) not in shown
        if (mine.deleted_around(*place), claim.writer.author) not in deleted
    }


@dataclass(slots=True)
class _Pursuit:
    """Follows claims through a merge, and notes on each what befalls it."""

    cells: Claims
    links: Claims = field(default_factory=dict)
    """By the links through which the rows that they were written in show them."""
    deleters: dict[tuple[str, Rows], tuple[Run, int]] = field(default_factory=dict)
    """For each row that was deleted, as its list and address, the edit that did it."""
    unlinked: dict[Claim, Origin] = field(default_factory=dict)
    """Those whose own row no longer shows them, each with what did that."""
    images: dict[Claim, list[Place]] = field(default_factory=dict)
    """Where those that met a fate in one cell are still to be seen."""
    aside: dict[tuple[Origin, str], list[tuple[Claim, ...]]] = field(default_factory=dict)
    """By who took which value out. A detour does so with what it later puts back elsewhere."""

    @classmethod
    def of(cls, claims: Claims, own: Sequence[Segment], merge: Sequence[Unit]) -> "_Pursuit":
        pursuit = cls({node: dict(cells) for node, cells in claims.items()})
        mine, runs = own[-1].after, [run for run in own if isinstance(run, Run)]
        for claim in (c for cells in claims.values() for held in cells.values() for c in held):
            for link in claim.links:
                is_kept = not any(link.rows in run.writes.get(link.node, ()) for run in runs)
                if is_kept and holds_atom(mine, link):
                    add(pursuit.links, link, (claim,))
        pursuit._through(merge)
        pursuit._finish(list(flat(merge)))
        return pursuit

    def _through(self, units: Sequence[Unit]) -> None:
        for unit in units:
            if isinstance(unit, Run):
                self._through_run(unit)
            elif isinstance(unit, Turn):
                self._through_turn(unit)
            else:
                self._through_detour(unit)

    def _through_detour(self, detour: Detour) -> None:
        """What it takes apart only to put it together again is not lost."""
        before, after = detour.before, detour.after
        waiting = [
            (claims, place, claims[node].pop(at))
            for claims in (self.cells, self.links)
            for node in claims.keys() & spared(detour)
            for at in list(claims[node])
            if after.knows(*(place := Place(node, at)))
            and same(before.cell(*place), after.cell(*place))
        ]
        self._through(detour.units)
        for claims, place, held in waiting:
            add(claims, place, held)

    def _lose(self, place: Place, fate: Fate) -> None:
        for claim in self.cells[place.node].pop(place.rows):
            claim.fates += (fate,)

    def _through_turn(self, turn: Turn) -> None:
        reshaping = turn.reshaping
        for link, claims, places in relocated(self.links, turn):
            for there in (there for there in places if there.node == link.node):
                add(self.links, there, claims)
        for place, claims, places in relocated(self.cells, turn):
            if by := reshaping.reached_by(place, turn.crossing):
                add(self.links, by, tuple(claim for claim in claims if not claim.is_shared))
            blends = places != [place] and reshaping.blends
            echoes = any(reshaping.echoes(there, turn.crossing) for there in places)
            for claim in claims:
                claim.in_pieces |= blends and place in places
                claim.is_absorbed |= blends and place not in places
                claim.is_shared |= echoes and not blends and places != [place]
                claim.fates += () if places else (Fate(turn.origin, place, turn.before),)
            for there in places:
                add(self.cells, there, claims)

    def _through_run(self, run: Run) -> None:
        before, after, waiting = run.before, run.after, set(self.aside)
        for here, there, claims in list(
            between(self.cells, run, run.members.separated, backwards=True)
        ):
            # A value in a merged row was written for each row that comes out of it.
            number = run.writes.get(there.node, {}).get(there.rows)
            stands = same(before.cell(*here), after.cell(*there))
            for claim in claims:
                claim.is_shared = True
                if not stands:
                    cause = run.parted_by(*there) if number is None else run.origin(number)
                    claim.fates += (Fate(cause, there, after, True, before.cell(*here)),)
            if stands:
                add(self.cells, there, claims)
        joining = list(between(self.cells, run, run.members.merged, backwards=False))
        for node in run.writes.keys() & self.cells.keys():
            for at, number in run.changed(node, self.cells[node].keys()).items():
                place, origin = Place(node, at), run.origin(number)
                # A link that a merge points elsewhere has followed its row.
                follows = origin.is_fitted and node in after.schema.links and after.cell(*place)
                if follows or run.members.in_whole(node, at):
                    continue
                if origin.is_fitted:
                    key = origin, repr(before.cell(*place))
                    self.aside.setdefault(key, []).append(self.cells[node][at])
                is_blanked = origin.is_derived and not after.shows(*place)  # as its row was deleted
                self._lose(place, Fate(origin, place, after, not is_blanked, before.cell(*place)))
        self._put_back(run, waiting)
        for here, there, claims in joining:
            if before.shows(*here) and same(before.cell(*here), after.cell(*there)):
                add(self.cells, there, claims)
        for link in run.writes.keys() & self.links.keys():
            for at, number in run.changed(link, self.links[link].keys()).items():
                if not run.follows(number):
                    self.unlinked |= dict.fromkeys(self.links[link].pop(at), run.origin(number))
        for (node, at), touches in run.lists.items():
            for row, number in touches.toggled.items():
                self.deleters[node, (*at, row)] = run, number

    def _put_back(self, run: Run, waiting: set[tuple[Origin, str]]) -> None:
        for node in run.writes if waiting else ():
            for at, number in run.changed(node).items():
                key = run.origin(number), repr(run.after.cell(node, at))
                if key in waiting and self.aside[key]:
                    add(self.cells, Place(node, at), claims := self.aside[key].pop(0))
                    for claim in claims:
                        claim.fates = tuple(fate for fate in claim.fates if fate.cause != key[0])

    def _finish(self, merge: Sequence[Segment]) -> None:
        turns = [segment for segment in merge if isinstance(segment, Turn)]
        merged = merge[-1].after

        def deleter(row: Place) -> Origin:
            if row in self.deleters:
                return Run.origin(*self.deleters[row])
            own = [turn for turn in turns if row.node in turn.scope | turn.added]
            return ([turn for turn in own if not turn.reshaping.is_lossless] or own or merge)[
                -1
            ].last

        for node, cells in self.cells.items() if self.deleters or turns else ():
            for at in list(cells):
                if row := merged.deleted_around(node, at) or _deleted_target(merged, node, at):
                    self._lose(place := Place(node, at), Fate(deleter(row), place, merged))
        for link, cells in self.links.items():
            for at, claims in cells.items():
                if (row := merged.deleted_around(link, at)) and not deleter(row).is_derived:
                    self.unlinked |= dict.fromkeys(claims, deleter(row))
        for node, cells in self.cells.items():
            for at, claims in cells.items():
                for claim in (claim for claim in claims if claim.fates):
                    self.images.setdefault(claim, []).append(Place(node, at))


def _deleted_target(state: State, node: str, at: Rows) -> Place | None:
    table = state.schema.linked(node) if node in state.schema.links else None
    rows = table and address_of(state, node, state.cell(node, at))
    return state.deleted_around(table.element.id, rows) if table and rows else None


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
