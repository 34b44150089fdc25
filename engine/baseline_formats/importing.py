"""From what a file holds to the one change that brings it into a document."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

from baseline_engine.change import Change
from baseline_engine.conflicts import Conflict
from baseline_engine.history import History
from baseline_engine.operations.edits import Flag, packed
from baseline_engine.state import State
from baseline_engine.values import NewIds

from .adding import add_parts, columns_of
from .data import Lists, Part, Values, type_text
from .errors import FormatError
from .exported import exported
from .merging_back import merged, nested
from .options import Options
from .reading import Content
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

    @property
    def conflicts(self) -> list[Conflict]:
        return [each.conflict for each in self.change.operations if isinstance(each, Flag)]


def plan_import(
    content: Content,
    options: Options,
    state: State,
    history: Callable[[], History],
    blank: Change,
    new_ids: NewIds,
) -> Plan:
    """`blank` is the change to fill in. `history` gives what led to `state`, if that is needed."""
    stamp, notes = content.stamp, _notes(content.parts)
    members = state.schema.members.get(state.schema.root.id, {})
    if stamp and _is_to_be_merged(content, options):
        if past := exported(content.source, stamp, history()):
            change, parts, more = merged(content, options, stamp, *past, state, blank)
            return Plan(change, [_described(part, is_new=False) for part in parts], notes + more)
        if options.update or any(part.name in members for part in content.parts):
            raise FormatError(
                f"{content.source} was exported from a version that this document has not had",
                hint="import it where it came from, or give --table for another name; "
                "--update --overwrite replaces what is here",
            )
    parts = [_unflattened(part, content) for part in content.parts]
    old = {part.name: part for part in parts if options.update and part.name in members}
    if options.update and members and not old:
        hint = f"give --table: it has {', '.join(members)}"
        raise FormatError(f"the document has no table {parts[0].name!r} to update", hint=hint)
    operations = add_parts(state.schema, [p for p in parts if p.name not in old], new_ids)
    if old:
        update = Update(state, options, lambda rows: new_ids(len(rows)), is_strict=False)
        update.make(operations)
        for name, part in old.items():
            update.value(members[name], part.data, [()])
        update.finish()
        operations = list(packed(update.operations))
        notes += update.notes
    tables = [_described(part, is_new=part.name not in old) for part in parts]
    return Plan(replace(blank, operations=operations), tables, notes)


def _is_to_be_merged(content: Content, options: Options) -> bool:
    has_way_back = any(origin.node for origin in content.origins.values())
    is_wanted_as_new = options.table is not None and not options.update
    return has_way_back and not options.overwrite and not is_wanted_as_new


def _notes(parts: Sequence[Part]) -> list[str]:
    if len(parts) == 1:
        return list(parts[0].notes)
    return [f"{part.name}: {note}" for part in parts for note in part.notes]


def _unflattened(part: Part, content: Content) -> Part:
    origin = content.origins.get(part.name)
    return replace(part, data=nested(part.data, origin)) if origin else part


def _described(part: Part, *, is_new: bool) -> ImportedTable:
    data, columns = part.data, []
    for name, column in columns_of(data).items():
        remarks = []
        if isinstance(data, Lists) and name == data.key:
            remarks.append("gives the row IDs")
        if isinstance(column, Values) and column.remark:
            remarks.append(column.remark)
        columns.append(ImportedColumn(name, type_text(column), "; ".join(remarks)))
    rows = data.sizes[0] if isinstance(data, Lists) else None
    return ImportedTable(part.name, rows, is_new, columns)
