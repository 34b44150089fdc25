"""Telling the steps that make a visible difference from those that only keep the books."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache

from ..change import Origin, Step
from ..column import Rows
from ..delta import delta
from ..errors import InvalidOperation
from ..operations.base import Operation
from ..operations.edits import Fill, Insert, Liveness, Reorder, Write
from ..operations.fields import InsertField, ReorderField
from ..schema import ListNode, same_shape
from ..state import Place, State
from .replay import without_cells
from .runs import reorders_anything
from .timeline import Run, Segment, Turn, attributed, end_of, segments_of, steps_in
from .topping import top_up


def visible_parts(
    run: Run, is_wanted: Callable[[Step], bool] = bool
) -> Iterator[tuple[Step, Sequence[Operation]]]:
    """Each step, with the parts of it without which the run's end would look different."""
    writers = cache(run.changed)
    moved = {place for place in run.lists if reorders_anything(place, run)}
    for number, step in enumerate(run.steps):
        yield step, _visible_part(number, run, writers, moved) if is_wanted(step) else ()


def visible_steps(segment: Segment) -> list[Step]:
    if isinstance(segment, Turn):
        return segment.steps if is_visible(segment) else []
    return [Step(part, step.origin) for step, parts in visible_parts(segment) for part in parts]


def pruned(start: State, segments: Sequence[Segment]) -> list[Step]:
    """A timeline's visible steps, if they alone reach an end that looks the same; else all."""
    steps = steps_in(segments)
    fewer = [step for segment in segments for step in visible_steps(segment)]
    if fewer == steps:
        return steps
    try:
        reached = end_of(segments_of(start, fewer), start)
    except InvalidOperation:
        return steps
    return fewer if look_alike(reached, end_of(segments, start)) else steps


def look_alike(a: State, b: State) -> bool:
    """Whether two states differ in nothing that can be seen."""
    if not same_shape(a.schema.root, b.schema.root):
        return False
    if any(
        list(names) != list(b.schema.members[record]) for record, names in a.schema.members.items()
    ):
        return False
    return show_alike(a, b)


def show_alike(a: State, b: State) -> bool:
    """Whether two states of one shape show the same data."""
    edits = attributed(delta(a, b), Origin("", 0))
    return not (edits and visible_steps(Run.of(a, edits)))


def is_visible(turn: Turn) -> bool:
    reshaping = turn.reshaping
    if isinstance(reshaping, InsertField):
        return reshaping.field.node is not None
    if isinstance(reshaping, ReorderField) and not turn.after.schema.field(reshaping.field).node:
        return False
    before, after = turn.before, turn.after
    if before.schema.root != after.schema.root:
        return True
    # A sort of a long table shows at a glance, where working out its edits would take seconds.
    tables = (
        n
        for n in turn.scope
        if isinstance(before.schema.nodes[n], ListNode) and not before.schema.lists[n]
    )
    return any(
        tuple(before.order(n, ()).living()) != tuple(after.order(n, ()).living())
        for n in tables
        if turn.reshaping.rows_in_scope() is None
    ) or bool(top_up(before, after))


def _visible_part(
    number: int, run: Run, writers: Callable[[str], dict[Rows, int]], moved: set[Place]
) -> Sequence[Operation]:
    edit, after = run.operations[number], run.after

    def counts(node: str, at: tuple[str, ...]) -> bool:
        return writers(node).get(at) == number and after.shows(node, at)

    if isinstance(edit, Write):
        return [edit] if counts(edit.node, edit.at) else []
    if isinstance(edit, Fill):
        # Blank cells of a new row stay, or every import would come apart into single writes.
        useful = {at for at in edit.addresses if any(counts(node, at) for node in edit.columns)}
        return without_cells(edit, dict.fromkeys(edit.columns, set(edit.addresses) - useful))
    if not isinstance(edit, Insert | Liveness | Reorder) or not after.shows(edit.node, edit.at):
        return []
    place = Place(edit.node, edit.at)
    old, new, touches = run.before.order(*place), after.order(*place), run.lists[place]
    if isinstance(edit, Insert):
        return edit.only(filter(new.shows, edit.rows))
    if isinstance(edit, Reorder):
        return edit.only(
            row for row in edit.rows if new.shows(row) and (place in moved or not old.knows(row))
        )
    return edit.only(
        row
        for row in edit.rows
        if touches.toggled[row] == number and old.knows(row) and old.shows(row) != new.shows(row)
    )
