"""Retraction: bringing chosen steps of a timeline in front of the others."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

from ..change import Origin, Step
from ..delta import delta
from ..errors import DependencyError, InvalidOperation, brief
from ..notation.statement import spelled
from ..operations.base import Operation, Reshaping
from ..operations.edits import Fill, RowEdit
from ..operations.fields import InsertField, ReorderField
from ..operations.types import Rewrite
from ..schema import same_shape
from ..state import State
from .backwards import as_residue, culprit, edits_back
from .carrying import carried_back
from .crossing import cross
from .replay import adapted, adapted_all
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
)
from .topping import top_up


class Dependency(NamedTuple):
    """A step that has no meaning without an earlier one."""

    step: Step
    needs: Step

    def error(self, start: State, segments: Sequence[Segment]) -> DependencyError:
        [(statement, needed)] = spell_dependencies([self], start, segments)
        return DependencyError(f"{brief(statement, 120)} depends on {brief(needed, 120)}")


def spell_dependencies(
    dependencies: Sequence[Dependency], start: State, segments: Sequence[Segment]
) -> list[tuple[str, str]]:
    """Both statements of each dependency, as they read in the timeline that they are from."""
    steps = steps_in(segments)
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


def partition(
    start: State, segments: Sequence[Segment], chosen: Callable[[Step], bool]
) -> Partition:
    """Retract each chosen step through all earlier steps that are not chosen.

    Residue is not chosen by itself: it goes where the reshaping before it went.
    """
    result, went = Partition(segments[0].before if segments else start), True
    for original in segments:
        segment = adapted(original, result.end)
        if isinstance(segment, Turn):
            went = chosen(segment.steps[0]) and _add_turn(result, segment)
            if not went:
                result.rest.append(segment)
        elif is_residue(segment):
            _add_run(result, segment, [went] * len(segment.steps))
        else:
            _add_run(result, segment, list(map(chosen, segment.steps)))
    result.front = joined(result.front)
    return result


def _add_run(result: Partition, run: Run, going: list[bool]) -> None:
    if not result.rest and all(going):
        result.front.append(run)
        return
    while any(going):
        wanted = {index: step for index, step in enumerate(run.steps) if going[index]}
        outcome = edits_back(result.rest, run, wanted)
        if not isinstance(outcome, dict):
            result.front.append(outcome[0])
            result.rest = outcome[1]
            return
        # Later edits may have leant on the stuck ones, so the others go back again without them.
        marked: list[tuple[Step, bool]] = []
        for index, step in enumerate(run.steps):
            parts = _finer(step.operation, result.middle) if index in outcome else []
            marked += [(part, True) for part in attributed(parts, step.origin)] or [
                (step, going[index] and index not in outcome)
            ]
            if index in outcome and not parts:
                result.blocked.append(Dependency(step, outcome[index]))
        run, going = (
            Run([step for step, _ in marked], run.before, run.after),
            [go for _, go in marked],
        )
    result.rest = joined([*result.rest, run])


def _finer(edit: Operation, destination: State) -> Sequence[Operation]:
    """A bulk edit in smaller parts, of which some may get through; nothing if none could."""
    if isinstance(edit, RowEdit) and len(edit.rows) > 1:
        return [part for row in edit.rows for part in edit.only([row])]
    if not isinstance(edit, Fill):
        return []
    if len(edit.columns) > 1:
        return [Fill(edit.addresses, {node: values}) for node, values in edit.columns.items()]
    return list(edit.singles()) if destination.schema.nodes.keys() >= edit.columns.keys() else []


def _add_turn(result: Partition, turn: Turn) -> bool:
    """Move a reshaping from after the rest to before it, and say whether it has a meaning there."""
    needs = _bring_forward(result, turn)
    if isinstance(needs, bool):
        return needs
    if not turn.reshaping.changes_schema:
        # What a data operation did may still go, where the operation itself cannot.
        effect = Run.of(turn.before, attributed(delta(turn.before, turn.after), turn.origin))
        trial = Partition(result.start, list(result.front), list(result.rest))
        _add_run(trial, effect, [True] * len(effect.steps))
        if not trial.blocked:
            result.front, result.rest = trial.front, trial.rest
            return True
    result.blocked.append(Dependency(turn.steps[0], needs))
    return False


def _bring_forward(result: Partition, turn: Turn) -> bool | Step:
    """Whether it went or, if it depends on a step, that one."""
    moving, adjust = turn, list[Segment]()
    for segment in reversed(result.rest):
        if isinstance(segment, Run):
            found = _turn_before_run(segment, moving)
        else:
            found = next(_turn_before_turn(segment, moving), None)
        if found is None:
            if isinstance(segment, Turn) and segment.is_undone_by(moving.reshaping):
                return False  # it only takes back what it would depend on, so nothing goes
            return culprit(segment, [moving.reshaping], segment.before)
        earlier, passed = found
        reached = end_of(passed, earlier.after)
        lacking = top_up(reached, moving.after)
        if not passed and isinstance(segment, Turn) and segment.reshaping.keeps_schema:
            # It has no place any more, but what it did is its author's still, and must not yield.
            repair = attributed(lacking, segment.origin)
        else:
            repair = as_residue(attributed(lacking, turn.origin))
        adjust[:0] = [*passed, *segments_of(reached, repair)]
        moving = earlier
    result.front.append(moving)
    result.rest = adapted_all(_without_superseded(adjust), moving.after)
    return True


def _without_superseded(segments: Sequence[Segment]) -> list[Segment]:
    """Of residue that rewords one formula again and again, only the last wording counts.

    Each swap can leave such a step, even a swap with one, so they would double with every turn.
    """
    kept: list[Segment] = []
    reworded: set[str] = set()
    for segment in reversed(segments):
        residue = (
            segment.reshaping if isinstance(segment, Turn) and segment.origin.residue else None
        )
        if isinstance(residue, Rewrite):
            if residue.formula.id in reworded:
                continue
            reworded.add(residue.formula.id)
        elif not isinstance(residue, InsertField | ReorderField):
            reworded.clear()
        kept.append(segment)
    return kept[::-1]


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
            if not later or not same_shape(later.after.schema.root, turn.after.schema.root):
                continue
            if not reshaping:
                yield earlier, []
            elif carried := carried_back(earlier, reshaping, turn.after.schema):
                yield carried, [adapted(later, carried.after) if carried is not earlier else later]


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
