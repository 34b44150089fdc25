"""What the reshapings between linked tables have in common."""

from dataclasses import dataclass

from ..column import Rows
from ..delta import Twin, mirror
from ..errors import Gone
from ..links import targets
from ..schema import ListNode, Schema, children
from ..state import State
from .base import Crossing, PlacedEdit
from .edits import Delete, Insert


@dataclass(slots=True)
class Discard(Delete):
    """Deletes a row that gave way to an equal one. It reaches a view's source as a plain Delete.

    No undo in the view will want the row back, so the rows that only it links to can go too.
    """


def linked_table(schema: Schema, link: str) -> ListNode:
    table = schema.linked(schema.link(link).id)
    if table is None:
        raise Gone("the list that this link pointed into is gone")
    return table


def linked_values(linked: State, link: str, at: Rows, flat: State, twin: Twin) -> list[PlacedEdit]:
    """The edits that give a row of the flat table the values of the row that it links to."""
    [row] = targets(linked, link, at) or [()]
    source = linked if row else State(linked.schema)
    columns = children(linked_table(linked.schema, link).element)
    return [edit for column in columns for edit in mirror(column, source, row, flat, at, twin)]


def is_unlinked(edit: PlacedEdit, table: str, link: str, crossing: Crossing) -> bool:
    """Whether an edit adds or changes a visible row of a new table that no visible row links to."""
    after = crossing.after
    element = after.schema.table(table).element.id
    if edit.node == table:
        rows = [(*edit.at, row) for row in edit.rows] if isinstance(edit, Insert) else []
    else:
        inside = table in after.schema.lists[edit.node]
        rows = [edit.at[: len(after.schema.lists[element])]] if inside else []
    backlinks = crossing.backlinks(after, link)
    unseen = (row for row in rows if not any(after.shows(link, at) for at in backlinks.to(row)))
    return any(after.shows(element, row) for row in unseen)
