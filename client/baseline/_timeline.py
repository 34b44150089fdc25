"""Timelines as programs see them, and projection and retraction on scripts."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from baseline_engine.algebra import projection
from baseline_engine.algebra.cancelling import without_cancelled
from baseline_engine.algebra.pruning import pruned
from baseline_engine.algebra.retraction import partition
from baseline_engine.algebra.timeline import Segment, end_of, segments_of, steps_in
from baseline_engine.change import Step, applied, steps_of
from baseline_engine.conflicts import Conflict
from baseline_engine.errors import InvalidOperation, brief
from baseline_engine.notation.script import format_operations, run_script
from baseline_engine.operations.base import Operation
from baseline_engine.operations.edits import Flag
from baseline_engine.state import State
from baseline_engine.views.scripts import ViewScript

from ._ids import new_ids

if TYPE_CHECKING:
    from ._document import Document


class Timeline:
    """Operations that run one after another, and the conflicts met in making them.

    `len` counts the operations, iterating gives their statements, and `str` gives a script.
    `Document.run` accepts it, and records the conflicts too.
    """

    def __init__(self, start: State, steps: Sequence[Step], conflicts: Sequence[Conflict] = ()):
        self._start = start
        self._operations = [step.operation for step in steps]
        self.conflicts = list(conflicts)

    def __len__(self) -> int:
        return len(self._operations)

    def __iter__(self) -> Iterator[str]:
        return format_operations(self._start, self._operations)

    def __str__(self) -> str:
        return "\n".join(self)

    def __repr__(self) -> str:
        return f"<Timeline {brief('; '.join(self), 200)}>"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Timeline) and other._operations == self._operations


Script = str | Timeline


def compiled(state: State, script: Script) -> tuple[list[Operation], State]:
    """A script's operations and the state after them."""
    if isinstance(script, str):
        return run_script(state, script, new_ids)
    if not isinstance(script, Timeline):
        raise InvalidOperation(f"a script is text or a timeline, and {brief(script)} is neither")
    operations = [*script._operations, *map(Flag, script.conflicts)]
    return operations, applied(state, operations)


def view_script(state: State, script: Script) -> ViewScript:
    if isinstance(script, str):
        return ViewScript.parse(state, script)
    return ViewScript.of(state.schema, compiled(state, script)[0])


def project(document: Document, pre: Script, base: Script) -> tuple[Timeline, Timeline]:
    """`post` and `adjust`, such that `base; post` and `pre; adjust` end alike. `pre` wins."""
    start = _state_of(document)
    left, top = _segments(document, start, pre), _segments(document, start, base)
    result = projection.project(start, left, top)
    conflicts = [conflict for conflict, _ in result.conflicts]
    return (
        _timeline(end_of(top, start), result.post, conflicts),
        _timeline(end_of(left, start), result.adjust, conflicts),
    )


def retract(document: Document, base: Script, post: Script) -> tuple[Timeline, Timeline]:
    """`pre` and `adjust`, such that `pre; adjust` ends as `base; post` does.

    Raises DependencyError if `post` has no meaning before `base`.
    """
    start = _state_of(document)
    top = _segments(document, start, base)
    later = _segments(document, end_of(top, start), post)
    chosen = {step.origin for step in steps_in(later)}
    timeline = [*without_cancelled(top), *later]
    result = partition(start, timeline, lambda step: step.origin in chosen)
    if result.blocked:
        raise result.blocked[0].error(start, timeline)
    return _timeline(start, result.front), _timeline(result.middle, without_cancelled(result.rest))


def _state_of(document: Document) -> State:
    if not hasattr(document, "_snapshot"):
        raise InvalidOperation(f"{brief(document)} is not a document")
    return document._snapshot()


def _segments(document: Document, state: State, script: Script) -> list[Segment]:
    return segments_of(state, steps_of([document._new_change(compiled(state, script)[0])]))


def _timeline(
    start: State, segments: Sequence[Segment], conflicts: Sequence[Conflict] = ()
) -> Timeline:
    return Timeline(start, pruned(start, segments), conflicts)
