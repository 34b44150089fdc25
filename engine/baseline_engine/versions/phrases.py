"""Reshapings in plain words. One that has none here is described by its statement."""

from ..expressions.mappings import IT, world_of
from ..expressions.trees import Expression
from ..notation.expression_text import format_expression
from ..notation.paths import format_path
from ..notation.scanner import literal, quoted
from ..notation.statement import spelled
from ..notation.types import format_type, installed_by
from ..operations.base import Reshaping
from ..operations.copies import Copy
from ..operations.extracts import Extract, Nest
from ..operations.fields import DeleteField, InsertField, MoveField, Rename, ReorderField
from ..operations.filters import ColumnFilter, Where
from ..operations.joins import Join
from ..operations.overwrites import MergeRows, MoveRow, Renew, Retire
from ..operations.pushes import Shift
from ..operations.sorts import Sort, SortWith
from ..operations.splits import Split
from ..operations.sweeps import Dedupe
from ..operations.texts import Cut, Glue, Match
from ..operations.types import Convert, Define, Rewrite
from ..operations.unions import Separate, Union
from ..operations.wrappers import IntoField, IntoFirst, ListOf, RecordOf
from ..schema import Atom
from ..state import State


def phrase(reshaping: Reshaping, before: State) -> str:
    schema = before.schema

    def path(node: str, rows: tuple[str, ...] = ()) -> str:
        return plain_path(format_path(before, node, rows))

    def name(field: str) -> str:
        return quoted(schema.field(field).name)

    def within(record: str, word: str = "in") -> str:
        return f" {word} {path(record).removesuffix('.*')}" if record in schema.parents else ""

    def in_rows(expression: Expression, table: str) -> str:
        return format_expression(expression, schema, schema.table(table).element)

    match reshaping:
        case Rename(field, new):
            return f"renamed {name(field)} to {quoted(new)}{within(schema.owner(field).id)}"
        case InsertField(record, added):
            verb = "restored" if added.id in schema.owners else "added"
            return f"{verb} the field {quoted(added.name)}{within(record, 'to')}"
        case DeleteField(field):
            return f"deleted the field {name(field)}{within(schema.owner(field).id, 'from')}"
        case ReorderField(field, anchor) if schema.field(field).node:
            is_named = anchor and schema.field(anchor).node
            where = f" before {name(anchor)}" if anchor and is_named else ""
            return f"moved the field {name(field)}{where}{within(schema.owner(field).id)}"
        case MoveField(source, target):
            return f"moved {path(schema.content(source).id)} to {path(schema.content(target).id)}"
        case Define(node, new_type):
            return (
                f"defined {path(node)} as {format_type(new_type, installed_by(reshaping, before))}"
            )
        case Rewrite(formula):
            return f"reworded the formula {path(formula.id)}"
        case Convert(node, kind, _, using, back):
            there = _mapping("using", using, schema.expect(node, Atom).kind)
            return f"converted {path(node)} to {kind}{there}{_mapping('back', back, kind)}"
        case ListOf(node):
            return f"made {path(node)} a list"
        case IntoFirst(node):
            return f"made {path(node)} a single value"
        case RecordOf(node, _, _, new):
            return f"nested {path(node)} in a record, as {quoted(new)}"
        case IntoField(field):
            return f"replaced {path(schema.owner(field).id)} by its field {name(field)}"
        case MoveRow(node, at, target, source):
            return f"merged {quoted(source)} into {quoted(target)} in {path(node, at)}"
        case MergeRows(node, at, pairs):
            merges = (f"{quoted(source)} into {quoted(target)}" for source, target in pairs[:3])
            more = f" and {len(pairs) - 3:,} more" * (len(pairs) > 3)
            return f"merged {', '.join(merges)}{more} in {path(node, at)}"
        case Retire(node, at, target, source):
            heir = f"forwarding its links to {quoted(target)}"
            return f"deleted {quoted(source)} from {path(node, at)}, {heir}"
        case Renew(node, at, row):
            return f"added {quoted(row)} to {path(node, at)} anew"
        case Split(record, fields, destination):
            columns = ", ".join(name(field) for field in fields if schema.field(field).node)
            return f"split {columns}{within(record, 'from')} into {path(destination)}"
        case Join(link) | Nest(link):
            return f"joined {path(link)} with the rows that it links to"
        case Dedupe(node):
            return f"merged the duplicates in {path(node)}"
        case Extract(node, destination):
            return f"extracted {path(node)} into {path(destination)}"
        case Shift(field, link):
            return f"moved {path(schema.content(field).id)} along {path(link)}"
        case Copy(node, destination):
            return f"copied {path(node)} to {path(destination)}"
        case Union(source, target):
            return f"appended {path(source)} to {path(target)}"
        case Separate(target, restored):
            return f"took {quoted(restored.name)} out of {path(target)} again"
        case Cut(node=node, separator=separator, name=new):
            return f"cut {path(node)} at {literal(separator)} into {quoted(new)}"
        case Glue(node=node, field=field, separator=separator):
            return f"joined {name(field)} onto {path(node)} with {literal(separator)}"
        case Match(node=node, pattern=pattern, name=new):
            return f"matched {literal(pattern)} in {path(node)} into {quoted(new)}"
        case ColumnFilter(_, under, column):
            unwanted = "set" if reshaping.keeps_blank else "blank"
            return f"deleted the rows where {path(column, under)} is {unwanted}"
        case Where(node, under, test):
            verb = "kept only" if reshaping.keeps else "deleted"
            return f"{verb} the rows of {path(node, under)} where {in_rows(test, node)}"
        case SortWith(node, under, descending, key):
            return (
                f"sorted {path(node, under)} by {in_rows(key, node)}{', descending' * descending}"
            )
        case Sort(_, under, descending, column):
            return f"sorted by {path(column, under)}{', descending' * descending}"
    return spelled(reshaping, before, False)


def _mapping(word: str, expression: Expression | None, kind: str) -> str:
    if expression is None:
        return ""
    world = world_of(kind)
    return f" {word} ({format_expression(expression, world, world.node(IT))})"


def plain_path(path: str) -> str:
    return path.removeprefix(".") or "the document"
