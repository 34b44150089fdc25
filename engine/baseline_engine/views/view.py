"""A view that follows its source, and says what each change there does to what it shows."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from ..change import Change, Passage
from ..conflicts import Conflict
from ..errors import InvalidOperation, ViewStopped
from ..expressions.budget import Exhausted
from ..formulas.pipeline import Pipeline
from ..formulas.planning import FilterLost
from ..formulas.queries import Sketch
from ..notation.paths import format_path
from ..notation.scanner import quoted
from ..operations.base import Edit, Operation, Reshaping
from ..operations.edits import Flag, Insert, Remark, Resolve
from ..operations.joins import Filled
from ..schema import derive_id
from ..state import CONFLICTS, RESOLVED, State
from .marking import marks_for
from .migrating import migration, public_schema
from .scripts import ViewScript
from .showing import Showing


class View:
    """`shown` is a document of its own, which holds nothing that the script has ever hidden.

    It changes only by the operations that `publish` returns, so those make a log for replicas.
    """

    def __init__(self, script: ViewScript, source: State, shown: State) -> None:
        self.script = script
        self.source = source.fork()
        self.shown = shown.fork()
        self._running: tuple[list[Sketch], Pipeline] | ViewStopped | None = None
        """None until it is needed, since one change often has several reshapings."""
        self._unshown: list[Operation] | None = None
        """The edits that the result has had since it was published. None if it was made anew."""
        self._bridged: list[Operation] = []
        """The same edits as they were at the end of the bridge."""
        self.filled: dict[str, Filled] = {}
        """For each link that is joined, the new rows that are being filled in."""

    @property
    def problem(self) -> ViewStopped | None:
        """Why it has stopped, if it has. It starts again when the cause is undone."""
        running = self._run()
        return (
            ViewStopped(running.message, hint=running.hint)
            if isinstance(running, ViewStopped)
            else None
        )

    @property
    def plan(self) -> list[Sketch]:
        return self._sound()[0]

    @property
    def pipeline(self) -> Pipeline:
        return self._sound()[1]

    def follow(self, operations: Sequence[Operation]) -> None:
        """The source has had these operations."""
        if all(isinstance(operation, Edit) for operation in operations):
            for operation in operations:
                operation.apply(self.source)
            self._forward([edit for edit in operations if not isinstance(edit, Remark)])
        else:
            before = self.source.fork()
            self._reshape(operations)
            self._catch_up(before)

    def jump(self, operations: Sequence[Operation], source: State) -> None:
        """The source is now in this state, and any reshaping on its way there is among these."""
        before = self.source.fork()
        if any(operation.changes_schema for operation in operations):
            with suppress(InvalidOperation):  # then the script's shape is still a bound
                self._reshape(operations)
        self.source = source.fork()
        self._catch_up(before)

    def publish(self) -> list[Operation]:
        """Bring `shown` up to date, and give the operations that did. None while it is stopped."""
        if self.problem:
            return []
        pipeline, unshown = self.pipeline, self._unshown
        self._unshown, self._bridged = [], []
        if unshown is not None:
            return [*Showing(pipeline, self.shown).after(unshown)] if unshown else []
        steps = migration(self.shown.schema, public_schema(pipeline.result.schema))
        for step in steps:
            step.apply(self.shown)
        return [*steps, *Showing(pipeline, self.shown).everything()]

    def adopt(self, shown: State) -> None:
        """Another has published all that this one has followed, and came to this state."""
        self._run()
        self.shown, self._unshown, self._bridged = shown.fork(), [], []

    def entry_for(self, change: Change, passage: Passage | None) -> Change | None:
        """Publish a change that has been followed, unless it is hidden and came from elsewhere.

        Its message and conflicts may speak of anything, so they come only if it was made here.
        """
        cause, source = change, self.source
        if passage and not self.problem and self._unshown is not None and self.pipeline.bridge:
            # Its own edit means what it would without the bridge, however it had to be stored.
            cause = replace(change, operations=self._bridged)
            source = self.pipeline.stages[self.pipeline.bridge - 1].crossing.after
        operations = self.publish()
        for remark in list(self._remarks(change, passage, operations)):
            remark.apply(self.shown)
            operations.append(remark)
        if not (passage or operations):
            return None
        entry = Change(change.id, change.author, change.millis, "", operations)
        if passage:
            entry.message, entry.undoes = change.message, change.undoes
            entry.source, entry.seen = passage.source, passage.seen
            entry.passages = (
                change.passages[: change.passages.index(passage)] if change.passages else ()
            )
            entry.positions = [-1] * len(operations) if passage.source else ()
        entry.marks = tuple(marks_for(entry, cause, source, self.shown, is_own=bool(passage)))
        return entry

    def _remarks(
        self, change: Change, passage: Passage | None, published: Sequence[Operation]
    ) -> Iterator[Remark]:
        conflicts, resolved = self.shown.column(CONFLICTS), self.shown.column(RESOLVED)
        for operation in passage.operations if passage else ():
            if isinstance(operation, Flag):
                yield operation
            elif isinstance(operation, Insert) and self.shown.knows(*operation.place):
                order = self.shown.order(*operation.place)
                if left := [row for row in operation.rows if not order.shows(row)]:
                    yield Flag(self._notice(operation, left, change.author))
        for operation in change.operations:
            if isinstance(operation, Resolve) and conflicts.get((operation.conflict,)):
                yield operation
        for operation in published:
            if isinstance(operation, Insert) and len(operation.rows) == 1:
                notice = (_notice_id(operation, operation.rows),)
                if conflicts.get(notice) and not resolved.get(notice):
                    yield Resolve(notice[0], True)

    def _notice(self, insert: Insert, rows: Sequence[str], author: str) -> Conflict:
        path = f"{format_path(self.shown, *insert.place).removesuffix('.')}.{quoted(rows[0])}"
        what = "the new row was" if len(rows) == 1 else f"{len(rows):,} new rows were"
        message = f"{what} stored in the source, but left out by the view"
        return Conflict(_notice_id(insert, rows), "left", path, message, author, "")

    def _reshape(self, operations: Sequence[Operation]) -> None:
        for operation in operations:
            before = self.source.fork()
            operation.apply(self.source)
            if isinstance(operation, Reshaping) and not operation.keeps_schema:
                self.script, self._running = self.script.after(operation, before), None

    def _catch_up(self, before: State) -> None:
        old, new = before.schema, self.source.schema
        if not (old is new or old.root == new.root):
            self._running = None
        elif isinstance(self._running, tuple):
            self._forward(self._running[1].jump(before, self.source))

    def _forward(self, edits: Sequence[Operation]) -> None:
        if isinstance(self._running, tuple):
            try:
                images = self._running[1].forward(edits)
            except InvalidOperation:  # running it afresh gets past that, or says why not
                self._running = None
            else:
                if self._running[1].is_stale:
                    self._running = None
                elif self._unshown is not None:
                    self._unshown += images
                    self._bridged += self._running[1].bridged

    def _run(self) -> tuple[list[Sketch], Pipeline] | ViewStopped:
        if self._running is None:
            self._unshown = None
            try:
                plan = self.script.plan(self.source.schema)
                self._running = plan, Pipeline(plan, self.source)
            except InvalidOperation as error:
                self._running = _stopped(error)
        return self._running

    def _sound(self) -> tuple[list[Sketch], Pipeline]:
        if isinstance(running := self._run(), ViewStopped):
            raise ViewStopped(running.message, hint=running.hint)
        return running


def _notice_id(insert: Insert, rows: Sequence[str]) -> str:
    return derive_id("left", insert.node, *insert.at, *rows, size=8)


def _stopped(error: InvalidOperation) -> ViewStopped:
    """Its readers are told, so only a cause that can name nothing hidden is given."""
    known = isinstance(error, FilterLost | Exhausted)
    cause = error.message if known else "its script no longer fits its source"
    hint = "undo the change to the source that did this, or give the view a new script"
    return ViewStopped(f"the view has stopped: {cause}", hint=hint)
