"""Law 4 by construction: finding each written value that a merge takes from its side.

The rules of projection only have to close the square. Afterwards every value that one side wrote
and still showed is followed through what the merge does to that side, and any that is not seen
at the end goes into a conflict.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import dropwhile
from typing import NamedTuple

from ..atoms import UNCONVERTIBLE, Value, converted, same
from ..change import Origin
from ..conflicts import Conflict, Loss
from ..links import is_stray, plain, target_of
from ..notation.paths import format_path
from ..schema import Atom, ListNode
from ..state import Place, State
from .claims import Claim, Claims, Fate, claims_of, holds_atom
from .clashes import conflict_id, loss_at
from .contests import Contests
from .detours import Unit, flat
from .pursuit import Pursuit, deleted_target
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
    audit = _Audit(claims, own[-1].after, merge, Pursuit.of(claims, own, units), contests)
    lost = audit.lost()
    buried = _buried(own, claims, lost) if is_logged else set()
    removed: dict[tuple[Origin, str], dict[str, tuple[Origin, Loss]]] = {}
    for place, claim in lost:
        writer = claim.writer
        is_seen = audit.mine.shows(*place) or claim in buried
        for fate, loss in audit.losses(place, claim) if is_seen else ():
            if fate.overwritten:
                kept = fate.state.cell(*fate.place)
                yield Casualty(overwritten(loss, kept, fate.cause, writer), [writer], fate.cause)
            else:
                whose = writer.carrier if is_pending else writer.author
                removed.setdefault((fate.cause, whose), {})[repr(loss)] = writer, loss
    for (cause, _), group in removed.items():
        yield _removed(list(group.values()), cause, merge[-1].after)


@dataclass
class _Audit:
    """Judges the fates of one side's claims."""

    claims: Claims
    mine: State
    """That side's state before the merge."""
    merge: Sequence[Segment]
    pursuit: Pursuit
    contests: Contests

    def lost(self) -> list[tuple[Place, Claim]]:
        """The claims that something befell."""
        return [
            (Place(node, at), claim)
            for node in sorted(self.claims)
            for at in sorted(self.claims[node])
            for claim in self.claims[node][at]
            if claim.fates or claim in self.pursuit.unlinked
        ]

    def losses(self, place: Place, claim: Claim) -> Iterator[tuple[Fate, Loss]]:
        """What a conflict has to tell of. Each fate has the latest state that shows its cell."""
        mine, merged = self.mine, self.merge[-1].after
        value, images = mine.cell(*place), self.pursuit.images.get(claim, ())
        is_link = place.node in mine.schema.links
        is_whole = any(
            not claim.in_pieces or (image.node == place.node and same(value, merged.cell(*image)))
            for image in images
        )
        is_blended = claim.is_absorbed or bool(images and not is_whole)
        for first in self._fatal(place, claim, is_whole):
            for fate in _at_end(first, self.merge):
                is_present = (fate.overwritten or fate in claim.fates) and holds_atom(
                    merged, fate.place
                )
                if is_present and _stands(value, fate.place, merged, is_link=is_link):
                    continue
                state = merged if is_present else fate.state
                loss = loss_at(state, fate.place, self._lost_value(place, value, first))
                if fate.overwritten and not self._yields(claim, fate, is_blended):
                    yield fate._replace(state=state), loss
                elif not (fate.overwritten or self._is_spare(place, claim, fate, loss)):
                    yield fate, loss

    def _fatal(self, place: Place, claim: Claim, survives: bool) -> Sequence[Fate]:
        if claim.is_shared and (overwrites := [fate for fate in claim.fates if fate.overwritten]):
            in_parts = self.contests.overridden_in_parts
            beaten = [fate for fate in overwrites if (claim.writer, fate.place) in in_parts]
            own = [fate for fate in overwrites if fate.place.rows == claim.written_at.rows]
            return (beaten or (own or overwrites)[:1]) if claim.is_absorbed else overwrites
        if unlinker := self.pursuit.unlinked.get(claim):
            member = Place(place.node, claim.written_at.rows)
            is_member = claim.is_absorbed and self.mine.knows(*member)
            return [
                Fate(
                    unlinker, member if is_member else place, self.mine, held=self.mine.cell(*place)
                )
            ]
        pieces = [fate for fate in claim.fates if fate.place.node == place.node]
        fates = sorted(pieces or claim.fates, key=lambda f: f.place.rows == claim.written_at.rows)
        return () if survives else fates[-1:]

    def _lost_value(self, place: Place, value: Value, fate: Fate) -> Value:
        """As it was written, unless it had become part of a text, or a link had become values."""
        is_link = place.node in self.mine.schema.links
        if is_link and fate.place.node in fate.state.schema.links:
            return (rows := target_of(self.mine, place.node, value)) and plain(rows)
        if fate.place.node == place.node and not is_link:
            return value
        held = fate.state.cell(*fate.place) if fate.held is None else fate.held
        return held if is_link or _is_piece(value, held) else value

    def _yields(self, claim: Claim, fate: Fate, is_blended: bool) -> bool:
        """Of a blended value, the other side may have overwritten what this one never changed."""
        writes = ((claim.writer, node) for node in (fate.place.node, claim.written_at.node))
        return claim.writer.residue or (is_blended and self._overrides.isdisjoint(writes))

    def _is_spare(self, place: Place, claim: Claim, fate: Fate, loss: Loss) -> bool:
        """Whether it is blank, or went with one member of a merged row that nothing links to."""
        if same(loss.value, self.mine.initial(place.node)):
            return True
        is_dropped = place.node in self._joined and fate.cause in self._turns
        return is_dropped and (claim.writer, repr(self.mine.cell(*place))) in self._standing

    @cached_property
    def _overrides(self) -> set[tuple[Origin, str]]:
        return self.contests.overrides()

    @cached_property
    def _turns(self) -> set[Origin]:
        return {segment.origin for segment in self.merge if isinstance(segment, Turn)}

    @cached_property
    def _joined(self) -> set[str]:
        joins = (s for s in self.merge if isinstance(s, Turn) and s.reshaping.drops_unlinked)
        return {node for turn in joins for node in turn.scope}

    @cached_property
    def _standing(self) -> set[tuple[Origin, str]]:
        """Each write with a value that the merge's reshapings leave a cell."""
        return {
            (claim.writer, repr(self.mine.cell(node, at)))
            for node, cells in self.claims.items()
            for at, held in cells.items()
            for claim in held
            if self._turns.isdisjoint(fate.cause for fate in claim.fates)
        }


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
    is_void = deleted_target(merged, *place) or (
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
