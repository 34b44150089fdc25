"""Types, as an immutable tree in which every node and every field has a permanent ID."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from hashlib import blake2b
from itertools import filterfalse
from typing import Annotated, Any, Final, TypeVar

from .atoms import is_text
from .computed import Definition
from .errors import Gone, InvalidOperation, brief

MAX_DEPTH: Final = 48

Id = Annotated[str, "schema ID"]
"""The ID of a node or a field, as opposed to a name or a row's ID."""


@dataclass(frozen=True, slots=True)
class Atom:
    id: str
    kind: str
    target: str = ""
    """For a Link, the list that it points into."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Formula(Atom):
    """An atom that is computed, and stores nothing."""

    kind: str = "Formula"
    key: str
    """Stands for the definition as it was written, and so outlasts its rewritings."""
    definition: Definition


@dataclass(frozen=True, slots=True)
class ListNode:
    """With a `target` it is Links: its row IDs are keys into that list, and its rows are empty."""

    id: str
    element: Node
    target: str = ""


@dataclass(frozen=True, slots=True)
class Field:
    """A named place in a record. A tombstone has no name and no node."""

    id: str
    name: str = ""
    node: Node | None = None


@dataclass(frozen=True, slots=True)
class Record:
    id: str
    fields: tuple[Field, ...] = ()

    def position(self, field: str) -> int:
        for position, candidate in enumerate(self.fields):
            if candidate.id == field:
                return position
        raise Gone(f"the record has no field ${field}")

    def with_field(self, field: Field) -> Record:
        """This record with its field of that ID replaced."""
        return Record(self.id, tuple([field if old.id == field.id else old for old in self.fields]))

    def placing(self, field: Field, before: str | None) -> Record:
        """This record with the field, new or not, in front of another or at the end."""
        rest = Record(self.id, tuple(old for old in self.fields if old.id != field.id))
        at = len(rest.fields) if before is None else rest.position(before)
        return Record(self.id, (*rest.fields[:at], field, *rest.fields[at:]))

    def substituting(self, old: Container[str], new: Sequence[Field]) -> Record:
        """This record with new fields where the first old one is, and no trace of the old."""
        incoming = {field.id for field in new}
        kept = [f for f in self.fields if f.id in old or f.node or f.id not in incoming]
        at = next((index for index, field in enumerate(kept) if field.id in old), len(kept))
        return Record(self.id, (*kept[:at], *new, *(f for f in kept[at:] if f.id not in old)))

    def after(self, field: str) -> str | None:
        following = self.fields[self.position(field) + 1 :]
        return following[0].id if following else None


Node = Atom | ListNode | Record
_N = TypeVar("_N", Atom, ListNode, Record)
_NOUNS = {Atom: "a single value", ListNode: "a list", Record: "a record"}


def noun(node: Node) -> str:
    if isinstance(node, ListNode) and node.target:
        return "Links"
    return f"a {node.kind}" if isinstance(node, Atom) else _NOUNS[type(node)]


def children(node: Node) -> list[Node]:
    if isinstance(node, Record):
        return [field.node for field in node.fields if field.node]
    return [node.element] if isinstance(node, ListNode) else []


def walk(node: Node) -> list[Node]:
    """The node and all that it contains, parents first."""
    found = [node]
    for parent in found:  # which grows meanwhile
        if not isinstance(parent, Atom):
            found += children(parent)
    return found


def same_shape(a: Node, b: Node) -> bool:
    """Whether two types are equal but for the order of fields, tombstones and rewritings."""
    if a is b:
        return True
    if isinstance(a, Formula) and isinstance(b, Formula):
        return (a.id, a.key) == (b.id, b.key)
    if isinstance(a, ListNode) and isinstance(b, ListNode):
        return (a.id, a.target) == (b.id, b.target) and same_shape(a.element, b.element)
    if not (isinstance(a, Record) and isinstance(b, Record)):
        return a == b
    mine, theirs = ({(f.id, f.name): f.node for f in r.fields if f.node} for r in (a, b))
    return (
        a.id == b.id
        and mine.keys() == theirs.keys()
        and all(same_shape(node, theirs[key]) for key, node in mine.items())
    )


def differences(old: Node | None, new: Node | None) -> Iterator[str]:
    """The nodes and fields that one type adds, removes or declares otherwise, layout aside."""
    if old is new:
        return
    if isinstance(old, Record) and isinstance(new, Record) and old.id == new.id:
        had, has = ({field.id: field for field in record.fields} for record in (old, new))
        for each in had.keys() | has.keys():
            a, b = had.get(each), has.get(each)
            if a is not b:
                yield from [each] if _holding(a) != _holding(b) else []
                yield from differences(a.node if a else None, b.node if b else None)
    elif isinstance(old, ListNode) and isinstance(new, ListNode) and old.id == new.id:
        yield from [old.id] if old.target != new.target else []
        yield from differences(old.element, new.element)
    elif not (old and new and same_shape(old, new)):
        for node in (inner for side in (old, new) if side for inner in walk(side)):
            yield node.id
            yield from (field.id for field in node.fields) if isinstance(node, Record) else ()


def _holding(field: Field | None) -> object:
    return field and (field.name, field.node and field.node.id)


def with_formulas(node: Node, formulas: Mapping[str, Formula]) -> Node:
    """The same type with these in place of the formulas that have their IDs."""
    if isinstance(node, Atom):
        return formulas.get(node.id, node) if isinstance(node, Formula) else node
    if isinstance(node, ListNode):
        element = with_formulas(node.element, formulas)
        return node if element is node.element else ListNode(node.id, element, node.target)
    for field in node.fields:
        old = field.node
        if old and type(old) is not Atom and (new := with_formulas(old, formulas)) is not old:
            node = node.with_field(Field(field.id, field.name, new))
    return node


def renumbered(node: Node, twin: Callable[[str], str]) -> Node:
    """The same type under other IDs. Links keep their targets."""
    if isinstance(node, Atom):
        return replace(node, id=twin(node.id))
    if isinstance(node, ListNode):
        return replace(node, id=twin(node.id), element=renumbered(node.element, twin))
    return Record(twin(node.id), tuple(renumbered_field(field, twin) for field in node.fields))


def renumbered_field(field: Field, twin: Callable[[str], str]) -> Field:
    return Field(twin(field.id), field.name, field.node and renumbered(field.node, twin))


@lru_cache(maxsize=4096)
def twin_id(salt: str, identifier: str) -> str:
    """The ID of a node or field in the copy that this salt stands for."""
    return derive_id(salt, "twin", identifier)


def derive_id(*parts: str, avoiding: Container[str] = (), size: int = 6) -> str:
    """The first unused ID that follows from the parts, and so the same one on every copy."""
    attempt = 0
    while True:
        seed = repr((*parts, attempt)).encode("ascii", "backslashreplace")
        candidate = blake2b(seed, digest_size=size).hexdigest()
        if candidate not in avoiding:
            return candidate
        attempt += 1


def free_name(name: str, taken: Container[str]) -> str:
    """The name, with the lowest suffix that sets it apart if it needs one."""
    candidate, number = name, 1
    while candidate in taken:
        number += 1
        candidate = f"{name}_{number}"
    return candidate


class Schema:
    """A tree of types, indexed by ID.

    Two fields may share a name part-way through a merge. `members` tells them apart even then.
    """

    __slots__ = (
        "elements",
        "formulas",
        "holders",
        "links",
        "lists",
        "members",
        "nodes",
        "owners",
        "parents",
        "plans",
        "root",
    )

    def __init__(self, root: Node) -> None:
        self.root = root
        self.nodes: dict[str, Node] = {}
        self.parents: dict[str, ListNode | Record] = {}
        self.lists: dict[str, tuple[str, ...]] = {}
        """For each node, the lists around it, outermost first."""
        self.owners: dict[str, Record] = {}
        """For each field, tombstones included, its record."""
        self.holders: dict[str, Field] = {}
        """For each node that is a field's type, that field."""
        self.members: dict[str, dict[str, Node]] = {}
        """For each record, the types of its live fields by name."""
        self.elements: dict[str, str] = {}
        """For each list of records, the ID of that record."""
        self.links: dict[str, Atom | ListNode] = {}
        self.formulas: dict[str, Formula] = {}
        self.plans: dict[str, Any] = {}
        """What has been worked out about each formula, which holds for as long as the schema."""
        claimed = [root.id]
        self._index(root, (), 0, claimed)
        _require_distinct(claimed)

    def __contains__(self, identifier: object) -> bool:
        return identifier in self.nodes or identifier in self.owners

    def node(self, identifier: str) -> Node:
        try:
            return self.nodes[identifier]
        except KeyError:
            raise Gone(f"the schema has no node ${identifier}") from None

    def expect(self, identifier: str, kind: type[_N]) -> _N:
        node = self.node(identifier)
        if not isinstance(node, kind):
            raise InvalidOperation(f"this needs {_NOUNS[kind]}, but the place holds {noun(node)}")
        return node

    def table(self, identifier: str) -> ListNode:
        """A list of values, as opposed to Links."""
        node = self.expect(identifier, ListNode)
        if node.target:
            raise InvalidOperation("this needs a list, but the place holds Links")
        return node

    def link(self, identifier: str) -> Atom | ListNode:
        node = self.node(identifier)
        if identifier not in self.links:
            raise InvalidOperation(f"this needs a Link or Links, but the place holds {noun(node)}")
        return self.links[identifier]

    def linked(self, link: str) -> ListNode | None:
        """The list that a link points into, unless that is gone."""
        target = self.nodes.get(self.links[link].target)
        return target if isinstance(target, ListNode) and not target.target else None

    def holder(self, identifier: str) -> Field:
        node = self.node(identifier)
        if node.id not in self.holders:
            raise InvalidOperation("this needs a record's field")
        return self.holders[identifier]

    def owner(self, field: str) -> Record:
        try:
            return self.owners[field]
        except KeyError:
            raise Gone(f"the schema has no field ${field}") from None

    def field(self, identifier: str) -> Field:
        record = self.owner(identifier)
        return record.fields[record.position(identifier)]

    def content(self, field: str) -> Node:
        """The type of a live field."""
        node = self.field(field).node
        if node is None:
            raise Gone(f"the field ${field} was deleted")
        return node

    def within(self, identifier: str) -> frozenset[str]:
        """The IDs of a node and of all nodes inside it."""
        return frozenset(node.id for node in walk(self.node(identifier)))

    def is_within(self, node: str, outer: str) -> bool:
        while node != outer and node in self.parents:
            node = self.parents[node].id
        return node == outer

    def is_flat(self, identifier: str) -> bool:
        """Whether a node holds no list."""
        return not any(isinstance(node, ListNode) for node in walk(self.node(identifier)))

    def namesakes(self) -> Iterator[tuple[Record, list[Field]]]:
        """Each group of live fields that share a name, with their record."""
        for record in self.nodes.values():
            if isinstance(record, Record):
                by_name: dict[str, list[Field]] = {}
                for field in record.fields:
                    if field.node:
                        by_name.setdefault(field.name, []).append(field)
                yield from ((record, group) for group in by_name.values() if len(group) > 1)

    def replacing(self, identifier: str, new: Node) -> Schema:
        """This schema with another subtree where that node is."""
        old = self.node(identifier)
        arrivals = {
            field.id: record.id
            for record in walk(new)
            if type(record) is Record
            for field in record.fields
            if self.owners.get(field.id, record).id != record.id
        }
        while parent := self.parents.get(old.id):
            if isinstance(parent, ListNode):
                new = ListNode(parent.id, new, parent.target)
            else:
                new = parent.with_field(
                    Field(self.holders[old.id].id, self.holders[old.id].name, new)
                )
            old = parent
        return Schema(_vacated(new, arrivals) if arrivals else new)

    def with_field(self, field: Field) -> Schema:
        record = self.owner(field.id)
        return self.replacing(record.id, record.with_field(field))

    def _index(self, node: Node, lists: tuple[str, ...], depth: int, claimed: list[str]) -> None:
        if depth > MAX_DEPTH:
            raise InvalidOperation(f"types may be nested at most {MAX_DEPTH} deep")
        self.nodes[node.id] = node
        self.lists[node.id] = lists
        if isinstance(node, Record):
            self._index_fields(node, lists, depth, claimed)
            return
        if node.target:
            self.links[node.id] = node
        elif isinstance(node, Formula):
            self.formulas[node.id] = node
        if isinstance(node, ListNode):
            if node.target and node.element != Record(node.element.id):
                raise InvalidOperation("nothing can be inside Links")
            self.parents[node.element.id] = node
            if isinstance(node.element, Record) and not node.target:
                self.elements[node.id] = node.element.id
            claimed.append(node.element.id)
            self._index(node.element, (*lists, node.id), depth + 1, claimed)

    def _index_fields(
        self, record: Record, lists: tuple[str, ...], depth: int, claimed: list[str]
    ) -> None:
        members = self.members[record.id] = {}
        nodes, owners, parents, holders = self.nodes, self.owners, self.parents, self.holders
        around, is_shallow = self.lists, depth < MAX_DEPTH
        for field in record.fields:
            owners[field.id] = record
            name, node = field.name, field.node
            if node is None:
                claimed.append(field.id)
                continue
            if not name or not (name.isascii() or is_text(name)):
                raise InvalidOperation(f"{brief(name)} cannot be the name of a field")
            members[free_name(name, members) if name in members else name] = node
            claimed += (field.id, identifier := node.id)
            parents[identifier], holders[identifier] = record, field
            if type(node) is Atom and is_shallow and not node.target:  # as most fields are
                nodes[identifier], around[identifier] = node, lists
            else:
                self._index(node, lists, depth + 1, claimed)


def _require_distinct(identifiers: list[str]) -> None:
    """They are checked in bulk, since a merge builds schemas by the thousand."""
    if len(distinct := set(identifiers)) < len(identifiers):
        [(twice, _)] = Counter(identifiers).most_common(1)
        raise InvalidOperation(f"the ID ${twice} is already in use")
    if "" in distinct or not _is_id("".join(identifiers)):
        wrong = next(filterfalse(_is_id, identifiers))
        raise InvalidOperation(f"{brief(wrong)} is not an ID of letters and digits")


def _is_id(text: str) -> bool:
    return text.isascii() and text.encode().isalnum()


def _vacated(node: Node, arrivals: dict[str, str]) -> Node:
    """The type without the tombstones of fields that have turned up in another record."""
    if isinstance(node, ListNode):
        return replace(node, element=_vacated(node.element, arrivals))
    if isinstance(node, Atom):
        return node
    staying = (f for f in node.fields if f.node or arrivals.get(f.id, node.id) == node.id)
    return Record(
        node.id, tuple(replace(f, node=f.node and _vacated(f.node, arrivals)) for f in staying)
    )


EMPTY: Final = Schema(Record("root"))
