"""Telling what a change did from what a view only makes of it."""

from collections.abc import Iterator, Sequence

from ..change import Change
from ..column import Rows
from ..expressions.tracing import Touches
from ..links import target_of
from ..marks import Mark
from ..operations.base import Operation
from ..operations.edits import Delete, Fill, Flag, Insert, Reorder, Restore, RowEdit, Write
from ..state import State


def marks_for(
    entry: Change, change: Change, source: State, shown: State, *, is_own: bool
) -> Iterator[Mark]:
    """For the entry that shows this change. Both states are those after it."""
    effects = entry.operations
    if (
        Mark.INDIRECT in change.marks
        or _brings_rows(effects, change, source)
        or _relinks(effects, change, source, shown, is_own)
    ):
        yield Mark.INDIRECT
    if is_own:  # only its author's replica sends it again
        never_came = any(isinstance(e, Flag) and e.conflict.kind == "left" for e in effects)
        if never_came or Mark.LEFT in change.marks or any(_still_there(effects, Delete, source)):
            yield Mark.LEFT
        if any(isinstance(effect, Reorder) for effect in effects):
            yield Mark.SORTED


def _still_there(
    effects: Sequence[Operation], kind: type[RowEdit], source: State
) -> Iterator[Rows]:
    """The rows of such edits that the source has."""
    links = source.schema.links
    for edit in effects:
        if isinstance(edit, kind) and source.shows(*edit.place) and edit.node not in links:
            rows = filter(source.order(*edit.place).shows, edit.rows)
            yield from ((*edit.at, row) for row in rows)


def _brings_rows(effects: Sequence[Operation], change: Change, source: State) -> bool:
    if not any(isinstance(effect, Insert) for effect in effects):
        return False
    made = _made(change.operations)
    return any(not _is_within(row, made) for row in _still_there(effects, Insert, source))


def _relinks(
    effects: Sequence[Operation], change: Change, source: State, shown: State, is_own: bool
) -> bool:
    """Whether joined cells changed because their row now reaches another row, or none."""
    here, there = shown.schema.lists, source.schema.lists
    moved = {
        node: rows
        for node, rows in _written(effects).items()
        if node in there and there[node][:1] != here.get(node, ())[:1]
    }
    if not moved:
        return False
    written, new = _written(change.operations), _made(effects)
    unseen = source.schema.links.keys() - shown.schema.nodes.keys()
    # Filling in a new row links it to a row of its own, which it makes or goes on writing.
    own = _made(change.operations).union(*(written.get(node, ()) for node in moved if is_own))
    relinked = {
        row
        for link in unseen
        for row in written.get(link, ())
        if not source.shows(link, row) or target_of(source, link, source.cell(link, row)) not in own
    }
    return any(
        (node not in written or row in relinked) and not _is_within(row, new)
        for node, rows in moved.items()
        for row in rows
    )


def _written(operations: Sequence[Operation]) -> dict[str, dict[Rows, None]]:
    return Touches(each for each in operations if isinstance(each, Write | Fill)).addresses


def _made(operations: Sequence[Operation]) -> set[Rows]:
    adding = (each for each in operations if isinstance(each, Insert | Restore))
    return {(*edit.at, row) for edit in adding for row in edit.rows}


def _is_within(row: Rows, rows: set[Rows]) -> bool:
    return any(row[:depth] in rows for depth in range(len(row), 0, -1))
