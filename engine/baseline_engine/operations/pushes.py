"""Push, which moves a column along a link into the linked table, and Pull, its inverse."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

from ..atoms import same
from ..column import Rows
from ..delta import mirror
from ..errors import InvalidOperation
from ..gathering import Route, gathered
from ..links import targets
from ..reading import are_blank
from ..schema import Atom, Record, Schema
from ..state import Place, State
from .base import Crossing, PlacedEdit, Reshaping
from .edits import Restore
from .linking import linked_table


@dataclass(frozen=True, slots=True)
class Shift(Reshaping):
    """Moves `field` to the end of `record`, which is at the other end of the column `link`.

    Where several rows offer a value to one, the first one's stands.
    """

    moves_rows: ClassVar[bool] = True

    field: str
    link: str
    record: str

    @abstractmethod
    def _oriented(self, host: Rows, linked: Rows) -> Route: ...

    def reshape(self, state: State) -> None:
        old = state.schema
        content, owner = old.content(self.field), old.owner(self.field)
        linked = old.lists[linked_table(old, self.link).element.id]
        ends = (old.lists[content.id], old.lists[old.expect(self.record, Record).id])
        if ends != self._oriented(old.lists[self.link], linked):
            raise InvalidOperation("the column and its destination must be at the link's two ends")
        if any(old.is_within(node, content.id) for node in (self.link, self.record, *linked)):
            raise InvalidOperation("a column cannot move into itself")
        schema = old.replacing(owner.id, owner.substituting([self.field], []))
        record = schema.expect(self.record, Record).placing(old.field(self.field), None)
        sources: dict[Rows, Rows] = {}
        for source, destination in self._routes(state):
            sources.setdefault(destination, source)
        routes = [(source, destination) for destination, source in sources.items()]
        state.reshape(schema.replacing(record.id, record), gathered(state, content, routes))

    def scope(self, before: Schema) -> frozenset[str]:
        linked = before.lists[linked_table(before, self.link).element.id]
        moved = before.within(before.content(self.field).id)
        return moved.union(linked, before.lists[self.link], [self.link])

    def is_local(self, before: Schema) -> bool:
        return False

    def locate(self, place: Place, crossing: Crossing) -> list[Place]:
        before, after = crossing.before, crossing.after
        places = self._across(place, before, crossing, backwards=False)
        if (
            not isinstance(before.schema.nodes[place.node], Atom)
            or place.node in before.schema.links
        ):
            return [there for there in places if after.knows(*there)]
        value = before.cell(*place)
        return [p for p in places if after.knows(*p) and same(value, after.cell(*p))]

    def locate_back(self, place: Place, crossing: Crossing) -> list[Place]:
        return self._across(place, crossing.after, crossing, backwards=True)

    def echoes(self, place: Place, crossing: Crossing) -> bool:
        """A row that nothing supplies any more keeps its value."""
        return bool(self.locate_back(place, crossing))

    def _across(
        self, place: Place, state: State, crossing: Crossing, backwards: bool
    ) -> list[Place]:
        content = state.schema.content(self.field).id
        if not state.schema.is_within(place.node, content):
            return [place]
        depth = len(state.schema.lists[content])
        ends = self._index(crossing, backwards).get(place.rows[:depth], ())
        return [Place(place.node, end + place.rows[depth:]) for end in ends]

    def _index(self, crossing: Crossing, backwards: bool) -> dict[Rows, dict[Rows, None]]:
        """For each row at one end of the link, those at the other."""

        def build() -> dict[Rows, dict[Rows, None]]:
            found: dict[Rows, dict[Rows, None]] = {}
            for route in self._routes(crossing.before):
                found.setdefault(route[backwards], {})[route[not backwards]] = None
            return found

        return crossing.once(f"routes {backwards}", build)

    def _routes(self, state: State) -> Iterator[Route]:
        for at in state.addresses(self.link):
            if state.shows(self.link, at):
                yield from (self._oriented(at, row) for row in targets(state, self.link, at))


@dataclass(frozen=True, slots=True)
class Push(Shift):
    verb: ClassVar[str] = "Push"

    def _oriented(self, host: Rows, linked: Rows) -> Route:
        return host, linked

    def backward(self, edit: PlacedEdit, crossing: Crossing) -> list[PlacedEdit]:
        """A row that is linked anew takes the value that its first linked row has."""
        after = crossing.after
        if edit.node == self.link:
            crossing.backlinks(after, self.link).note(edit.at)
            return [edit, *self._relinked(edit.at, crossing)]
        if isinstance(edit, Restore) and edit.node == linked_table(after.schema, self.link).id:
            backlinks = crossing.backlinks(after, self.link)
            linking = [at for row in edit.rows for at in backlinks.to((*edit.at, row))]
            shown = (at for at in linking if after.shows(self.link, at))
            return [edit, *(image for at in shown for image in self._relinked(at, crossing))]
        is_early = self.stranded(edit, crossing)  # its row may yet be linked to
        return [] if is_early else Reshaping.backward(self, edit, crossing)

    def _relinked(self, at: Rows, crossing: Crossing) -> list[PlacedEdit]:
        before, after, index = crossing.before, crossing.after, self._index(crossing, True)
        for row in targets(before, self.link, at):
            index.get(row, {}).pop(at, None)
        linked = targets(after, self.link, at)
        for row in linked:
            index.setdefault(row, {})[at] = None
        content = before.schema.content(self.field)
        if not linked or are_blank(after, [content], linked[:1])[0]:
            return []
        return mirror(content, after, linked[0], before, at)

    def reached_by(self, place: Place, crossing: Crossing) -> Place | None:
        schema = crossing.before.schema
        is_moved = schema.is_within(place.node, schema.content(self.field).id)
        if not (is_moved and isinstance(schema.nodes[self.link], Atom)):
            return None
        return Place(self.link, place.rows[: len(schema.lists[self.link])])

    def stranded(self, edit: PlacedEdit, crossing: Crossing) -> bool:
        return not self.locate_back(edit.place, crossing)

    def inverse_shape(self, before: State) -> list[Reshaping]:
        return [Pull(self.field, self.link, before.schema.owner(self.field).id)]


@dataclass(frozen=True, slots=True)
class Pull(Shift):
    verb: ClassVar[str] = "Pull"

    def _oriented(self, host: Rows, linked: Rows) -> Route:
        return linked, host

    def inverse_shape(self, before: State) -> list[Reshaping]:
        return [Push(self.field, self.link, before.schema.owner(self.field).id)]
