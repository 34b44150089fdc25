"""A reshaping against a reshaping: try both orders, and compare the schemas that they give."""

from dataclasses import dataclass

from ..errors import Gone, InvalidOperation
from ..operations.base import Crossing
from ..schema import same_shape
from ..state import State
from .clashes import Clash
from .timeline import Segment, Turn, attributed, end_of, segments_of, steps_in
from .topping import closed, invert


@dataclass(frozen=True, slots=True)
class _Attempt:
    """One reshaping tried after the other. If it does not apply, the state is the other's."""

    segments: list[Segment]
    state: State
    applies: bool = True
    target_gone: bool = False


def merge_turns(
    winner: Turn, loser: Turn, clashes: list[Clash]
) -> tuple[list[Segment], list[Segment]]:
    """The winner's reshaping after the loser's, and the loser's after the winner's."""
    if winner.reshaping == loser.reshaping:
        return [], []
    winner_last, loser_last = _attempt(winner, loser, True), _attempt(loser, winner, False)
    agree = same_shape(winner_last.state.schema.root, loser_last.state.schema.root)

    def keeping_winners_side(
        post: list[Segment], adjust: list[Segment]
    ) -> tuple[list[Segment], list[Segment]]:
        adjust, post = closed(adjust, winner.after, loser.origin, post, loser.after, winner.origin)
        return post, adjust

    if agree and winner_last.applies and (loser_last.applies or loser_last.target_gone):
        post, adjust = winner_last.segments, loser_last.segments
        return closed(post, loser.after, winner.origin, adjust, winner.after, loser.origin)
    if agree and loser_last.applies and winner_last.target_gone:
        return keeping_winners_side([], loser_last.segments)

    # Only the loser is ever undone. That keeps what was built on the winner, and bounds the grid.
    if loser_last.applies and not winner_last.applies and not agree:
        return keeping_winners_side(_redo(winner, loser, loser_last.segments), loser_last.segments)
    clashes.append(Clash(winner.steps[0], winner.before, loser.steps[0], loser.before))
    if winner_last.applies and same_shape(winner_last.state.schema.root, winner.after.schema.root):
        return keeping_winners_side(winner_last.segments, [])
    return keeping_winners_side(_redo(winner, loser, []), [])


def _attempt(turn: Turn, other: Turn, wins: bool) -> _Attempt:
    try:
        mapped = turn.reshaping.rebased(other.reshaping, Crossing(other.before, other.after), wins)
        segments: list[Segment] = [Turn.of(other.after, mapped, turn.origin)] if mapped else []
    except InvalidOperation as error:
        return _Attempt([], other.after, applies=False, target_gone=isinstance(error, Gone))
    return _Attempt(segments, end_of(segments, other.after))


def _redo(winner: Turn, loser: Turn, then: list[Segment]) -> list[Segment]:
    """Undo the loser and do the winner, and then what is left of the loser."""
    undo = invert(loser.reshaping, loser.before, loser.after)
    again = [winner.reshaping, *(step.operation for step in steps_in(then))]
    return segments_of(loser.after, attributed([*undo, *again], winner.origin))
