"""Faults to plant in a sync, by tampering with its outcome through the public API.

Each leaves both copies equal, so that only knowing the right outcome can find it.
"""

import dataclasses
import json
from types import SimpleNamespace

from tests.oracles.copies import Branches
from tests.oracles.paths import atoms, keys, text


class Faulty(Branches):
    """`fault(merge)` tampers with a sync, and returns whether it found a place to."""

    def __init__(self, fault, planted, base, names):
        super().__init__(base, names)
        self._fault, self._planted = fault, planted

    def sync(self, winner, loser, only=None):
        before = dict(atoms(self.docs[winner].value(ids=True)))
        outcome = super().sync(winner, loser, only)
        if self._fault(Merge(self.docs, before, outcome.conflicts)):
            self._planted.append(self._fault)
        return outcome


@dataclasses.dataclass
class Merge:
    docs: dict
    before: dict  # the winner's atoms
    conflicts: list

    def arrival(self):
        """A marker that the sync brought to the winner, and the same cell of another row."""
        after = dict(atoms(next(iter(self.docs.values())).value(ids=True)))
        for path, value in after.items():
            if _is_marker(value) and value not in self.before.values() and path in self.before:
                for other, there in after.items():
                    beside = other[0] == path[0] and other[2:] == path[2:]
                    if beside and there != value and str(there)[:1].isupper():
                        return SimpleNamespace(path=path, value=value, other=other, there=there)
        return None

    def write(self, path, value):
        for doc in self.docs.values():
            doc.run(f"{text(path)} write {json.dumps(value)}")
        return True

    def show(self, conflicts):
        """Has each copy list these in place of the sync's conflicts."""
        made = {conflict.id for conflict in self.conflicts}
        for name, doc in self.docs.items():
            others = [conflict for conflict in doc.conflicts if conflict.id not in made]
            self.docs[name] = _Listing(doc, others + conflicts)
        return True

    def overwritten(self):
        """A conflict over a marker in an order's own cell."""
        for conflict in self.conflicts:
            own = keys(conflict.path or ".")[:1] in (("orders",), ("t0_rows",))
            if own and conflict.kind == "overwritten" and any(map(_is_marker, conflict.lost)):
                return conflict
        return None


def wrong_row(merge):
    cell = merge.arrival()
    return cell and merge.write(cell.path, cell.there) and merge.write(cell.other, cell.value)


def dropped_write(merge):
    cell = merge.arrival()
    return cell and merge.write(cell.path, merge.before[cell.path])


def write_applied_twice(merge):
    cell = merge.arrival()
    return cell and merge.write(cell.other, cell.value)


def missed_conflict(merge):
    missed = merge.overwritten()
    return missed and merge.show([each for each in merge.conflicts if each.id != missed.id])


def conflict_in_wrong_row(merge):
    if not (right := merge.overwritten()):
        return False
    table, _, *column = keys(right.path)
    path = text([table, "o0", *column])
    losses = [SimpleNamespace(path=path, value=value) for value in right.lost]
    wrong = SimpleNamespace(id=right.id, kind=right.kind, path=path, lost=right.lost, losses=losses)
    return merge.show([wrong if each.id == right.id else each for each in merge.conflicts])


FAULTS = [wrong_row, dropped_write, write_applied_twice, missed_conflict, conflict_in_wrong_row]


class _Listing:
    def __init__(self, doc, conflicts):
        self._doc, self.conflicts = doc, conflicts

    def __getattr__(self, name):
        return getattr(self._doc, name)


def _is_marker(value):
    return isinstance(value, str) and value[:1] == "M" and value[1:].isdigit()
