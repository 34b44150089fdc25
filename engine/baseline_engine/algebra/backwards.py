"""Taking edits back through a timeline, one stage at a time.

An edit that goes back through a reshaping and comes forward again need not be quite what it was:
a deleted @1 returns as a blank one. The difference stays behind the reshaping as its residue.
"""

from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace

from ..atoms import same
from ..change import Origin, Step, applied
from ..column import Rows
from ..errors import InvalidOperation
from ..links import address_of, key_of
from ..operations.base import Crossing, NoWayBack, Operation, PlacedEdit, Reshaping
from ..operations.edits import (
    Delete,
    Fill,
    Insert,
    Placement,
    Remark,
    RowEdit,
    Write,
    is_mark,
    packed,
    unpacked,
)
from ..state import Place, State
from .crossing import across
from .replay import replay
from .timeline import Run, Segment, Turn, attributed, is_residue, joined, split_by

_Edits = dict[int, list[Operation]]


@dataclass(slots=True)
class _Stage:
    """A run, or a reshaping with its residue; and the states around it as the edits pass."""

    segment: Segment
    crossing: Crossing
    residue: list[Step] = field(default_factory=list)


def edits_back(
    rest: Sequence[Segment], run: Run, wanted: dict[int, Step]
) -> tuple[Run, list[Segment]] | dict[int, Step]:
    """Some edits of a run as they are before `rest`, and the timeline from there to the run's end.

    Or, if some of them cannot go, the step that each of those needs.
    """
    stages = _stages([*rest, run])
    edits = {index: [step.operation] for index, step in wanted.items()}
    bulk = {index for index, step in wanted.items() if isinstance(step.operation, Fill)}
    for stage in reversed(stages):
        if isinstance(stage.segment, Turn):
            crossing = (s for s in _steps(edits, wanted) if not isinstance(s.operation, Remark))
            stage.residue += as_residue(crossing)
            links = frozenset(
                run.before.schema.links.keys() - stage.segment.after.schema.links.keys()
            )
            relinks = {
                n for n, (edit, _) in wanted.items() if links and any(split_by(edit, links)[1])
            }
            edits, stuck = before_turn(stage.segment, stage.crossing, edits, bulk, relinks)
        else:
            edits, stuck = _before_run(
                stage.segment, stage.crossing, edits, bulk, stage.segment is run
            )
        if stuck:
            return stuck

    last = min(reversed(wanted.values()), key=lambda s: isinstance(s.operation, Remark)).origin
    gone = {n for n, images in edits.items() if images and not isinstance(wanted[n][0], RowEdit)}
    gone |= {n for n, step in wanted.items() if is_mark(step.operation)}
    staying = [step for index, step in enumerate(run.steps) if index not in gone]
    stages[-1].segment = Run(staying, run.before, run.after)
    goals = [*(stage.crossing.before for stage in stages), run.after]
    front = replay(_steps(edits, wanted), stages[0].segment.before, goals[0], last)
    rebuilt: list[Segment] = [front]
    for stage, goal in zip(stages, goals[1:], strict=True):
        rebuilt += _rebuilt(stage, rebuilt[-1].after, goal, last)
    return front, joined(rebuilt[1:])


def as_residue(steps: Iterable[Step]) -> list[Step]:
    return [Step(operation, origin._replace(residue=True)) for operation, origin in steps]


def culprit(segment: Segment, operations: Sequence[Operation], before: State) -> Step:
    """The step of a segment that these operations need: in a run, the one that made their row."""
    if isinstance(segment, Run):
        lists = segment.nodes - segment.writes.keys()
        for rows in (
            rows for operation in operations for rows in _rows_needed(operation, segment.after)
        ):
            for depth, row in enumerate(rows):
                for node in lists:
                    touches = segment.lists.get(Place(node, rows[:depth]))
                    made = touches and touches.inserted.get(row, touches.toggled.get(row))
                    if isinstance(made, int) and not before.order(node, rows[:depth]).shows(row):
                        return segment.step(made)
    return segment.steps[0]


def _stages(segments: Sequence[Segment]) -> list[_Stage]:
    stages: list[_Stage] = []
    for segment in segments:
        behind_turn = stages and isinstance(stages[-1].segment, Turn)
        if behind_turn and is_residue(segment) and segment is not segments[-1]:
            stages[-1].crossing.after = segment.after.fork()
            stages[-1].residue += segment.steps
        else:
            stages.append(_Stage(segment, Crossing(segment.before.fork(), segment.after.fork())))
    return stages


def _rebuilt(stage: _Stage, start: State, goal: State, last: Origin) -> list[Segment]:
    segment = stage.segment
    if isinstance(segment, Run):
        return [replay(segment.steps, start, goal, segment.last if segment.parts else last)]
    reshaping = segment.reshaping.pinned(segment.before, start).refitted(goal)
    turn = Turn(reshaping, segment.origin, start, applied(start, [reshaping]))
    otherwise = last.fitted_to(segment.origin)._replace(residue=True)
    own = segment.scope | segment.added
    residue = [s for s in stage.residue if not is_mark(edit := s.operation) or edit.node in own]
    return [turn, replay(residue, turn.after, goal, otherwise)]


def _steps(edits: _Edits, wanted: dict[int, Step]) -> list[Step]:
    return [step for n, images in edits.items() for step in attributed(images, wanted[n].origin)]


def through(
    turn: Turn,
    crossing: Crossing,
    edits: Sequence[Operation],
    rule: Callable[[PlacedEdit, Crossing], list[PlacedEdit]],
) -> list[Operation]:
    """Take edits back through a reshaping by one of its rules, applying them on both sides."""
    scope = turn.scope | turn.added

    def backward(edit: PlacedEdit) -> list[PlacedEdit]:
        images = rule(edit, crossing) if edit.node in turn.own else [edit]
        return [e for image in images for e in _with_old_keys(image, turn, crossing)]

    return [i for edit in edits for i in across(edit, scope, crossing, backward, backwards=True)]


def any_stranded(turn: Turn, crossing: Crossing, edits: Sequence[Operation]) -> bool:
    return any(_stranded(turn, crossing, edits))


def _stranded(turn: Turn, crossing: Crossing, edits: Sequence[Operation]) -> Iterator[bool]:
    singles = (single for edit in edits for single in split_by(edit, turn.own)[1])
    return (turn.reshaping.stranded(edit, crossing) for edit in singles)


def before_turn(
    turn: Turn,
    crossing: Crossing,
    edits: _Edits,
    bulk: Container[int] = (),
    relinks: Container[int] = (),
) -> tuple[_Edits, dict[int, Step]]:
    """The edits as they are before a reshaping, and those that have no way back.

    Each number stands for one edit's images, and those in `bulk` for a fill's. Those in `relinks`
    are the values that a link has become.
    """
    images, stuck = _Edits(), dict[int, Step]()
    for index, operations in edits.items():
        rule = turn.reshaping.relinked_back if index in relinks else turn.reshaping.backward
        try:
            images[index] = through(turn, crossing, operations, rule)
        except (NoWayBack, InvalidOperation):
            stuck[index] = turn.steps[0]
    for index in images:
        # An edit to a merged row has a place if one of its members does.
        found = list(_stranded(turn, crossing, edits[index]))
        if any(found) and (index in bulk or all(found)):
            stuck[index] = turn.steps[0]
    return images, stuck


def _with_old_keys(edit: PlacedEdit, turn: Turn, crossing: Crossing) -> list[PlacedEdit]:
    """An edit of links into rows that the reshaping moved, pointing at where they were."""
    if edit.node not in turn.links or edit.node not in crossing.after.schema.links:
        return [edit]
    old, new = (state.schema.linked(edit.node) for state in (crossing.before, crossing.after))

    def old_key(key: str) -> str | None:
        rows = address_of(crossing.after, edit.node, key)
        if not (old and new and rows):
            return key
        places = turn.reshaping.locate_back(Place(new.element.id, rows), crossing)
        if not (keys := [key_of(at) for node, at in places if node == old.element.id]):
            raise NoWayBack
        # Of the members of a merged row, a link keeps the one that it has.
        had = crossing.before.cell(*edit.place) if isinstance(edit, Write) else None
        return str(had) if had in keys else keys[0]

    return edit.rekeyed(old_key)


def _before_run(
    run: Run, crossing: Crossing, edits: _Edits, bulk: Container[int], own: bool
) -> tuple[_Edits, dict[int, Step]]:
    """With `own`, the edits are among the run's steps, and pass only those that come earlier."""
    images, stuck, done = _Edits(), dict[int, Step](), 0
    if own:
        crossing.after = run.before.fork()
    for index, operations in edits.items():
        if own:
            for step in run.steps[done:index]:
                step.operation.apply(crossing.after)
            done = index
            if all(_changes_nothing(operations[0], s) for s in (crossing.before, crossing.after)):
                images[index] = []
                continue
        if index not in bulk and all(isinstance(edit, Write | Fill) for edit in operations):
            # An edit to a merged row has a place if one of its members does.
            placed = [edit for edit in unpacked(operations) if not _needs_run(edit, crossing)]
            operations = packed(placed) or operations
        try:
            images[index] = [
                image for edit in operations for image in _edit_before_run(edit, crossing)
            ]
        except (NoWayBack, InvalidOperation):
            stuck[index] = culprit(run, operations, crossing.before)
    return images, stuck


def _edit_before_run(edit: Operation, crossing: Crossing) -> list[Operation]:
    before, after = crossing.before, crossing.after
    images = [edit]
    if isinstance(edit, Delete):  # deleting a row that is yet to be added cancels out
        images = [*edit.only(filter(before.order(*edit.place).knows, edit.rows))]
    elif _needs_run(edit, crossing):
        raise NoWayBack
    elif isinstance(edit, Placement):
        anchor, order = edit.before, before.order(*edit.place)
        while anchor and (anchor in edit.rows or not order.knows(anchor)):
            anchor = after.order(*edit.place).after(anchor)
        images = [replace(edit, before=anchor)]
    for image in images:
        image.apply(before)
    return images


def _changes_nothing(edit: Operation, state: State) -> bool:
    return (
        isinstance(edit, Write)
        and state.knows(*edit.place)
        and same(edit.value, state.cell(*edit.place))
    )


def _needs_run(edit: Operation, crossing: Crossing) -> bool:
    before, after = crossing.before, crossing.after
    return any(after.shows(*place) and not before.shows(*place) for place in _places(edit, after))


def _places(edit: Operation, state: State) -> Iterator[Place]:
    """Where an edit is, and the rows that it links to."""
    if isinstance(edit, Fill):
        yield from (Place(next(iter(edit.columns)), at) for at in edit.addresses)
    for single in split_by(edit, frozenset(state.schema.links))[1] if state.schema.links else ():
        table = state.schema.linked(single.node)
        for key in single.link_keys():
            if table and (rows := address_of(state, single.node, key)):
                yield Place(table.element.id, rows)
    if isinstance(edit, PlacedEdit):
        yield edit.place


def _rows_needed(operation: Operation, state: State) -> Iterator[Rows]:
    yield from (place.rows for place in _places(operation, state))
    if isinstance(operation, Reshaping):
        yield from operation.rows_in_scope() or ()
    elif isinstance(operation, RowEdit) and not isinstance(operation, Insert):
        yield from ((*operation.at, row) for row in operation.rows)
