"""Types, as an immutable tree in which every node and every field has a permanent ID."""

from __future__ import annotations

from collections.abc import Container, Iterator
from dataclasses import dataclass, replace
from hashlib import blake2b
from typing import Final, TypeVar

from .atoms import is_text
from .errors import Gone, InvalidOperation, brief

MAX_DEPTH: Final = 48


@dataclass(frozen=True, slots=True)
class Atom:
    id: str
    kind: str


@dataclass(frozen=True, slots=True)
class ListNode:
    id: str
    element: Node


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
        return Record(self.id, tuple(field if old.id == field.id else old for old in self.fields))

    def placing(self, field: Field, before: str | None) -> Record:
        """This record with the field, new or not, in front of another or at the end."""
        rest = Record(self.id, tuple(old for old in self.fields if old.id != field.id))
        at = len(rest.fields) if before is None else rest.position(before)
        return Record(self.id, (*rest.fields[:at], field, *rest.fields[at:]))

    def after(self, field: str) -> str | None:
        following = self.fields[self.position(field) + 1 :]
        return following[0].id if following else None


Node = Atom | ListNode | Record
_N = TypeVar("_N", Atom, ListNode, Record)
_NOUNS = {Atom: "a single value", ListNode: "a list", Record: "a record"}


def noun(node: Node) -> str:
    return f"a {node.kind}" if isinstance(node, Atom) else _NOUNS[type(node)]


def children(node: Node) -> list[Node]:
    if isinstance(node, Record):
        return [field.node for field in node.fields if field.node]
    return [node.element] if isinstance(node, ListNode) else []


def walk(node: Node) -> Iterator[Node]:
    """The node and all that it contains, parents first."""
    yield node
    for child in children(node):
        yield from walk(child)


def same_shape(a: Node, b: Node) -> bool:
    """Whether two types are equal but for the order of fields and for tombstones."""
    if a is b:
        return True
    if isinstance(a, ListNode) and isinstance(b, ListNode):
        return a.id == b.id and same_shape(a.element, b.element)
    if not (isinstance(a, Record) and isinstance(b, Record)):
        return a == b
    mine, theirs = ({(f.id, f.name): f.node for f in r.fields if f.node} for r in (a, b))
    return (
        a.id == b.id
        and mine.keys() == theirs.keys()
        and all(same_shape(node, theirs[key]) for key, node in mine.items())
    )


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

    __slots__ = ("holders", "lists", "members", "nodes", "owners", "parents", "root")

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
        self._index(root, (), 0)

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
        while parent := self.parents.get(old.id):
            if isinstance(parent, ListNode):
                new = ListNode(parent.id, new)
            else:
                new = parent.with_field(replace(self.holders[old.id], node=new))
            old = parent
        return Schema(new)

    def with_field(self, field: Field) -> Schema:
        record = self.owner(field.id)
        return self.replacing(record.id, record.with_field(field))

    def _index(self, node: Node, lists: tuple[str, ...], depth: int) -> None:
        if depth > MAX_DEPTH:
            raise InvalidOperation(f"types may be nested at most {MAX_DEPTH} deep")
        self._claim(node.id)
        self.nodes[node.id] = node
        self.lists[node.id] = lists
        if isinstance(node, ListNode):
            self.parents[node.element.id] = node
            self._index(node.element, (*lists, node.id), depth + 1)
        elif isinstance(node, Record):
            members = self.members[node.id] = {}
            for field in node.fields:
                self._claim(field.id)
                self.owners[field.id] = node
                if field.node is None:
                    continue
                if not field.name or not is_text(field.name):
                    raise InvalidOperation(f"{brief(field.name)} cannot be the name of a field")
                members[free_name(field.name, members)] = field.node
                self.parents[field.node.id] = node
                self.holders[field.node.id] = field
                self._index(field.node, lists, depth + 1)

    def _claim(self, identifier: str) -> None:
        if not (identifier.isascii() and identifier.isalnum()):
            raise InvalidOperation(f"{brief(identifier)} is not an ID of letters and digits")
        if identifier in self:
            raise InvalidOperation(f"the ID ${identifier} is already in use")


EMPTY: Final = Schema(Record("root"))
