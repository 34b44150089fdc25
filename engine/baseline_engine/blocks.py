"""Layers for the data that arrives in bulk: a list of values, under one index for all columns.

A dict for each column would take several times the memory, and most of the time of an import.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache, cached_property
from itertools import chain, islice, repeat
from typing import Any, ClassVar, Final, overload
from weakref import WeakValueDictionary

Rows = tuple[str, ...]
"""The IDs of the rows around a cell, outermost first."""

BULK: Final = 256
"""From this many rows on, a block is worth its slower single reads."""


class Siblings(Sequence[Rows]):
    """The addresses of distinct rows of one list, each made only when it is asked for."""

    _known: ClassVar[WeakValueDictionary[tuple[Rows, int], Siblings]] = WeakValueDictionary()

    def __init__(self, at: Rows, rows: Sequence[str]) -> None:
        self.at = at
        self.rows = rows

    @classmethod
    def of(cls, at: Rows, rows: Sequence[str]) -> Siblings:
        """The same object for the same `rows`, so that an insert and its fill share an index."""
        return cls._known.setdefault((at, id(rows)), cls(at, rows))

    @cached_property
    def positions(self) -> dict[str, int]:
        return dict(zip(self.rows, range(len(self.rows)), strict=True))

    def position(self, key: Rows) -> int | None:
        return self.positions.get(key[-1]) if key and key[:-1] == self.at else None

    def starts_with(self, other: Siblings) -> bool:
        count = len(other.rows)
        if self.at != other.at or count > len(self.rows):
            return False
        return tuple(self.rows[:count]) == tuple(other.rows)

    def positions_of(self, keys: Sequence[Rows]) -> Iterable[int | None]:
        if isinstance(keys, Siblings):
            return (
                map(self.positions.get, keys.rows)
                if keys.at == self.at
                else repeat(None, len(keys))
            )
        if self.at:
            return map(self.position, keys)
        get = self.positions.get
        return [get(key[0]) if len(key) == 1 else None for key in keys]

    def __len__(self) -> int:
        return len(self.rows)

    def __iter__(self) -> Iterator[Rows]:
        return zip(*map(repeat, self.at), self.rows, strict=False)

    @overload
    def __getitem__(self, index: int) -> Rows: ...
    @overload
    def __getitem__(self, index: slice) -> Siblings: ...
    def __getitem__(self, index: int | slice) -> Rows | Siblings:
        if isinstance(index, slice):
            return Siblings(self.at, self.rows[index])
        return (*self.at, self.rows[index])

    def __eq__(self, other: object) -> bool:
        if isinstance(other, Siblings) and other.at == self.at:
            return other.rows is self.rows or tuple(other.rows) == tuple(self.rows)
        return isinstance(other, Sequence) and list(self) == list(other)

    def __repr__(self) -> str:
        return f"Siblings({self.at!r}, {self.rows!r})"


def addresses_of(at: Rows, rows: Sequence[str]) -> Sequence[Rows]:
    """Of distinct rows of one list, in the form that suits their number."""
    return Siblings.of(at, rows) if len(rows) >= BULK else [(*at, row) for row in rows]


def inside(addresses: Sequence[Rows], lists: Sequence[Sequence[str]]) -> Sequence[Rows]:
    """The addresses of these rows of the list at each address."""
    if len(addresses) == 1:
        return addresses_of(addresses[0], lists[0])
    return [(*at, row) for at, rows in zip(addresses, lists, strict=True) for row in rows]


class Block:
    """Immutable."""

    __slots__ = ("_size", "keys")

    def __init__(self, keys: Siblings) -> None:
        self.keys = keys
        self._size = len(keys.rows)

    @abstractmethod
    def value(self, position: int) -> Any: ...

    @abstractmethod
    def values(self) -> Iterable[Any]: ...

    def get(self, key: Rows, default: Any = None) -> Any:
        keys = self.keys  # `position`, spelled out, since every single read comes through here
        position = keys.positions.get(key[-1]) if key and key[:-1] == keys.at else None
        return default if position is None else self.value(position)

    def get_many(self, keys: Sequence[Rows], defaults: Iterable[Any]) -> Iterable[Any]:
        if keys is self.keys:
            return self.values()
        if isinstance(keys, Siblings) and keys.starts_with(self.keys):  # a list that has grown
            return chain(self.values(), islice(defaults, self._size, None))
        found, value = zip(self.keys.positions_of(keys), defaults, strict=False), self._getter()
        return [default if position is None else value(position) for position, default in found]

    def _getter(self) -> Callable[[int], Any]:
        """As `value`, for many reads."""
        return self.value

    def items(self) -> Iterable[tuple[Rows, Any]]:
        return zip(self.keys, self.values(), strict=True)

    def __len__(self) -> int:
        return self._size

    def __iter__(self) -> Iterator[Rows]:
        return iter(self.keys)


class Cells(Block):
    __slots__ = ("_values",)

    def __init__(self, keys: Siblings, values: Sequence[Any]) -> None:
        super().__init__(keys)
        self._values = values

    def value(self, position: int) -> Any:
        return self._values[position]

    def values(self) -> Iterable[Any]:
        return self._values

    def _getter(self) -> Callable[[int], Any]:
        return self._values.__getitem__


class UnreadCells(Block):
    """Cells that are decoded when they are first read, so that opening a file reads few."""

    __slots__ = ("_read",)

    def __init__(self, keys: Siblings, read: Callable[[], Sequence[Any]]) -> None:
        super().__init__(keys)
        self._read = cache(read)

    def value(self, position: int) -> Any:
        return self._read()[position]

    def values(self) -> Iterable[Any]:
        return self._read()


class Chain(Block):
    """Live rows that follow each other. Newer layers say what comes before and after them."""

    __slots__ = ()

    def value(self, position: int) -> tuple[str, str, bool]:
        rows = self.keys.rows
        return rows[position - 1], rows[(position + 1) % len(rows)], True

    def values(self) -> Iterable[Any]:
        return map(self.value, range(len(self)))
