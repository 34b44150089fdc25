"""Edits against a reshaping. The edits count as having come first."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from ..change import Kind, Origin, Step
from ..links import address_of
from ..operations.base import Crossing, Edit, Operation, PlacedEdit
from ..operations.edits import Placement, Restore, RowEdit, Write, packed
from ..order import END
from ..schema import ListNode
from ..state import Place
from .duplicates import regroupings, with_parts
from .replay import replay
from .timeline import Run, Segment, Turn, attributed, split_by
from .topping import leading_to


def cross(run: Run, turn: Turn) -> tuple[list[Segment], list[Segment]]:
    """The run after the reshaping, and the reshaping after the run."""
    if not turn.reshaping.is_local(turn.before.schema) or turn.links:
        return _cross_afresh(run, turn)
    crossing = Crossing(run.before.fork(), turn.after.fork())

    def forward(edit: PlacedEdit) -> list[PlacedEdit]:
        return turn.reshaping.forward(edit, crossing)

    steps = [
        _attributed(image, origin, turn)
        for edit, origin in run.steps
        for image in across(edit, turn.scope, crossing, forward)
    ]
    after = crossing.after
    return [Run(steps, turn.after, after)], [Turn(turn.reshaping, turn.origin, run.after, after)]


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


def _attributed(image: Operation, origin: Origin, turn: Turn) -> Step:
    single = next(split_by(image, turn.scope | turn.added)[1], None)
    if single and origin.kind is Kind.AUTHORED and turn.reshaping.implies(single, turn.crossing):
        origin = origin._replace(kind=Kind.IMPLIED)
    return Step(image, origin)


def _cross_afresh(run: Run, turn: Turn) -> tuple[list[Segment], list[Segment]]:
    """Reshape the edited state, at the cost of the reshaping once for the whole run.

    The run becomes the difference that this makes. Its edits, readdressed, say whose that is.
    """
    reshaping = with_parts(turn.reshaping, run).pinned(turn.before, run.after)
    again = Turn.of(run.after, reshaping, turn.origin)
    carried = difference(run, turn, again, run.last)
    if tombstones := leading_to(again.after, carried.after, turn.origin.fitted_to(run.last)):
        return [carried], [again, replace(tombstones[0], after=carried.after)]
    return [replace(carried, after=again.after)], [again]


def difference(run: Run, turn: Turn, again: Turn, cause: Origin) -> Run:
    """The edits from the end of a turn to its end when it is made `again` after a run."""
    regrouped, steps = regroupings(run, turn, again), list[Step]()
    for number, (edit, origin) in enumerate(run.steps):
        untouched, concerned = split_by(edit, turn.scope)
        images = packed(image for single in concerned for image in _images(single, turn, again))
        if number in regrouped:
            steps += attributed(regrouped.pop(number), origin.fitted_to(turn.origin))
        steps += (_attributed(image, origin, turn) for image in (*untouched, *images))
    last = cause.fitted_to(turn.origin)
    steps += attributed((edit for edits in regrouped.values() for edit in edits), last)
    return replay(steps, turn.after, again.after, last)


def _images(edit: PlacedEdit, turn: Turn, again: Turn) -> Iterator[PlacedEdit]:
    if edit.node in turn.links:
        follower = again.reshaping.key_follower(edit.node, again.crossing)
        for place in again.locate(edit.place):
            if isinstance(edit, Write) and _joins_a_row(edit, turn, again):
                yield edit.moved(*place)  # so that it can be seen whose link it was
            yield from edit.moved(*place).rekeyed(follower)
    elif isinstance(edit, RowEdit) and not turn.reshaping.keeps_schema:
        yield from _renamed(edit, again)
    elif isinstance(edit, Restore) and edit.part_of:
        yield from _still_parts(edit, turn, again)
    else:
        for node, at in again.locate(edit.place):
            image = edit.moved(node, at)
            # A link can become the values that it brought.
            is_spelled = (
                edit.node in turn.before.schema.links and node not in again.after.schema.links
            )
            yield (
                Write(node, at, again.after.cell(node, at))
                if is_spelled and isinstance(edit, Write)
                else image
            )


def _joins_a_row(link: Write, turn: Turn, again: Turn) -> bool:
    """Whether it links to a row that the turn merges only when it is made again."""
    old, new = (each.reshaping.merges(each.crossing) for each in (turn, again))
    row = address_of(again.before, link.node, link.value)
    return bool(old and new and row in new.rows and row not in old.rows)


def _still_parts(edit: Restore, turn: Turn, again: Turn) -> Iterator[PlacedEdit]:
    """If the turn merges these rows, `regroupings` speaks for all but those that are new to it."""
    merges = turn.reshaping.merges(turn.crossing)
    if merges is None or merges.table != edit.node:
        yield from (edit.moved(*place) for place in again.locate(edit.place))
        return
    whole, order = (*edit.at, edit.part_of), turn.after.order(*edit.place)
    marked = replace(edit, part_of=merges.rows.get(whole, whole)[-1])
    yield from marked.only(row for row in edit.rows if not order.knows(row))


def _renamed(edit: RowEdit, turn: Turn) -> Iterator[PlacedEdit]:
    """The edit for each of its rows, wherever that is afterwards and under whichever ID."""
    element = turn.before.schema.expect(edit.node, ListNode).element.id

    def rows_for(row: str) -> list[Place]:
        lists, found = turn.after.schema.lists, turn.locate(Place(element, (*edit.at, row)))
        return [Place(lists[node][-1], at) for node, at in found if lists.get(node)]

    images: dict[Place, list[str]] = {}
    for table, at in (there for row in edit.rows for there in rows_for(row)):
        images.setdefault(Place(table, at[:-1]), []).append(at[-1])
    for place, rows in images.items():
        image = replace(edit.moved(*place), rows=tuple(dict.fromkeys(rows)))
        for attribute in ("before",) if isinstance(image, Placement) else ("part_of",):
            if row := getattr(image, attribute, END):
                beside = (at[-1] for table, at in rows_for(row) if (table, at[:-1]) == place)
                setattr(image, attribute, next((r for r in beside if r not in rows), END))
        yield image
