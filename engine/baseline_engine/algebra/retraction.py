"""Retraction: bringing chosen steps of a timeline in front of the others."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import groupby
from typing import NamedTuple

from ..column import Rows
from ..errors import DependencyError, InvalidOperation, brief
from ..notation.script import format_operation
from ..operations.base import Crossing, Edit, NoWayBack, Operation, PlacedEdit, Reshaping
from ..operations.edits import Delete, Fill, Insert, Placement, RowEdit, packed
from ..order import END
from ..schema import same_shape
from ..state import Place, State
from .crossing import cross
from .grid import Grid
from .replay import replay
from .timeline import (
    Origin,
    Run,
    Segment,
    Step,
    Turn,
    attributed,
    end_of,
    joined,
    segments_of,
    split_by,
    steps_in,
)
from .topping import top_up


class Dependency(NamedTuple):
    """A step that has no meaning without an earlier one."""

    step: Step
    needs: Step

    def error(self, start: State, steps: Sequence[Step]) -> DependencyError:
        """The error that names both, as they read in the timeline that they are from."""
        statements: dict[Origin, str] = {}
        state = start.fork()
        for operation, origin in steps:
            if origin in (self.step.origin, self.needs.origin):
                statements.setdefault(origin, brief(format_operation(state, operation), 120))
            operation.apply(state)
        needs = statements.get(self.needs.origin, "an earlier operation")
        return DependencyError(f"{statements[self.step.origin]} depends on {needs}")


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
    """Retract each chosen step through all earlier steps that are not chosen."""
    result = Partition(start.fork())
    for are_edits, group in groupby(steps, lambda step: isinstance(step.operation, Edit)):
        if are_edits:
            _add_run(result, Run.of(result.end, group), chosen)
            continue
        for step in group:
            assert isinstance(step.operation, Reshaping)
            turn = Turn.of(result.end, step.operation, step.origin)
            if not (chosen(step) and _bring_turn_forward(result, turn)):
                result.rest.append(turn)
    result.front = joined(result.front)
    return result


def _add_run(result: Partition, run: Run, chosen: Callable[[Step], bool]) -> None:
    wanted = {index: step for index, step in enumerate(run.steps) if chosen(step)}
    if not result.rest and len(wanted) == len(run.steps):
        result.front.append(run)
        return
    while wanted:
        images, stuck = _edits_back([*result.rest, run], wanted)
        if not stuck:
            break
        # Later edits may have leant on these, so the others go back again without them.
        result.blocked += (Dependency(wanted.pop(index), needs) for index, needs in stuck.items())
    if not wanted or not images:
        result.rest = joined([*result.rest, run])
        return
    pre = Run.of(result.middle, images)
    _, adjust = Grid().project([pre], result.rest)
    result.front.append(pre)
    result.rest = joined([*adjust, replay(run.steps, end_of(adjust, pre.after), run.after)])


def _edits_back(
    segments: Sequence[Segment], wanted: dict[int, Step]
) -> tuple[list[Step], dict[int, Step]]:
    """The edits, made during the last segment, before the first; or what stops which of them."""
    edits: dict[int, list[Operation]] = {index: [step.operation] for index, step in wanted.items()}
    stuck: dict[int, Step] = {}
    for segment in reversed(segments):
        crossing = Crossing(segment.before.fork(), segment.after.fork())
        if isinstance(segment, Run):
            back = partial(_before_run, crossing)
        else:
            added = segment.after.schema.nodes.keys() - segment.before.schema.nodes.keys()
            back = partial(_before_turn, crossing, segment.reshaping, segment.scope() | added)
        for index, operations in list(edits.items()):
            try:
                edits[index] = [image for edit in operations for image in back(edit)]
            except (NoWayBack, InvalidOperation):
                stuck[index] = _culprit(segment, operations, crossing.before)
                del edits[index]
        if stuck:
            break
    return [s for i, images in edits.items() for s in attributed(images, wanted[i].origin)], stuck


def _before_turn(
    crossing: Crossing, reshaping: Reshaping, scope: frozenset[str], edit: Operation
) -> list[Operation]:
    untouched, concerned = split_by(edit, scope)
    for part in untouched:
        part.apply(crossing.after)
        part.apply(crossing.before)
    images: list[Edit] = []
    for single in concerned:
        single.apply(crossing.after)
        for image in reshaping.backward(single, crossing):
            image.apply(crossing.before)
            images.append(image)
    return [*untouched, *packed(images)]


def _before_run(crossing: Crossing, edit: Operation) -> list[Operation]:
    before, after = crossing.before, crossing.after
    if any(after.shows(*place) and not before.shows(*place) for place in _places(edit)):
        raise NoWayBack
    images = [edit]
    if isinstance(edit, RowEdit):
        order = before.order(edit.node, edit.at)
        if isinstance(edit, Delete):  # deleting a row that is yet to be added cancels out
            images = [*edit.only(filter(order.knows, edit.rows))]
        elif isinstance(edit, Placement) and edit.before != END and not order.knows(edit.before):
            anchor = edit.before
            while anchor and (anchor in edit.rows or not order.knows(anchor)):
                anchor = after.order(edit.node, edit.at).after(anchor)
            images = [replace(edit, before=anchor)]
    for image in images:
        image.apply(before)
    return images


def _places(edit: Operation) -> Iterator[Place]:
    if isinstance(edit, PlacedEdit):
        yield Place(edit.node, edit.at)
    elif isinstance(edit, Fill):
        node = next(iter(edit.columns))
        yield from (Place(node, at) for at in edit.addresses)


def _culprit(segment: Segment, operations: Sequence[Operation], before: State) -> Step:
    """The step of a segment that these operations need: in a run, the one that made their row."""
    if isinstance(segment, Run):
        for rows in (rows for operation in operations for rows in _rows_needed(operation)):
            for depth, row in enumerate(rows):
                for node in segment.nodes:
                    touches = segment.lists.get(Place(node, rows[:depth]))
                    step = touches and (touches.inserted.get(row) or touches.toggled.get(row))
                    if step and not before.order(node, rows[:depth]).shows(row):
                        return step
    return segment.steps[0]


def _rows_needed(operation: Operation) -> Iterator[Rows]:
    yield from (place.rows for place in _places(operation))
    if isinstance(operation, Reshaping):
        yield from operation.rows_in_scope() or ()
    elif isinstance(operation, RowEdit) and not isinstance(operation, Insert):
        yield from ((*operation.at, row) for row in operation.rows)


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
            if not (isinstance(segment, Turn) and moving.reshaping == segment.inverse_shape()):
                needs = _culprit(segment, [moving.reshaping], segment.before)
                result.blocked.append(Dependency(turn.steps[0], needs))
            return False
        earlier, passed = found
        repair = top_up(end_of(passed, earlier.after), moving.after)
        adjust[:0] = [*steps_in(passed), *attributed(repair, segment.steps[-1].origin)]
        moving = earlier
    result.front.append(moving)
    result.rest = segments_of(moving.after, adjust)
    return True


def _turn_before_run(run: Run, turn: Turn) -> tuple[Turn, list[Segment]] | None:
    earlier = _try(run.before, turn.reshaping, turn.origin)
    return (earlier, cross(run, earlier)[0]) if earlier else None


def _turn_before_turn(base: Turn, turn: Turn) -> Iterator[tuple[Turn, list[Segment]]]:
    """Each way to swap two reshapings that ends in the same schema."""
    goal = turn.after.schema
    for form in turn.reshaping.retracted(base.reshaping, Crossing(base.before, base.after)):
        earlier = _try(base.before, form, turn.origin)
        if earlier is None or _namesakes(earlier.after) > _namesakes(base.before):
            continue
        for reshaping in _later_forms(base, earlier, turn):
            later = _try(earlier.after, reshaping, base.origin) if reshaping else earlier
            if later and same_shape(later.after.schema.root, goal.root):
                yield earlier, [later] if reshaping else []


def _later_forms(base: Turn, earlier: Turn, turn: Turn) -> Iterator[Reshaping | None]:
    with suppress(InvalidOperation):
        yield base.reshaping.rebased(
            earlier.reshaping, Crossing(earlier.before, earlier.after), False
        )
    with suppress(InvalidOperation):
        yield base.reshaping.refitted(turn.after.schema)
    yield None  # it was overridden, or swallowed
    yield turn.reshaping  # it had moved what was then removed, and its destination goes instead


def _try(state: State, reshaping: Reshaping, origin: Origin) -> Turn | None:
    try:
        return Turn.of(state, reshaping, origin)
    except InvalidOperation:
        return None


def _namesakes(state: State) -> int:
    return sum(len(group) - 1 for _, group in state.schema.namesakes())
