"""The storage of one node's data, shared between states until one of them writes."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import repeat
from typing import Any

from .blocks import Block, Chain, Siblings
from .blocks import Rows as Rows

Layer = dict[Rows, Any] | Block

_MISSING = object()


class Column:
    """A map from rows to values, as a stack of layers of which only the newest is written.

    A state that wants to write a shared column puts a layer of its own on top, at a cost that
    does not depend on the column's size. Layers of like size merge, so there are O(log n).
    """

    __slots__ = ("_layers", "top")

    def __init__(self, top: dict[Rows, Any] | None = None, below: tuple[Layer, ...] = ()) -> None:
        self.top = {} if top is None else top
        self._layers: tuple[Layer, ...] = (self.top, *below)

    def get(self, key: Rows, default: Any = None) -> Any:
        for layer in self._layers:
            value = layer.get(key, _MISSING)
            if value is not _MISSING:
                return value
        return default

    def has_row(self, row: Rows) -> bool:
        """For a list's column. Unlike `get`, it need not find the row's neighbours."""
        for layer in self._layers:
            if isinstance(layer, dict):
                if row in layer:
                    return bool(layer[row] and row[-1])
            elif len(row) == 1 and row[0] in layer.keys.positions:
                return True
        return False

    def is_alive(self, row: Rows) -> bool:
        """As `has_row`, for a row that is not deleted."""
        for layer in self._layers:
            if isinstance(layer, dict):
                if row in layer:
                    return bool((entry := layer[row]) and row[-1] and entry[2])
            elif len(row) == 1 and row[0] in layer.keys.positions:  # a chain, so all are alive
                return True
        return False

    def get_many(self, keys: Sequence[Rows], default: Any) -> list[Any]:
        if type(keys) is not Siblings:
            return self._get_scattered(keys, default)
        values: Iterable[Any] = repeat(default, len(keys))
        for layer in reversed(self._layers):
            if not isinstance(layer, dict):
                values = layer.get_many(keys, values)
            elif len(layer) < len(keys) // 4:
                values = _patched(list(values), keys, layer)
            else:
                values = map(layer.get, keys, values)
        return list(values)

    def _get_scattered(self, keys: Sequence[Rows], default: Any) -> list[Any]:
        """Newest layer first, since cells that were just written need no look at the others."""
        values, wanted = [default] * len(keys), list(range(len(keys)))
        for layer in filter(None, self._layers):
            get, missing = layer.get, []
            for index in wanted:
                if (value := get(keys[index], _MISSING)) is _MISSING:
                    missing.append(index)
                else:
                    values[index] = value
            if not (wanted := missing):
                break
        return values

    def flat(self) -> dict[Rows, Any]:
        """Every entry, in a dict that the caller must not change."""
        first, *others = self._layers
        return first if isinstance(first, dict) and not others else _merged(self._layers)

    def add(self, block: Block) -> None:
        """Write all of a block's entries."""
        self.top = {}
        self._layers = (self.top, *_settled((block, *self._layers)))

    def chain(self) -> tuple[Chain, list[Layer]] | None:
        """Its largest chain, and the layers that are newer."""
        chains = [(len(c), n) for n, c in enumerate(self._layers) if isinstance(c, Chain)]
        if not chains:
            return None
        chain = self._layers[index := max(chains)[1]]
        assert isinstance(chain, Chain)
        return chain, list(self._layers[:index])

    def branch(self) -> Column:
        """A writable column with the same entries. This one must not be written again."""
        layers = _settled(self._layers)
        if layers:
            # Kept here too, so that other branches neither repeat the merge nor lose the sharing.
            self._layers = layers
        return Column(None, layers)

    def unshared_keys(self, other: Column) -> set[Rows]:
        """The keys at which two columns can differ: those outside the layers that they share."""
        mine, theirs = list(self._layers), list(other._layers)
        while mine and theirs and mine[-1] is theirs[-1]:
            mine.pop()
            theirs.pop()
        return set().union(*mine, *theirs)


def _settled(layers: Iterable[Layer]) -> tuple[Layer, ...]:
    kept = list(filter(None, layers))
    while len(kept) > 1 and 2 * len(kept[0]) >= len(kept[1]):
        if isinstance(kept[0], Block) and len(kept[0]) > 8 * len(kept[1]):
            if len(kept) == 2:
                break  # a few older entries are no reason to take a block apart
            kept[1:3] = [_merged(kept[1:3])]
        else:
            kept[:2] = [_merged(kept[:2])]
    return tuple(kept)


def _merged(layers: Sequence[Layer]) -> dict[Rows, Any]:
    *newer, oldest = layers
    merged = oldest.copy() if isinstance(oldest, dict) else dict(oldest.items())
    for layer in reversed(newer):
        merged.update(layer if isinstance(layer, dict) else layer.items())
    return merged


def _patched(values: list[Any], keys: Siblings, layer: dict[Rows, Any]) -> list[Any]:
    for position, value in zip(keys.positions_of(list(layer)), layer.values(), strict=True):
        if position is not None:
            values[position] = value
    return values
