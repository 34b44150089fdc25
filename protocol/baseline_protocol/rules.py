"""What a primary lets one sender do: its role, its name, and how much one change may be."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Final

from baseline_engine.atoms import MAX_JSON_DEPTH, Value
from baseline_engine.change import Change
from baseline_engine.growth import (
    depth_of_type,
    is_deeper,
    repeats_rows,
    rows_in,
    rows_made,
    text_made,
    types_copied,
)
from baseline_engine.operations.base import Operation
from baseline_engine.operations.edits import Fill, Insert, Write
from baseline_engine.state import State

from .errors import Forbidden, TooLarge

_FREE_COPIES: Final = 100_000
_MAX_GROWTH: Final = 100


class Role(StrEnum):
    READ = "read"
    EDIT = "edit"
    """Data operations only."""
    DESIGN = "design"


@dataclass(frozen=True, slots=True)
class Rules:
    role: Role = Role.DESIGN
    author: str | None = None
    """The author of all its changes, whatever they say. None takes their word."""
    max_rows: int | None = None
    """That the operations of one change may make."""
    max_text: int | None = None
    """The characters that they may make out of what the document has."""
    max_types: int | None = None
    """The nodes that a schema may reach by copying."""
    max_nesting: int = MAX_JSON_DEPTH
    """Of types and of values. The formats have limits of their own, which this cannot raise."""

    def objection(self, operations: Iterable[Operation]) -> Forbidden | None:
        """Why the role does not allow a change of these operations, if it does not."""
        if self.role is Role.READ:
            return Forbidden("this token may only read", hint="ask for one with the role 'edit'")
        if self.role is Role.EDIT and any(each.changes_schema for each in operations):
            return Forbidden(
                "that changes the schema, and this token may only edit data",
                hint="ask for one with the role 'design'",
            )
        return None

    def signed(self, change: Change) -> Change:
        if self.author is None or change.author == self.author:
            return change
        return replace(change, author=self.author)

    def disarmed(self, change: Change) -> Change:
        """The change without a meeting, unless the role allows whatever that may hold.

        A meeting has operations of its own, which somebody else's next transfer would carry out.
        Without it that transfer starts from an earlier meeting, and only takes longer.
        """
        if change.meeting is None or self.role is Role.DESIGN:
            return change
        return replace(change, meeting=None)

    def advance(self, state: State, change: Change) -> State:
        """The state after the change, which may be `state` itself, altered.

        Raises InvalidOperation or TooLarge, and then leaves it as it was.
        """
        only = change.operations[0] if len(change.operations) == 1 else None
        if type(only) is Write and not isinstance(only.value, (dict, list)):  # no limit applies
            only.apply(state)
            return state
        # One edit is all or nothing by itself, and so needs no fork.
        is_atomic = only is not None and not only.changes_schema
        after, meter = state if is_atomic else state.fork(), Meter(self, state)
        for operation in change.operations:
            meter.admit(operation, after)
            operation.apply(after)
        if after.schema is not state.schema:
            # A document that is already deeper than the limit can still be worked on.
            allowed = max(self.max_nesting, depth_of_type(state.schema.root))
            if depth_of_type(after.schema.root) > allowed:
                raise TooLarge(f"the server accepts types nested at most {self.max_nesting} deep")
        return after


class Meter:
    """Measures the operations of one change that starts from this state, each before it applies."""

    def __init__(self, rules: Rules, start: State) -> None:
        self._rules = rules
        self._start = start
        self._rows = self._inserted = self._copies = self._text = 0
        self._rows_at_start: int | None = None

    def admit(self, operation: Operation, state: State) -> None:
        rules, depth = self._rules, self._rules.max_nesting
        if depth < MAX_JSON_DEPTH and any(is_deeper(value, depth) for value in _values(operation)):
            raise TooLarge(f"the server accepts values nested at most {depth} deep")
        if type(operation) is Write:  # by far the most common, and it makes nothing
            return
        if rules.max_rows is not None:
            rows = rows_made(operation, state)
            self._rows += rows
            _require_within(rules.max_rows, self._rows, "rows")
            if repeats_rows(operation):
                self._admit_copies(rows)
            elif isinstance(operation, Insert):
                self._inserted += rows
        if rules.max_text is not None:
            self._text += text_made(operation, state)
            _require_within(rules.max_text, self._text, "characters of text")
        if rules.max_types is not None and (copied := types_copied(operation, state)):
            _require_within(rules.max_types, len(state.schema.nodes) + copied, "types in all")

    def _admit_copies(self, rows: int) -> None:
        """Stops a change that keeps doubling a table long before it has built `max_rows`."""
        self._copies += rows
        if self._copies <= _FREE_COPIES:
            return
        if self._rows_at_start is None:
            self._rows_at_start = rows_in(self._start)
        if self._copies > _MAX_GROWTH * (self._rows_at_start + self._inserted):
            raise TooLarge(
                f"the change copies {self._copies:,} rows,"
                f" over {_MAX_GROWTH} times as many as the document has",
                hint="make it in smaller parts",
            )


UNRESTRICTED: Final = Rules()


def _require_within(limit: int, amount: int, what: str) -> None:
    if amount > limit:
        raise TooLarge(f"the change makes {amount:,} {what}, and the server accepts {limit:,}")


def _values(operation: Operation) -> Iterator[Value]:
    if isinstance(operation, Write):
        yield operation.value
    elif isinstance(operation, Fill):
        for values in operation.columns.values():
            yield from values
