"""How each data operation is read and printed."""

from collections.abc import Callable, Sequence

from ..atoms import checked
from ..codec import decode_conflict, decode_operation, encode_conflict
from ..errors import InvalidOperation, MalformedData
from ..links import address_of
from ..operations.base import Operation
from ..operations.edits import (
    Delete,
    Fill,
    Flag,
    Insert,
    Noop,
    Placement,
    Reorder,
    Resolve,
    Restore,
    RowEdit,
    Write,
)
from ..operations.overwrites import MergeRows, MoveRow, Renew, Retire
from ..order import END
from ..schema import Atom, ListNode
from ..state import State
from ..values import add_rows, extend, rows_of
from .paths import format_path, format_row, parse_row
from .scanner import literal, quoted
from .statement import Statement, spelled, verb


@verb("noop")
def _noop(statement: Statement) -> Sequence[Operation]:
    return []


@spelled.register
def _(operation: Noop, state: State, ids: bool) -> str:
    return ". noop"


@verb("write")
def _write(statement: Statement) -> Sequence[Operation]:
    place, scanner = statement.place(Atom), statement.scanner
    position, value = scanner.skip(), scanner.value()
    try:
        return [Write(*place, checked(statement.schema.expect(place.node, Atom).kind, value))]
    except InvalidOperation as error:
        raise scanner.placed(error, position) from None


@spelled.register
def _(operation: Write, state: State, ids: bool) -> str:
    path = format_path(state, *operation.place)
    if operation.node in state.schema.links:
        return f"{path} link {_linked(state, operation.node, operation.value)}"
    return f"{path} write {literal(operation.value)}"


@verb("fill")
def _fill(statement: Statement) -> Sequence[Operation]:
    columns = statement.several(lambda: statement.path().column.id)
    statement.scanner.need_keyword("with")
    lines = statement.scanner.value()
    depth = len(statement.schema.lists[columns[0]])
    width = depth + len(columns)
    if not isinstance(lines, list) or not all(
        isinstance(line, list) and len(line) == width and all(type(r) is str for r in line[:depth])
        for line in lines
    ):
        raise InvalidOperation("each line of a fill is a list of its row IDs and then its values")
    values = {node: [line[depth + n] for line in lines] for n, node in enumerate(columns)}
    return [Fill([tuple(line[:depth]) for line in lines], values)]


@spelled.register
def _(operation: Fill, state: State, ids: bool) -> str:
    columns = ", ".join(format_path(state, node) for node in operation.columns)
    lines = zip(operation.addresses, *operation.columns.values(), strict=True)
    return f". fill {columns} with {literal([[*at, *values] for at, *values in lines])}"


@verb("append")
def _append(statement: Statement) -> Sequence[Operation]:
    return _add(statement, lambda: END)


@verb("insert")
def _insert(statement: Statement) -> Sequence[Operation]:
    return _add(statement, lambda: _anchor(statement))


@verb("extend")
def _extend(statement: Statement) -> Sequence[Operation]:
    place = statement.place(ListNode)
    rows, values = rows_of(statement.scanner.value(), statement.new_ids)
    return extend(statement.state, place, rows, values, statement.new_ids)


@spelled.register
def _(operation: Insert, state: State, ids: bool) -> str:
    if operation.node in state.schema.links:
        return _links_edit(operation, state)
    order = state.order(operation.node, operation.at)
    rows = ", ".join("~" * order.knows(row) + quoted(row) for row in operation.rows)
    path = format_path(state, operation.node, operation.at)
    if operation.before == END:
        return f"{path} append {rows}"
    return f"{path} insert {rows} before {format_row(order, operation.before)}"


@verb("delete")
def _delete(statement: Statement) -> Sequence[Operation]:
    place, rows = statement.place(ListNode), _known_rows(statement)
    if not statement.scanner.take_keyword("forwarding"):
        return [Delete(*place, rows)]
    statement.scanner.need_keyword("to")
    heir = parse_row(statement.scanner, statement.state.order(*place))
    return [Retire(*place, heir, row) for row in rows]


@spelled.register
def _(operation: Retire, state: State, ids: bool) -> str:
    order = state.order(operation.node, operation.at)
    row, heir = (format_row(order, each) for each in (operation.source, operation.target))
    return f"{format_path(state, operation.node, operation.at)} delete {row} forwarding to {heir}"


@verb("restore")
def _restore(statement: Statement) -> Sequence[Operation]:
    return [Restore(*statement.place(ListNode), _any_rows(statement))]


@verb("reorder")
def _reorder(statement: Statement) -> Sequence[Operation]:
    place, rows = statement.place(ListNode), _known_rows(statement)
    before = END if statement.scanner.take_keyword("last") else _anchor(statement)
    return [Reorder(*place, rows, before)]


@spelled.register
def _(operation: RowEdit, state: State, ids: bool) -> str:
    if operation.node in state.schema.links:
        return _links_edit(operation, state)
    order = state.order(operation.node, operation.at)
    rows = ", ".join(format_row(order, row) for row in operation.rows)
    text = f"{format_path(state, operation.node, operation.at)} {operation.verb} {rows}"
    if not isinstance(operation, Placement):
        return text
    anchor = operation.before
    return f"{text} last" if anchor == END else f"{text} before {format_row(order, anchor)}"


@verb("move")
def _move(statement: Statement) -> Sequence[Operation]:
    source, target = statement.target.place, statement.path().place
    around = statement.schema.parents.get(source.node)
    same_list = source.node == target.node and source.rows[:-1] == target.rows[:-1]
    if not isinstance(around, ListNode) or not same_list:
        raise InvalidOperation("move needs two rows of one list", hint="Move moves a field")
    return [MoveRow(around.id, source.rows[:-1], target.rows[-1], source.rows[-1])]


@spelled.register
def _(operation: MoveRow, state: State, ids: bool) -> str:
    element = state.schema.expect(operation.node, ListNode).element.id
    source = format_path(state, element, (*operation.at, operation.source))
    return f"{source} move {format_path(state, element, (*operation.at, operation.target))}"


@verb("merge")
def _merge(statement: Statement) -> Sequence[Operation]:
    place, scanner = statement.place(ListNode), statement.scanner
    order, targets = statement.state.order(*place), []

    def source() -> str:
        row = parse_row(scanner, order)
        scanner.need_keyword("into")
        targets.append(parse_row(scanner, order))
        return row

    return [MergeRows(*place, tuple(zip(statement.several(source), targets, strict=True)))]


@spelled.register
def _(operation: MergeRows, state: State, ids: bool) -> str:
    order = state.order(operation.node, operation.at)
    pairs = (" into ".join(format_row(order, row) for row in pair) for pair in operation.pairs)
    return f"{format_path(state, operation.node, operation.at)} merge {', '.join(pairs)}"


@verb("renew")
def _renew(statement: Statement) -> Sequence[Operation]:
    return [Renew(*statement.place(ListNode), row) for row in _any_rows(statement)]


@spelled.register
def _(operation: Renew, state: State, ids: bool) -> str:
    return f"{format_path(state, operation.node, operation.at)} renew {quoted(operation.target)}"


@verb("flag")
def _flag(statement: Statement) -> Sequence[Operation]:
    try:
        return [Flag(decode_conflict(statement.scanner.value()))]
    except MalformedData as error:
        raise InvalidOperation(f"not a conflict: {error}") from None


@spelled.register
def _(operation: Flag, state: State, ids: bool) -> str:
    return f". flag {literal(encode_conflict(operation.conflict))}"


@verb("resolve")
def _resolve(statement: Statement) -> Sequence[Operation]:
    return [Resolve(statement.scanner.name("a conflict's ID"), True)]


@verb("reopen")
def _reopen(statement: Statement) -> Sequence[Operation]:
    return [Resolve(statement.scanner.name("a conflict's ID"), False)]


@spelled.register
def _(operation: Resolve, state: State, ids: bool) -> str:
    return f". {'resolve' if operation.closed else 'reopen'} {quoted(operation.conflict)}"


@verb("raw")
def _raw(statement: Statement) -> Sequence[Operation]:
    try:
        return [decode_operation(statement.scanner.value())]
    except MalformedData as error:
        raise InvalidOperation(f"not an encoded operation: {error}") from None


def _linked(state: State, link: str, key: str | None) -> str:
    rows = address_of(state, link, key)
    if rows and len(rows) > 1:
        return literal(rows)
    return quoted(key) if key else "*"


def _links_edit(edit: RowEdit, state: State) -> str:
    word = "link" if isinstance(edit, Insert | Restore) else edit.verb.replace("delete", "unlink")
    rows = ", ".join(_linked(state, edit.node, key) for key in edit.rows)
    return f"{format_path(state, *edit.place)} {word} {rows}"


def _add(statement: Statement, anchor: Callable[[], str]) -> Sequence[Operation]:
    place, scanner = statement.place(ListNode), statement.scanner
    marks: list[bool] = []

    def row() -> str:
        marks.append(scanner.take("~"))
        return scanner.name("an ID for the new row")

    rows, before = statement.several(row), anchor()
    if any(marks):
        return [Insert(*place, rows, before)]
    return add_rows(statement.state, place, rows, before)


def _known_rows(statement: Statement) -> tuple[str, ...]:
    order = statement.state.order(*statement.target.place)
    return statement.several(lambda: parse_row(statement.scanner, order))


def _any_rows(statement: Statement) -> tuple[str, ...]:
    return statement.several(lambda: parse_row(statement.scanner, None))


def _anchor(statement: Statement) -> str:
    statement.scanner.need_keyword("before")
    return parse_row(statement.scanner, statement.state.order(*statement.target.place))
