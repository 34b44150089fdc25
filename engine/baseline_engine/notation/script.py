"""Whole scripts: running one against a state, and printing operations as one."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress

from ..codec import encode_operation
from ..errors import InvalidOperation, did_you_mean
from ..operations.base import Edit, Operation, PlacedEdit
from ..schema import ListNode, Record
from ..state import State
from ..values import NewIds
from . import data_verbs, relation_verbs, schema_verbs, sweep_verbs  # noqa: F401 (they register themselves)
from .paths import Target, format_path, parse_path
from .scanner import Scanner, literal
from .statement import PARSERS, Statement, spelled

_OF_ROWS_AND_FIELDS = ("append", "insert", "delete", "reorder")


def _no_new_ids(count: int) -> list[str]:
    if count:
        raise InvalidOperation("these rows need IDs", hint="give each list as an object by row ID")
    return []


def run_script(
    state: State,
    script: str,
    new_ids: NewIds = _no_new_ids,
    *,
    check: Callable[[Operation, State], None] | None = None,
) -> tuple[list[Operation], State]:
    """A script's operations and the state after them. `state` stays as it is.

    `check` sees each operation just before it applies, and may refuse it by raising.
    """
    result = state.fork()
    operations = run_statements(Scanner(script), result, new_ids, check=check)
    require_distinct_names(state, result)
    return operations, result


def run_statements(
    scanner: Scanner,
    state: State,
    new_ids: NewIds = _no_new_ids,
    *,
    check: Callable[[Operation, State], None] | None = None,
    until: Callable[[], bool] = bool,
) -> list[Operation]:
    """Read statements and apply them to the state, up to the end of the script or `until`."""
    operations: list[Operation] = []
    check = scanner.check = check or scanner.check
    while scanner.next_statement() and not until():
        start = scanner.position
        try:
            for operation in _parse_statement(scanner, state, new_ids):
                if check:
                    check(operation, state)
                operation.apply(state)
                operations.append(operation)
        except InvalidOperation as error:
            raise scanner.placed(error, start) from None
    return operations


def require_distinct_names(before: State, after: State) -> None:
    if after.schema is not before.schema:
        earlier = {field.id for _, group in before.schema.namesakes() for field in group}
        for _, group in after.schema.namesakes():
            if not earlier.issuperset(field.id for field in group):
                raise InvalidOperation(f"there is already a field {group[0].name!r}")


def format_operation(state: State, operation: Operation) -> str:
    """The statement that, run on this state, is this operation. IDs show only where needed."""
    on_links = isinstance(operation, PlacedEdit) and operation.node in state.schema.links
    if isinstance(operation, Edit) and not on_links:
        return spelled(operation, state, False)
    for ids in (False, True):
        text = spelled(operation, state, ids)
        with suppress(InvalidOperation):
            if list(_parse_statement(Scanner(text), state, _no_new_ids)) == [operation]:
                return text
    # A merge can make what no statement would. It is given encoded, with the nearest as a comment.
    return f". raw {literal(encode_operation(operation))}  # {spelled(operation, state, False)}"


def format_operations(state: State, operations: Iterable[Operation]) -> Iterator[str]:
    """A statement for each of the operations, which run one after another from this state."""
    state = state.fork()
    for operation in operations:
        yield format_operation(state, operation)
        operation.apply(state)


def _parse_statement(scanner: Scanner, state: State, new_ids: NewIds) -> Sequence[Operation]:
    target = parse_path(scanner, state)
    position, word = scanner.skip(), scanner.word("an operation")
    if word not in PARSERS:
        same_case = [name for name in PARSERS if name[0].isupper() == word[0].isupper()]
        miscased = [name for name in PARSERS if name.casefold() == word.casefold()]
        hint = did_you_mean(word, miscased or same_case) or did_you_mean(word, PARSERS)
        scanner.fail(f"no operation {word!r}", position, hint)
    try:
        operations = PARSERS[word](Statement(scanner, state, target, new_ids))
    except InvalidOperation as error:
        error.hint = error.hint or _mix_up(word, target, state)
        raise
    scanner.end_statement()
    return operations


def _mix_up(word: str, target: Target, state: State) -> str | None:
    """A hint for a verb that was given a list for a record, or the other way round."""
    node = target.node
    if isinstance(node, ListNode) and not node.target and word.lower() in _OF_ROWS_AND_FIELDS:
        if word.istitle():
            column = format_path(state, node.element.id)
            return f"write {word.lower()} for a row, or {column} {word} for a column"
    elif isinstance(node, Record):
        if word in _OF_ROWS_AND_FIELDS:
            return f"{word} is for a list's rows, and {word.title()} for a record's fields"
        if word == "write" and not state.schema.members[node.id]:
            return f"give it a type first, as in {format_path(state, node.id)} Define String"
    return None
