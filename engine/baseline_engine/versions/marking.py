"""The places that show a difference on its own side, for a display that tints them."""

from collections.abc import Iterator
from itertools import islice
from typing import Final

from ..algebra.timeline import Turn
from ..column import Rows
from ..operations.base import Operation
from ..operations.edits import Delete, Fill, RowEdit, Write
from ..schema import Atom, Schema
from ..state import Place, State
from .describing import Source
from .diffing import Diff
from .locating import Locator

Mark = tuple[str, Rows | None]
"""A place or, with no address, a node wherever it is."""

_MOST_PLACES: Final = 1000


class Marker:
    """For the left side of a diff that is `settled`."""

    def __init__(self, diff: Diff) -> None:
        self._side = diff.left
        self._locator = Locator(diff)

    def marks(self, source: Source) -> list[Mark]:
        segment, end = self._side.segments[source.segment], self._side.state
        if isinstance(segment, Turn):
            return [(node, None) for node in _reshaped(segment) if node in end.schema.nodes]
        places = list(islice(_edited(source.operation, segment.after), _MOST_PLACES + 1))
        now = [new for old in places for new in self._locator.at_end(old, source.segment + 1)]
        if len(places) > _MOST_PLACES:
            return [(node, None) for node in dict.fromkeys(place.node for place in now)]
        return [(place.node, place.rows) for place in now if end.shows(*place)]


def _edited(edit: Operation, state: State) -> Iterator[Place]:
    if isinstance(edit, Fill):
        yield from (Place(node, at) for at in edit.addresses for node in edit.columns)
    elif isinstance(edit, Write | Delete) or (
        isinstance(edit, RowEdit) and edit.node in state.schema.links
    ):
        yield edit.place
    elif isinstance(edit, RowEdit):
        element = state.schema.table(edit.node).element.id
        yield from (Place(element, (*edit.at, row)) for row in edit.rows)


def _reshaped(turn: Turn) -> list[str]:
    """The nodes that are new or declared otherwise, or else the nearest thing that it concerns."""
    old, new = turn.before.schema, turn.after.schema
    changed = [node for node in new.nodes if _declared(new, node) != _declared(old, node)]
    records = [r for r, names in new.members.items() if list(names) != list(old.members.get(r, ()))]
    return changed or records or [node for node in new.nodes if node in turn.scope][:1]


def _declared(schema: Schema, identifier: str) -> object:
    if (node := schema.nodes.get(identifier)) is None:
        return None
    parent, field = schema.parents.get(identifier), schema.holders.get(identifier)
    return parent and parent.id, field and field.name, isinstance(node, Atom) and node.kind
