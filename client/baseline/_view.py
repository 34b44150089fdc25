"""A view of a document in this process, live in both directions."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from weakref import ref

from baseline_engine.change import VIEW_CREATED, Change, Passage, applied
from baseline_engine.errors import InvalidOperation, ViewStopped
from baseline_engine.formulas.stages import Stage
from baseline_engine.notation.steps import format_steps
from baseline_engine.operations.base import Operation
from baseline_engine.state import State
from baseline_engine.views import view as engine
from baseline_engine.views.scripts import ViewScript
from baseline_engine.views.writing import WriteBack

from ._document import Document
from ._news import News


class View(Document):
    """A document that is its source as a script would leave it. Get one from `Document.view`.

    It takes data operations, and makes them on the source. One that has no way back there raises
    DependencyError. Its history begins when it is made, and lasts as long as the object.
    """

    def __init__(self, source: Document, script: ViewScript) -> None:
        self._problem: ViewStopped | None = None
        super().__init__(author=source.author)
        self._source, self._lock = source, source._lock
        self._view = engine.View(script, source._state, State())
        self._passages: dict[str, Passage] = {}
        self._onward: dict[str, Sequence[Stage]] = {}
        """For each change that is on its way from a view of this one, the stages up to there."""
        if problem := self._view.problem:
            raise InvalidOperation(problem.message)
        self._show([self._new_change(self._view.publish(), VIEW_CREATED)])
        source._views = [*source._views, ref(self)]

    @property
    def script(self) -> str:
        """Its steps as they have been rewritten for the source's present schema."""
        with self._lock:
            return "\n".join(format_steps(self._view.plan))

    def refresh(self) -> None:
        self._source.refresh()

    def close(self) -> None:
        """Stop following the source, which stays open. The value can still be read."""
        with self._lock:
            self._require_no_group("close")
            self._refusal = "the view is closed"
            self._source._views = [each for each in self._source._views if each() is not self]

    def __repr__(self) -> str:
        return "<View that has stopped>" if self._problem else super().__repr__()

    @property
    def _state(self) -> State:
        if self._problem:
            raise ViewStopped(self._problem.message, hint=self._problem.hint)
        return self._present

    @_state.setter
    def _state(self, state: State) -> None:
        self._present = state

    def _shows(self, other: Document) -> bool:
        return self._source is other or self._source._shows(other)

    def _label(self) -> str:
        return f"a view of {self._source._label()}"

    @contextmanager
    def _writing(self) -> Iterator[list[Change]]:
        """What the block does here is taken back, and then comes forward from the source."""
        source, changes = self._source, list[Change]()
        with self._lock:
            self._require_no_group("do this to")
            if self._refusal or source._group:
                raise InvalidOperation(
                    self._refusal or "cannot edit a view inside its source's change() block"
                )
            with source._writing() as passed:
                with source._gathering("") as meanwhile, self._revocable(always=True):
                    yield changes
                passed += [meanwhile] if meanwhile.operations else []
                back = WriteBack(self._view, "")
                onward = {change.id: self._onward.pop(change.id, ()) for change in changes}
                made = [back.take(change, onward[change.id]) for change in changes]
                if isinstance(source, View):
                    source._onward = {key: [*back.stages, *rest] for key, rest in onward.items()}
                for change, _ in made:
                    source._advance(change.operations, applied(source._state, change.operations))
                    passed.append(change)
                self._passages = {change.id: passage for change, passage in made}

    def _follow(self, changes: Sequence[Change], way: Sequence[Operation] | None) -> News:
        """The source has had these changes, or has come to its present state by this way."""
        entries: list[Change | None] = []
        if way is None:
            for change in changes:
                self._view.follow(change.operations)
                entries.append(self._view.entry_for(change, self._passages.pop(change.id, None)))
        else:
            self._view.jump(way, self._source._state)
            whole = changes[0] if len(changes) == 1 else self._new_change(way)
            entries.append(self._view.entry_for(whole, None))
        return self._show([entry for entry in entries if entry])

    def _show(self, entries: list[Change]) -> News:
        self._problem = None
        operations = [operation for entry in entries for operation in entry.operations]
        if entries:
            self._advance(operations, self._view.shown.fork())
            self._journal.add(entries, self._state)
        news = self._spread(entries)
        self._stop(self._view.problem)
        return news

    def _stop(self, problem: ViewStopped | None) -> None:
        self._problem = problem
        for view in self._live_views() if problem else ():
            view._stop(problem)
