"""The order of one list's rows: a doubly linked ring, kept in the list node's column.

A deleted row stays in the ring as a tombstone, and its cells stay in their columns unseen.
So an edit and a deletion commute, and undoing the deletion needs no data.
"""

from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from itertools import count, islice, repeat
from typing import Final

from .blocks import BULK, Chain, Siblings
from .column import Column, Rows

END: Final = ""
"""The ring's head: it follows the last row and precedes the first. No row has this ID."""

_EMPTY_RING = (END, END, 0)


class Order:
    """A window on the list at `at`.

    A row's entry is (previous, next, alive); the head's is (last, first, count of live rows).
    """

    __slots__ = ("_at", "_column")

    def __init__(self, column: Column, at: Rows) -> None:
        self._column = column
        self._at = at

    def __len__(self) -> int:
        return self._entry(END)[2]

    def __iter__(self) -> Iterator[str]:
        return (row for row, alive in self.entries() if alive)

    def listing(self, limit: int | None = None) -> tuple[Sequence[str], list[int]]:
        """Every row, and the indexes of the tombstones. Quicker than `entries` for a long list."""
        if self._at or limit is not None or not (found := self._column.chain()):
            entries = list(islice(self.entries(), limit))
            tombstones = [index for index, (_, alive) in enumerate(entries) if not alive]
            return [row for row, _ in entries], tombstones
        keys, newer = found[0].keys, found[1]
        touched = keys.positions_of([key for layer in newer for key in layer])
        stops = sorted({n for n in touched if n is not None})
        rows, dead, row = list[str](), list[int](), self.after(END)
        while row:
            start = keys.positions.get(row)
            if start is not None and (stop := stops[bisect_left(stops, start)]) > start:
                rows += keys.rows[start:stop]  # which no newer layer has touched
                row = keys.rows[stop]
            _, following, alive = self._entry(row)
            dead += [] if alive else [len(rows)]
            rows.append(row)
            row = following
        return keys.rows if tuple(rows) == keys.rows else rows, dead

    def living(self) -> Sequence[str]:
        rows, dead = self.listing()
        gone = set(dead)
        return [row for index, row in enumerate(rows) if index not in gone] if gone else rows

    def known(self, rows: Sequence[str]) -> set[str]:
        """Those of these rows that it has had."""
        return set(filter(self.knows, rows)) if self.after(END) else set()

    def entries(self) -> Iterator[tuple[str, bool]]:
        """Every row, tombstones included, and whether it is alive."""
        get, at = self._column.get, self._at
        row = self.after(END)
        while row:
            _, following, alive = get((*at, row))
            yield row, alive
            row = following

    def knows(self, row: str) -> bool:
        return self._column.has_row((*self._at, row))

    def shows(self, row: str) -> bool:
        return self._column.is_alive((*self._at, row))

    def unused(self, wish: str) -> str:
        """An ID like this one that no row has had."""
        candidates = (f"{wish}_{number}" if number > 1 else wish for number in count(1))
        return next(row for row in candidates if not self.knows(row))

    def before(self, row: str) -> str:
        return self._entry(row)[0]

    def after(self, row: str) -> str:
        return self._entry(row)[1]

    def next_shown(self, row: str) -> str:
        row = self.after(row)
        while row and not self.shows(row):
            row = self.after(row)
        return row

    def next_known(self, row: str, other: "Order") -> str:
        """The first row after this one that the other order knows too."""
        row = self.after(row)
        while row and not other.knows(row):
            row = self.after(row)
        return row

    def insert(self, rows: Sequence[str], before: str) -> None:
        """Add live rows that the ring does not hold."""
        if len(rows) == 1:
            self._link(rows[0], before, True)
            self._count(1)
            return
        previous = self.before(before)
        if len(rows) >= BULK and not self._at:
            self._column.add(Chain(Siblings.of((), rows)))
        else:
            links = zip((previous, *rows), (*rows[1:], before), repeat(True))
            self._column.top.update(zip(((*self._at, row) for row in rows), links, strict=True))
        self._join(previous, rows[0])
        self._join(rows[-1], before)
        self._count(len(rows))

    def lay(self, entries: Sequence[tuple[str, bool]]) -> None:
        """Fill an empty list with these rows, each alive or not."""
        if entries:
            self.insert([row for row, _ in entries], END)
        for row, alive in entries:
            if not alive:
                self.set_alive(row, False)

    def move(self, row: str, before: str) -> None:
        previous, following, alive = self._entry(row)
        self._join(previous, following)
        self._link(row, before, alive)

    def move_all(self, rows: Sequence[str], before: str) -> None:
        if len(rows) == 1 or 2 * len(rows) < len(self):
            for row in rows:
                self.move(row, before)
            return
        alive, moving = dict(self.entries()), set(rows)
        ring = [row for row in alive if row not in moving]
        at = ring.index(before) if before else len(ring)
        ring[at:at] = rows
        self._column.top.update(ring_of(self._at, ring, map(alive.__getitem__, ring)))

    def erase(self, row: str) -> None:
        """Forget a tombstone. No operation does this: it only rebuilds a state from before it."""
        self._join(self.before(row), self.after(row))
        self._column.top[(*self._at, row)] = None

    def set_alive(self, row: str, alive: bool) -> None:
        column, key = self._column, (*self._at, row)
        previous, following, was_alive = column.get(key) or _EMPTY_RING
        column.top[key] = (previous, following, alive)
        self._count(alive - was_alive)

    def _link(self, row: str, before: str, alive: int) -> None:
        at, get, top = self._at, self._column.get, self._column.top
        previous, following, mark = get(key := (*at, before)) or _EMPTY_RING
        top[key] = (row, following, mark)
        top[(*at, row)] = (previous, before, alive)
        earlier, _, mark = get(key := (*at, previous))
        top[key] = (earlier, row, mark)

    def _entry(self, row: str) -> tuple[str, str, int]:
        entry: tuple[str, str, int] = self._column.get((*self._at, row)) or _EMPTY_RING
        return entry

    def _join(self, left: str, right: str) -> None:
        at, get, top = self._at, self._column.get, self._column.top
        previous, _, mark = get(key := (*at, left)) or _EMPTY_RING
        top[key] = (previous, right, mark)
        _, following, mark = get(key := (*at, right)) or _EMPTY_RING
        top[key] = (left, following, mark)

    def _count(self, change: int) -> None:
        column, key = self._column, (*self._at, END)
        last, first, living = column.get(key) or _EMPTY_RING
        column.top[key] = (last, first, living + change)


def ring_of(
    at: Rows, rows: Sequence[str], alive: Iterable[bool]
) -> dict[Rows, tuple[str, str, int]]:
    """The entries of a list that has these rows, each alive or not."""
    if not rows:
        return {}
    marks: list[int] = list(alive)
    entries = zip((END, *rows), (*rows[1:], END), marks, strict=False)
    ring = dict(zip([(*at, row) for row in rows], entries, strict=True))
    ring[(*at, END)] = rows[-1], rows[0], sum(marks)
    return ring
