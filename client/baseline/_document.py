"""A document: its present state, and the one path by which changes are made to it."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from time import time_ns
from typing import TYPE_CHECKING, Any, Self
from weakref import ref

from baseline_engine.algebra.timeline import segments_of
from baseline_engine.atoms import Value, is_text
from baseline_engine.change import Change, applied, steps_of
from baseline_engine.column import Rows
from baseline_engine.conflicts import Conflict
from baseline_engine.errors import InvalidOperation, brief
from baseline_engine.history import History
from baseline_engine.notation.looking import look, value_at
from baseline_engine.notation.paths import resolve
from baseline_engine.notation.types import format_type
from baseline_engine.operations.base import Edit, Operation
from baseline_engine.operations.edits import Write
from baseline_engine.state import Place, State
from baseline_engine.versions.describing import Difference, describe
from baseline_formats.log_file import FileError, LogFile

from ._epochs import Epoch
from ._handles import Handle
from ._ids import new_id
from ._journal import Journal
from ._news import News, announce
from ._past import conflict_reader, find_change, resolution_of, undo_of
from ._timeline import Script, compiled, view_script
from ._transaction import Transaction

if TYPE_CHECKING:
    from ._view import View

Listener = Callable[[Change], object]
ANONYMOUS = "anonymous"


class Document:
    """Structured data with its whole history. `Document()` is in memory and starts as `{}`.

    Threads may share one. `author` is recorded in the changes that are made through it.
    """

    def __init__(self, *, author: str = ANONYMOUS) -> None:
        self.author = author
        self._journal = Journal()
        self._state = State()
        self._epoch = Epoch()
        self._lock = threading.RLock()
        self._listeners: list[Listener] = []
        self._views: list[ref[View]] = []
        self._group: tuple[Change, list[Operation]] | None = None
        self._refusal: str | None = None
        """Why it takes no changes, if it does not."""
        self._sound_author = ANONYMOUS
        """The last that was found to be text."""
        self._is_plain = type(self) is Document
        """Whether a change needs only adding to a history in memory, and so cannot fail late."""

    # Reading

    def value(self, path: str = ".", *, ids: bool = False) -> Any:
        """Plain Python for what is at the path. With `ids`, each list is a dict by row ID."""
        with self._lock:
            return value_at(self._state, path, ids=ids)

    def schema(self, path: str = ".") -> str:
        """The type at the path, in the notation."""
        with self._lock:
            state, target = look(self._state, path)
            return format_type(target.node, state.schema)

    def handle(self, path: str = ".") -> Handle:
        """A handle to any place, a single cell included."""
        with self._lock:
            return Handle(self, resolve(self._state, path).place)

    @property
    def history(self) -> list[Change]:
        """The changes so far, oldest first."""
        with self._lock:
            self._journal.history.load()
            return self._journal.history.since(0) + self._journal.pending

    @property
    def conflicts(self) -> list[Conflict]:
        """The unresolved conflicts, oldest first."""
        with self._lock:
            return [each.conflict for each in conflict_reader(self).all()]

    @property
    def primary(self) -> str | None:
        """The URL of the document that this one is a replica of, if any."""
        return self._journal.primary

    def __getitem__(self, key: str) -> Any:
        return self._root()[key]

    def keys(self) -> list[str]:
        return self._root().keys()

    def __contains__(self, key: object) -> bool:
        return key in self._root()

    def __iter__(self) -> Iterator[Any]:
        return iter(self._root())

    # Changing

    def __setitem__(self, key: str, value: object) -> None:
        self._root()[key] = value

    def __delitem__(self, row: str) -> None:
        del self._root()[row]

    def run(self, script: Script, *, message: str = "") -> Change:
        """Run a script as one change: all of it or, with InvalidOperation, none."""
        with self._grouped(message, keep_empty=True) as change:
            self._advance(*compiled(self._state, script))
        return change

    def change(self, message: str = "") -> AbstractContextManager[Change]:
        """Group the edits made in the block into one change. An exception takes them all back."""
        if self._is_plain:
            return Transaction(self, message)
        return self._grouped(message, keep_empty=False)

    def subscribe(self, listener: Listener) -> Callable[[], None]:
        """Call the listener after each change, whoever made it. Returns what unsubscribes it."""
        self._listeners = [*self._listeners, listener]

        def unsubscribe() -> None:
            self._listeners = [other for other in self._listeners if other is not listener]

        return unsubscribe

    def view(self, script: Script) -> View:
        """This document as the script would leave it, kept live in both directions."""
        from ._view import View  # which is itself a Document

        with self._lock:
            self._require_no_group("make a view of")
            self.refresh()
            return View(self, view_script(self._state, script))

    # The past

    def at(self, change: Change | str) -> Document:
        """A read-only document as this one was after a change."""
        with self._lock:
            past = self._twin(self._find(change)[0] + 1)
        past._refusal = "a past state is read-only; copy() it to go on from there"
        past._is_plain = False
        return past

    def effects(self, change: Change | str) -> list[Difference]:
        """What a change did, in the words of a review, with how many values it dropped."""
        with self._lock:
            index, found = self._find(change)
            before = self._whole_history().state_at(index)
        return list(describe(segments_of(before, steps_of([found]))))

    def undo(self, change: Change | str) -> Change:
        """Take back any past change, keeping what was done since. It is a new change.

        If that has no effect, the change has no operations, says so, and is not in the history.
        """
        with self._writing() as changes:
            undo, state = undo_of(self, change)
            if undo.operations:
                self._advance(undo.operations, state)
                changes.append(undo)
        return undo

    def resolve(self, conflict: Conflict | str, *, bring_back: bool = False) -> Change:
        """Close a conflict: keep what stands or, with `bring_back`, restore what gave way."""
        with self._writing() as changes:
            operations, message = resolution_of(self, conflict, bring_back)
            self._advance(operations, applied(self._state, operations))
            changes.append(self._new_change(operations, message))
        return changes[0]

    # Copies and files

    def copy(self, path: str | os.PathLike[str] | None = None) -> Document:
        """A branch with the same history: in memory, or in a new file, which is returned open."""
        twin = self._twin()
        twin._journal.add([twin._new_change([], f"copied from {self._label()}")], twin._state)
        if path is None:
            return twin
        if Path(path).exists():
            raise FileError(f"{path} exists already")
        stored = open(path, create=True, author=self.author)
        stored._journal.fill(twin._journal.history.since(0), twin._state)
        stored._state = twin._state
        return stored

    def __copy__(self) -> Document:
        """The default would share one history between two states."""
        return self.copy()

    def __deepcopy__(self, memo: object) -> Document:
        return self.copy()

    def refresh(self) -> None:
        """Take in what other programs have written to the file. Each edit does this first."""
        with self._lock:
            file = self._journal.file
            if file is None or self._group or self._refusal or not file.changed_elsewhere():
                return
            old = self._journal.whole(self._state)
            length, digest = len(old), old.digest(len(old))
            state = self._journal.read()
            new = self._journal.whole(state)
            added = new.since(length) if len(new) >= length and new.digest(length) == digest else []
            way = [operation for change in added for operation in change.operations]
            self._advance(way, state)
            self._notify(added, way)

    def close(self) -> None:
        """Close the file, which is then whole by itself. The value can still be read."""
        with self._lock:
            if self._journal.file and not self._refusal:
                self._require_no_group("close")
                self._refusal = "the document is closed"
                self._journal.close(self._state)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        where = self._journal.file.path if self._journal.file else "in memory"
        return f"<{type(self).__name__} {where}: {brief(self.schema(), 120)}>"

    # The path that every change takes

    def _edit(self, build: Callable[[State], Sequence[Operation]]) -> None:
        """Make a change, or add to the open group, with operations built for the present state."""
        with self._lock:
            if not (self._group or self._is_plain):
                with self._grouped("", keep_empty=False):
                    self._edit(build)
                return
            operations = build(self._state)
            if self._group and len(operations) == 1 and isinstance(operations[0], Edit):
                operations[0].apply(self._state)
                self._group[1].append(operations[0])
            elif self._group:
                self._advance(operations, applied(self._state, operations))
            elif len(operations) == 1 and isinstance(operations[0], Edit):
                # With nothing to store nothing can fail later, so one edit needs no way back.
                change = self._new_change(operations)
                operations[0].apply(self._state)
                self._added_in_place(change)
            elif operations:
                change = self._new_change(operations)
                self._advance(operations, applied(self._state, operations))
                self._added([change])

    def _edit_plainly(self, edits: list[Operation]) -> None:
        """As `_edit`, with the lock held, and in a group unless the document is plain.

        Only the first edit may fail. Any writes are of checked, immutable values to known cells.
        """
        state, group = self._state, self._group
        change = None if group else self._new_change(edits)
        try:
            for edit in edits:
                if type(edit) is Write:
                    state.writable(edit.node).top[edit.at] = edit.value
                else:
                    edit.apply(state)
        except BaseException:  # which may be an interrupt, half-way through a row
            if change:
                self._state = self._journal.history.latest_state()
            raise
        if change:
            self._added_in_place(change)
        elif group:
            group[1].extend(edits)

    def _write_plainly(self, node: str, at: Rows, value: Value) -> None:
        """As `_edit_plainly` for one write, which is by far the most common edit."""
        state, author = self._state, self.author
        if group := self._group:
            state.writable(node).top[at] = value
            group[1].append(Write(node, at, value))
        elif self._listeners or self._views or author is not self._sound_author:
            self._edit_plainly([Write(node, at, value)])
        else:  # nobody needs the change as an object yet
            state.writable(node).top[at] = value
            packed = new_id(), author, time_ns() // 1_000_000, node, at, value
            self._journal.history.append(packed, state)

    @contextmanager
    def _grouped(self, message: str, *, keep_empty: bool) -> Iterator[Change]:
        with self._lock:
            if self._group:
                with self._revocable():
                    yield self._group[0]
                return
            with self._writing() as changes:
                with self._gathering(message) as change:
                    yield change
                if change.operations or keep_empty:
                    changes.append(change)

    @contextmanager
    def _gathering(self, message: str) -> Iterator[Change]:
        operations: list[Operation] = []
        change = self._new_change(operations, message)
        self._group = (change, operations)
        try:
            yield change
        finally:
            self._group = None

    @contextmanager
    def _writing(self) -> Iterator[list[Change]]:
        """The block advances the state, and lists the changes that did. All commit, or none."""
        with self._lock:
            self._require_no_group("do this to")
            if self._refusal:
                raise InvalidOperation(self._refusal)
            changes: list[Change] = []
            before = None
            try:
                with self._journal.transaction():
                    self.refresh()
                    before = self._state, self._epoch
                    self._state = before[0].fork()
                    yield changes
                    self._journal.write(changes)
            except BaseException:
                self._journal.history.drop_drafts()
                if before:
                    self._state, self._epoch = before[0], before[1].reopened(self._epoch)
                raise
            self._added(changes)

    @contextmanager
    def _revocable(self, *, always: bool = False) -> Iterator[None]:
        state, epoch = self._state, self._epoch
        count = len(self._group[1]) if self._group else 0
        self._state, is_revoked = state.fork(), True
        try:
            yield
            is_revoked = always
        finally:
            if is_revoked:
                if self._group:
                    del self._group[1][count:]
                self._state, self._epoch = state, epoch.reopened(self._epoch)

    def _advance(self, operations: Sequence[Operation], state: State) -> None:
        """Move on to the state that these operations lead to."""
        self._epoch = self._epoch.after(self._state, operations)
        self._state = state
        if self._group:
            self._group[1].extend(operations)

    def _added(self, changes: Sequence[Change]) -> None:
        """The document's own changes have committed."""
        self._journal.add(changes, self._state)
        if changes and changes[-1].meeting:
            self._journal.whole(self._state)  # remembers the state, from which the next diff starts
        elif self._is_plain:
            self._journal.history.remember_latest(self._state)  # for a block that fails
        self._notify(changes)

    def _added_in_place(self, change: Change) -> None:
        """As `_added`, for a plain document and a small change that is quick to replay."""
        self._journal.history.append(change, self._state)
        if self._listeners or self._views:
            self._notify([change])

    def _notify(self, changes: Sequence[Change], way: Sequence[Operation] | None = None) -> None:
        """`way` is how the state moved, if that was not just by these changes."""
        # Every view is brought up first, since a listener may make the next change.
        announce(self._spread(changes, way))

    def _spread(self, changes: Sequence[Change], way: Sequence[Operation] | None = None) -> News:
        news: News = [(self, changes)]
        for view in self._live_views() if self._views else ():
            news += view._follow(changes, way)
        return news

    def _live_views(self) -> list[View]:
        self._views = [each for each in self._views if each() is not None]
        return [view for each in self._views if (view := each()) is not None]

    def _new_change(self, operations: Sequence[Operation], message: str = "") -> Change:
        author = self.author
        if author is not self._sound_author or message != "":
            if not (is_text(author) and is_text(message)):
                raise InvalidOperation("a change's author and message must be text")
            self._sound_author = author
        return Change(new_id(), author, time_ns() // 1_000_000, message, operations)

    def _whole_history(self) -> History:
        """Every change so far, pending ones included. It does not grow with the document."""
        self._require_no_group("look back in")
        return self._journal.whole(self._state).branch()

    def _find(self, change: Change | str) -> tuple[int, Change]:
        return find_change(self._whole_history(), change)

    def _twin(self, length: int | None = None) -> Document:
        """A document in memory with this one's first changes, or all."""
        twin = Document(author=self.author)
        with self._lock:
            self._require_no_group("copy")
            if self._journal.file:
                self._journal.history.load()  # the twin may outlive the file
            history = self._journal.whole(self._state).branch(length)
            twin._journal, twin._state = Journal(history), history.state_at(len(history))
        return twin

    def _shows(self, other: Document) -> bool:
        """Whether it is a view of that document, at any depth."""
        return False

    def _label(self) -> str:
        file = self._journal.file
        return self.primary or (file.path.name if file else "a copy in memory")

    def _snapshot(self) -> State:
        with self._lock:
            return self._state.fork()

    def _root(self) -> Handle:
        with self._lock:
            return Handle(self, Place(self._state.schema.root.id, ()))

    def _require_no_group(self, verb: str) -> None:
        if self._group:
            raise InvalidOperation(f"cannot {verb} a document inside its change() block")


def open(
    path: str | os.PathLike[str], *, create: bool = False, author: str = ANONYMOUS
) -> Document:
    """Open a document's file. It is a context manager; otherwise call `close`."""
    if isinstance(path, str) and path.lower().startswith(("http://", "https://")):
        raise FileError("open takes a file, not a URL", hint="use connect or connect_blocking")
    document = Document(author=author)
    document._is_plain = False
    file = LogFile(Path(path), create=create)
    try:
        document._journal = Journal(file=file)
        document._state = document._journal.read()
    except BaseException:
        file.close()
        raise
    return document
