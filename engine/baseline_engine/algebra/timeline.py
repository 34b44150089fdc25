"""Timelines, cut into segments: runs of edits, and single reshapings between them.

A segment holds the states at both of its ends. They are shared, so fork one before changing it.
"""

from __future__ import annotations

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate, chain, groupby

from ..atoms import Value, same
from ..change import (
    Change,
    Key,
    Origin,
    Part,
    Step,
    applied,
    name_of,
    origin_in,
    positions_in,
    steps_of,
)
from ..column import Rows
from ..links import address_of
from ..operations.base import Crossing, Edit, Operation, PlacedEdit, Reshaping
from ..operations.edits import (
    Delete,
    Fill,
    Insert,
    Remark,
    Reorder,
    Restore,
    RowEdit,
    Write,
)
from ..state import CONFLICTS, RESOLVED, Place, State
from .footprints import Footprint
from .membership import Membership

Replacements = dict[int, Sequence[Operation]]
"""For some of a run's edits, by number, what takes their place."""

_DATA_EDITS = frozenset((Write, Fill, Insert, Delete, Restore, Reorder))


def attributed(operations: Iterable[Operation], origin: Origin) -> list[Step]:
    return [Step(operation, origin) for operation in operations]


@dataclass(slots=True)
class ListTouches:
    """What a run did to one list. Each row maps to the number of the last edit that did it."""

    edits: list[int] = field(default_factory=list)
    inserted: dict[str, int] = field(default_factory=dict)
    reordered: dict[str, int] = field(default_factory=dict)
    toggled: dict[str, int] = field(default_factory=dict)
    """Deleted or restored."""

    def add(self, edit: RowEdit, number: int) -> None:
        self.edits.append(number)
        kind = type(edit)
        rows = (
            self.inserted if kind is Insert else self.reordered if kind is Reorder else self.toggled
        )
        for row in edit.rows:
            rows[row] = number

    def __contains__(self, row: str) -> bool:
        return row in self.inserted or row in self.reordered or row in self.toggled


@dataclass(eq=False)
class Run:
    """Consecutive edits, numbered from 0 and indexed on demand. An insert is always of new rows."""

    parts: Sequence[Part]
    before: State
    after: State

    @classmethod
    def of(cls, before: State, parts: Iterable[Part], after: State | None = None) -> Run:
        """The edits are applied, unless the state that they lead to is known."""
        run = cls(list(parts), before, before)
        run.after = after or applied(before, run.operations)
        revivals = _revivals(run)
        return cls(run.edited(revivals), before, run.after) if revivals else run

    def extended(self, steps: Sequence[Step], after: State | None = None) -> Run:
        if not steps:
            return self
        more = Run.of(self.after, steps, after)
        return Run([*self.parts, *more.parts], self.before, more.after)

    def edited(self, replacements: Replacements) -> list[Part]:
        """Its parts with some edits replaced. The changes that hold none of those stay the same."""
        parts, starts = list[Part](), self._starts
        done = 0
        for index, numbers in groupby(sorted(replacements), lambda n: bisect_right(starts, n) - 1):
            own = [(n - starts[index], replacements[n]) for n in numbers]
            parts += (*self.parts[done:index], *_spliced(self.parts[index], own))
            done = index + 1
        return [*parts, *self.parts[done:]]

    def origin(self, number: int) -> Origin:
        index = bisect_right(self._starts, number) - 1
        return origin_in(self.parts[index], number - self._starts[index])

    def step(self, number: int) -> Step:
        return Step(self.operations[number], self.origin(number))

    @property
    def last(self) -> Origin:
        return origin_in(self.parts[-1], len(self.parts[-1].operations) - 1)

    @cached_property
    def steps(self) -> list[Step]:
        return steps_of(self.parts)

    @cached_property
    def operations(self) -> list[Operation]:
        return list(chain.from_iterable([part.operations for part in self.parts]))

    @cached_property
    def writes(self) -> dict[str, dict[Rows, int]]:
        """For each node and each cell written, the number of the last edit that wrote it."""
        return self._index[0]

    @cached_property
    def lists(self) -> dict[Place, ListTouches]:
        return self._index[1]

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

    @cached_property
    def members(self) -> Membership:
        numbers = (n for touches in self.lists.values() if touches.toggled for n in touches.edits)
        return Membership.of(map(self.operations.__getitem__, numbers), self.before)

    def parted_by(self, node: str, at: Rows) -> Origin:
        """That of the edit which takes a place's row out of a merged one."""
        part = self.members.part_around(node, at)
        assert part
        return self.origin(self.lists[Place(part.node, part.rows[:-1])].toggled[part.rows[-1]])

    def follows(self, number: int) -> bool:
        """Whether nobody asked for a write, or it is of a link that stays with its row's part."""
        edit, schema = self.operations[number], self.after.schema
        if self.members.separated and isinstance(edit, Write) and edit.node in schema.links:
            old, new = (
                address_of(s, edit.node, s.cell(*edit.place)) for s in (self.before, self.after)
            )
            if (
                old
                and new
                and self.members.separated.get(Place(schema.links[edit.node].target, new)) == old
            ):
                return True
        return self.origin(number).is_derived

    def asker(self, node: str, at: Rows) -> Origin | None:
        """That of the write which asked for a cell's last value, if anybody did."""
        number = self.writes.get(node, {}).get(at)
        if number is None or not self.follows(number):
            return None if number is None else self.origin(number)
        asked = self.asked.get(Place(node, at))
        return (
            self.origin(asked[0]) if asked and same(asked[1], self.after.cell(node, at)) else None
        )

    @cached_property
    def asked(self) -> dict[Place, tuple[int, Value]]:
        """For each cell, the number and the value of the last write that somebody asked for."""
        return {
            write.place: (number, write.value)
            for number, edit in enumerate(self.operations)
            if isinstance(edit, Write | Fill) and not self.follows(number)
            for write in (edit.singles() if isinstance(edit, Fill) else [edit])
        }

    def changed(self, node: str, among: Collection[Rows] | None = None) -> dict[Rows, int]:
        """The written cells of a node that end with another value than they began with."""
        cells = self.writes[node]
        if not (addresses := list(cells if among is None else cells.keys() & among)):
            return {}
        initial = self.after.initial(node)
        old, new = (s.column(node).get_many(addresses, initial) for s in (self.before, self.after))
        outcomes = zip(addresses, map(same, old, new), strict=True)
        return {at: cells[at] for at, is_same in outcomes if not is_same}

    @cached_property
    def _index(self) -> tuple[dict[str, dict[Rows, int]], dict[Place, ListTouches]]:
        """Both in one pass, since most of the cost is in fetching each edit."""
        writes: dict[str, dict[Rows, int]] = defaultdict(dict)
        lists: dict[tuple[str, Rows], ListTouches] = defaultdict(ListTouches)
        for number, edit in enumerate(self.operations):
            if type(edit) is Write:
                writes[edit.node][edit.at] = number
            elif isinstance(edit, RowEdit):
                lists[edit.node, edit.at].add(edit, number)
            elif type(edit) is Fill:
                cells = dict.fromkeys(edit.addresses, number)
                for node in edit.columns:
                    writes[node].update(cells)
        return dict(writes), {Place(*place): touches for place, touches in lists.items()}

    @cached_property
    def _starts(self) -> list[int]:
        return list(accumulate([len(part.operations) for part in self.parts], initial=0))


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

    @cached_property
    def steps(self) -> list[Step]:
        return [Step(self.reshaping, self.origin)]

    @property
    def parts(self) -> Sequence[Part]:
        return self.steps

    @property
    def last(self) -> Origin:
        return self.origin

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

    @cached_property
    def footprint(self) -> Footprint:
        return Footprint.of(self.reshaping, self.scope, self.before, self.after)

    @property
    def copies(self) -> bool:
        return self.reshaping.twin(self.before.schema.root.id, self.before.schema) is not None

    def locate(self, place: Place) -> list[Place]:
        return self.reshaping.locate(place, self.crossing)

    def follow(self, place: Place) -> list[Place]:
        return self.reshaping.follow(place, self.crossing)

    def is_undone_by(self, later: Reshaping) -> bool:
        return self.reshaping.inverse_shape(self.before) == [later]


Segment = Run | Turn


def are_independent(a: Segment, b: Segment) -> bool:
    """Whether each does the same whichever comes first, but for the layout of the schema."""
    if isinstance(a, Turn):
        if isinstance(b, Run):
            return are_independent(b, a)
        # Equal ones are one, even a filter that has nothing to delete yet.
        return not a.footprint.meets(b.footprint) and a.reshaping != b.reshaping
    if isinstance(b, Run):
        return a.nodes.isdisjoint(_relied_on(b)) and b.nodes.isdisjoint(_relied_on(a))
    rows = b.reshaping.rows_in_scope()
    if rows is not None and a.rows.isdisjoint(_around(rows)) and b.links.isdisjoint(a.nodes):
        return True
    return a.nodes.isdisjoint(b.footprint.data)


def segments_of(state: State, parts: Iterable[Part]) -> list[Segment]:
    """Run changes or steps from a state, which is left as it is. Raises InvalidOperation."""
    return timeline(state.fork(), parts)


def timeline(start: State, parts: Iterable[Part], end: State | None = None) -> list[Segment]:
    """As `segments_of`, from a state that will not change. Knowing the end saves the last run."""
    segments: list[Segment] = []
    stretches = [(sort, list(group)) for sort, group in groupby(_opened(parts), _sort)]
    for (are_edits, _), group in stretches:
        if are_edits:
            is_last = group is stretches[-1][1]
            segments.append(Run.of(end_of(segments, start), group, end if is_last else None))
            continue
        for reshaping, origin in steps_of(group):
            assert isinstance(reshaping, Reshaping)
            segments.append(Turn.of(end_of(segments, start), reshaping, origin))
    return segments


def is_residue(segment: Segment) -> bool:
    return isinstance(segment, Run) and bool(segment.parts) and segment.last.residue


def end_of(segments: Sequence[Segment], start: State) -> State:
    return segments[-1].after if segments else start


def parts_in(segments: Iterable[Segment]) -> list[Part]:
    return list(chain.from_iterable([segment.parts for segment in segments]))


def steps_in(segments: Iterable[Segment]) -> list[Step]:
    return [step for segment in segments for step in segment.steps]


def remarks_in(segments: Iterable[Segment]) -> list[Step]:
    steps = (part for part in parts_in(segments) if type(part) is Step)
    return [step for step in steps if isinstance(step.operation, Remark)]


def with_remarks(data: State, earlier: State, remarks: Iterable[Step]) -> State:
    """The data of a merged state, with one side's conflicts in its order, and then these."""
    state = data.fork()
    for node in (CONFLICTS, RESOLVED):
        state.adopt(node, earlier)
    for remark, _ in remarks:
        remark.apply(state)
    return state


def dropped_keys(old: Sequence[Segment], new: Sequence[Segment]) -> set[Key]:
    """The operations that one timeline has and another lacks. Shared changes are not read."""
    if not old or old == new:
        return set()
    had, has = parts_in(old), parts_in(new)
    shared = set(map(id, had)).intersection(map(id, has))
    missing: dict[str, set[int]] = defaultdict(set)
    for part in had:
        if id(part) not in shared:
            missing[name_of(part)].update(positions_in(part))
    for part in has if missing else ():
        if (name := name_of(part)) in missing:
            missing[name].difference_update(positions_in(part))
    return {(name, position) for name, positions in missing.items() for position in positions}


def joined(segments: Iterable[Segment]) -> list[Segment]:
    """The same timeline, with neighbouring runs made one and empty ones left out."""
    result: list[Segment] = []
    sorts = groupby((s for s in segments if s.parts), lambda s: (isinstance(s, Run), is_residue(s)))
    for (are_runs, _), group in sorts:
        runs = list(group)
        if are_runs and len(runs) > 1:
            runs = [Run(parts_in(runs), runs[0].before, runs[-1].after)]
        result += runs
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
    known = state.order(edit.node, edit.at).known(edit.rows)
    return _revival(edit, known) if known else None


def _revival(edit: Insert, known: set[str]) -> list[Operation]:
    fresh = edit.only(row for row in edit.rows if row not in known)
    revived = tuple(row for row in edit.rows if row in known)
    return [*fresh, Reorder(*edit.place, edit.rows, edit.before), Restore(*edit.place, revived)]


def _revivals(run: Run) -> Replacements:
    """`spelled_out` for each of a run's edits, with no need for the states between them."""
    found = Replacements()
    for place, touches in run.lists.items():
        known = run.before.order(*place).known(list(touches.inserted))
        for number in touches.edits if touches.inserted else ():
            if type(edit := run.operations[number]) is Insert:
                if not known.isdisjoint(edit.rows):
                    found[number] = _revival(edit, known)
                known.update(edit.rows)
    return found


def _spliced(part: Part, replacements: list[tuple[int, Sequence[Operation]]]) -> Sequence[Part]:
    if isinstance(part, Step):
        return attributed(replacements[0][1], part.origin)
    old, had = part.operations, part.positions or range(len(part.operations))
    operations, positions, done = list[Operation](), list[int](), 0
    for index, new in replacements:
        operations += (*old[done:index], *new)
        positions += (*had[done:index], *[had[index]] * len(new))
        done = index + 1
    operations += old[done:]
    positions += had[done:]
    if not operations:
        return ()
    stamp = part.id, part.author, part.millis, part.message
    is_in_order = positions == list(range(len(positions)))
    return [Change(*stamp, operations, part.undoes, part.source, () if is_in_order else positions)]


def _opened(parts: Iterable[Part]) -> Iterator[Part]:
    """A change stays whole if it only edits data."""
    for part in parts:
        if type(part) is Step or not _DATA_EDITS.issuperset(map(type, part.operations)):
            yield from steps_of([part])
        elif part.operations:
            yield part


def _sort(part: Part) -> tuple[bool, bool]:
    """Whether it is edits, and whether it is residue, which stays apart."""
    if type(part) is Step:
        return isinstance(part.operation, Edit), part.origin.residue
    return True, False


def _relied_on(run: Run) -> frozenset[str]:
    """The nodes that it edits, the lists around those, and the lists that they link to."""
    schema = run.before.schema
    linked = [
        table.element.id for n in run.nodes & schema.links.keys() if (table := schema.linked(n))
    ]
    return run.nodes.union(*(schema.lists[node] for node in (*run.nodes, *linked)))


def _around(rows: Iterable[Rows]) -> Iterator[Rows]:
    return (at[:depth] for at in rows for depth in range(1, len(at) + 1))
