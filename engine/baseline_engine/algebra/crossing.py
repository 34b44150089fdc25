"""Edits against a reshaping. The edits count as having come first."""

from collections.abc import Callable, Iterator

from ..change import Step, applied
from ..operations.base import Crossing, Edit, Operation, PlacedEdit
from ..operations.edits import packed
from .replay import replay
from .timeline import Run, Segment, Turn, attributed, end_of, segments_of, split_by
from .topping import closed

_SHORT_RUN = 64


def cross(run: Run, turn: Turn) -> tuple[list[Segment], list[Segment]]:
    """The run after the reshaping, and the reshaping after the run."""
    if not _meets(run, turn):
        # Either order gives the corner, so take the one that is likely to be less work.
        if len(run.steps) < _SHORT_RUN:
            corner = applied(turn.after, (step.operation for step in run.steps))
        else:
            corner = applied(run.after, [turn.reshaping])
        carried = Run(run.steps, turn.after, corner)
    elif turn.reshaping.is_local(turn.before.schema) and not turn.links:
        carried = _carry(run, turn)
    else:
        return _cross_afresh(run, turn)
    return [carried], [Turn(turn.reshaping, turn.origin, run.after, carried.after)]


def across(
    edit: Operation,
    scope: frozenset[str],
    crossing: Crossing,
    rule: Callable[[PlacedEdit], list[PlacedEdit]],
    *,
    backwards: bool = False,
) -> list[Operation]:
    """Apply an edit on one side of a crossing, and its images by the rule on the other."""
    here, there = (
        (crossing.after, crossing.before) if backwards else (crossing.before, crossing.after)
    )
    untouched, concerned = split_by(edit, scope)
    for part in untouched:
        part.apply(here)
        part.apply(there)
    images: list[Edit] = []
    for single in concerned:
        single.apply(here)
        for image in rule(single):
            image.apply(there)
            images.append(image)
    return [*untouched, *packed(images)]


def _meets(run: Run, turn: Turn) -> bool:
    if turn.scope.isdisjoint(run.nodes):
        return False
    rows = turn.reshaping.rows_in_scope()
    return rows is None or not (run.rows.isdisjoint(rows) and turn.links.isdisjoint(run.nodes))


def _carry(run: Run, turn: Turn) -> Run:
    crossing = Crossing(run.before.fork(), turn.after.fork())

    copies = turn.added if turn.reshaping.detaches else frozenset()

    def forward(edit: PlacedEdit) -> list[PlacedEdit]:
        return turn.reshaping.forward(edit, crossing)

    def is_in_copy(image: Operation) -> bool:
        return bool(copies) and not split_by(image, copies)[0]

    steps = [
        Step(image, origin._replace(copied=True) if is_in_copy(image) else origin)
        for edit, origin in run.steps
        for image in across(edit, turn.scope, crossing, forward)
    ]
    return Run(steps, turn.after, crossing.after)


def _cross_afresh(run: Run, turn: Turn) -> tuple[list[Segment], list[Segment]]:
    """Reshape the edited state, at the cost of the reshaping once for the whole run.

    The edits, readdressed, go as far as they can towards that, so that they keep their origins.
    """
    again = Turn.of(run.after, turn.reshaping.pinned(turn.before, run.after), turn.origin)
    likely = [
        step for edit, origin in run.steps for step in attributed(_likely(edit, again), origin)
    ]
    last = run.steps[-1].origin.fitted_to(turn.origin)
    moves = segments_of(
        turn.after, attributed(turn.reshaping.successions(turn.crossing, again.crossing), last)
    )
    carried = [*moves, replay(likely, end_of(moves, turn.after), again.after, last)]
    reshaped, edited = closed(
        [again], run.after, turn.origin.fitted_to(last), carried, turn.after, last
    )
    return edited, reshaped


def _likely(edit: Operation, turn: Turn) -> list[Operation]:
    def images(single: PlacedEdit) -> Iterator[PlacedEdit]:
        for place in turn.locate(single.place):
            moved = single.moved(*place)
            if single.node in turn.links:
                yield from moved.rekeyed(turn.reshaping.key_follower(single.node, turn.crossing))
            else:
                yield moved

    untouched, concerned = split_by(edit, turn.scope)
    return [*untouched, *packed(image for single in concerned for image in images(single))]
