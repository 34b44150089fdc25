"""Following one side's claims through a merge, to see what befalls each."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Self

from ..atoms import same
from ..change import Origin
from ..column import Rows
from ..links import address_of
from ..state import Place, State
from .bypass import spared
from .claims import Claim, Claims, Fate, add, between, holds_atom, relocated
from .detours import Detour, Unit, flat
from .timeline import Run, Segment, Turn


@dataclass(slots=True)
class Pursuit:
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
    def of(cls, claims: Claims, own: Sequence[Segment], merge: Sequence[Unit]) -> Self:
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
        before, after, nodes = detour.before, detour.after, spared(detour)
        waiting = [
            (claims, place, claims[node].pop(at))
            for claims in (self.cells, self.links)
            for node in claims.keys() & nodes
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
            for at in run.changed(link, self.links[link].keys()):
                if asked := run.asked.get(Place(link, at)):
                    self.unlinked |= dict.fromkeys(self.links[link].pop(at), run.origin(asked[0]))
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
            lossy = [turn for turn in own if not turn.reshaping.is_lossless]
            return (lossy or own or merge)[-1].last

        for node, cells in self.cells.items() if self.deleters or turns else ():
            for at in list(cells):
                if row := merged.deleted_around(node, at) or deleted_target(merged, node, at):
                    self._lose(place := Place(node, at), Fate(deleter(row), place, merged))
        for link, cells in self.links.items():
            for at, claims in cells.items():
                if (row := merged.deleted_around(link, at)) and not deleter(row).is_derived:
                    self.unlinked |= dict.fromkeys(claims, deleter(row))
        for node, cells in self.cells.items():
            for at, claims in cells.items():
                for claim in (claim for claim in claims if claim.fates):
                    self.images.setdefault(claim, []).append(Place(node, at))


def deleted_target(state: State, node: str, at: Rows) -> Place | None:
    table = state.schema.linked(node) if node in state.schema.links else None
    rows = table and address_of(state, node, state.cell(node, at))
    return state.deleted_around(table.element.id, rows) if table and rows else None
