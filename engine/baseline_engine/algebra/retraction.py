"""Retraction: bringing chosen steps of a timeline in front of the others."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

from ..change import Origin, Step
from ..delta import delta
from ..errors import DependencyError, InvalidOperation, brief
from ..notation.statement import spelled
from ..operations.base import Operation, Reshaping
from ..operations.edits import Fill, RowEdit
from ..operations.overwrites import Overwrite
from ..schema import same_shape
from ..state import State
from .backwards import culprit, edits_back
from .carrying import carried_back
from .crossing import cross
from .duplicates import grouped, ungrouped
from .layout import placed
from .replay import applicable_run
from .timeline import (
    Run,
    Segment,
    Turn,
    are_independent,
    attributed,
    end_of,
    is_residue,
    joined,
    steps_in,
    timeline,
)
from .topping import leading_to, top_up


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

    Residue is not chosen by itself: it goes unless it follows a reshaping that stays and that
    concerns it.
    """
    result, went = Partition(segments[0].before if segments else start), True
    for original in grouped(segments):
        for segment in (
            adapted([original], result.end) if result.rest or result.front else [original]
        ):
            if isinstance(segment, Turn):
                went = chosen(segment.steps[0]) and _add_turn(result, segment)
                if not went:
                    result.rest.append(segment)
            elif is_residue(segment):
                turns = (each for each in result.rest if isinstance(each, Turn))
                goes = went or all(
                    segment.nodes.isdisjoint(turn.scope | turn.added) for turn in turns
                )
                _add_run(result, segment, [goes] * len(segment.steps))
            else:
                _add_run(result, segment, list(map(chosen, segment.steps)))
    if segments and result.end is not (end := segments[-1].after):
        origin = segments[-1].last.fitted_to(segments[0].last)._replace(residue=True)
        result.rest += timeline(result.end, attributed(top_up(result.end, end), origin))
    result.front, result.rest = ungrouped(result.front), ungrouped(result.rest)
    return result


def adapted(segments: Iterable[Segment], start: State) -> list[Segment]:
    """As `placed`, from a state that can have more deleted rows.

    Those never matter to what can be seen, but can to the IDs that other hidden rows are given.
    """
    result: list[Segment] = []
    for segment in segments:
        state = end_of(result, start)
        if isinstance(segment, Run) and segment.before is not state:
            result.append(applicable_run(state, segment.steps))
        elif isinstance(segment, Run) or _has_rows(state, segment):
            result += placed([segment], state)
    return joined(result)


def _has_rows(state: State, turn: Turn) -> bool:
    reshaping = turn.reshaping
    if not isinstance(reshaping, Overwrite):
        return True
    return all(state.column(reshaping.node).has_row(row) for row in reshaping.rows_in_scope())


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
        if are_independent(segment, moving):
            adjust.insert(0, segment)
            continue
        *_, later = placed([moving], segment.after)
        assert isinstance(later, Turn)
        if isinstance(segment, Run):
            found = _turn_before_run(segment, later)
        else:
            found = next(_turn_before_turn(segment, later), None)
        if found is None:
            if isinstance(segment, Turn) and segment.is_undone_by(later.reshaping):
                return False  # it only takes back what it would depend on, so nothing goes
            return culprit(segment, [later.reshaping], segment.before)
        moving, passed = found
        # If it has no place any more, what it did is its author's still, and must not yield.
        is_spent = not passed and isinstance(segment, Turn) and segment.reshaping.keeps_schema
        origin = segment.last if is_spent else turn.origin._replace(residue=True)
        adjust[:0] = [*passed, *leading_to(end_of(passed, moving.after), later.after, origin)]
    result.front += placed([moving], result.middle)
    result.rest = adapted(adjust, result.middle)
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
            if not later or not same_shape(later.after.schema.root, turn.after.schema.root):
                continue
            if not reshaping:
                yield earlier, []
            elif carried := carried_back(earlier, reshaping, turn.after.schema):
                yield carried, placed([later], carried.after)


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
