"""The causes for which one merge of the shop is let off a part of law 9."""

from dataclasses import replace

from tests.oracles.shapes.shop import CUSTOMER

ECHO = "an edit to a joined column echoes in a data sync"
PUSHED = "after a data sync, a Push keeps one note of the orders that were linked to one customer"
RIVALS = "the two sides give one table shapes that exclude each other"
UNALIKE = "links cross as values between two copies that each made one Split, but not alike"
TAKEN_BACK = "a refactoring that both sides made, and one took back, may stand or go"


def allow_echoes(expected, groups):
    """A data sync takes an edit back through a Join, to a row that other orders share.

    `groups` are the sets of orders that shared a row which some copy has joined. In those orders
    alone, a customer's cell may have what was written to the same column of another of them.
    Returns whether that lets any cell off.
    """
    sides, widened = (expected.winner, expected.loser), False
    for column in (*CUSTOMER, "note"):
        is_pushed = column == "note" and any(
            x.flat.is_linked((min(x.flat.rows), column)) for x in sides
        )
        own = [
            (columns, orders)
            for columns, orders in groups
            if ("name" if is_pushed else column) in columns
        ]
        shared = [orders for _, orders in own]
        if not shared:
            continue
        shared += _made_equal(expected, [columns for columns, _ in own])
        shared += [
            kin | {cell[0]} for side in sides for cell, kin in side.kin.items() if cell[1] == column
        ]
        for orders in _connected(shared):
            cells = {(order, column) for order in orders}
            values = {
                writes[cell]
                for side in sides
                for writes in (side.written, side.reached, _linked_values(side))
                for cell in cells & writes.keys()
            }
            values |= {
                value for side in sides for cell, value in side.ever_written if cell in cells
            }
            if values:
                widened = True
                expected.contested |= cells
                for cell in cells & expected.values.keys():
                    expected.values[cell] |= values
                expected.writes = [
                    replace(
                        write,
                        echoes=frozenset(orders),
                        may_survive=write.may_survive or write.side.has_joined,
                    )
                    if write.cell in cells
                    else write
                    for write in expected.writes
                    if not _is_superseded(write, cells, sides)
                ]
    return widened


def _made_equal(expected, tables):
    """A Dedupe, or a new row of a joined table, finds equal rows that the merge made equal too."""
    sides = expected.winner, expected.loser

    def held(cell):
        written = {value for side in sides for each, value in side.ever_written if each == cell}
        return written | {each.get(cell) for each in (expected.base, *(x.flat for x in sides))}

    return [
        {new, order}
        for side in sides
        for new in (
            {*side.flat.rows, *expected.base.rows}
            if side.has_joined and side.has_merged
            else side.added_while_joined
        )
        for order in expected.orders
        if any(all(held((new, x)) & held((order, x)) - {None} for x in table) for table in tables)
    ]


def _is_superseded(write, cells, sides):
    """Whether a side wrote it and something else, to cells that a data sync makes one."""
    for side in (each for each in sides if each.has_joined and write.cell in cells):
        values = {value for cell, value in side.ever_written if cell in cells}
        if write.value in values and len(values) > 1:
            return True
    return False


def _linked_values(side):
    """A link that was made after a Join and a Split goes back as writes to the joined columns."""
    return {cell: side.flat.get(cell) for cell in side.relinked if side.has_joined}


def allow_pushed(expected, actors):
    """A link that a data sync sent as values makes two orders share the row that a Push fills.

    The first one's note then stands, and the other's is kept in a conflict.
    """
    sides = [each.side for each in actors if ("Push", "note") in each.refactored]
    groups = [kin | {cell[0]} for side in sides for cell, kin in side.linked_before.items()]
    for orders in _connected(groups):
        cells = {(order, "note") for order in orders} & expected.values.keys()
        values = {side.flat.get(x) for side in (expected.winner, expected.loser) for x in cells}
        expected.contested |= cells
        expected.unshared |= cells
        for cell in cells:
            expected.values[cell] |= values
    return bool(groups)


def are_rivals(ours, theirs):
    """Whether two lists of refactorings, as (kind, subject), may clash. Values must still merge."""
    # Split takes all columns from its first on, so after a Push it makes another table.
    pushed = (("Push", "note") in ours) != (("Push", "note") in theirs)
    if pushed and all(("Split", "cities") in side for side in (ours, theirs)):
        return True
    # A Cut puts its new column beside the label, which a RecordOf moves.
    if (
        all(("Cut", "label") in side for side in (ours, theirs))
        and ("RecordOf", "label") in ours + theirs
    ):
        return True
    return any(_excludes(x, y) or _excludes(y, x) for x in ours for y in theirs)


def split_unalike(actors):
    """Whether two sides each split the table, and its link has another name or other rows.

    A data sync gives the customers other IDs. Links then cross as values until the shapes merge.
    """
    are_split = all(("Split", "customers") in each.refactored for each in actors)
    is_renamed = any(("Rename", "name") in each.refactored for each in actors)
    return are_split and (is_renamed or any(each.has_sent_rows for each in actors))


def taken_back(actors):
    """The traits of the shape that one side has lost while another side refactored too."""
    busy = [actor for actor in actors if actor.refactored]
    traits = set().union(*(actor.dropped for actor in busy)) if len(busy) > 1 else set()
    return traits | {("note", "pushed")} if ("table", "customers") in traits else traits


def _excludes(one, other):
    kind, subject = one
    if kind == "Union":
        # Columns are matched by name and type, so the two orders give two different tables.
        return other[0] in ("Rename", "RecordOf", "Cut", "Convert", "undo")
    if kind in ("Join", "Nest") or (kind == "undo" and subject in ("Split", "Extract", "Union")):
        # It removes a table that the other side makes or refactors.
        return other != one and other[0] in ("Split", "Dedupe", "Push", "Extract", "Join", "Union")
    return False


def _connected(sets):
    groups = []
    for members in sets:
        touching = [group for group in groups if group & members]
        groups = [group for group in groups if not group & members]
        groups.append(set(members).union(*touching))
    return groups
