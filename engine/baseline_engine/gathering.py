"""Building whole columns out of others, for the reshapings that move data between tables."""

from collections import Counter
from collections.abc import Callable, Sequence

from .atoms import Value
from .column import Rows
from .order import ring_of
from .schema import Atom, ListNode, Node, children, free_name
from .state import State

Columns = dict[str, dict[Rows, Value]]
Route = tuple[Rows, Rows]
"""An address to copy from, and the address to copy to."""


def gathered(
    state: State, node: Node, routes: Sequence[Route], twin: Callable[[str], str] = str
) -> Columns:
    """Columns for a node and its contents, under their twins' IDs, with data along the routes."""
    columns: Columns = {}
    if isinstance(node, Atom):
        values = state.column(node.id).get_many([old for old, _ in routes], state.initial(node.id))
        columns[twin(node.id)] = dict(zip((new for _, new in routes), values, strict=True))
    elif isinstance(node, ListNode):
        lists = [list(state.order(node.id, old).entries()) for old, _ in routes]
        columns[twin(node.id)] = laid({new: e for (_, new), e in zip(routes, lists, strict=True)})
        routes = [
            ((*old, row), (*new, row))
            for (old, new), entries in zip(routes, lists, strict=True)
            for row, _ in entries
        ]
    for child in children(node):
        columns |= gathered(state, child, routes, twin)
    return columns


def laid(lists: dict[Rows, list[tuple[str, bool]]]) -> dict[Rows, Value]:
    """A list node's column, from the rows of each of its lists and whether they are alive."""
    column: dict[Rows, Value] = {}
    for at, entries in lists.items():
        column |= ring_of(at, [row for row, _ in entries], [alive for _, alive in entries])
    return column


def names_for(rows: Sequence[tuple[str, str, bool]], owners: dict[str, str]) -> list[str]:
    """Distinct IDs for rows that come together, each given as (where from, its ID, alive).

    An ID that several have goes to the one from the place in `owners`, and the others get
    `place/ID`. Live rows are named first, so that tombstones make no difference to them.
    """
    names, taken = [""] * len(rows), set[str]()
    for turn in (True, False):
        counts = Counter(row for _, row, alive in rows if alive == turn)
        waiting = []
        for index, (place, row, alive) in enumerate(rows):
            if alive != turn:
                continue
            if row not in taken and (owners[row] == place if row in owners else counts[row] == 1):
                names[index] = row
                taken.add(row)
            else:
                waiting.append((index, f"{place}/{row}"))
        for index, wish in waiting:
            names[index] = free_name(wish, taken)
            taken.add(names[index])
    return names
