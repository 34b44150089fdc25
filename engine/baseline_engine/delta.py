"""The edits between two states of one schema.

No edit removes a tombstone, so a row that only the first state knows ends as a blank tombstone.
Such extra tombstones are harmless: any operation does the same with or without them.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import groupby

from .atoms import same
from .column import Rows
from .operations.base import Edit, PlacedEdit
from .operations.edits import Insert, Reorder, Write, packed, set_alive
from .order import END, Order
from .schema import Atom, ListNode, Node, children
from .state import State

Twin = Callable[[str], str]

_MANY_MOVES = 16


def delta(old: State, new: State) -> list[Edit]:
    """The edits that turn `old` into `new`. Storage that they share is not even read."""
    edits: list[PlacedEdit] = []
    unshared, links = old.unshared(new), new.schema.links
    nodes = [node for node in new.schema.nodes.values() if node.id in unshared] if unshared else []
    for node in sorted(nodes, key=lambda node: node.id in links):  # rows before links to them
        old_column, new_column = old.column(node.id), new.column(node.id)
        keys = list(old_column.unshared_keys(new_column))
        initial = new.initial(node.id) if isinstance(node, Atom) else None
        pairs = zip(
            keys,
            old_column.get_many(keys, initial),
            new_column.get_many(keys, initial),
            strict=True,
        )
        if isinstance(node, Atom):
            changed = {key: value for key, was, value in pairs if not same(was, value)}
            edits += (Write(node.id, key, changed[key]) for key in sorted(changed))
        else:
            touched: dict[Rows, list[str]] = defaultdict(list)
            for key in sorted(key for key, was, entry in pairs if was != entry):
                touched[key[:-1]].append(key[-1])
            for at, rows in touched.items():
                edits += arrange(node.id, at, old.order(node.id, at), new.order(node.id, at), rows)
    return packed(edits)


def mirror(
    node: Node, source: State, origin: Rows, target: State, at: Rows, twin: Twin = str
) -> list[PlacedEdit]:
    """The edits that give `target`, at `at`, the value that the node has at `origin` in `source`.

    `twin` gives the IDs that the node and its contents have in `target`.
    """
    there = twin(node.id)
    if isinstance(node, Atom):
        value = source.cell(node.id, origin)
        return [] if same(value, target.cell(there, at)) else [Write(there, at, value)]
    if not isinstance(node, ListNode):
        inside = children(node)
        return [e for child in inside for e in mirror(child, source, origin, target, at, twin)]
    old, new = target.order(there, at), source.order(node.id, origin)
    rows = list(dict([*new.entries(), *old.entries()]))
    edits = arrange(there, at, old, new, [END, *rows])
    for row in rows:
        edits += mirror(node.element, source, (*origin, row), target, (*at, row), twin)
    return edits


def blank(node: Node, target: State, at: Rows) -> list[PlacedEdit]:
    """The edits that give the node at `at` its initial value."""
    return mirror(node, State(target.schema), at, target, at)


def arrange(node: str, at: Rows, old: Order, new: Order, rows: Sequence[str]) -> list[PlacedEdit]:
    """The edits that turn one order into another, given the rows at which they may differ."""
    edits: list[PlacedEdit] = []
    if reordered(old, new, rows):
        had, wanted = old.listing()[0], new.listing()[0]
        shifts = list(moves(had, wanted))
        # After a sort nearly every row moves, which is quicker to say and to do in one piece.
        if len(shifts) >= _MANY_MOVES and 2 * sum(len(moved) for moved, _ in shifts) > len(had):
            shifts = [(tuple(filter(set(had).__contains__, wanted)), END)]
        edits += (Reorder(node, at, moved, before) for moved, before in shifts)
    for previous in _shared(old, new, rows):
        added, row = [], new.after(previous)
        while row and not old.knows(row):
            added.append(row)
            row = new.after(row)
        edits += Insert(node, at, (), row).only(added)
    present = [row for row in rows if row != END]
    stale = [row for row in present if new.shows(row) != (old.shows(row) or not old.knows(row))]
    edits += set_alive(node, at, (row for row in stale if not new.shows(row)), False)
    edits += set_alive(node, at, (row for row in stale if new.shows(row)), True)
    return edits


def reordered(old: Order, new: Order, rows: Iterable[str]) -> bool:
    """Whether one of these rows has another successor, among the rows known to both orders."""
    return any(
        old.next_known(row, new) != new.next_known(row, old) for row in _shared(old, new, rows)
    )


def moves(old: Sequence[str], new: Sequence[str]) -> Iterator[tuple[tuple[str, ...], str]]:
    """The fewest moves, as (IDs, the ID they go before), that put shared IDs in the new order."""
    position = {item: index for index, item in enumerate(old)}
    wanted = [item for item in new if item in position]
    staying = {wanted[index] for index in _longest_rising([position[item] for item in wanted])}
    done = 0
    for stays, group in groupby(wanted, staying.__contains__):
        items = tuple(group)
        done += len(items)
        if not stays:
            yield items, wanted[done] if done < len(wanted) else END


def _shared(old: Order, new: Order, rows: Iterable[str]) -> Iterator[str]:
    return (row for row in rows if row == END or (old.knows(row) and new.knows(row)))


def _longest_rising(numbers: Sequence[int]) -> list[int]:
    """The indexes of a longest rising subsequence."""
    tails: list[int] = []
    previous: list[int] = []
    for index, number in enumerate(numbers):
        length = bisect_left(tails, number, key=numbers.__getitem__)
        previous.append(tails[length - 1] if length else -1)
        tails[length : length + 1] = [index]
    found = []
    index = tails[-1] if tails else -1
    while index >= 0:
        found.append(index)
        index = previous[index]
    return found
