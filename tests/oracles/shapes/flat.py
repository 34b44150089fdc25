"""Flattens the shop, in whatever shape a document holds it, to one plain table.

A path here is a tuple of names and IDs, such as ("customers", "o1", "address", "@1").
"""

from tests.oracles.paths import atoms, text
from tests.oracles.shapes.shop import COLUMNS, CUSTOMER, LINKED_TABLES, SEPARATOR
from tests.oracles.stories import Broken

_BLANKS = ("", None)


class Flat:
    """One reading of a document. A *cell* is an order's ID and a column."""

    def __init__(self, doc):
        self.value = doc.value(ids=True)
        self.rows = {}  # order: {column: value}
        self.homes = {}  # order: the path of its row
        self.places = {}  # cell: the path of the atom that holds it
        self.links = {}  # (order, table): the path of the link by which it reaches that table
        self.visitors = {}  # (table, ID): the orders that reach that row
        for home, region in self._orders():
            order = home[-1]
            if order in self.rows:
                raise Broken("row twice", f"{text(home)} and {text(self.homes[order])}")
            self.homes[order], self.rows[order] = home, {"region": region}
            self._read(order, home)

    def at(self, path):
        value = self.value
        for key in path:
            value = value[key]
        return value

    def get(self, cell):
        order, column = cell
        return self.rows.get(order, {}).get(column)

    def peers(self, order, column):
        """The orders that show the very atom that this one does, itself included."""
        place = self.places.get((order, column))
        return {other for other in self.rows if self.places.get((other, column)) == place}

    def is_linked(self, cell):
        """Whether the cell is held outside the order's own row."""
        return self.places[cell][0] in LINKED_TABLES.values()

    def is_cut(self, order):
        return self.places[order, "label"] != self.places[order, "size"]

    def shares_rows(self):
        return any(len(orders) > 1 for orders in self.visitors.values())

    def unreached(self, column):
        """The column's values in the customers and cities that no order reaches."""
        return [
            cells.get(column)
            for table in LINKED_TABLES.values()
            for row_id in self.value.get(table, {})
            if (table, row_id) not in self.visitors
            for cells in self._cells_from((table, row_id))
        ]

    def _cells_from(self, row):
        for path, atom in atoms(self.at(row), row):
            if is_link(path, atom):
                yield from self._cells_from((LINKED_TABLES[column_of(path)], atom))
            else:
                yield cells_in(path, atom)

    def merged_in(self, later):
        """Each customer or city that a Dedupe has taken away since, with the one that it equals."""
        for table in set(LINKED_TABLES.values()) & self.value.keys() & later.value.keys():
            old, new = self.value[table], later.value[table]
            for row in old.keys() - new.keys():
                yield from ((table, row, heir) for heir in new if old.get(heir) == old[row])

    def shows_shape(self):
        """The shape is read from the rows, so each table of orders must have one."""
        return bool(self.rows) and all(self.value.get(x, True) for x in ("orders", "archive"))

    def traits(self):
        """The shape, as a set of facts that each come from one refactoring."""
        found = {("table", name) for name in self.value}
        for (_, column), path in self.places.items():
            if column != column_of(path):
                continue
            found.add((column, "present"))
            found |= {(column, key) for key in path if key in ("@1", "value", f"{column}_new")}
            if column == "count" and isinstance(self.at(path), str):
                found.add((column, "text"))
            if column == "note" and path[0] == "customers":
                found.add((column, "pushed"))
        return found

    def _orders(self):
        regions = self.value.get("regions", {})
        for region, row in regions.items():
            if isinstance(row["orders"], dict):
                yield from ((("regions", region, "orders", each), region) for each in row["orders"])
        for table in ("orders", "archive"):
            for order in self.value.get(table, {}):
                owners = [region for region, row in regions.items() if order in row["orders"]]
                yield (table, order), " ".join(owners)

    def _read(self, order, row):
        for path, atom in atoms(self.at(row), row):
            if is_link(path, atom):
                target = (LINKED_TABLES[column_of(path)], atom)
                self.links[order, target[0]] = path
                self.visitors.setdefault(target, set()).add(order)
                self._read(order, target)
                continue
            for column, value in cells_in(path, atom).items():
                if self.rows[order].setdefault(column, value) != value:
                    raise Broken("cell twice", f"{order}.{column} is also {text(path)} = {value!r}")
                self.places[order, column] = path


def is_link(path, atom):
    named_like_one = column_of(path) in LINKED_TABLES
    return named_like_one and isinstance(atom, str) and atom != "" and not atom[0].isupper()


def row_of(path):
    """The ID of the order, customer or city that a path is in."""
    depth = 3 if path[:1] == ("regions",) else 1
    return path[depth] if len(path) > depth else None


def cells_in(path, atom):
    """What an atom says of the flat table, by column. No story writes a blank."""
    column = column_of(path)
    if atom in _BLANKS or column is None:
        return {}
    if isinstance(atom, str) and SEPARATOR in atom:
        return dict(zip(("label", "size"), atom.split(SEPARATOR, 1), strict=True))
    if column == "count" and isinstance(atom, str) and atom.isdigit():
        return {column: int(atom)}
    return {column: atom}


def column_of(path):
    """The innermost column that a path names, through any prefix or suffix on its name."""
    words = [word for key in path for word in key.split("_") if word in COLUMNS]
    return words[-1] if words else None


def field_of(path):
    """The path of the field that holds an atom, outside any ListOf or RecordOf."""
    while path[-1] in ("@1", "value"):
        path = path[:-1]
    return path


def customer_columns(flat, order):
    """The columns that an order has from its customer, which a Push adds to."""
    return (*CUSTOMER, "note") if flat.is_linked((order, "note")) else CUSTOMER


def column_text(path):
    rows = {path[1], row_of(path), "@1"}
    return text("*" if key in rows else key for key in path)
