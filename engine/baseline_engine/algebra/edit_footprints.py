"""What edits read and write, found without a state. `footprints.py` does this for reshapings.

Changes whose footprints do not meet pass each other untouched, and with no conflict.
"""

from collections.abc import Iterable
from typing import Final

import orjson

from ..change import Change, Kind, stored_kind
from ..column import Rows
from ..operations.base import Operation
from ..operations.edits import Fill, Liveness, Placement, Remark, Reorder, Restore, RowEdit, Write
from ..schema import Schema

Spot = tuple[str, Rows]
"""A node and an address: a cell, the order of a list, or with the address of a row, that row."""

_LARGEST: Final = 10_000
"""The most cells or rows that are listed for one edit. An import is quicker merged than listed."""


class EditFootprint:
    """Whatever is done inside a row, or links to it, or goes in front of it, reads that row.

    A reorder writes the order of its list. Whether it has any effect depends on all else that was
    done to that list, but a later insert or deletion passes it.
    """

    __slots__ = ("lists", "reads", "writes")

    def __init__(self) -> None:
        self.reads: set[Spot] = set()
        self.writes: set[Spot] = set()
        self.lists: set[Spot] = set()
        """Those whose rows it edits."""

    @property
    def reorders(self) -> bool:
        return not self.lists.isdisjoint(self.writes)

    def meets(self, earlier: "EditFootprint") -> bool:
        """Whether rebasing over the earlier change may alter this one, or add a conflict."""
        return not (
            self.writes.isdisjoint(earlier.writes)
            and self.writes.isdisjoint(earlier.reads)
            and self.writes.isdisjoint(earlier.lists)
            and self.reads.isdisjoint(earlier.writes)
        )


def edit_footprint(change: Change, schema: Schema) -> EditFootprint | None:
    """None if the change can bear on places that it does not name.

    It takes every insert to be of new rows. The edits need not be valid.
    """
    if change.source or change.meeting:  # a transfer's operations are matched by origin
        return None
    if change.positions and stored_kind(change.id, min(change.positions)) is Kind.FITTED:
        return None  # what a merge added gives way to edits elsewhere, such as a link to its row
    footprint = EditFootprint()
    for operation in change.operations:
        if not _add(footprint, operation, schema):
            return None
    return footprint


def _add(footprint: EditFootprint, edit: Operation, schema: Schema) -> bool:
    """False if it has no footprint."""
    reads, writes = footprint.reads, footprint.writes
    if type(edit) is Write:
        writes.add((edit.node, edit.at))
        _read_rows(reads, edit.node, edit.at, schema)
        if edit.node in schema.links:
            _read_targets(reads, edit.node, [edit.value], schema)
    elif type(edit) is Fill:
        if len(edit.addresses) * len(edit.columns) > _LARGEST:
            return False
        first = next(iter(edit.columns), "")
        for at in edit.addresses:
            writes.update([(node, at) for node in edit.columns])
            _read_rows(reads, first, at, schema)
        for link in schema.links.keys() & edit.columns.keys():
            _read_targets(reads, link, edit.columns[link], schema)
    elif isinstance(edit, RowEdit):
        if len(edit.rows) > _LARGEST or _reaches_further(edit, schema):
            return False
        footprint.lists.add((edit.node, edit.at))
        if type(edit) is Reorder:
            writes.add((edit.node, edit.at))
        writes.update([(edit.node, (*edit.at, row)) for row in edit.rows])
        _read_rows(reads, edit.node, edit.at, schema)
        if isinstance(edit, Placement) and edit.before:
            reads.add((edit.node, (*edit.at, edit.before)))
        if edit.node in schema.links:
            _read_targets(reads, edit.node, edit.rows, schema)
    else:
        return isinstance(edit, Remark)
    return True


def _reaches_further(edit: RowEdit, schema: Schema) -> bool:
    """Whether its rows share the edits of a merged row, or may come back with links in them."""
    if isinstance(edit, Liveness) and edit.part_of:
        return True
    inside = schema.within(edit.node) if type(edit) is Restore and edit.node in schema.nodes else ()
    return any(node in schema.links and node != edit.node for node in inside)


def _read_rows(reads: set[Spot], node: str, at: Rows, schema: Schema) -> None:
    for table in schema.lists.get(node, ())[::-1]:
        reads.add((table, at))
        at = at[:-1]


def _read_targets(reads: set[Spot], link: str, keys: Iterable[object], schema: Schema) -> None:
    table = schema.linked(link)
    for key in keys:
        if table and isinstance(key, str):
            at = _nested_address(key) if schema.lists[table.id] else (key,)
            _read_rows(reads, table.element.id, at, schema)


def _nested_address(key: str) -> Rows:
    try:
        parts = orjson.loads(key)
    except orjson.JSONDecodeError:
        return ()
    return tuple(map(str, parts)) if isinstance(parts, list) else ()
