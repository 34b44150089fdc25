"""Retraction: bringing chosen steps of a timeline in front of the others."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

from ..change import Origin, Step
from ..errors import DependencyError, InvalidOperation, brief
from ..notation.statement import spelled
from ..operations.base import Reshaping
from ..schema import same_shape
from ..state import State
from .backwards import as_residue, culprit, edits_back
from .crossing import cross
from .timeline import (
    Run,
    Segment,
    Turn,
    attributed,
    end_of,
    is_residue,
    joined,
    segments_of,
    steps_in,
    stretches,
)
from .topping import top_up


class Dependency(NamedTuple):
    """A step that has no meaning without an earlier one."""

    step: Step
    needs: Step

    def error(self, start: State, steps: Sequence[Step]) -> DependencyError:
        [(statement, needed)] = spell_dependencies([self], start, steps)
        return DependencyError(f"{brief(statement, 120)} depends on {brief(needed, 120)}")


def spell_dependencies(
    dependencies: Sequence[Dependency], start: State, steps: Sequence[Step]
) -> list[tuple[str, str]]:
    """Both statements of each dependency, as they read in the timeline that they are from."""
    wanted = {step.origin.key for dependency in dependencies for step in dependency}
    statements, state = {}, start.fork()
    for operation, origin in steps:
        if origin.key in wanted and origin.key not in statements:
            statements[origin.key] = spelled(operation, state, False)
        operation.apply(state)
    return [
        (statements[step.origin.key], statements.get(needs.origin.key, "an earlier operation"))
        for step, needs in dependencies
    ]


@dataclass(slots=True)
class Partition:
    """`front` then `rest` end where the whole timeline did, but for extra blank tombstones."""

    start: State
    front: list[Segment] = field(default_factory=list)
    rest: list[Segment] = field(default_factory=list)
    blocked: list[Dependency] = field(default_factory=list)
    """The chosen steps that had to stay in `rest`."""

    @property
    def middle(self) -> State:
        return end_of(self.front, self.start)

    @property
    def end(self) -> State:
        return end_of(self.rest, self.middle)


def partition(start: State, steps: Sequence[Step], chosen: Callable[[Step], bool]) -> Partition:
    """Retract each chosen step through all earlier steps that are not chosen.

    Residue is not chosen by itself: it goes where the reshaping before it went.
    """
    result, went = Partition(start.fork()), True
    for are_edits, group in stretches(steps):
        if are_edits:
            run = Run.of(result.end, group)
            if not is_residue(run):
                _add_run(result, run, {n: s for n, s in enumerate(run.steps) if chosen(s)})
            else:
                _add_run(result, run, dict(enumerate(run.steps)) if went else {})
            continue
        for step in group:
            assert isinstance(step.operation, Reshaping)
            turn = Turn.of(result.end, step.operation, step.origin)
            went = chosen(step) and _bring_turn_forward(result, turn)
            if not went:
                result.rest.append(turn)
    result.front = joined(result.front)
    return result


def _add_run(result: Partition, run: Run, wanted: dict[int, Step]) -> None:
    if not result.rest and len(wanted) == len(run.steps):
        result.front.append(run)
        return
    while wanted:
        outcome = edits_back(result.rest, run, wanted)
        if not isinstance(outcome, dict):
            result.front.append(outcome[0])
            result.rest = outcome[1]
            return
        # Later edits may have leant on these, so the others go back again without them.
        result.blocked += (Dependency(wanted.pop(index), needs) for index, needs in outcome.items())
    result.rest = joined([*result.rest, run])


def _bring_turn_forward(result: Partition, turn: Turn) -> bool:
    """Move a reshaping from after the rest to before it, if it has a meaning there."""
    moving, adjust = turn, list[Step]()
    for segment in reversed(result.rest):
        if isinstance(segment, Run):
            found = _turn_before_run(segment, moving)
        else:
            found = next(_turn_before_turn(segment, moving), None)
        if found is None:
            # One that only takes back what it would depend on cancels out, and nothing goes.
            if not (isinstance(segment, Turn) and segment.is_undone_by(moving.reshaping)):
                needs = culprit(segment, [moving.reshaping], segment.before)
                result.blocked.append(Dependency(turn.steps[0], needs))
            return False
        earlier, passed = found
        repair = attributed(top_up(end_of(passed, earlier.after), moving.after), turn.origin)
        adjust[:0] = [*steps_in(passed), *as_residue(repair)]
        moving = earlier
    result.front.append(moving)
    result.rest = segments_of(moving.after, adjust)
    return True


def _turn_before_run(run: Run, turn: Turn) -> tuple[Turn, list[Segment]] | None:
    earlier = _try(run.before, turn.reshaping, turn.origin)
    return (earlier, cross(run, earlier)[0]) if earlier else None


def _turn_before_turn(base: Turn, turn: Turn) -> Iterator[tuple[Turn, list[Segment]]]:
    """Each way to swap two reshapings that ends in the same schema."""
    for form in turn.reshaping.retracted(base.reshaping, base.crossing):
        earlier = _try(base.before, form, turn.origin)
        if earlier is None or _namesakes(earlier.after) > _namesakes(base.before):
            continue
        for reshaping in _later_forms(base, earlier, turn):
            later = _try(earlier.after, reshaping, base.origin) if reshaping else earlier
            if later and same_shape(later.after.schema.root, turn.after.schema.root):
                yield earlier, [later] if reshaping else []


def _later_forms(base: Turn, earlier: Turn, turn: Turn) -> Iterator[Reshaping | None]:
    with suppress(InvalidOperation):
        yield base.reshaping.rebased(earlier.reshaping, earlier.crossing, False)
    with suppress(InvalidOperation):
        yield base.reshaping.refitted(turn.after)
    yield None  # it was overridden, or swallowed
    yield turn.reshaping  # it had moved what was then removed, and its destination goes instead


def _try(state: State, reshaping: Reshaping, origin: Origin) -> Turn | None:
    try:
        return Turn.of(state, reshaping, origin)
    except InvalidOperation:
        return None


def _namesakes(state: State) -> int:
    return sum(len(group) - 1 for _, group in state.schema.namesakes())
