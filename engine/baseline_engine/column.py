"""The storage of one node's data, shared between states until one of them writes."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import repeat
from typing import Any

Rows = tuple[str, ...]
"""The IDs of the rows around a cell, outermost first."""

_MISSING = object()


class Column:
    """A map from rows to values, as a stack of layers of which only the newest is written.

    A state that wants to write a shared column puts a layer of its own on top, at a cost that
    does not depend on the column's size. Layers of like size merge, so there are O(log n).
    """

    __slots__ = ("_layers", "top")

    def __init__(
        self, top: dict[Rows, Any] | None = None, below: tuple[dict[Rows, Any], ...] = ()
    ) -> None:
        self.top = {} if top is None else top
        self._layers = (self.top, *below)

    def get(self, key: Rows, default: Any = None) -> Any:
        for layer in self._layers:
            value = layer.get(key, _MISSING)
            if value is not _MISSING:
                return value
        return default

    def get_many(self, keys: Sequence[Rows], default: Any) -> list[Any]:
        values: Iterable[Any] = repeat(default)
        for layer in reversed(self._layers):
            values = map(layer.get, keys, values)
        return list(values)

    def flat(self) -> dict[Rows, Any]:
        """Every entry, in a dict that the caller must not change."""
        if len(self._layers) == 1:
            return self.top
        merged: dict[Rows, Any] = {}
        for layer in reversed(self._layers):
            merged |= layer
        return merged

    def branch(self) -> Column:
        """A writable column with the same entries. This one must not be written again."""
        layers = [layer for layer in self._layers if layer]
        while len(layers) > 1 and 2 * len(layers[0]) >= len(layers[1]):
            layers[:2] = [layers[1] | layers[0]]
        if layers:
            # Kept here too, so that other branches neither repeat the merge nor lose the sharing.
            self.top, self._layers = layers[0], tuple(layers)
        return Column(None, tuple(layers))

    def unshared_keys(self, other: Column) -> set[Rows]:
        """The keys at which two columns can differ: those outside the layers that they share."""
        mine, theirs = list(self._layers), list(other._layers)
        while mine and theirs and mine[-1] is theirs[-1]:
            mine.pop()
            theirs.pop()
        return set().union(*mine, *theirs)
