"""Giving a conflict that crosses to a copy of another shape the addresses that it has there."""

from dataclasses import replace

from ..algebra.claims import holds_atom
from ..algebra.clashes import loss_at
from ..algebra.timeline import remarks_in
from ..atoms import same
from ..change import Step
from ..conflicts import Conflict, Loss
from ..operations.edits import Flag
from ..state import Place, State
from .diffing import Diff
from .locating import Locator
from .undoing import place_now


def readdressed(remarks: list[Step], before: Diff, after: Diff) -> list[Step]:
    """The remarks that a transfer takes from left to right, given the diffs at its two ends."""
    if not (remarks and (before.left.reshapings() or before.right.reshapings())):
        return remarks
    crossing, result = _Crossing(before, after), list[Step]()
    recorded = {
        origin.key: index
        for index, segment in enumerate(before.left.segments, 1)
        for _, origin in remarks_in([segment])
    }
    for remark, origin in remarks:
        if isinstance(remark, Flag) and origin.key in recorded:
            remark = Flag(crossing.conflict(remark.conflict, recorded[origin.key]))
        result.append(Step(remark, origin))
    return result


class _Crossing:
    """`since` is how many of the source's segments there were when a conflict was recorded."""

    def __init__(self, before: Diff, after: Diff) -> None:
        self._before, self._after = before, after
        self._source, self._across = Locator(before), Locator(after)

    def conflict(self, conflict: Conflict, since: int) -> Conflict:
        losses = tuple(self._loss(loss, conflict.kind, since) for loss in conflict.losses)
        is_at_first = losses and conflict.path == conflict.losses[0].path
        path = losses[0].path if is_at_first else conflict.path
        return replace(conflict, losses=losses, path=path)

    def _loss(self, loss: Loss, kind: str, since: int) -> Loss:
        """It stays as it is if its IDs alone lead to the right cell."""
        old, new = self._before.right.state, self._after.right.state
        by_ids = place_now(new.schema, loss)
        if by_ids and (new.knows(*by_ids) if kind == "removed" else _holds(old, by_ids, loss)):
            return loss
        if by_ids and old.shows(*by_ids) and new.knows(*by_ids) and not new.shows(*by_ids):
            return loss  # its row has only now been deleted
        places = self._counterparts(loss, since)
        if kind == "removed":
            places = [place for place in places if not _holds(new, place, loss)]
        else:
            places = [place for place in places if _holds(old, place, loss)] or places
        return loss_at(new, places[0], loss.value) if places and by_ids not in places else loss

    def _counterparts(self, loss: Loss, since: int) -> list[Place]:
        source, target = self._after.left.state, self._after.right.state
        if self._before.left.segments[since - 1].after.schema.lists.get(loss.node) != loss.lists:
            return []
        return [
            there
            for place in self._source.at_end(Place(loss.node, loss.rows), since)
            for there in self._across.across(place)
            if holds_atom(source, place) and holds_atom(target, there)
            # A piece of a text does not belong in the cell that holds all of it.
            if there.node == loss.node or same(source.cell(*place), target.cell(*there))
        ]


def _holds(state: State, place: Place, loss: Loss) -> bool:
    return holds_atom(state, place) and same(state.cell(*place), loss.value)
