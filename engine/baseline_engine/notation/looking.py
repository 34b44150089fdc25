"""Paths for reading, which may go on into the result of a formula."""

from ..atoms import Value
from ..errors import InvalidOperation, brief
from ..formulas.definitions import plan_of, problem_of
from ..reading import read_across
from ..schema import Formula
from ..state import State
from .paths import Target, parse_path, require_end
from .scanner import Scanner


def look(state: State, path: str, *, opening: bool = False) -> tuple[State, Target]:
    """What a path names, and the state that this is in.

    With `opening`, a formula at its end gives way to the table or place that it returns.
    """
    if not isinstance(path, str):
        raise InvalidOperation(f"a path is text, and {brief(path)} is not")
    scanner = Scanner(path)
    target = parse_path(scanner, state, stop_at_formula=True)
    while isinstance(target.node, Formula) and (opening or scanner.at(".")):
        if (inside := opened(state, target)) is None:
            if scanner.at("."):
                raise problem_of(target.node, state.schema) or InvalidOperation(
                    "a path goes on only into a formula that returns a path, and in a single row"
                )
            break
        state, target = inside
        if scanner.at("."):
            target = parse_path(scanner, state, target, stop_at_formula=True)
    require_end(scanner)
    return state, target


def value_at(state: State, path: str, *, ids: bool) -> Value:
    state, target = look(state, path)
    return read_across(state, target.node, target.rows, ids=ids)


def opened(state: State, target: Target) -> tuple[State, Target] | None:
    """The place or column that a formula returns, and the state that it is in, if there is one."""
    if not isinstance(target.node, Formula) or None in target.rows:
        return None
    try:
        found = plan_of(target.node, state.schema).opened(state, target.place.rows)
    except InvalidOperation:  # its value says why
        return None
    if found is None or (None not in found[2] and not found[0].shows(*Target(*found[1:]).place)):
        return None
    return found[0], Target(*found[1:])
