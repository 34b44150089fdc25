"""The rows that a timeline adds, and the later steps that fill them in.

A review tells a new row with its values as one difference, though a person adds the row in one
change and types each value in another. Whoever chooses that difference must get all those steps.
"""

from collections import defaultdict
from collections.abc import Sequence

from ..algebra.timeline import Run, Segment, Turn
from ..change import Key, Step
from ..column import Rows
from ..operations.base import Crossing, NoWayBack, PlacedEdit
from ..operations.edits import Fill, Insert, Liveness, Write
from ..schema import Atom
from ..state import Place, State


class Additions:
    """An addition is known by the key of its insert. A row that `other` shows too is not one."""

    def __init__(self, segments: Sequence[Segment], other: State | None = None) -> None:
        self.parts: dict[Key, set[Key]] = defaultdict(set)
        """For each addition, the other steps without which its rows would arrive different."""
        self.deferred: dict[tuple[int, int], set[Key]] = {}
        """The additions that a write in a later run fills in, by its segment and its position."""
        self._segments, self._other = segments, other
        self._rows: dict[Place, tuple[int, Key]] = {}
        """By its list and its address, the segment and the insert that added each row."""
        self._deleted: set[Place] = set()
        self._single: set[Key] = set()
        """The additions of one row. Only their text shows values, so only they take later ones."""
        self._ids: set[str] = set()
        self._filled: dict[int, State] = {}
        self._crossings: dict[int, Crossing] = {}
        for index, segment in enumerate(segments):
            if isinstance(segment, Run):
                self._read(index, segment)

    def has(self, table: str, row: Rows) -> bool:
        return Place(table, row) in self._rows

    def is_deleted(self, table: str, row: Rows) -> bool:
        """Whether the timeline adds the row and then deletes it again."""
        return Place(table, row) in self._deleted

    def filled(self, index: int) -> State:
        """The state after a run, with what later runs wrote in the rows that it added."""
        return self._filled.get(index) or self._segments[index].after

    def _read(self, index: int, run: Run) -> None:
        last_writes: dict[Place, tuple[set[Key], Key]] = {}
        has_earlier = bool(self._single)
        for position, step in enumerate(run.steps):
            edit, key = step.operation, step.origin.key
            if not (self._rows or isinstance(edit, Insert)):
                continue
            owners = self._owners(index, step)
            if not owners and isinstance(edit, Insert):
                self._add(index, edit, key)
            elif not owners and isinstance(edit, Liveness):
                owners = self._toggle(edit)
            elif not owners and has_earlier and (owners := self._fill_in(index, step)):
                self.deferred[index, position] = owners
            if owners and isinstance(edit, Write):
                # An overwritten link would bring along a row that nothing shown refers to.
                last_writes[edit.place] = owners, key
            else:
                for owner in owners:
                    self.parts[owner].add(key)
        for owners, key in last_writes.values():
            for owner in owners:
                self.parts[owner].add(key)

    def _add(self, index: int, insert: Insert, key: Key) -> None:
        rows, other = insert.rows, self._other
        if other and other.knows(*insert.place):
            order = other.order(*insert.place)
            rows = tuple(row for row in rows if not order.shows(row))
        places = (Place(insert.node, (*insert.at, row)) for row in rows)
        self._rows.update(dict.fromkeys(places, (index, key)))
        if len(rows) == 1:
            self._single.add(key)
            self._ids.update(rows)

    def _toggle(self, edit: Liveness) -> set[Key]:
        rows = [row for row in edit.rows if self.has(edit.node, (*edit.at, row))]
        places = {Place(edit.node, (*edit.at, row)) for row in rows}
        (self._deleted.difference_update if edit.alive else self._deleted.update)(places)
        return {self._rows[place][1] for place in places}

    def _owners(self, index: int, step: Step) -> set[Key]:
        """The additions of this run that a step is inside."""
        edit = step.operation
        if isinstance(edit, Fill):
            return self._around(index, next(iter(edit.columns)), edit.addresses)
        return self._around(index, edit.node, [edit.at]) if isinstance(edit, PlacedEdit) else set()

    def _around(self, index: int, node: str, addresses: Sequence[Rows]) -> set[Key]:
        lists = self._segments[index].after.schema.lists[node]
        found = {
            self._rows.get(Place(table, at[:depth]))
            for depth, table in enumerate(lists, 1)
            for at in addresses
        }
        return {entry[1] for entry in found if entry and entry[0] == index}

    def _fill_in(self, index: int, step: Step) -> set[Key]:
        """The additions of earlier runs that a step writes in, if it writes nowhere else."""
        edit = step.operation
        if not isinstance(edit, Write | Fill):
            return set()
        # Rows keep their IDs, but for a prefix, so most writes need not be traced at all.
        for at in [edit.at] if isinstance(edit, Write) else edit.addresses:
            if not any(row in self._ids or row.rpartition("/")[2] in self._ids for row in at):
                return set()
        traced = []
        for write in [edit] if isinstance(edit, Write) else edit.singles():
            found = self._traced(index, write)
            if found is None or not found[1] <= self._single:
                return set()
            traced.append(found)
        for home, _, writes in traced:
            if home not in self._filled:
                self._filled[home] = self._segments[home].after.fork()
            for write in writes:
                write.apply(self._filled[home])
        return {owner for _, owners, _ in traced for owner in owners}

    def _traced(self, index: int, write: Write) -> tuple[int, set[Key], list[Write]] | None:
        """The run that added a write's row, the addition, and the write in that run's shape."""
        writes = [write]
        for earlier in reversed(range(index)):
            segment = self._segments[earlier]
            if not all(segment.after.knows(*each.place) for each in writes):
                return None
            if isinstance(segment, Turn):
                images = [self._back(earlier, segment, each) for each in writes]
                if not all(images):
                    return None
                writes = [each for image in images for each in image]
            elif all(owners := [self._around(earlier, each.node, [each.at]) for each in writes]):
                return earlier, set[Key]().union(*owners), writes
        return None

    def _back(self, index: int, turn: Turn, write: Write) -> list[Write]:
        """A write as it would be before a reshaping: none, unless it is to one row there too."""
        old, new, reshaping = turn.before.schema, turn.after.schema, turn.reshaping
        if write.node in old.nodes and write.node not in reshaping.scope(old):
            is_rekeyed = write.node in reshaping.incoming_links(old)
            return [write] if turn.before.knows(*write.place) and not is_rekeyed else []
        if index not in self._crossings:
            self._crossings[index] = Crossing(turn.before, turn.after.fork())
        crossing = self._crossings[index]
        if reshaping.alters_values:
            write.apply(crossing.after)
            try:
                return [e for e in reshaping.backward(write, crossing) if isinstance(e, Write)]
            except NoWayBack:
                return []
        if write.node not in old.nodes or (write.node in new.links and reshaping.moves_rows):
            return []
        places = reshaping.locate_back(write.place, crossing)
        if len(places) != 1 or not turn.before.knows(*places[0]):
            return []
        was, now = old.nodes[places[0].node], new.nodes[write.node]
        is_alike = isinstance(was, Atom) and isinstance(now, Atom) and was.kind == now.kind
        return [write.moved(*places[0])] if is_alike else []
