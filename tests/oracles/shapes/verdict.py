"""Holds the outcome of a merge against what is expected of it."""

from dataclasses import dataclass

from tests.oracles.paths import keys
from tests.oracles.shapes.flat import cells_in, column_of, is_link, row_of
from tests.oracles.shapes.shop import COLUMNS, CUSTOMER, LINKED_TABLES
from tests.oracles.stories import Broken


def check(expected, flats, conflicts):
    """`conflicts` has the new ones of each of the `flats`."""
    for flat in flats:
        _check_values(expected, flat)
    _check_conflicts(expected, flats, conflicts)


def _check_values(expected, flat):
    """Law 9."""
    if flat.rows.keys() != expected.orders:
        raise Broken("wrong rows", f"{sorted(flat.rows)}, not {sorted(expected.orders)}")
    wrong = [
        f"{'.'.join(cell)} is {flat.get(cell)!r}, not {' or '.join(sorted(map(repr, values)))}"
        for cell, values in expected.values.items()
        if flat.get(cell) not in values
    ]
    if wrong:
        raise Broken("wrong value", "; ".join(wrong))


def _check_conflicts(expected, flats, conflicts):
    """Law 4 with the right cell, and law 5."""
    losses = [
        loss
        for flat, found in zip(flats, conflicts, strict=True)
        for conflict in found
        for loss in _losses(conflict, flat, expected)
    ]
    for write in expected.writes:
        orders = {write.cell[0], *write.echoes, *_kin(write, expected)}
        is_held = any(loss.holds(write, orders) for loss in losses)
        if not (is_held or _stands(write, flats, expected)):
            found = [loss.source for loss in losses]
            raise Broken(
                "missed conflict", f"{write.value!r} of {'.'.join(write.cell)}, in {found}"
            )
    for order in expected.lost_links:
        if not any(order in loss.orders and loss.columns & {*CUSTOMER} for loss in losses):
            raise Broken("missed conflict", f"the link of {order} that gave way")
    for loss in (loss for loss in losses if not _was_abandoned(loss, expected)):
        if not any(o in loss.orders and column in loss.columns for o, column in expected.contested):
            raise Broken("false conflict", loss.source)


def _was_abandoned(loss, expected):
    """Whether it is of a customer that no order reached, which the flat table cannot speak of.

    A deleted order's customer outlives it, and can still be written to through another.
    """
    sides = expected.winner, expected.loser
    abandoned = set().union(*(side.abandoned for side in sides))
    written = {
        (x[1], value)
        for side in sides
        for x, value in side.ever_written
        if x[1] in (*CUSTOMER, "note")
    }
    for side in (each for each in sides if each.has_joined):  # a new row goes back with a customer
        written |= {(cell[1], value) for cell, value in side.added.items() if side.moved(cell)}
    if loss.is_unreached or not loss.orders & expected.orders:
        return not (abandoned | written).isdisjoint(loss.cells.items())
    values = abandoned
    return not values.isdisjoint(loss.cells.items())


@dataclass(frozen=True)
class _Loss:
    """A lost value, in terms of the flat table."""

    orders: set
    columns: set
    cells: dict
    source: str
    is_unreached: bool  # it is in a customer or a city that no order reaches

    def holds(self, write, orders):
        return bool(orders & self.orders) and self.cells.get(write.cell[1]) == write.value


def _losses(conflict, flat, expected):
    for where, value in [(x.path, x.value) for x in conflict.losses] or [(conflict.path, None)]:
        path = keys(where or ".")
        cells = (
            {} if is_link(path, value) or isinstance(value, list | dict) else cells_in(path, value)
        )
        columns = set(cells) or {*COLUMNS, "region"}
        if not cells and column_of(path) not in (None, *LINKED_TABLES):
            columns = {column_of(path)}
        source = f"{conflict.kind} {where} {value!r}"
        is_unreached = path[:1] in (("customers",), ("cities",)) and path[:2] not in flat.visitors
        yield _Loss(_orders_named(path, flat, expected), columns, cells, source, is_unreached)


def _orders_named(path, flat, expected):
    """A customer or city names the orders that reach it, or did if they no longer can."""
    row_id = row_of(path)
    if row_id is None or path[0] not in LINKED_TABLES.values():
        return {row_id}
    row, sides = (path[0], row_id), (expected.winner, expected.loser)
    former = {"o" + row_id[1:]}.union(*(side.visitors.get(row, ()) for side in sides))
    if not any(row in each.visitors for each in (flat, *sides)):  # the merge made it, as a part
        former |= {x for side in sides for x in expected.base.rows if side.moved((x, "name"))}
    if row in flat.visitors:
        former = {order for order in former if any(side.moved((order, "name")) for side in sides)}
    return former | flat.visitors.get(row, set())


def _stands(write, flats, expected):
    if all(flat.get(write.cell) == write.value for flat in flats):
        return True
    if not write.may_survive:
        return False
    column, kin = write.cell[1], _kin(write, expected) | write.echoes
    kin |= expected.orders - expected.base.rows.keys()  # a Dedupe may give them its customer
    return any(
        write.value in (*flat.unreached(column), *(flat.get((order, column)) for order in kin))
        for flat in flats
    )


def _kin(write, expected):
    """If a write's order is gone, the other orders of the customer that it was made to."""
    if not write.may_survive:
        return set()
    sides = expected.winner, expected.loser
    kin = set().union(*(side.kin.get(write.cell, ()) for side in sides))
    kin |= write.side.visitors.get(write.side.flat.places[write.cell][:2], set())
    kin |= expected.base.peers(*write.cell) if write.cell in expected.base.places else set()
    return kin | {
        cell[0]
        for side in sides
        for cell, members in side.relinked.items()
        if members & {write.cell[0], *kin}
    }
