"""Taking a change to a view back to its source.

Only edits go back, and only edits of what the view shows. Any other data operation goes as the
edits that it amounts to there, so that a filter or a `move` cannot reach a hidden row or column.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import replace
from functools import partial

from ..algebra.clashes import loss_at
from ..algebra.timeline import spelled_out
from ..atoms import same
from ..change import Change, Passage, applied, steps_of
from ..conflicts import Conflict, Loss
from ..delta import delta
from ..errors import DependencyError, InvalidOperation, brief
from ..formulas.stages import Stage, TurnStage
from ..links import target_of
from ..marks import Mark
from ..operations.base import NoWayBack, Operation, PlacedEdit, Reshaping
from ..operations.edits import (
    Delete,
    Flag,
    Insert,
    Placement,
    Remark,
    Reorder,
    Resolve,
    RowEdit,
    Write,
    packed,
    unpacked,
)
from ..operations.joins import Join, filled_in
from ..operations.linking import Discard
from ..operations.sorts import Sorting
from ..state import CONFLICTS, Place, State
from .bridge import across_bridge
from .spilling import require_no_spill
from .view import View

_NO_PLACE = "the source has no place for it"


class WriteBack:
    """Takes consecutive changes back, on trial: the view itself is left as it is.

    They all see what the view showed at the start. So a row that one of them makes leave is still
    there for the next, as it was for its author.
    """

    def __init__(self, view: View, identity: str) -> None:
        """Raises ViewStopped."""
        self._identity = identity
        self.stages = view.pipeline.stages
        self._trials = [stage.crossing for stage in self.stages]
        self._bridge = view.pipeline.bridge
        for stage in self.stages:  # a new schema makes new stages, and must not end the filling in
            if isinstance(stage, TurnStage) and isinstance(stage.reshaping, Join):
                filled_in(stage.crossing, view.filled.setdefault(stage.reshaping.link, {}))
        self._sorted = {each.step.node for each in view.plan if isinstance(each.step, Sorting)}
        self._shown, self._result, self._source = view.shown, view.pipeline.result, view.source

    def fork(self) -> WriteBack:
        return copy(self)  # `take` changes no state but its own forks

    def take(self, change: Change, onward: Sequence[Stage] = ()) -> tuple[Change, Passage]:
        """The change as it is on the source. If this raises, it is as if it had not been tried.

        If it was made in a view of this one, `onward` leads from here to there.
        """
        if any(each.changes_schema for each in change.operations):
            raise InvalidOperation(
                "that changes the schema, and a view's schema is its script's",
                hint="make the change on the source, or give the view another script",
            )
        if Mark.LEFT in change.marks:
            raise DependencyError(
                "the server has lost an edit that took rows out of the view, so the view has no "
                "record of what it wrote",
                hint="make the edit again, since bringing this back can only delete them",
            )
        trial = self.fork()
        try:
            operations, own = trial._operations(self._intended(change), onward)
        except (NoWayBack, InvalidOperation) as error:
            # An error from further back may name what is hidden.
            reason = error.args[0] if isinstance(error, NoWayBack) and error.args else _NO_PLACE
            raise DependencyError(
                f"the edit cannot go back to the view's source: {reason}"
            ) from None
        vars(self).update(vars(trial))
        made = Change(change.id, change.author, change.millis, change.message, operations)
        made.undoes = change.undoes
        keys = [step.origin.key for step in steps_of([change])] if change.source else []
        return made, Passage(self._identity, own, change.source, (*change.seen, *keys))

    def _intended(self, change: Change) -> Sequence[Operation]:
        """What is made from the view's log has effects that nobody asked for, such as sorting."""
        if not (change.undoes or Mark.SORTED in change.marks):
            return change.operations
        operations = [
            each
            for each in change.operations
            if not (isinstance(each, Reorder) and each.node in self._sorted)
        ]
        return _without_clearing(operations, self._shown) if change.undoes else operations

    def _operations(
        self, operations: Sequence[Operation], onward: Sequence[Stage]
    ) -> tuple[list[Operation], list[Operation]]:
        """Those for the source, and those for its passage."""
        self._shown, self._result = self._shown.fork(), self._result.fork()
        self._trials = [trial.fork() for trial in self._trials]
        flags = [operation for operation in operations if isinstance(operation, Flag)]
        edits = [edit for each in operations for edit in self._admitted(each, bool(flags))]
        added = [
            kept
            for edit in edits
            if isinstance(edit, Insert) and edit.node not in self._shown.schema.links
            for kept in edit.only(filter(self._shown.order(*edit.place).shows, edit.rows))
        ]
        remarks = [edit for edit in edits if isinstance(edit, Remark)]
        images: list[Operation] = [edit for edit in edits if not isinstance(edit, Remark)]
        every, bridge = [*self.stages, *onward], self._bridge
        for index in reversed(range(bridge, len(self.stages))):
            vet = partial(require_no_spill, every[index:])
            images = every[index].backward(images, self._trials[index], vet)
        if bridge:
            images, self._trials[:bridge] = across_bridge(every, self._trials[:bridge], images)
        images = [_plain(image) for image in images]
        self._source = applied(self._source, images)
        recorded = (Flag(self._on_source(flag.conflict)) for flag in flags)
        return [*packed(images), *recorded, *remarks], [*flags, *added]

    def _admitted(self, operation: Operation, has_conflicts: bool) -> list[Operation]:
        """What of an operation goes back. It is applied to what is shown, and to the result."""
        shown, admitted = self._shown, list[Operation]()
        if isinstance(operation, Remark):
            operation.apply(shown)
            is_known = isinstance(operation, Resolve) and shown.column(CONFLICTS).get(
                (operation.conflict,)
            )
            return [operation] if is_known else []
        is_reshaping = isinstance(operation, Reshaping)
        edits = delta(shown, applied(shown, [operation])) if is_reshaping else [operation]
        for edit in _singles(edits, shown):
            if _reaches_hidden(edit, shown):
                # A rebase has kept the value in a conflict, if its row left the view meanwhile.
                if not (is_reshaping or has_conflicts):
                    raise NoWayBack("that row is not in the view")
            else:
                for part in self._effective(edit):
                    part.apply(self._result)
                    admitted.append(part)
            edit.apply(shown)
        return admitted

    def _effective(self, edit: PlacedEdit) -> Sequence[Operation]:
        shown = self._shown
        if isinstance(edit, Write):
            return [] if same(edit.value, shown.cell(*edit.place)) else [edit]
        assert isinstance(edit, RowEdit)
        order = shown.order(*edit.place)
        if isinstance(edit, Placement) and edit.before and not order.shows(edit.before):
            edit = replace(edit, before=order.next_shown(edit.before))
        if not isinstance(edit, Insert):
            needs_shown = isinstance(edit, Delete | Reorder)
            return edit.only(row for row in edit.rows if order.shows(row) == needs_shown)
        if edit.node in shown.schema.links:
            return spelled_out(edit, self._result) or [edit]
        for row in filter(self._result.order(*edit.place).knows, edit.rows):
            raise NoWayBack(f"the row ID {brief(row)} is taken")
        return [edit]

    def _on_source(self, conflict: Conflict) -> Conflict:
        losses = tuple(map(self._loss_on_source, conflict.losses))
        path = losses[0].path if losses else conflict.path
        return replace(conflict, path=path, losses=losses, script="")

    def _loss_on_source(self, loss: Loss) -> Loss:
        places = [Place(loss.node, loss.rows)]
        for stage, trial in zip(reversed(self.stages), reversed(self._trials), strict=True):
            known = (place for place in places if trial.after.knows(*place))
            places = [there for place in known for there in stage.locate_back(place, trial)]
        for place in places:
            if self._source.knows(*place):
                return loss_at(self._source, place, loss.value)
        return replace(loss, node="")


def _plain(edit: Operation) -> Operation:
    return Delete(edit.node, edit.at, edit.rows) if isinstance(edit, Discard) else edit


def _without_clearing(operations: list[Operation], shown: State) -> list[Operation]:
    """An undo blanks a row before it deletes it, and a joined cell there may be other rows' too."""
    if not any(isinstance(each, Delete) for each in operations):
        return operations
    after = applied(shown, operations)
    return [
        part
        for part in unpacked(operations)
        if not isinstance(part, PlacedEdit)
        or after.shows(*part.place)
        or not shown.shows(*part.place)
    ]


def _singles(edits: Sequence[Operation], shown: State) -> Iterator[PlacedEdit]:
    for edit in edits:
        parts = spelled_out(edit, shown)
        if parts:  # only a row that is back can be put in its place
            parts[-2:] = reversed(parts[-2:])
        for part in parts or unpacked([edit]):
            assert isinstance(part, PlacedEdit)
            yield part


def _reaches_hidden(edit: PlacedEdit, shown: State) -> bool:
    if not shown.shows(*edit.place):
        return True
    links = edit.node in shown.schema.links and not isinstance(edit, Delete | Reorder)
    return links and not all(target_of(shown, edit.node, key) for key in edit.link_keys())
