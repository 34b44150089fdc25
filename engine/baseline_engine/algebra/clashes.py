"""Conflicts that are about an operation rather than a value: clashes, names and refusals."""

from collections.abc import Iterator
from typing import NamedTuple

from ..atoms import same
from ..change import Change, Origin, Step
from ..conflicts import Conflict, Loss
from ..errors import InvalidOperation
from ..notation.paths import format_path, parse_path
from ..notation.scanner import Scanner
from ..notation.script import format_operation
from ..notation.statement import spelled
from ..operations.base import Operation
from ..operations.edits import Write, unpacked
from ..operations.fields import Rename
from ..operations.wrappers import RecordOf
from ..schema import derive_id, free_name
from ..state import Place, State


class Clash(NamedTuple):
    """Two steps that wanted different things of one place, each with a state it can be read in."""

    winner: Step
    winner_state: State
    loser: Step
    loser_state: State

    @property
    def is_void(self) -> bool:
        """Whether both put one column in the same record, one inside a list and one around it."""
        won, lost = self.winner.operation, self.loser.operation
        return (
            isinstance(won, RecordOf)
            and isinstance(lost, RecordOf)
            and ((won.field, won.name) == (lost.field, lost.name))
        )

    def conflict(self) -> Conflict:
        won = spelled(self.winner.operation, self.winner_state, False)
        lost = spelled(self.loser.operation, self.loser_state, False)
        scanner = Scanner(won)
        parse_path(scanner, self.winner_state)
        path = won[: scanner.position]
        kind = "schema" if self.loser.operation.changes_schema else "order"
        names = [
            step.operation.name
            for step in (self.winner, self.loser)
            if isinstance(step.operation, Rename | RecordOf)
        ]
        about_name = len(names) == 2
        return Conflict(
            conflict_id(self.winner.origin, self.loser.origin, path),
            "name" if about_name else kind,
            path,
            f"'{lost}' gave way to '{won}'",
            self.loser.origin.author,
            self.winner.origin.author,
            losses=(Loss(path, names[1], _field_of(self.loser.operation), (), ()),)
            if about_name
            else (),
            kept=names[0] if about_name else won,
            script=format_operation(self.loser_state, self.loser.operation),
            cause=self.winner.origin.key,
        )


def conflict_id(winner: Origin, loser: Origin, path: str) -> str:
    """The same on every copy that meets this conflict."""
    parts = (winner.change, winner.position, loser.change, loser.position, path)
    return derive_id(*map(str, parts), size=8)


def name_repairs(
    merged: State, favoured: State, winner: Origin, loser: Origin
) -> Iterator[tuple[Rename, Conflict]]:
    """For fields that a merge gave one name: all keep their data, and the loser's get a suffix."""
    for record, group in merged.schema.namesakes():
        name, taken = group[0].name, {field.name for field in record.fields}
        theirs = {(field.id, field.name) for field in favoured.schema.holders.values()}
        keeper = next((field for field in group if (field.id, name) in theirs), group[0])
        for field in group:
            if field is not keeper:
                renamed = free_name(name, taken)
                taken.add(renamed)
                path = format_path(merged, record.id)
                yield (
                    Rename(field.id, renamed),
                    Conflict(
                        conflict_id(winner, loser, field.id),
                        "name",
                        path,
                        f"two fields were named {name!r}, so one is now {renamed!r}",
                        loser.author,
                        winner.author,
                        kept=name,
                    ),
                )


def refusal(state: State, change: Change, reason: str) -> Conflict:
    """The conflict that keeps a whole change, made on this state, that could not be accepted."""
    state, statements = state.fork(), []
    losses: dict[Place, Loss] = {}
    for operation in change.operations:
        try:
            statements.append(format_operation(state, operation))
            operation.apply(state)
        except (InvalidOperation, LookupError):
            statements.append(f"# {operation!r}")
        for write in unpacked([operation]):
            if not isinstance(write, Write):
                continue
            place = Place(write.node, write.at)
            if not state.knows(*place):
                losses[place] = Loss("", write.value, write.node, (), write.at)
            elif not same(write.value, state.initial(write.node)):
                losses[place] = loss_at(state, place, write.value)
    return Conflict(
        derive_id("refused", change.id, size=8),
        "refused",
        next((loss.path for loss in losses.values() if loss.path), "."),
        reason,
        change.author,
        "",
        tuple(losses.values()),
        script="\n".join(statements),
    )


def loss_at(state: State, place: Place, value: object) -> Loss:
    path = format_path(state, *place, marks=False)
    return Loss(path, value, place.node, state.schema.lists[place.node], place.rows)


def _field_of(operation: Operation) -> str:
    assert isinstance(operation, Rename | RecordOf)
    return operation.field
