"""Telling the changes that can be accepted from those that cannot."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from baseline_engine.change import Change
from baseline_engine.errors import BaselineError, DependencyError, InvalidOperation
from baseline_engine.operations.base import Operation
from baseline_engine.state import State

from .errors import TooLarge
from .rules import UNRESTRICTED, Rules

Objections = Mapping[str, BaselineError]
"""Why changes are refused, by their IDs."""


class Sifted(NamedTuple):
    kept: list[Change]
    state: State
    """The state after those that were kept."""
    refused: dict[str, BaselineError]


def sift(
    start: State,
    changes: Iterable[Change],
    objections: Objections | None = None,
    rules: Rules = UNRESTRICTED,
) -> Sifted:
    """Apply consecutive changes, leaving out those objected to, too large or not applicable.

    Operations hold IDs, so what depends on a change that was left out does not apply either.
    """
    return sift_into(start.fork(), changes, objections, rules)


def sift_into(
    state: State, changes: Iterable[Change], objections: Objections | None, rules: Rules
) -> Sifted:
    """As `sift`, but it alters this state."""
    kept: list[Change] = []
    refused: dict[str, BaselineError] = {}
    for change in changes:
        if objections and change.id in objections:
            refused[change.id] = objections[change.id]
            continue
        try:
            if (after := rules.advance(state, change)) is not state:
                state.become(after)
        except TooLarge as error:
            refused[change.id] = error
        except InvalidOperation as error:
            dependent = DependencyError(f"it does not apply without a refused change: {error}")
            refused[change.id] = dependent if refused else error
        else:
            kept.append(change)
    return Sifted(kept, state, refused)


def operations_of(changes: Iterable[Change]) -> list[Operation]:
    return [operation for change in changes for operation in change.operations]
