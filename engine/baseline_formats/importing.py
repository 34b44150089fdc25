"""From what a file holds to the one change that brings it into a document."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from zlib import crc32

import orjson

from baseline_engine.atoms import Value
from baseline_engine.change import Change
from baseline_engine.codec import encode_operation
from baseline_engine.history import History
from baseline_engine.operations.edits import packed
from baseline_engine.reading import are_blank
from baseline_engine.schema import ListNode, derive_id
from baseline_engine.state import State
from baseline_engine.values import NewIds
from baseline_engine.versions.rebasing import rebase

from .adding import add_parts, columns_of, top_record
from .data import Data, Lists, Part, Records, Values, plain, table, type_text
from .errors import FormatError
from .options import Options
from .reading import Content
from .stamps import Origin, Stamp
from .updating import Update


@dataclass(frozen=True, slots=True)
class ImportedColumn:
    name: str
    type: str
    remark: str


@dataclass(frozen=True, slots=True)
class ImportedTable:
    name: str
    rows: int | None
    """None if it is not a list."""
    is_new: bool
    columns: Sequence[ImportedColumn]


@dataclass(slots=True)
class Plan:
    change: Change
    tables: list[ImportedTable]
    notes: list[str] = field(default_factory=list)


def plan_import(
    content: Content,
    options: Options,
    state: State,
    history: Callable[[], History],
    blank: Change,
    new_ids: NewIds,
) -> Plan:
    """`blank` is the change to fill in. The history, which led to `state`, is asked for if needed."""
    stamp, several = content.stamp, len(content.parts) > 1
    notes = [f"{p.name}: {note}" if several else note for p in content.parts for note in p.notes]
    has_way_back = any(origin.node for origin in content.origins.values())
    if (
        stamp
        and has_way_back
        and not options.overwrite
        and (options.update or options.table is None)
    ):
        past = history()
        if stamp.length <= len(past) and past.digest(stamp.length) == stamp.digest:
            return _merged(content, options, stamp, past, blank, notes)
        if options.update:
            raise FormatError(
                f"{content.source} was exported from a version that this document has not had",
                hint="import it into the document or view that it came from, or give --overwrite to make the tables equal to it",
            )
    for part in content.parts:
        if origin := content.origins.get(part.name):
            part.data = _nested(part.data, origin)
    members = state.schema.members[top_record(state.schema).id]
    old = [part for part in content.parts if options.update and part.name in members]
    new = [part for part in content.parts if not any(part is each for each in old)]
    if options.update and not old and members:
        hint = f"give --table: it has {', '.join(members)}"
        raise FormatError(
            f"the document has no table {content.parts[0].name!r} to update", hint=hint
        )
    operations = add_parts(state.schema, new, new_ids)
    if old:
        update = Update(state, options, lambda rows: new_ids(len(rows)), is_strict=False)
        update.make(operations)
        for part in old:
            update.value(members[part.name], part.data, [()])
        update.finish()
        operations, notes = list(packed(update.operations)), notes + update.notes
    tables = [_described(part, is_new=any(part is each for each in new)) for part in content.parts]
    return Plan(replace(blank, operations=operations), tables, notes)


def _merged(
    content: Content,
    options: Options,
    stamp: Stamp,
    history: History,
    blank: Change,
    notes: list[str],
) -> Plan:
    """Find the edits on the state that was exported, and rebase them as an offline replica's are."""
    base, seen = history.state_at(stamp.length), Counter[bytes]()

    def row_ids(rows: Sequence[Value]) -> list[str]:
        """The same for the same row, so that importing the workbook again does not add it twice."""
        ids = []
        for text in (orjson.dumps(row) for row in rows):
            seen[text] += 1
            ids.append(derive_id(stamp.nonce, text.decode(), str(seen[text]), size=8))
        return ids

    update, tables = Update(base, options, row_ids, is_strict=True), []
    for part in content.parts:
        origin = content.origins.get(part.name)
        if not (origin and base.shows(origin.node, at := tuple(origin.at))):
            notes.append(f"left out the sheet {part.name!r}, which has no place in the document")
            continue
        node, data = (
            base.schema.nodes[origin.node],
            _nested(_without_cleared(part.data, base, origin), origin),
        )
        if isinstance(node, ListNode):
            update.value(node, data, [at])
        elif isinstance(data, Lists) and data.sizes == [1]:
            update.value(node, data.element, [at], is_partial=True)
        else:
            raise FormatError(f"the sheet {part.name!r} must have exactly one row")
        tables.append(_described(Part(part.name, data), is_new=False))
    update.finish()
    # Each operation is known by what it does, so those that an earlier import brought are matched.
    encoded = (orjson.dumps(encode_operation(operation)) for operation in update.operations)
    change = replace(blank, operations=update.operations, source=f"workbook-{stamp.nonce}")
    change.positions = [crc32(each) for each in encoded]
    if change.operations and (since := history.since(stamp.length)):
        [change] = rebase(base, [change], since).pending
    return Plan(change, tables, notes + update.notes)


def _without_cleared(data: Data, base: State, origin: Origin) -> Data:
    """Clearing a row in a spreadsheet leaves its hidden ID, and means to delete it."""
    columns, node = columns_of(data), base.schema.nodes[origin.node]
    if not (isinstance(data, Lists) and data.ids and isinstance(node, ListNode)):
        return data
    rows = zip(*map(plain, columns.values()), strict=True)
    cleared = [n for n, row in enumerate(rows) if all(cell in (None, "") for cell in row)]
    addresses = [(*origin.at, data.ids[n]) for n in cleared]
    were_blank = are_blank(base, [node.element], addresses)
    gone = {n for n, was_blank in zip(cleared, were_blank, strict=True) if not was_blank}
    if not gone:
        return data
    kept = [index for index in range(len(data.ids)) if index not in gone]
    members = {
        name: column.only(kept) for name, column in columns.items() if isinstance(column, Values)
    }
    return table({**members}, len(kept), [data.ids[index] for index in kept])


def _nested(data: Data, origin: Origin) -> Data:
    """A sheet's columns in the records that they were taken out of."""
    assert isinstance(data, Lists)
    length, columns = len(data.element), columns_of(data)
    if list(origin.columns.values()) == [[]] and len(columns) == 1:
        return replace(data, element=next(iter(columns.values())))
    top = Records({}, length)
    for header, column in columns.items():
        *outer, name = origin.columns.get(header) or [header]
        record: Data = top
        for step in outer:
            record = columns_of(record).setdefault(step, Records({}, length))
        if not isinstance(record, Records) or record.members.setdefault(name, column) is not column:
            raise FormatError(
                f"the column {header!r} clashes with another of the sheet {origin.name!r}"
            )
    return replace(data, element=top)


def _described(part: Part, *, is_new: bool) -> ImportedTable:
    data = part.data
    key = data.key if isinstance(data, Lists) else None
    columns = [
        ImportedColumn(
            name,
            type_text(column),
            "; ".join(
                filter(
                    None,
                    [
                        "gives the row IDs" * (name == key),
                        column.remark if isinstance(column, Values) else "",
                    ],
                )
            ),
        )
        for name, column in columns_of(data).items()
    ]
    return ImportedTable(
        part.name, data.sizes[0] if isinstance(data, Lists) else None, is_new, columns
    )
