"""What every operation knows about itself.

An edit changes some cells or rows. A reshaping maps a whole state to a new one, and so must
say how an address and an edit pass through it.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, NamedTuple, TypeVar

from ..column import Rows
from ..computed import Refactoring
from ..links import Backlinks, LinkIndex, address_of, key_of, links_into, rekey
from ..schema import Node, Schema, differences, walk, with_formulas
from ..state import Place, State

Pairs = tuple[tuple[str, str], ...]
_T = TypeVar("_T")


class Operation:
    """Immutable. It holds IDs, never paths. It is no ABC, which would slow every `isinstance`."""

    __slots__ = ()

    verb: ClassVar[str]
    """Its name when encoded: capitalised if it is a schema operation.

    It need not be the word that was typed: `Append` is an `Insert`, and `Link` a `Define`.
    """

    @property
    def changes_schema(self) -> bool:
        return self.verb[0].isupper()

    @abstractmethod
    def apply(self, state: State) -> None:
        """Change the state, or raise InvalidOperation and leave it as it was."""


class Edit(Operation):
    __slots__ = ()

    @abstractmethod
    def inverse(self, before: State) -> list[Edit]:
        """The edits that take this one back."""


class PlacedEdit(Edit):
    """An edit of the one cell or list at (`node`, `at`)."""

    __slots__ = ()

    node: str
    at: Rows

    @property
    def place(self) -> Place:
        return Place(self.node, self.at)

    @abstractmethod
    def moved(self, node: str, at: Rows) -> PlacedEdit:
        """The same edit of another place."""

    @abstractmethod
    def link_keys(self) -> Iterable[str]:
        """If the place holds links: the keys that this edit sets or removes."""

    @abstractmethod
    def rekeyed(self, new_key: Callable[[str], str | None]) -> list[PlacedEdit]:
        """If the place holds links: the same edit with other keys."""


class Merges(NamedTuple):
    source: str
    table: str
    """The lists that hold them before and afterwards."""
    rows: Mapping[Rows, Rows]
    """For each row that does not keep its address, the one that stands for it there."""


class NoWayBack(Exception):
    """An edit has no place in the state before a reshaping. It may say why."""


@dataclass(slots=True)
class Crossing:
    """The states on both sides of a reshaping.

    While edits cross, one at a time, the side that an edit comes from already has it and the
    other side does not yet.
    """

    before: State
    after: State
    parent: Crossing | None = None
    """The one that it is a fork of, whose lasting indexes it shares."""
    _memo: dict[str, Any] = field(default_factory=dict)

    def fork(self) -> Crossing:
        return Crossing(self.before.fork(), self.after.fork(), self.parent or self)

    def once(self, name: str, build: Callable[[], _T]) -> _T:
        """An index that is built on first use, and kept for the edits to come."""
        if name not in self._memo:
            self._memo[name] = build()
        found: _T = self._memo[name]
        return found

    def lasting(self, name: str, build: Callable[[Crossing], _T]) -> _T:
        """As `once`, for an index whose entries are only hints, so that forks may add to it."""
        home = self.parent or self
        return home.once(name, lambda: build(home))

    def has(self, name: str) -> bool:
        return name in self._memo

    def links(self, state: State) -> LinkIndex:
        """The index of one of its two states."""
        is_before, parent = state is self.before, self.parent
        shared = parent.links(parent.before if is_before else parent.after) if parent else None
        name = "links before" if is_before else "links after"
        return self.once(name, lambda: LinkIndex(state, shared))

    def backlinks(self, state: State, link: str) -> Backlinks:
        return self.links(state)[link]


class Reshaping(Operation):
    """The defaults suit one that changes no address, and only drops or adds whole nodes."""

    __slots__ = ()

    keeps_schema: ClassVar[bool] = False
    """Whether it changes data alone. If so it counts as coming before any that does not."""
    moves_rows: ClassVar[bool] = False
    """Whether rows in its scope change address, so that links to them must follow."""
    blends: ClassVar[bool] = False
    """Whether a place that it sends a value to may hold only part of it, or have held it anyway."""
    only_reorders: ClassVar[bool] = False
    """Whether all that it changes is the order of rows."""
    reads_order: ClassVar[bool] = True
    """Whether the order of the lists in its scope can matter to it, and not just their rows."""
    is_lossless: ClassVar[bool] = False
    """Whether the shape of its inverse brings back all the data too."""
    drops_unlinked: ClassVar[bool] = False
    """Whether it discards the rows of a table that nothing links to."""
    alters_values: ClassVar[bool] = False
    """Whether a cell that keeps its node can hold something else afterwards."""

    def apply(self, state: State) -> None:
        after = state.fork()
        self.reshape(after)
        crossing = Crossing(state, after)
        for link in self.incoming_links(state.schema) & after.schema.links.keys():
            rekey(after, link, self.key_follower(link, crossing))
            old = after.schema.links[link]
            if (target := self.successor_list(old.target)) != old.target:
                after.reshape(after.schema.replacing(link, replace(old, target=target)))
        if (
            after.schema is not state.schema
            and (state.schema.formulas or self.introduced())
            and after.schema.formulas
        ):
            after.reshape(self._with_formulas_rewritten(state.schema, after.schema))
        state.become(after)

    def refactoring(self, before: Schema, after: Schema) -> Refactoring:
        changed = frozenset(differences(before.root, after.root))
        if self.alters_values or self.moves_rows:
            changed |= self.scope(before)
        return Refactoring(self, before, after, changed)

    def _with_formulas_rewritten(self, before: Schema, after: Schema) -> Schema:
        refactoring, own = self.refactoring(before, after), self.introduced()
        given = {node.id for node in walk(own)} if own else set()
        definitions = {
            node: formula.definition.after(node, refactoring)
            for node, formula in after.formulas.items()
            if node in before.formulas and node not in given
        }
        definitions |= {
            n: after.formulas[n].definition.afresh() for n in given & after.formulas.keys()
        }
        if copies := after.formulas.keys() - before.formulas.keys() - given:
            twins = {node: self.twin(node, before) or node for node in before.nodes}
            twins = {a: b for a, b in twins.items() if b in after.nodes and b not in before.nodes}
            definitions |= {node: after.formulas[node].definition.copied(twins) for node in copies}
        formulas = {
            node: replace(after.formulas[node], definition=definition)
            for node, definition in definitions.items()
            if definition is not after.formulas[node].definition
        }
        if formulas:
            refactoring.after = Schema(with_formulas(after.root, formulas))
        return refactoring.after

    @abstractmethod
    def reshape(self, state: State) -> None:
        """Its effect, but for links into what it moves. It may raise at any point."""

    @abstractmethod
    def inverse_shape(self, before: State) -> list[Reshaping]:
        """The reshapings that bring back the old schema. `invert` adds the lost data."""

    def introduced(self) -> Node | None:
        """The type that it brings with it, blank, if it does."""
        return None

    def introducing(self, node: Node) -> Reshaping:
        """This reshaping with another form of that type."""
        return self

    # What it concerns

    def scope(self, before: Schema) -> frozenset[str]:
        """The nodes whose data it reads or changes. Edits to others pass untouched."""
        return frozenset()

    def rows_in_scope(self) -> Sequence[Rows] | None:
        """The only rows whose edits concern it, if it is that narrow."""
        return None

    def incoming_links(self, before: Schema) -> frozenset[str]:
        concerned = self.moves_rows and before.links
        return links_into(before, self.scope(before)) if concerned else frozenset()

    # How an address passes

    def locate(self, place: Place, crossing: Crossing) -> list[Place]:
        """Where the data at a place is afterwards: nowhere if it was discarded."""
        return [place] if place.node in crossing.after.schema.nodes else []

    def locate_back(self, place: Place, crossing: Crossing) -> list[Place]:
        """Where the data at a place was before: nowhere if it is new."""
        return [place] if place.node in crossing.before.schema.nodes else []

    def follow(self, place: Place, crossing: Crossing) -> list[Place]:
        """Where a reference to a place points afterwards, whatever became of the data there."""
        heir = self.successor(place.node, crossing.before.schema)
        inherited = heir and heir != place.node and crossing.after.knows(heir, place.rows)
        return self.locate(place, crossing) or (
            [Place(heir, place.rows)] if heir and inherited else []
        )

    def reached_by(self, place: Place, crossing: Crossing) -> Place | None:
        """If it moves a value out of its row: the link by which that row still shows the value."""
        return None

    def merges(self, crossing: Crossing) -> Merges | None:
        """The rows that it makes one because they are equal, if it does that."""
        return None

    def successor(self, identifier: str, before: Schema) -> str | None:
        """The node or field that afterwards stands for this one; None if it was overwritten."""
        return identifier

    def successor_list(self, identifier: str) -> str:
        """The list that links into this one point into afterwards."""
        return identifier

    def key_follower(self, link: str, crossing: Crossing) -> Callable[[str], str | None]:
        table = crossing.before.schema.linked(link)

        def new_key(key: str) -> str | None:
            rows = address_of(crossing.before, link, key)
            if not (table and rows) or self.successor_list(table.id) not in crossing.after.schema:
                return key
            places = self.follow(Place(table.element.id, rows), crossing)
            return key_of(places[0].rows) if places else None

        return new_key

    # How an edit passes

    def is_local(self, before: Schema) -> bool:
        """Whether `forward` is exact here. If not, the edited state is reshaped afresh."""
        return True

    def forward(self, edit: PlacedEdit, crossing: Crossing) -> list[PlacedEdit]:
        """The change that an edit in scope, made first, makes to the reshaped state."""
        return [edit.moved(*place) for place in self.locate(edit.place, crossing)]

    def backward(self, edit: PlacedEdit, crossing: Crossing) -> list[PlacedEdit]:
        """What an edit made afterwards, in scope or to a new node, does to the old shape."""
        places = self.locate_back(edit.place, crossing)
        if not places:
            raise NoWayBack
        return [edit.moved(*place) for place in places]

    def relinked_back(self, edit: PlacedEdit, crossing: Crossing) -> list[PlacedEdit]:
        """As `backward`, for a value that a new link gave its row, and so no other row."""
        return self.backward(edit, crossing)

    def written_back(self, edit: PlacedEdit, crossing: Crossing) -> list[PlacedEdit]:
        """As `backward`, when it is a step of a view, and so goes on applying to what changes."""
        return self.backward(edit, crossing)

    def stranded(self, edit: PlacedEdit, crossing: Crossing) -> bool:
        """Whether what an edit still shows has no place back there, once all have crossed."""
        return False

    def echoes(self, place: Place, crossing: Crossing) -> bool:
        """Whether the side that sent an edit back should see what it does to this place too."""
        return False

    def implies(self, image: PlacedEdit, crossing: Crossing) -> bool:
        """Whether an edit's image only goes along with the edit, and so yields to others."""
        return False

    def pinned(self, original: State, edited: State) -> Reshaping:
        """This reshaping for an edited state, giving the same IDs as it did on the original."""
        return self

    # How another reshaping passes

    def intent(self) -> Reshaping:
        """What is the same wherever its statement is run, whatever the data and the names there."""
        return self

    def rebased(self, other: Reshaping, crossing: Crossing, wins: bool) -> Reshaping | None:
        """This reshaping with its addresses mapped through a concurrent one.

        None if nothing is left for it to do. It may raise InvalidOperation, or not apply.
        """
        return self

    def twin(self, identifier: str, before: Schema) -> str | None:
        """If it makes a copy, the ID that this one has there. A concurrent change goes to both."""
        return None

    def retracted(self, other: Reshaping, crossing: Crossing) -> Sequence[Reshaping]:
        """The forms that this reshaping might take before an earlier one, best first."""
        return [self]

    def refitted(self, goal: State) -> Reshaping:
        """This reshaping, adapted to come as near as it can to a state that it once led to."""
        return self
