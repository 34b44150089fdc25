"""Sorting and deduplicating a table an edit at a time.

Both depend on which of two rows comes first in the source, which a ring cannot say without being
walked. So each row gets a rank: a number that rises along the ring.
"""

from __future__ import annotations

from abc import abstractmethod
from bisect import bisect_left, insort
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any, Final

from ..column import Rows
from ..expressions.checking import is_row_bound
from ..expressions.tracing import Touches, Tracer, expanded
from ..operations.base import Crossing, Operation
from ..operations.edits import Insert, Liveness, Placement, Reorder, Write, set_alive
from ..operations.sorts import Sorting
from ..operations.sweeps import DUPLICATES, Dedupe, Sweep
from ..order import END, Order
from ..reading import signatures
from ..schema import Atom, walk
from ..state import State
from .queries import Sketch
from .stages import TurnStage, Vetting, note_links, parts_of

_Rank = int | Fraction
_Entry = tuple[bool, Any, _Rank, str]
"""Sorts as its row does: whether it is among the nulls, its key, its rank, and its ID."""

_MOST_ROWS: Final = 1000
"""More than this many at once are quicker done afresh."""


def ranked_stage(sketch: Sketch) -> type[TurnStage] | None:
    """These are for a table that is inside no other list."""
    step, schema = sketch.step, sketch.before
    if not isinstance(step, Sweep) or schema.lists[step.node]:
        return None
    if isinstance(step, Sorting):
        return _SortStage if is_row_bound(schema, step.key, step.context(schema)) else None
    element = schema.table(step.node).element.id
    is_plain = schema.is_flat(element) and schema.within(element).isdisjoint(schema.links)
    has_plain_links = all(isinstance(schema.nodes[n], Atom) for n in step.incoming_links(schema))
    return _DedupeStage if isinstance(step, Dedupe) and is_plain and has_plain_links else None


class _RankedStage(TurnStage):
    """Its indexes are built at the first edit, and dropped whenever it runs afresh."""

    reshaping: Sweep

    def __init__(self, sketch: Sketch, before: State) -> None:
        super().__init__(sketch, before)
        self._ranks: dict[str, _Rank] = {}
        self._is_indexed = False
        self._element = before.schema.table(self.reshaping.node).element

    def forward(self, edits: Sequence[Operation]) -> list[Operation]:
        touched = Touches(edits).addresses
        if self.scope.isdisjoint(touched):
            return super().forward(edits)
        if max(map(len, touched.values())) > _MOST_ROWS:
            self._is_indexed = False
            return super().forward(edits)
        self._require_index()
        crossing, images = self.crossing, list[Operation]()
        for whole in edits:
            for edit in parts_of(whole, crossing.before):
                edit.apply(crossing.before)
                note_links(crossing, crossing.before, [edit])
                if isinstance(edit, Placement) and edit.node == self.reshaping.node:
                    self._rank(edit.rows)
                for image in self._images(edit):
                    image.apply(crossing.after)
                    images.append(image)
        return images

    @abstractmethod
    def _index(self) -> None: ...

    @abstractmethod
    def _images(self, edit: Operation) -> Iterator[Operation]:
        """What an edit that the state before has had does. Each is applied before the next."""

    def _order(self, state: State) -> Order:
        return state.order(self.reshaping.node, ())

    def _require_index(self) -> None:
        if not self._is_indexed:
            entries = self._order(self.crossing.before).entries()
            self._ranks = {row: rank for rank, (row, _) in enumerate(entries)}
            self._index()
            self._is_indexed = True

    def _rank(self, rows: Sequence[str]) -> None:
        """Give ranks to rows that are next to each other."""
        order, ranks = self._order(self.crossing.before), self._ranks
        previous, following = order.before(rows[0]), order.after(rows[-1])
        low = ranks[previous] if previous else ranks.get(following, 0) - len(rows) - 1
        step = Fraction(ranks[following] - low, len(rows) + 1) if previous and following else 1
        ranks.update((row, low + number * step) for number, row in enumerate(rows, 1))


class _SortStage(_RankedStage):
    reshaping: Sorting

    def _index(self) -> None:
        rows = [row for row, _ in self._order(self.crossing.after).entries()]
        entries = self._entries(rows)
        self._by_row = dict(zip(rows, entries, strict=True))
        self._rising = entries[::-1] if self.reshaping.descending else entries

    def _images(self, edit: Operation) -> Iterator[Operation]:
        sort, before, touches = self.reshaping, self.crossing.before, Touches([edit])
        if isinstance(edit, Insert) and edit.node == sort.node:
            yield replace(edit, before=END)
        elif not (isinstance(edit, Reorder) and edit.node == sort.node):
            yield edit
        tracer = Tracer(before, touches, self.crossing.links(before).__getitem__)
        affected = tracer.affected(sort.key, (sort.node,)).union(touches.of(sort.node))
        rows = [row for (row,) in expanded(before, self._element.id, affected)]
        for row, entry in zip(rows, self._entries(rows), strict=True):
            if (old := self._by_row.get(row)) == entry:
                continue
            if old:
                del self._rising[bisect_left(self._rising, old)]
            self._rising.insert(place := bisect_left(self._rising, entry), entry)
            self._by_row[row] = entry
            following = place - 1 if sort.descending else place + 1
            anchor = self._rising[following][-1] if 0 <= following < len(self._rising) else END
            yield Reorder(sort.node, (), (row,), anchor)

    def _entries(self, rows: list[str]) -> list[_Entry]:
        keys = self.reshaping.keys(self.crossing.before, [(row,) for row in rows])
        falls, ranks = self.reshaping.descending, self._ranks
        return [
            ((key is None) != falls, key, -ranks[row] if falls else ranks[row], row)
            for row, key in zip(rows, keys, strict=True)
        ]


class _DedupeStage(_RankedStage):
    def backward(
        self, edits: Sequence[Operation], trial: Crossing, vet: Vetting
    ) -> list[Operation]:
        self._require_index()
        trial.once(DUPLICATES, lambda: self._duplicates)
        return super().backward(edits, trial, vet)

    def _index(self) -> None:
        self._classes: dict[bytes, list[tuple[_Rank, str]]] = {}
        self._filed: dict[str, tuple[bytes, _Rank]] = {}
        self._file(list(self._order(self.crossing.before)))

    def _images(self, edit: Operation) -> Iterator[Operation]:
        node, before, touches = self.reshaping.node, self.crossing.before, Touches([edit])
        if not (isinstance(edit, Liveness) and edit.node == node):
            yield edit
        columns = (inner.id for inner in walk(self._element))
        rows = sorted({row for each in (node, *columns) for (row,) in touches.of(each)})
        moved = self._refile(rows)
        order, shown = self._order(before), self._order(self.crossing.after)
        for row in moved:
            if (alive := order.shows(row) and self._first(row) == row) != shown.shows(row):
                yield from set_alive(node, (), [row], alive)
        for link in sorted(self.turn.links):
            linking = (
                at for row in moved for at in self.crossing.backlinks(before, link).to((row,))
            )
            for at in dict.fromkeys((*touches.of(link), *linking)):
                if (key := self._first(before.cell(link, at))) != self.crossing.after.cell(
                    link, at
                ):
                    yield Write(link, at, key)

    def _refile(self, rows: list[str]) -> list[str]:
        """Give the rows whose first may have changed."""
        alive = list(filter(self._order(self.crossing.before).shows, rows))
        concerned = [
            *(self._filed[row][0] for row in rows if row in self._filed),
            *self._signatures(alive),
        ]
        firsts = {
            values: [row for _, row in self._classes.get(values, [])[:1]] for values in concerned
        }
        for row in filter(self._filed.__contains__, rows):
            values, rank = self._filed.pop(row)
            members = self._classes[values]
            del members[bisect_left(members, (rank, row))]
        self._file(alive)
        moved = dict.fromkeys(rows)
        for values, first in firsts.items():
            if not (members := self._classes[values]):
                del self._classes[values]
            elif [members[0][1]] != first:
                moved.update((row, None) for _, row in members)
        return list(moved)

    def _file(self, rows: list[str]) -> None:
        for row, values in zip(rows, self._signatures(rows), strict=True):
            insort(self._classes.setdefault(values, []), (self._ranks[row], row))
            self._filed[row] = values, self._ranks[row]

    def _signatures(self, rows: list[str]) -> list[bytes]:
        return signatures(self.crossing.before, [self._element], [(row,) for row in rows])

    def _first(self, row: str) -> str:
        return self._classes[self._filed[row][0]][0][1] if row in self._filed else row

    def _duplicates(self, first: Rows) -> list[Rows]:
        if not first or first[0] not in self._filed or self._first(first[0]) != first[0]:
            return []
        return [(row,) for _, row in self._classes[self._filed[first[0]][0]][1:]]
