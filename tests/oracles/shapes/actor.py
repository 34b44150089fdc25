"""Acts out a story's steps on one document, and checks that each does what it should there."""

from tests.oracles.shapes import edits, refactorings
from tests.oracles.shapes.flat import Flat, customer_columns
from tests.oracles.shapes.shop import COLUMNS, CUSTOMER, own_cells
from tests.oracles.shapes.side import Side
from tests.oracles.stories import Broken


class Actor:
    def __init__(self, document):
        self._document = document  # a function, since a replica is opened anew after it arrives
        self.side = Side(Flat(self.doc))
        self.refactored = []  # (kind, subject) for each one since the schemas last merged
        self.dropped = set()  # the traits that one of those took away
        self.undoable = []  # (kind, subject, change)
        self.joined = []  # (columns, orders) for each shared row that one of those joined
        self.has_sent_rows = False  # whether a data merge has followed its Split

    @property
    def doc(self):
        return self._document()

    @property
    def flat(self):
        return self.side.flat

    def write(self, order, column, word):
        if order not in self.flat.rows:
            return None
        cells, rows = edits.written_cells(self.flat, order, column, word), self._rows()
        for each, value in cells.items():
            self.side.write(order, each, value)
            for peer in self.flat.peers(order, each):
                rows[peer][each] = value
        return self._run(edits.write(self.flat, order, column, cells), rows)

    def delete(self, order):
        rows = self._rows()
        if not rows.pop(order, None) or not rows:
            return None
        return self._run(edits.delete(self.flat, order), rows)

    def link(self, order, other):
        flat, rows = self.flat, self._rows()
        if not {(order, "customers"), (other, "customers")} <= flat.links.keys():
            return None
        if other in flat.peers(order, "name"):
            return None
        columns = customer_columns(flat, other)
        rows[order] |= {column: rows[other][column] for column in columns}
        self.side.link(order, other, columns)
        return self._run(edits.link(flat, order, other), rows)

    def add(self, order, neighbour, customer):
        """Its customer is `new`, an `equal` of the neighbour's, or the `same` row."""
        flat, rows = self.flat, self._rows()
        if neighbour not in rows or order in rows:
            return None
        if customer == "same" and (neighbour, "customers") not in flat.links:
            return None
        rows[order] = rows[neighbour] | own_cells(order)
        if customer == "new":
            rows[order] |= {column: column.title() + order[1:] for column in CUSTOMER}
        if customer == "same":
            columns = customer_columns(flat, neighbour)
            rows[order] |= {column: rows[neighbour][column] for column in columns}
            self.side.link(order, neighbour, columns)
        elif self.joined:
            # In a data sync, a new row of a joined table links to an equal row.
            for columns in {columns for columns, _ in self.joined}:
                values = {x: [row[column] for column in columns] for x, row in rows.items()}
                self.joined.append((columns, {x for x in rows if values[x] == values[order]}))
        script = self._run(edits.add(flat, order, neighbour, rows[order], customer == "same"), rows)
        if customer != "same":
            self.side.add_customer(order)
        return script

    def refactor(self, kind, subject):
        script = refactorings.script(self.flat, kind, subject)
        if script is None:
            return None
        if kind == "Join":
            columns = (
                customer_columns(self.flat, min(self.flat.rows))
                if subject == "customers"
                else ("city", "country")
            )
            shared = self.side.visitors.items()
            self.joined += [(columns, orders) for row, orders in shared if row[0] == subject]
        self.side.has_merged |= kind == "Dedupe"
        self.refactored.append((kind, subject))
        self.undoable.append((kind, subject, self.doc.run(script)))
        self._see_refactored()
        return script

    def undo(self, kind, subject):
        """Undoes a refactoring that no later one builds on."""
        done = [each[:2] for each in self.undoable]
        if (kind, subject) not in done:
            return None
        index = len(done) - 1 - done[::-1].index((kind, subject))
        if any(_builds_on(later, done[index]) for later in done[index + 1 :]):
            return None
        self.refactored.append(("undo", kind))
        known = {conflict.id for conflict in self.doc.conflicts}
        self.doc.undo(self.undoable.pop(index)[2])
        kept = [each for each in self.doc.conflicts if each.id not in known]
        lost = [value for each in kept for value in each.lost if value in self._values()]
        # A customer that no order reaches any more goes with its table, and is kept whole.
        lost = [v for v in lost if not any(v in self.flat.unreached(each) for each in COLUMNS)]
        self._see_refactored()
        if lost:
            raise Broken("false conflict", f"the undo keeps {lost} in a conflict, though it stands")
        return ""

    def _see_refactored(self):
        flat = Flat(self.doc)
        self._expect(flat, self.flat.rows)
        self.dropped |= self.flat.traits() - flat.traits()
        self.side.refactor(flat)
        self.side.see(flat)

    def _run(self, script, rows):
        self.doc.run(script)
        flat = Flat(self.doc)
        self._expect(flat, rows)
        self.side.see(flat)
        return script

    def _rows(self):
        return {order: dict(row) for order, row in self.flat.rows.items()}

    def _values(self):
        """The values that are written once in a story, and that the copy shows."""
        return [x for row in self.flat.rows.values() for x in row.values() if str(x)[-1:].isdigit()]

    @staticmethod
    def _expect(flat, rows):
        if flat.rows != rows:
            wrong = {x for x in {*rows, *flat.rows} if rows.get(x) != flat.rows.get(x)}
            lines = (f"{x} is {flat.rows.get(x)}, not {rows.get(x)}" for x in sorted(wrong))
            raise Broken("wrong value on one copy", "\n".join(lines))


def _builds_on(later, earlier):
    if earlier[0] == "Union":
        return True
    if earlier[0] in refactorings.OF_TABLES:
        return later[0] in refactorings.OF_TABLES
    return (
        later[0] == "Union" or later[1] == earlier[1] or (earlier[0], later[1]) == ("Cut", "size")
    )
