"""The change that a colleague made by editing an exported workbook."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Final

import orjson

from baseline_engine.algebra.timeline import segments_of
from baseline_engine.atoms import Value
from baseline_engine.blocks import Rows
from baseline_engine.change import Change, steps_of
from baseline_engine.operations.edits import Flag
from baseline_engine.reading import read_column
from baseline_engine.schema import ListNode, Node, derive_id
from baseline_engine.state import State
from baseline_engine.versions.describing import describe
from baseline_engine.versions.rebasing import rebase

from .adding import columns_of
from .data import Data, Lists, Part, Records, Values, plain
from .errors import FormatError
from .flattening import leaves
from .options import Options
from .reading import Content
from .reimporting import Earlier, one_by_one
from .stamps import Origin, Stamp
from .updating import RowIds, Update

_IMPORTED_BEFORE: Final = (
    "this workbook was imported before; what it brought then stays, unless it is overwritten now"
)
_UNDONE: Final = "an import of this workbook was undone, and its edits are not brought again"


def merged(
    content: Content,
    options: Options,
    stamp: Stamp,
    base: State,
    since: Sequence[Change],
    state: State,
    blank: Change,
) -> tuple[Change, list[Part], list[str]]:
    """The change, the sheets that it is from, and notes.

    The edits are found on the state that was exported, and rebased as an offline replica's are.
    """
    earlier, ids = Earlier(base, since, stamp.nonce), dict[str, str]()
    update, parts = _edits(content, options, base, _repeatable_ids(earlier.source, ids))
    same_rows = earlier.same_rows(update.operations, update.state, ids)
    if any(row != other for row, other in same_rows.items()):
        update, parts = _edits(content, options, base, _repeatable_ids(earlier.source, same_rows))
    operations, positions = earlier.continued(list(one_by_one(update.operations)), update.state)
    change = replace(blank, operations=operations, source=earlier.source, positions=positions)
    if operations and since:
        [change] = rebase(base, [change], earlier.since).pending
    if earlier.imports and not _has_effect(change, state):
        change = blank
    notes = [_IMPORTED_BEFORE] if earlier.imports and change.operations else []
    return change, parts, [*notes, *[_UNDONE] * earlier.is_partly_undone, *update.notes]


def nested(data: Data, origin: Origin) -> Lists:
    """A sheet's columns in the records that they were taken out of."""
    assert isinstance(data, Lists)
    length, columns = len(data.element), columns_of(data)
    if list(origin.columns.values()) == [[]] and len(columns) == 1:
        return replace(data, element=next(iter(columns.values())))
    top = Records({}, length)
    for header, column in columns.items():
        *outer, name = origin.columns.get(header) or _names(header, origin)
        record: Data = top
        for step in outer:
            record = columns_of(record).setdefault(step, Records({}, length))
        if not isinstance(record, Records) or record.members.setdefault(name, column) is not column:
            raise FormatError(f"the column {header!r} clashes with another of {origin.name!r}")
    return replace(data, element=top)


def _names(header: str, origin: Origin) -> list[str]:
    """A new header such as size.depth belongs to the record that size.width came from."""
    prefix, _, name = header.rpartition(".")
    records = (names[:-1] for names in origin.columns.values() if name and names[1:])
    return next(([*outer, name] for outer in records if ".".join(outer) == prefix), [header])


def _edits(
    content: Content, options: Options, base: State, row_ids: RowIds
) -> tuple[Update, list[Part]]:
    update, parts, sheets = Update(base, options, row_ids, is_strict=True), [], _sheets(content)
    for part in content.parts:
        origin = sheets.get(part.name)
        if origin and origin.node in base.schema.nodes and base.shows(origin.node, origin.rows):
            parts.append(_take(update, part, base, origin, content.ids.get(part.name)))
        else:
            note = f"left out the sheet {part.name!r}, which has no place in the document"
            update.notes.append(note)
    update.finish()
    return update, parts


def _sheets(content: Content) -> dict[str, Origin]:
    """One for each that was exported. A copy of a sheet would take back the edits in that."""
    chosen: dict[str, str] = {}
    for name, origin in content.origins.items():
        if origin.name not in chosen or name == origin.name:
            chosen[origin.name] = name
    return {name: content.origins[name] for name in chosen.values()}


def _has_effect(change: Change, state: State) -> bool:
    if any(isinstance(operation, Flag) for operation in change.operations):
        return True
    return any(True for _ in describe(segments_of(state, steps_of([change]))))


def _take(update: Update, part: Part, base: State, origin: Origin, ids: list[str] | None) -> Part:
    node, data = base.schema.nodes[origin.node], part.data
    assert isinstance(data, Lists)
    if ids is not None:  # rather than a key, which may have been edited
        data = replace(data, ids=ids, key=None, are_ids_loose=True)
    elif origin.columns.keys().isdisjoint(columns_of(data)):
        hint = "put it back, or give --header if it is there"
        raise FormatError(f"the sheet {part.name!r} has lost its header", hint=hint)
    data = nested(_without_cleared(data, base, origin), origin)
    if isinstance(node, ListNode):
        update.value(node, data, [origin.rows])
    elif data.sizes == [1]:
        update.value(node, data.element, [origin.rows], is_partial=True)
    else:
        raise FormatError(f"the sheet {part.name!r} must have exactly one row")
    return Part(part.name, data)


def _repeatable_ids(source: str, given: dict[str, str]) -> RowIds:
    """The same for the same row, so that importing the workbook again does not add it twice.

    Each ID that it makes is looked up in `given`, or else entered there.
    """
    seen = Counter[str]()

    def row_id(row: Value) -> str:
        text = orjson.dumps(row).decode()
        seen[text] += 1
        made = derive_id(source, text, str(seen[text]), size=8)
        return given.setdefault(made, made)

    return lambda rows: list(map(row_id, rows))


def _was_filled(base: State, node: Node, at: Rows) -> bool:
    [value] = read_column(base, node, [at], False, computed=False)
    return bool(value.strip()) if isinstance(value, str) else value is not None


def _without_cleared(data: Data, base: State, origin: Origin) -> Data:
    """Clearing a row in a spreadsheet leaves its hidden ID, and means to delete it."""
    columns, node = columns_of(data), base.schema.nodes[origin.node]
    if not (isinstance(data, Lists) and data.ids and isinstance(node, ListNode)):
        return data
    computed = origin.columns.keys() - origin.types.keys()
    rows = zip(*(plain(columns[name]) for name in columns.keys() - computed), strict=True)
    cleared = [n for n, row in enumerate(rows) if all(cell in (None, "") for cell in row)]
    addresses = [(*origin.rows, data.ids[n]) for n in cleared]
    gone = {
        index
        for _, leaf in leaves(base.schema, node.element)
        for index, at in zip(cleared, addresses, strict=True)
        if not base.shows(leaf.id, at) or _was_filled(base, leaf, at)
    }
    if not gone:
        return data
    kept = [index for index in range(len(data.ids)) if index not in gone]
    members: dict[str, Data] = {
        name: column.only(kept) for name, column in columns.items() if isinstance(column, Values)
    }
    ids = [data.ids[index] for index in kept]
    return replace(data, sizes=[len(kept)], element=Records(members, len(kept)), ids=ids)
