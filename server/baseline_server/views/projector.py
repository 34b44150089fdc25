"""Turning the lines of a source's log into those of a view's. It does no I/O."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Final

from baseline_engine.change import Change
from baseline_engine.history import line_of
from baseline_engine.marks import Mark
from baseline_engine.schema import derive_id
from baseline_engine.state import State
from baseline_engine.views.view import View
from baseline_protocol.messages import Version
from baseline_protocol.tail import Tail

from .records import Note

_CAUGHT_UP: Final = "brought the view up to date with its source"


class Projector:
    """Every node makes the same lines of the same changes, so it matters little which is first."""

    def __init__(self, identity: str, note: Note, source: State, shown: State) -> None:
        self.view = View(note.script, source, shown)
        self.source = note.source
        """How much of the source's log it has followed."""
        self.revision = note.revision
        self._identity = identity
        self._note = note

    @property
    def note(self) -> Note:
        return replace(self._note, source=self.source, script=self.view.script)

    def start(self, tail: Tail, millis: int, author: str = "", message: str = "") -> None:
        """Stage whatever the log lacks of the view as it is. With a message, even if nothing."""
        if (operations := self.view.publish()) or message:
            name = derive_id(self._identity, tail.version(tail.length).digest, size=12)
            entry = Change(name, author, millis, message or _CAUGHT_UP, operations)
            if message and tail.length:  # a new script, under which the source is as it was
                entry.marks = (Mark.INDIRECT,)
            self._stage(tail, [entry])

    def project(
        self, changes: Sequence[Change], version: Version, tail: Tail, known: Collection[str]
    ) -> None:
        """Follow the source's next changes, and stage what they are in the view."""
        entries: list[Change] = []
        for change in changes:
            self.view.follow(change.operations)
            own = (passage for passage in change.passages if passage.view == self._identity)
            if entry := self.view.entry_for(change, next(own, None)):
                if entry.id in known:  # the source lost it in a rollback, and has it again
                    entry.id = derive_id(entry.id, tail.version(tail.length).digest, size=12)
                entries.append(entry)
        self._stage(tail, entries)
        self.source = version

    def skip(self, changes: Sequence[Change], version: Version) -> None:
        """Follow changes that another node has put in the view's log."""
        for change in changes:
            self.view.follow(change.operations)
        self.source = version

    def _stage(self, tail: Tail, entries: list[Change]) -> None:
        if entries:
            tail.extend(entries, map(line_of, entries), self.view.shown.fork())
