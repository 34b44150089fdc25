"""What one copy has done since it last merged, in terms of the flat table.

The flat table alone would do for law 9, but for links: its one exception needs to know which
orders were linked to whose customer.
"""

from collections import defaultdict

from tests.oracles.shapes.shop import COLUMNS, CUSTOMER


class Side:
    def __init__(self, flat, earlier=None):
        """`earlier` is the same copy's side in the last round, if only its data has merged."""
        self.linked_before = earlier.linked_before | earlier.relinked if earlier else {}
        # (column, value) for each write to a customer whose orders had left by the last data merge
        self.stranded = (
            set()
            if earlier is None
            else earlier.stranded
            | {(cell[1], value) for cell, value in earlier.reached.items() if earlier.moved(cell)}
        )
        self.flat = flat
        self.written = {}  # cell: the last value written to it
        self.added = {}  # cell: the value that its new order came with
        self.ever_written = set()  # (cell, value)
        self.through_link = set()  # the cells whose last write was to a customer or a city
        self.reached = {}  # cell: the last value written to its customer, even once it had left
        self.relinked = {}  # cell: the kin of the customer that its order was linked to
        self.ever_linked = defaultdict(set)  # cell: the kin of each customer that it was linked to
        self.copied = set()  # relinked cells that a Join then made the order's own
        self.merged_since_link = set()  # relinked cells that a Join or Dedupe has since passed over
        self.kin = {}  # cell: the orders, deleted and relinked ones too, that have had its atom
        # (table, ID): the orders that have reached that row, or one that was merged into it
        self.visitors = dict(earlier.visitors) if earlier else {}
        self.has_joined = bool(earlier and earlier.has_joined)
        self.has_merged = bool(earlier and earlier.has_merged)  # by a Dedupe
        self.added_while_joined = set(earlier.added_while_joined if earlier else ())
        # (column, value) of the customers that no order reached
        self.abandoned = set(earlier.abandoned if earlier else ())
        self.see(flat)

    def see(self, flat):
        self.flat = flat
        self.abandoned |= {(x, value) for x in (*CUSTOMER, "note") for value in flat.unreached(x)}
        groups = {}
        for cell, place in flat.places.items():
            groups.setdefault((place, cell[1]), []).append(cell)
        for cells in groups.values():
            kin = set().union(*(self.kin.get(cell, {cell[0]}) for cell in cells))
            self.kin |= dict.fromkeys(cells, kin)
        for row, orders in flat.visitors.items():
            self.visitors[row] = self.visitors.get(row, set()) | orders

    def write(self, order, column, value):
        if self.flat.get((order, column)) == value:
            return  # it asks for nothing
        cells = {(peer, column) for peer in self.flat.peers(order, column)}
        self.written |= dict.fromkeys(cells, value)
        self.ever_written |= {((each, column), value) for each in self.kin[order, column]}
        if self.flat.is_linked((order, column)):
            self.through_link |= cells
            self.reached |= {(each, column): value for each in self.kin[order, column]}
        else:
            self.through_link -= cells

    def add_customer(self, order):
        self.added_while_joined |= {order} if self.has_joined else set()
        self.added |= {(order, column): self.flat.get((order, column)) for column in COLUMNS}
        cells = [(order, column) for column in COLUMNS if self.flat.is_linked((order, column))]
        self.reached |= {cell: self.flat.get(cell) for cell in cells}

    def link(self, order, other, columns):
        for column in columns:
            rows = (self.flat.places[other, each][:2] for each in ("name", column))
            former = set().union(*map(self.visitors.get, rows))
            self.relinked[order, column] = self.kin[other, column] | former
            self.kin[order, column] = self.relinked[order, column] | {order}
            self.ever_linked[order, column] |= self.relinked[order, column] - {order}
            self.written.pop((order, column), None)
            self.copied.discard((order, column))
            self.merged_since_link.discard((order, column))

    def refactor(self, flat):
        """A Join gives each order atoms of its own, with no kin. A Split does the reverse."""
        self.reached |= {
            cell: value
            for cell, value in (self.added | self.written).items()
            if cell in flat.places and flat.is_linked(cell) and not self.flat.is_linked(cell)
        }
        for table, row, heir in self.flat.merged_in(flat):
            both = (self.visitors.get((table, each), set()) for each in (row, heir))
            self.visitors[table, heir] = set().union(*both)
        self.merged_since_link |= {
            cell for cell in self.relinked if flat.places.get(cell) != self.flat.places.get(cell)
        }
        for cell in flat.places:
            if self.flat.is_linked(cell) and not flat.is_linked(cell):
                del self.kin[cell]
                self.has_joined = True
                if cell in self.relinked:
                    self.copied.add(cell)

    def absorb(self, winner, flat):
        """Becomes the side that has done what both did, as a server's log has."""
        for side in (self, winner):
            self.reached |= {x: value for x, value in side.written.items() if x[0] not in flat.rows}
        self.written = {
            cell: value
            for cell, value in [*self.written.items(), *winner.written.items()]
            if flat.get(cell) == value
        }
        self.ever_written |= winner.ever_written
        self.through_link |= winner.through_link | set(filter(flat.is_linked, self.written))
        self.reached |= winner.reached
        self.relinked |= winner.relinked
        self.copied |= winner.copied
        self.has_joined |= winner.has_joined
        self.copied |= self.relinked.keys() if self.has_joined else set()
        self.merged_since_link |= winner.merged_since_link
        for row, orders in winner.visitors.items():
            self.visitors[row] = self.visitors.get(row, set()) | orders
        self.see(flat)

    def yield_to(self, source, flat):
        """Keeps what a one-way transfer from the source has left standing."""
        self.written = {x: value for x, value in self.written.items() if flat.get(x) == value}
        if source.flat.links:  # a Split that both made is shared now, and comes before its writes
            self.through_link |= set(filter(flat.is_linked, self.written))
        self.relinked = {x: kin for x, kin in self.relinked.items() if x not in source.relinked}
        self.see(flat)

    def moved(self, cell):
        """Whether the cell's order has left the customer that it had."""
        return cell in self.relinked or cell[0] not in self.flat.rows

    def invisibly_relinked(self, base, order):
        """Whether the order has, in any column of its customer, nothing but what it had."""
        return all(
            self.flat.get((order, column)) in (base.get((order, column)), None)
            or (order, column) in self.written
            for column in CUSTOMER
        )


def cells_of(order):
    return [(order, column) for column in ("region", *COLUMNS)]
