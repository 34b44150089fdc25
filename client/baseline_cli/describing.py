"""Changes and conflicts in words, the same in every command that mentions them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from baseline_engine.algebra.timeline import Turn, segments_of
from baseline_engine.change import Change, applied, steps_of
from baseline_engine.conflicts import Conflict
from baseline_engine.history import History
from baseline_engine.notation.scanner import literal
from baseline_engine.notation.script import format_operation, format_operations
from baseline_engine.operations.base import Edit, Operation
from baseline_engine.operations.edits import Delete, Fill, Flag, RowEdit
from baseline_engine.state import State
from baseline_engine.versions.alterations import may_alter
from baseline_engine.versions.describing import describe
from baseline_engine.versions.open_conflicts import Since

from .terminal import ELLIPSIS, count, cut, say

_LINE_LENGTH = 100
_LINES = 8
_ROWS = 3
_TOLD_BY_SCRIPT = ("name", "refused")


def replayed(history: History, start: int) -> Iterator[tuple[State, Change]]:
    """Each change from `start` on, with the state before it, which gives its places their names."""
    state = history.state_at(start)
    previous: Sequence[Operation] = ()
    for change in history.since(start):
        state, previous = applied(state, previous), change.operations
        yield state, change


def statements(state: State, change: Change, *, full: bool = False) -> Iterator[str]:
    """The change in the notation, given the state before it. Unless `full`, a summary."""
    if full:
        yield from format_operations(state, change.operations)
        return
    previous: Sequence[Operation] = ()
    for operation in change.operations[:_LINES]:
        state, previous = applied(state, previous), [operation]
        yield _summary(state, operation)
    if len(change.operations) > _LINES:
        yield f"# and {count(len(change.operations) - _LINES, 'more statement')}"


def headline(state: State, change: Change) -> str:
    """One line: the author, and the message or else the statements, and what it drops."""
    summary = change.message.partition("\n")[0] or "; ".join(statements(state, change))
    effects = describe(segments_of(state, steps_of([change]))) if can_drop(change) else ()
    remark = drops_remark(sum(effect.drops for effect in effects))
    return cut(f"{change.author}: {summary or '(no effect)'}", _LINE_LENGTH) + remark


def alterations(state: State, change: Change) -> list[str]:
    """In words, each of its reshapings that changes values, given the state before it."""
    if not any(map(may_alter, change.operations)):
        return []
    segments = segments_of(state, steps_of([change]))
    turns = [each for each in segments if isinstance(each, Turn) and may_alter(each.reshaping)]
    return [effect.text for effect in describe(turns) if effect.alters]


def can_drop(change: Change) -> bool:
    """False for a change that only adds and writes, whose effects need not be worked out."""
    return any(isinstance(op, Delete) or not isinstance(op, Edit) for op in change.operations)


def drops_remark(drops: int) -> str:
    return f" (drops {count(drops, 'value')})" if drops else ""


def print_conflicts(
    conflicts: Sequence[Conflict], *, full: bool = False, since: Mapping[str, Since] | None = None
) -> None:
    for number, conflict in enumerate(conflicts):
        if number:
            say()
        say(f"{conflict.id}  {conflict.path}: {conflict.message}", bold=True)
        for line in _sides(conflict, since.get(conflict.id) if since else None, full):
            say(f"  {line if full else cut(line, _LINE_LENGTH)}")


def _sides(conflict: Conflict, since: Since, full: bool) -> Iterator[str]:
    if since:  # what stands is no longer the winner's
        kept = "nothing" if since == "removed" else literal(conflict.kept)
        yield f"stands    {kept} ({since} since)"
    elif conflict.kind != "refused":
        known = conflict.kept is not None or conflict.kind == "overwritten"
        kept = literal(conflict.kept) if known else "their change"
        yield f"stands    {_by(conflict.winner)}{kept}"
    lost = [conflict.script] if conflict.script else []
    for loss in () if conflict.kind in _TOLD_BY_SCRIPT and lost else conflict.losses:
        lost.append(
            literal(loss.value) + (f" at {loss.path}" if loss.path != conflict.path else "")
        )
    lines = [line for text in lost for line in text.split("\n")] or ["their change"]
    for line in lines if full else lines[:_LINES]:
        yield f"gave way  {_by(conflict.loser)}{line}"
    if not full and len(lines) > _LINES:
        yield f"and {len(lines) - _LINES:,} more; 'baseline conflicts --full' shows all"


def _by(author: str) -> str:
    return f"{author}: " if author else ""


def _summary(state: State, operation: Operation) -> str:
    """A bulk operation is shortened before it is printed, since it may hold a million rows."""
    if isinstance(operation, Flag):
        conflict = operation.conflict
        return cut(f"# conflict at {conflict.path}: {conflict.message}", _LINE_LENGTH)
    sample: Operation
    if isinstance(operation, Fill) and len(operation.addresses) > _ROWS:
        columns = {node: values[:_ROWS] for node, values in operation.columns.items()}
        sample, rows = Fill(operation.addresses[:_ROWS], columns), len(operation.addresses)
    elif isinstance(operation, RowEdit) and len(operation.rows) > _ROWS:
        sample, rows = replace(operation, rows=operation.rows[:_ROWS]), len(operation.rows)
    else:
        return cut(format_operation(state, operation), _LINE_LENGTH)
    note = f"  # {count(rows, 'row')}"
    return cut(f"{format_operation(state, sample)} {ELLIPSIS}", _LINE_LENGTH - len(note)) + note
