"""Timelines, cut into segments: runs of edits, and single reshapings between them.

A segment holds the states at both of its ends. They are shared, so fork one before changing it.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby

from ..atoms import same
from ..change import Origin, Step, applied
from ..column import Rows
from ..errors import InvalidOperation
from ..operations.base import Crossing, Edit, Operation, PlacedEdit, Reshaping
from ..operations.edits import Fill, Insert, Reorder, Restore, RowEdit, Write
from ..state import Place, State


def attributed(operations: Iterable[Operation], origin: Origin) -> list[Step]:
    return [Step(operation, origin) for operation in operations]


@dataclass(slots=True)
class ListTouches:
    """What a run did to the rows of one list. Each row maps to the last step that did it."""

    inserted: dict[str, Step] = field(default_factory=dict)
    reordered: dict[str, Step] = field(default_factory=dict)
    toggled: dict[str, Step] = field(default_factory=dict)
    """Deleted or restored."""


@dataclass(eq=False)
class Run:
    """Consecutive edits, indexed on demand by what they touch."""

    steps: list[Step]
    before: State
    after: State

    @classmethod
    def of(cls, before: State, steps: Iterable[Step]) -> Run:
        run = cls([], before, before.fork())
        for step in steps:
            run.add(step)
        return run

    @classmethod
    def lenient(cls, before: State, steps: Iterable[Step]) -> Run:
        """A run of those steps that apply: some were picked without others that they need."""
        run = cls([], before, before.fork())
        for step in steps:
            with suppress(InvalidOperation):
                run.add(step)
        return run

    def add(self, step: Step) -> None:
        """Apply one more edit, while the run is being built."""
        parts = spelled_out(step.operation, self.after)
        step.operation.apply(self.after)
        self.steps += [step] if parts is None else attributed(parts, step.origin)

    @cached_property
    def writes(self) -> dict[str, dict[Rows, Step]]:
        """For each node and each cell written, the last step that wrote it."""
        writes: dict[str, dict[Rows, Step]] = {}
        for step in self.steps:
            edit = step.operation
            if isinstance(edit, Write):
                writes.setdefault(edit.node, {})[edit.at] = step
            elif isinstance(edit, Fill):
                cells = dict.fromkeys(edit.addresses, step)
                for node in edit.columns:
                    writes.setdefault(node, {}).update(cells)
        return writes

    @cached_property
    def lists(self) -> dict[Place, ListTouches]:
        lists: dict[Place, ListTouches] = defaultdict(ListTouches)
        for step in self.steps:
            if isinstance(edit := step.operation, RowEdit):
                touches = lists[Place(edit.node, edit.at)]
                rows = touches.inserted if isinstance(edit, Insert) else touches.toggled
                rows = touches.reordered if isinstance(edit, Reorder) else rows
                rows.update(dict.fromkeys(edit.rows, step))
        return dict(lists)

    @cached_property
    def nodes(self) -> frozenset[str]:
        return frozenset(self.writes).union(place.node for place in self.lists)

    @cached_property
    def rows(self) -> frozenset[Rows]:
        """The address of every row that was touched, or that something touched is inside."""
        touched = {at for cells in self.writes.values() for at in cells}
        for (_, at), touches in self.lists.items():
            for rows in (touches.inserted, touches.reordered, touches.toggled):
                touched.update((*at, row) for row in rows)
        return frozenset(at[:depth] for at in touched for depth in range(1, len(at) + 1))

    def changed(self, node: str) -> dict[Rows, Step]:
        """The written cells of a node that end with another value than they began with."""
        cells, initial = self.writes[node], self.after.initial(node)
        old, new = (
            s.column(node).get_many(list(cells), initial) for s in (self.before, self.after)
        )
        outcomes = zip(cells.items(), old, new, strict=True)
        return {at: step for (at, step), was, value in outcomes if not same(was, value)}


@dataclass(eq=False)
class Turn:
    """One reshaping."""

    reshaping: Reshaping
    origin: Origin
    before: State
    after: State

    @classmethod
    def of(cls, before: State, reshaping: Reshaping, origin: Origin) -> Turn:
        return cls(reshaping, origin, before, applied(before, [reshaping]))

    @property
    def steps(self) -> list[Step]:
        return [Step(self.reshaping, self.origin)]

    @cached_property
    def crossing(self) -> Crossing:
        return Crossing(self.before, self.after)

    @cached_property
    def links(self) -> frozenset[str]:
        """The link columns whose keys it changes."""
        return self.reshaping.incoming_links(self.before.schema)

    @cached_property
    def scope(self) -> frozenset[str]:
        return self.reshaping.scope(self.before.schema) | self.links

    @cached_property
    def added(self) -> frozenset[str]:
        return frozenset(self.after.schema.nodes.keys() - self.before.schema.nodes.keys())

    @cached_property
    def own(self) -> frozenset[str]:
        """The nodes whose edits go back by its rule, as opposed to links that only follow."""
        return self.reshaping.scope(self.before.schema) | (self.added - self.links)

    def locate(self, place: Place) -> list[Place]:
        return self.reshaping.locate(place, self.crossing)

    def follow(self, place: Place) -> list[Place]:
        return self.reshaping.follow(place, self.crossing)

    def is_undone_by(self, later: Reshaping) -> bool:
        return self.reshaping.inverse_shape(self.before) == [later]


Segment = Run | Turn


def segments_of(state: State, steps: Iterable[Step]) -> list[Segment]:
    """Run the steps from a state, which is left as it is. Raises InvalidOperation."""
    segments: list[Segment] = []
    state = state.fork()
    for are_edits, group in stretches(steps):
        if are_edits:
            segments.append(Run.of(end_of(segments, state), group))
            continue
        for reshaping, origin in group:
            assert isinstance(reshaping, Reshaping)
            segments.append(Turn.of(end_of(segments, state), reshaping, origin))
    return segments


def stretches(steps: Iterable[Step]) -> Iterator[tuple[bool, Iterator[Step]]]:
    """The steps in stretches of one sort, each with whether they are edits. Residue stays apart."""
    sorts = groupby(steps, lambda step: (isinstance(step.operation, Edit), step.origin.residue))
    return ((are_edits, group) for (are_edits, _), group in sorts)


def is_residue(segment: Segment) -> bool:
    return isinstance(segment, Run) and bool(segment.steps) and segment.steps[0].origin.residue


def end_of(segments: Sequence[Segment], start: State) -> State:
    return segments[-1].after if segments else start


def steps_in(segments: Iterable[Segment]) -> list[Step]:
    return [step for segment in segments for step in segment.steps]


def joined(segments: Iterable[Segment]) -> list[Segment]:
    """The same timeline, with neighbouring runs made one and empty ones left out."""
    result: list[Segment] = []
    sorts = groupby((s for s in segments if s.steps), lambda s: (isinstance(s, Run), is_residue(s)))
    for (are_runs, _), group in sorts:
        parts = list(group)
        if are_runs and len(parts) > 1:
            parts = [Run(steps_in(parts), parts[0].before, parts[-1].after)]
        result += parts
    return result


def split_by(
    edit: Operation, nodes: frozenset[str]
) -> tuple[list[Operation], Iterator[PlacedEdit]]:
    """The part of an edit that touches none of these nodes, and the rest as single edits."""
    if isinstance(edit, Fill):
        inside = [node for node in edit.columns if node in nodes]
        return [*edit.without(inside)], (write for node in inside for write in edit.writes(node))
    if isinstance(edit, PlacedEdit) and edit.node in nodes:
        return [], iter((edit,))
    return [edit], iter(())


def spelled_out(edit: Operation, state: State) -> list[Operation] | None:
    """An insert that brings tombstones back, as edits in which an insert always means a new row."""
    if not isinstance(edit, Insert) or not state.knows(edit.node, edit.at):
        return None
    order = state.order(edit.node, edit.at)
    if not order.known(edit.rows):
        return None
    revived = tuple(filter(order.knows, edit.rows))
    fresh = edit.only(row for row in edit.rows if not order.knows(row))
    placing = Reorder(edit.node, edit.at, edit.rows, edit.before)
    return [*fresh, placing, Restore(edit.node, edit.at, revived)]
