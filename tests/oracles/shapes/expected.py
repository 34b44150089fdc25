"""The three-way merge of flat tables, cell by cell, with the decisions about links.

This is the whole of what law 9 expects, and of what law 4 expects to find in conflicts.
"""

from dataclasses import dataclass

from tests.oracles.shapes.side import Side, cells_of


@dataclass(frozen=True)
class Write:
    """A value that must be in its cell, or in a conflict that names the cell."""

    cell: tuple
    value: object
    may_survive: bool  # its order is gone, so it may stand in that order's customer instead
    side: Side
    echoes: frozenset = frozenset()  # the orders whose cell a data sync makes one with it


class Expected:
    def __init__(self, base, winner, loser):
        self.base, self.winner, self.loser = base, winner, loser
        self.values = {}  # cell: the values that it may have, nearly always one
        self.contested = set()  # the cells that a conflict may name
        self.writes = []
        self.unshared = set()  # the cells in which the copies may differ after a data sync
        self.lost_links = set()  # the orders whose link gave way to another
        ours, theirs = winner.flat.rows.keys(), loser.flat.rows.keys()
        self.orders = (ours & theirs) | ((ours | theirs) - base.rows.keys())
        for order in sorted(ours | theirs | base.rows.keys()):
            for cell in cells_of(order):
                if order in self.orders:
                    self._merge(cell)
                else:
                    self._delete(cell)
            self._allow_whole_label(order)

    def _merge(self, cell):
        winner, loser = self.winner, self.loser
        if cell in winner.relinked:
            self._relink(cell, winner, loser)
        elif cell in loser.relinked:
            self._relink(cell, loser, winner)
        else:
            old, ours, theirs = self.base.get(cell), winner.flat.get(cell), loser.flat.get(cell)
            self.values[cell] = {self._three_way(cell)}
            if len({old, ours, theirs}) == 3:
                self.contested.add(cell)
            for side, other in ((winner, loser), (loser, winner)):
                if (cell, side.flat.get(cell)) in other.ever_written and self._changed(cell, side):
                    # Both made this write, so it may count as shared, and as since replaced.
                    self.values[cell].add(other.flat.get(cell))
                else:
                    self._keep(cell, side)
                self._follow_earlier_link(cell, side, other)

    def _allow_whole_label(self, order):
        """Without the Cut, a label and its size are one cell, which may give way whole."""
        cells = {(order, "label"), (order, "size")}
        if order in self.orders and cells & self.contested and not self.loser.flat.is_cut(order):
            self.contested |= cells
            for cell in cells:
                self.values[cell].add(self.winner.flat.get(cell))

    def _follow_earlier_link(self, cell, side, other):
        """A link that a data sync sent as plain values may, or may not, count again."""
        if cell not in side.linked_before or self._changed(cell, other):
            return
        if side is self.winner and self._changed(cell, side):
            return
        self.values[cell] |= {value for column, value in other.stranded if column == cell[1]}
        for member in ((order, cell[1]) for order in side.linked_before[cell] | side.kin[cell]):
            self.values[cell] |= {x[member] for x in (other.written, other.reached) if member in x}

    def allow_links_as_values(self):
        """A data transfer may send the source's link as the values that it showed there."""
        for cell in self.winner.relinked.keys() & self.values.keys():
            ours = self.winner.flat.get(cell)
            self.values[cell].add(ours)
            if ours == self.base.get(cell):  # then no value is sent for this cell
                self.values[cell].add(self.loser.flat.get(cell))

    def allow_flat_merge(self):
        """Every link may count as the values that it showed."""
        for cell in {*self.winner.relinked, *self.loser.relinked} & self.values.keys():
            self.values[cell].add(self._three_way(cell))
            self.values[cell] |= (
                {self.loser.flat.get(cell)} if cell in self.loser.relinked else set()
            )
            for side, other in ((self.winner, self.loser), (self.loser, self.winner)):
                members = ((order, cell[1]) for order in side.relinked.get(cell, ()))
                self.values[cell] |= {other.flat.get(x) for x in members if x in other.relinked}
            self.contested.add(cell)
        self.lost_links = set()

    def _delete(self, cell):
        """The deletion stands, whoever wins."""
        for side, other in ((self.winner, self.loser), (self.loser, self.winner)):
            if cell[0] in side.flat.rows and self._changed(cell, side):
                self.contested.add(cell)
                value = side.flat.get(cell)
                members = [(each, cell[1]) for each in (cell[0], *side.relinked.get(cell, ()))]
                # One that both sides wrote counts as shared, and one that was put back as none.
                if not any(
                    (x, value) in other.ever_written or self.base.get(x) == value for x in members
                ):
                    self._keep(cell, side, may_survive=True)

    def _relink(self, cell, side, other):
        """The order shows its new customer's merged value, and what else it was given gives way."""
        values = self.values[cell] = self._customers_values(cell, side, other)
        if cell in other.relinked:
            self.contested.add(cell)
            if other.has_joined:  # so this link reaches it as values, which give way to its own
                values.add(other.flat.get(cell))
            if self._went_back(cell, side) or side.relinked[cell] & other.ever_linked[cell]:
                values |= self._customers_values(cell, other, side)
            elif not (other.has_joined or self._went_back(cell, other)) and self._links_differ(
                cell, side, other
            ):
                self.lost_links.add(cell[0])
        elif self._changed(cell, other):
            self.contested.add(cell)
            if (cell, other.flat.get(cell)) not in side.ever_written:  # or it counts as shared
                self._keep(cell, other, may_survive=cell in other.through_link)
            if self._went_back(cell, side):
                values.add(other.flat.get(cell))
        if cell in side.copied or other.has_joined:
            self.contested |= {cell} & other.written.keys()
            # After a Join there is no link, and the flat table may decide as usual.
            values.add(self._three_way(cell))
            if (cell, side.flat.get(cell)) in other.ever_written:  # so it may count as shared
                values.add(other.flat.get(cell))
        if cell in side.copied and cell in side.written:
            values.add(side.flat.get(cell))

    def _three_way(self, cell):
        ours = self.winner.flat.get(cell)
        return self.loser.flat.get(cell) if ours == self.base.get(cell) else ours

    def _customers_values(self, cell, side, other):
        """If the merge takes the customer's members apart, the link may follow any of them."""
        mine, values = side.flat.get(cell), set()
        for member in ((order, cell[1]) for order in side.relinked[cell]):
            old = self.base.get(member)
            theirs = (
                other.reached.get(member, old) if other.moved(member) else other.flat.get(member)
            )
            if other.moved(member):  # its customer may have outlived it
                values |= {value for each, value in other.ever_written if each == member}
            if member in other.linked_before:  # it has another customer there by now
                values.add(mine)
            if (
                side.has_joined or other.has_joined
            ) and member in other.relinked:  # the link arrives as values
                values.add(other.flat.get(member))
            if (member, theirs) in side.ever_written:  # so it may count as shared
                values.add(mine)
            if (member, mine) in other.ever_written:
                values.add(theirs)
            if side.moved(member) or other.moved(member):
                values |= {mine} if theirs == old else {mine, theirs}
            elif theirs == old or (mine != old and side is self.winner):
                values.add(mine)
            else:
                values.add(theirs)
        if other.has_joined:
            values.add(mine)  # its later writes were to single orders, and not to the customer
        if len(values) > 1 or mine not in values:
            self._contest_if_written(cell, side)
        return values

    def _contest_if_written(self, cell, side):
        orders = {cell[0], *side.kin[cell], *side.relinked[cell]}
        if any((each, cell[1]) in side.written for each in orders):
            self.contested.add(cell)

    def _went_back(self, cell, side):
        """Whether a relink may count as none: to where the order was, or to an equal customer."""
        order = cell[0]
        if order in side.relinked[cell]:
            return True
        other = self.loser if side is self.winner else self.winner
        is_merged = cell in side.merged_since_link or other.has_merged
        return is_merged and side.invisibly_relinked(self.base, order)

    def _links_differ(self, cell, side, other):
        apart = not side.kin[cell] & other.kin[cell] and cell[1] == "name"
        return apart and len({each.get(cell) for each in (self.base, side.flat, other.flat)}) == 3

    def allow_for_abandoned_customers(self, clashed):
        """A customer outlives its orders, so what was written to it can still be lost."""
        for side, other in ((self.winner, self.loser), (self.loser, self.winner)):
            for cell in filter(side.moved, side.reached):
                met = cell in other.reached or cell in other.written
                removed = side.has_joined or other.has_joined or cell[0] not in other.flat.rows
                if met or removed or clashed:
                    self.contested.add(cell)

    def _changed(self, cell, side):
        return cell in side.relinked or side.flat.get(cell) != self.base.get(cell)

    def _keep(self, cell, side, may_survive=False):
        value = side.flat.get(cell)
        if side.written.get(cell) == value != self.base.get(cell):
            self.writes.append(Write(cell, value, may_survive, side))
