"""Split: moving columns into a table of their own."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

from ..blocks import BULK, Cells, Siblings
from ..column import Column, Rows
from ..errors import InvalidOperation
from ..gathering import Columns, Route, gathered, laid
from ..links import address_of, key_of, links_into
from ..order import END
from ..reading import are_blank, signatures
from ..schema import (
    Atom,
    Field,
    ListNode,
    Record,
    Schema,
    children,
    derive_id,
    free_name,
)
from ..state import Place, State
from .base import Crossing, Merges, Pairs, PlacedEdit, Reshaping
from .edits import Insert, Liveness, Reorder, Restore, Write
from .fields import InsertField, Rename, require_vacant
from .linking import is_unlinked, linked_values


class _Pairing(NamedTuple):
    """By the IDs of one list's rows, but for `donors`, which says whose values each partner has."""

    alive: dict[str, bool]
    values: dict[str, bytes]
    partners: dict[str, str]
    donors: dict[str, str]


@dataclass(frozen=True, slots=True)
class Split(Reshaping):
    """Moves `fields` of `record` to the new list `table` of `element`, at the vacant `destination`.

    Each row gets a partner there with its own ID, and a link to it. `partners` names exceptions,
    for rows that were linked first and flattened later: another ID, or none. Rows that name one
    partner share it only while their values agree.
    """

    verb: ClassVar[str] = "Split"
    is_lossless: ClassVar[bool] = True

    record: str
    fields: tuple[str, ...]
    destination: str
    table: str
    element: str
    link_field: str
    link_name: str
    link: str
    partners: Pairs = ()

    def reshape(self, state: State) -> None:
        old = state.schema
        record = old.expect(self.record, Record)
        moved = Record(self.element, tuple(record.fields[record.position(f)] for f in self.fields))
        require_vacant(old, self.destination)
        lists = old.lists[self.record]
        if not lists or old.lists[self.destination] != lists[:-1]:
            raise InvalidOperation(
                "the new table must be beside the one that is split", hint="Extract lifts one out"
            )
        link = Field(self.link_field, self.link_name, Atom(self.link, "Link", self.table))
        schema = old.replacing(record.id, record.substituting(self.fields, [link]))
        schema = schema.replacing(self.destination, ListNode(self.table, moved))
        if self.partners:
            state.reshape(schema, self._with_partners(state, moved))
            return
        state.reshape(schema, {self.link: _own_keys(state, self.record)})
        state.share(lists[-1], self.table)

    def inverse_shape(self, before: State) -> list[Reshaping]:
        from .joins import Join  # each is the other's inverse

        vacant = before.schema.holder(self.destination)
        return [Join(self.link, False), InsertField.restoring(before.schema, vacant)]

    def scope(self, before: Schema) -> frozenset[str]:
        contents = (before.field(field).node for field in self.fields)
        moved = [before.within(node.id) for node in contents if node]
        return frozenset(before.lists[self.record][-1:]).union(*moved)

    def incoming_links(self, before: Schema) -> frozenset[str]:
        moved = self.scope(before).difference(before.lists[self.record])
        return links_into(before, moved) if self.partners else frozenset()

    def locate(self, place: Place, crossing: Crossing) -> list[Place]:
        after = crossing.after
        if not self.partners or self.table not in after.schema.lists.get(place.node, ()):
            return Reshaping.locate(self, place, crossing)
        depth = len(after.schema.lists[self.link])
        partner = address_of(after, self.link, after.cell(self.link, place.rows[:depth]))
        return [Place(place.node, partner + place.rows[depth:])] if partner else []

    def locate_back(self, place: Place, crossing: Crossing) -> list[Place]:
        lists = crossing.after.schema.lists
        if self.table not in lists[place.node]:
            return Reshaping.locate_back(self, place, crossing)
        depth, node = len(lists[self.link]), place.node
        rows = crossing.backlinks(crossing.after, self.link).to(place.rows[:depth])
        node = self.record if node == self.element else node
        return [Place(node, at + place.rows[depth:]) for at in rows]

    def reached_by(self, place: Place, crossing: Crossing) -> Place | None:
        lists = crossing.after.schema.lists
        is_moved = self.table in lists.get(place.node, ())
        return Place(self.link, place.rows[: len(lists[self.link])]) if is_moved else None

    def merges(self, crossing: Crossing) -> Merges | None:
        if not self.partners:
            return None
        after, wishes = crossing.after, dict(self.partners)
        rows = (at for at in after.addresses(self.link) if at[-1] in wishes)
        found = ((at, address_of(after, self.link, after.cell(self.link, at))) for at in rows)
        return Merges(
            after.schema.lists[self.link][-1],
            self.table,
            {at: partner for at, partner in found if partner},
        )

    def implies(self, image: PlacedEdit, crossing: Crossing) -> bool:
        return image.node in (self.table, self.link)

    def successor(self, identifier: str, before: Schema) -> str | None:
        return self.table if identifier == self.destination else identifier

    def is_local(self, before: Schema) -> bool:
        return not self.partners

    def forward(self, edit: PlacedEdit, crossing: Crossing) -> list[PlacedEdit]:
        if edit.node not in crossing.before.schema.lists[self.record]:
            return [edit]
        edits = [edit, edit.moved(self.table, edit.at)]
        if isinstance(edit, Insert):
            added = [(*edit.at, row) for row in edit.rows]
            edits += (Write(self.link, at, key_of(at)) for at in added)
        return edits

    def backward(self, edit: PlacedEdit, crossing: Crossing) -> list[PlacedEdit]:
        """The change that the edit makes to the two tables joined."""
        after = crossing.after
        backlinks = crossing.backlinks(after, self.link)
        own: list[PlacedEdit] = []
        if edit.node == self.link:
            backlinks.note(edit.at)
            rows = [edit.at]
        elif edit.node == self.table:
            if not isinstance(edit, Insert | Liveness):
                return []
            linking = (at for row in edit.rows for at in backlinks.to((*edit.at, row)))
            rows = [at for at in linking if after.shows(self.link, at)]
        elif isinstance(edit, Restore) and edit.node == after.schema.lists[self.link][-1]:
            rows, own = [(*edit.at, row) for row in edit.rows], [edit]
        elif self.table not in after.schema.lists[edit.node]:
            return [edit]
        elif after.shows(self.element, edit.at[: len(after.schema.lists[self.link])]):
            return [edit.moved(*place) for place in self.locate_back(edit.place, crossing)]
        else:
            return []
        return own + [
            e for at in rows for e in linked_values(after, self.link, at, crossing.before, str)
        ]

    def stranded(self, edit: PlacedEdit, crossing: Crossing) -> bool:
        if isinstance(edit, Reorder) and edit.node == self.table:  # unless its partner moved too
            host = crossing.after.schema.lists[self.link][-1]
            own, partners = (crossing.after.order(node, edit.at) for node in (self.table, host))
            return any(own.after(row) != partners.after(row) for row in edit.rows)
        return is_unlinked(edit, self.table, self.link, crossing)

    def intent(self) -> Reshaping:
        return replace(self, link_name="", partners=())

    def rebased(self, other: Reshaping, crossing: Crossing, wins: bool) -> Reshaping | None:
        if not isinstance(other, Split):
            heir = other.successor(self.record, crossing.before.schema) or self.record
            return self if heir == self.record else replace(self, record=heir)
        if set(self.fields) < set(other.fields):
            return replace(self, record=other.element)
        if set(self.fields) > set(other.fields):
            fields = (other.link_field if each in other.fields else each for each in self.fields)
            return replace(self, fields=tuple(dict.fromkeys(fields)))
        if other.intent() != self.intent():
            return self
        is_named = wins and other.link_name != self.link_name
        return Rename(self.link_field, self.link_name) if is_named else None

    def refitted(self, goal: State) -> Reshaping:
        goal.schema.expect(self.link, Atom)
        addresses = goal.addresses(self.link)
        keys = goal.column(self.link).get_many(addresses, None)
        odd = [
            (at, key) for at, key in zip(addresses, keys, strict=True) if at and key != key_of(at)
        ]
        partners = {at[-1]: (address_of(goal, self.link, key) or (END,))[-1] for at, key in odd}
        # A deleted row may hold older values than its partner, which must stay the living rows'.
        wanted = set(partners.values())
        dead = (
            at[-1] for at in addresses if at and at[-1] in wanted and not goal.shows(self.link, at)
        )
        return replace(self, partners=tuple(({row: row for row in dead} | partners).items()))

    def pinned(self, original: State, edited: State) -> Reshaping:
        """Rows that no longer agree with their partner get one that no later edit has named."""
        if not self.partners:
            return self
        wishes, had = dict(self.partners), self._pairings(original)
        for at, pairing in self._pairings(edited).items():
            for row, wish in self.partners:
                is_parted = pairing.alive.get(row) and wish not in (END, pairing.partners.get(row))
                if is_parted and at in had and had[at].partners.get(row, wish) == wish:
                    wishes[row] = f"{wish}_{derive_id(pairing.values[row].hex(), size=2)}"
        return replace(self, partners=tuple(wishes.items()))

    def _with_partners(self, state: State, moved: Record) -> Columns:
        lists: dict[Rows, list[tuple[str, bool]]] = {}
        routes: list[Route] = []
        links: dict[Rows, str] = {}
        for at, (alive, _, partners, donors) in self._pairings(state).items():
            living = {partners[row] for row in partners if alive[row]}
            donated = {row: name for name, row in donors.items()}
            lists[at] = [(donated[row], donated[row] in living) for row in alive if row in donated]
            routes += (((*at, row), (*at, name)) for name, row in donors.items())
            links |= {(*at, row): key_of((*at, name)) for row, name in partners.items()}
        return gathered(state, moved, routes) | {self.table: laid(lists), self.link: links}

    def _pairings(self, state: State) -> dict[Rows, _Pairing]:
        """For each list that is split."""
        schema, wishes, found = state.schema, dict(self.partners), dict[Rows, _Pairing]()
        host = schema.lists[self.record][-1]
        columns = children(Record(self.element, tuple(map(schema.field, self.fields))))
        for at in state.addresses(host):
            alive = dict(state.order(host, at).entries())
            rows = [(*at, row) for row in alive]
            values = dict(zip(alive, signatures(state, columns, rows), strict=True))
            blank = dict(zip(alive, are_blank(state, columns, rows), strict=True))
            partners = {row: row for row in alive if row not in wishes}
            donors = partners.copy()
            for row in sorted(alive.keys() & wishes.keys(), key=lambda row: (not alive[row], row)):
                wish = wishes[row]
                if wish == END and blank[row]:
                    continue
                if wish == END or values[donors.get(wish, row)] != values[row]:
                    wish = free_name(f"{row}_2", donors)  # its own ID may be an unlinked row's
                partners[row] = wish
                donors.setdefault(wish, row)
            found[at] = _Pairing(alive, values, partners, donors)
        return found


def _own_keys(state: State, record: str) -> Column:
    """A link column in which each row has the key of its own address."""
    lists = state.schema.lists[record]
    if len(lists) == 1 and len(rows := state.order(lists[0], ()).listing()[0]) >= BULK:
        return Column(None, (Cells(Siblings.of((), rows), rows),))
    return Column({at: key_of(at) for at in state.addresses(record)})
