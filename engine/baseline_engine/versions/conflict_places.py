"""Giving a conflict that crosses to a copy of another shape the addresses that it has there."""

from dataclasses import replace

from ..algebra.claims import holds_atom
from ..algebra.clashes import loss_at
from ..algebra.timeline import remarks_in
from ..atoms import same
from ..change import Step
from ..conflicts import Conflict, Loss
from ..operations.edits import Flag
from ..state import Place
from .diffing import Diff
from .locating import Locator
from .undoing import place_now


def readdressed(remarks: list[Step], before: Diff, after: Diff) -> list[Step]:
    """The remarks that a transfer takes from left to right, given the diffs at its two ends."""
    if not (remarks and (before.left.reshapings() or before.right.reshapings())):
        return remarks
    source, across, target = Locator(before), Locator(after).across, after.right.state
    old = before.right.state
    recorded = {
        origin.key: index
        for index, segment in enumerate(before.left.segments, 1)
        for _, origin in remarks_in([segment])
    }

    def moved(loss: Loss, kind: str, since: int) -> Loss:
        if before.left.segments[since - 1].after.schema.lists.get(loss.node) != loss.lists:
            return loss
        if (now := place_now(target.schema, loss)) and target.knows(*now) and kind == "removed":
            return loss
        places = [
            there
            for place in source.at_end(Place(loss.node, loss.rows), since)
            for there in across(place)
            if holds_atom(after.left.state, place) and holds_atom(target, there)
            # A piece of a text does not belong in the cell that holds all of it.
            if there.node == loss.node or same(after.left.state.cell(*place), target.cell(*there))
        ]
        if kind == "removed":  # where the value stands, it was not removed
            places = [p for p in places if not same(target.cell(*p), loss.value)]
        written = [p for p in places if holds_atom(old, p) and same(old.cell(*p), loss.value)]
        if not places or now in (written or places):
            return loss
        return loss_at(target, (written or places)[0], loss.value)

    result = []
    for remark, origin in remarks:
        if isinstance(remark, Flag) and origin.key in recorded:
            kind, since = remark.conflict.kind, recorded[origin.key]
            losses = tuple(moved(loss, kind, since) for loss in remark.conflict.losses)
            remark = Flag(_with_losses(remark.conflict, losses))
        result.append(Step(remark, origin))
    return result


def _with_losses(conflict: Conflict, losses: tuple[Loss, ...]) -> Conflict:
    is_at_first = losses and conflict.path == conflict.losses[0].path
    return replace(conflict, losses=losses, path=losses[0].path if is_at_first else conflict.path)
