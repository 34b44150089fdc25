"""A reshaping against a reshaping: try both orders, and compare the schemas that they give."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Any, get_args, get_type_hints

from ..errors import Gone, InvalidOperation
from ..operations.base import Reshaping
from ..schema import Atom, Field, Id, ListNode, Record, renumbered, renumbered_field, same_shape
from ..state import Place, State
from .carrying import carried_forward
from .clashes import Clash
from .timeline import Segment, Turn, attributed, end_of, segments_of, steps_in
from .topping import closed, invert

_Sides = tuple[list[Segment], list[Segment]]


@dataclass(frozen=True, slots=True)
class _Attempt:
    """One reshaping tried after the other. If it does not apply, the state is the other's."""

    segments: list[Segment]
    state: State
    applies: bool = True
    target_gone: bool = False

    @property
    def harmless(self) -> bool:
        return self.applies or self.target_gone


@dataclass(slots=True)
class Allowance:
    """Bounds the detours in one grid. Each makes more reshapings, which could each ask for more."""

    may_wait: bool = False
    """Whether even a winner may be undone, if the two fit only with the loser first."""
    wanted_to_wait: bool = False
    detours: int = 16
    echoes: int = 200

    def echo(self) -> bool:
        self.echoes -= 1
        return self.echoes >= 0

    def detour(self) -> bool:
        self.detours -= 1
        return self.detours >= 0

    def wait(self) -> bool:
        self.wanted_to_wait = True
        return self.may_wait and self.detour()


def merge_turns(winner: Turn, loser: Turn, clashes: list[Clash], allowance: Allowance) -> _Sides:
    """The winner's reshaping after the loser's, and the loser's after the winner's."""
    if winner.reshaping == loser.reshaping:
        return [], []
    winner_last, loser_last = _attempt(winner, loser, True), _attempt(loser, winner, False)
    if not _agree(winner_last, loser_last):
        echoed = _echoed(winner_last, winner, loser), _echoed(loser_last, loser, winner)
        if _agree(*echoed) and allowance.echo():
            winner_last, loser_last = echoed
    post, adjust = winner_last.segments, loser_last.segments

    on_post, on_adjust = (
        winner.origin.fitted_to(loser.origin),
        loser.origin.fitted_to(winner.origin),
    )

    def as_with_winner_last(post: list[Segment], adjust: list[Segment]) -> _Sides:
        return closed(post, loser.after, on_post, adjust, winner.after, on_adjust)

    def as_with_winner_first(post: list[Segment], adjust: list[Segment]) -> _Sides:
        adjust, post = closed(adjust, winner.after, on_adjust, post, loser.after, on_post)
        return post, adjust

    merged = winner_last.state
    if _agree(winner_last, loser_last) and not (
        _drops(merged, winner, loser) or _drops(merged, loser, winner)
    ):
        # Like an edit, a reshaping of data alone comes first, and needs no place afterwards.
        if winner.reshaping.keeps_schema and not loser.reshaping.keeps_schema:
            return as_with_winner_first(post, adjust)
        if winner_last.applies and (loser_last.harmless or loser.reshaping.keeps_schema):
            return as_with_winner_last(post, adjust)
        if loser_last.applies and winner_last.target_gone:
            return as_with_winner_first([], adjust)
    elif _is_only_way(loser_last, winner_last, loser, winner) and allowance.detour():
        return as_with_winner_first(_instead(loser, winner, adjust), adjust)
    elif _is_only_way(winner_last, loser_last, winner, loser) and allowance.wait():
        return as_with_winner_last(post, _instead(winner, loser, post))

    clashes.append(Clash(winner.steps[0], winner.before, loser.steps[0], loser.before))
    if winner_last.applies and same_shape(winner_last.state.schema.root, winner.after.schema.root):
        return as_with_winner_first(post, [])
    return as_with_winner_first(_instead(loser, winner, []), [])


def _agree(a: _Attempt, b: _Attempt) -> bool:
    return same_shape(a.state.schema.root, b.state.schema.root)


def _is_only_way(attempt: _Attempt, reverse: _Attempt, last: Turn, first: Turn) -> bool:
    is_alone = attempt.applies and (not reverse.applies or _copies(first))
    return is_alone and not _drops(attempt.state, last, first)


def _drops(merged: State, turn: Turn, mover: Turn) -> bool:
    """Whether together they drop a column that each of them keeps.

    What one side moved into a field is not what the other meant to discard there.
    """
    old, left = mover.before.schema.nodes, merged.schema.nodes
    for node in (turn.after.schema.nodes.keys() & old.keys()) - left.keys():
        if isinstance(old[node], Atom):
            images = (mover.locate(Place(node, at)) for at in mover.before.addresses(node))
            places: list[Place] = next(filter(None, images), [])
            if places and not any(place.node in left for place in places):
                return True
    return False


def _copies(turn: Turn) -> bool:
    """Whether it makes a copy, which can always be of the state before the other reshaping."""
    return turn.reshaping.twin(turn.before.schema.root.id, turn.before.schema) is not None


def _attempt(turn: Turn, other: Turn, wins: bool) -> _Attempt:
    try:
        mapped = turn.reshaping.rebased(other.reshaping, other.crossing, wins)
        mapped = mapped and carried_forward(mapped, turn, other)
        segments: list[Segment] = [Turn.of(other.after, mapped, turn.origin)] if mapped else []
    except InvalidOperation as error:
        return _Attempt([], other.after, applies=False, target_gone=isinstance(error, Gone))
    return _Attempt(segments, end_of(segments, other.after))


def _echoed(attempt: _Attempt, turn: Turn, other: Turn) -> _Attempt:
    """The attempt with the reshaping done to the other's copy as well, if it made one."""
    echo = _renumbered(
        turn.reshaping, lambda old: other.reshaping.twin(old, other.before.schema) or old
    )
    if echo == turn.reshaping or not attempt.applies:
        return attempt
    try:
        again = Turn.of(attempt.state, echo, turn.origin)
    except InvalidOperation:
        return attempt
    return _Attempt([*attempt.segments, again], again.after)


def _renumbered(reshaping: Any, twin: Callable[[str], str]) -> Reshaping:
    hints, changes = get_type_hints(type(reshaping), include_extras=True), dict[str, object]()
    for attribute in fields(reshaping):
        value, hint = getattr(reshaping, attribute.name), hints[attribute.name]
        if value and Id in (hint, *get_args(hint)):
            changes[attribute.name] = twin(value)
        elif isinstance(value, Field):
            changes[attribute.name] = renumbered_field(value, twin)
        elif isinstance(value, Atom | ListNode | Record):
            changes[attribute.name] = renumbered(value, twin)
    result: Reshaping = replace(reshaping, **changes)
    return result


def _instead(done: Turn, wanted: Turn, then: list[Segment]) -> list[Segment]:
    """Undo one reshaping and do the other, and then what is left of the first."""
    undo = invert(done.reshaping, done.before, done.after)
    redo, origin = (step.operation for step in steps_in(then)), wanted.origin.fitted_to(done.origin)
    steps = [*attributed(undo, origin), *wanted.steps, *attributed(redo, origin)]
    return segments_of(done.after, steps)
