"""Handles: references to a place in a document, which follow it through schema changes."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from baseline_engine import values
from baseline_engine.atoms import checked, detached
from baseline_engine.collecting import no_collections
from baseline_engine.column import Rows
from baseline_engine.errors import InvalidOperation, brief
from baseline_engine.notation.paths import format_path, member, no_row
from baseline_engine.operations.base import Operation
from baseline_engine.operations.edits import Delete
from baseline_engine.order import END
from baseline_engine.reading import read
from baseline_engine.schema import Atom, Formula, ListNode, Node, Record, noun
from baseline_engine.state import Place, State

from ._ids import new_id, new_ids

if TYPE_CHECKING:
    from ._document import Document


_NO_MEMBERS: Mapping[str, Node] = {}
_new = object.__new__  # skips a call of Python code on the way to every row


class Handle(values.Reference):
    """A record, a list or a cell of a document.

    Index a record by field name and a list by row ID. That gives the value of an atom, and a
    handle for anything else. Iterating gives a record's names, or a list's elements.
    """

    __slots__ = ("_document", "_epoch", "_layout", "_place")

    def __init__(self, document: Document, place: Place, layout: object = None) -> None:
        self._document = document
        self._epoch = document._epoch
        self._place: tuple[str, Rows] | None = place
        """A Place, or a bare tuple, which is quicker to make."""
        self._layout = layout
        """That of a state in which the place is known to show, so that it need not look again."""

    @property
    def id(self) -> str | None:
        """The ID of the row that this is, or is inside."""
        with self._document._lock:
            rows = self._here().rows
        return rows[-1] if rows else None

    @property
    def path(self) -> str:
        """Where it is now, in the notation."""
        with self._document._lock:
            return format_path(self._document._state, *self._here())

    @property
    def exists(self) -> bool:
        """False while the place is deleted."""
        with self._document._lock:
            return self._followed() is not None

    def value(self, *, ids: bool = False) -> Any:
        """Plain Python. With `ids`, each list is a dict by row ID."""
        with self._document._lock:
            return read(self._document._state, self._here(), ids=ids)

    def set(self, value: object) -> None:
        """Write an atom, the given fields of a record, or all rows of a list."""
        self._edit(lambda state, place: values.assign(state, place, value, new_ids))

    def keys(self) -> list[str]:
        """A record's field names, or a list's row IDs, in order."""
        with self._document._lock:
            state, place = self._document._state, self._here()
            if isinstance(_container(state, place), Record):
                return list(state.schema.members[place.node])
            return list(state.order(*place))

    def items(self) -> list[tuple[str, Any]]:
        with self._document._lock:
            return [(key, self[key]) for key in self.keys()]

    def get(self, key: str, default: object = None) -> Any:
        with self._document._lock:
            return self[key] if key in self else default  # noqa: SIM401 (this is get)

    def append(self, value: object = None, *, id: str | None = None) -> Handle:
        """Add a row at the end of a list. Fields that `value` leaves out are blank."""
        return self._add_one(value, id, None)

    def insert(
        self, value: object = None, *, before: str | Handle, id: str | None = None
    ) -> Handle:
        """Add a row in front of another, given by its ID or its handle."""
        return self._add_one(value, id, before.id if isinstance(before, Handle) else before)

    def extend(self, rows: Iterable[object] | Mapping[str, object]) -> Sequence[Handle]:
        """Add rows at the end of a list as one change. A mapping gives their IDs too."""
        several = isinstance(rows, Iterable) and not isinstance(rows, Mapping | str)
        ids, contents = values.rows_of(list(rows) if several else rows, new_ids)
        return self._add(contents, ids, None)

    def __getitem__(self, key: str) -> Any:
        document = self._document
        with document._lock:
            state = document._state
            outer, at = (self._layout is state.layout and self._place) or self._here()
            element = state.schema.elements.get(outer)
            row = (*at, key) if at else (key,)
            if element and type(key) is str and state.column(outer).is_alive(row):
                found = _new(Handle)
                found._document, found._epoch = document, document._epoch
                found._place, found._layout = (element, row), state.layout
                return found
            node, place = _inside(state, Place(outer, at), key)
            if node.id in state.schema.links or isinstance(node, Formula):
                return read(state, place)
            if isinstance(node, Atom):
                return detached(state.cell(*place))
            return Handle(document, place, state.layout)

    def __setitem__(self, key: str, value: object) -> None:
        document = self._document
        with document._lock:
            if (document._is_plain or document._group) and type(key) is str:
                state = document._state
                record, at = (self._layout is state.layout and self._place) or self._here()
                atom = state.schema.members.get(record, _NO_MEMBERS).get(key)
                if type(atom) is Atom and atom.kind in values.PLAIN_KINDS:
                    document._write_plainly(atom.id, at, checked(atom.kind, value))
                    return
            self._assign(key, value)

    def __delitem__(self, row: str) -> None:
        document = self._document
        with document._lock:
            if (document._is_plain or document._group) and type(row) is str:
                state = document._state
                node, at = (self._layout is state.layout and self._place) or self._here()
                if node in state.schema.elements and state.column(node).is_alive((*at, row)):
                    document._edit_plainly([Delete(node, at, (row,))])
                    return
            self._delete(row)

    def __contains__(self, key: object) -> bool:
        with self._document._lock:
            state, place = self._document._state, self._here()
            if isinstance(_container(state, place), Record):
                return isinstance(key, str) and key in state.schema.members[place.node]
            return isinstance(key, str) and state.order(*place).shows(key)

    def __len__(self) -> int:
        with self._document._lock:
            state, place = self._document._state, self._here()
            if isinstance(_container(state, place), Record):
                return len(state.schema.members[place.node])
            return len(state.order(*place))

    def __bool__(self) -> bool:
        with self._document._lock:
            is_list = isinstance(self._document._state.schema.node(self._here().node), ListNode)
            return not is_list or len(self) > 0

    def __iter__(self) -> Iterator[Any]:
        with self._document._lock:
            keys = self.keys()
            is_record = isinstance(_container(self._document._state, self._here()), Record)
        return iter(keys) if is_record else (self[row] for row in keys if row in self)

    def __eq__(self, other: object) -> bool:
        """Compares values, so that `row["tags"] == ["a"]` reads as it should."""
        return bool(self.value() == (other.value() if isinstance(other, Handle) else other))

    def __repr__(self) -> str:
        return f"<Handle {self.path if self.exists else 'to a deleted place'}>"

    def _as_value(self, for_link: bool) -> object:
        """What it stands for when it is itself written: a link to it, or else a copy of it."""
        with self._document._lock:
            return list(self._here().rows) if for_link else self.value()

    def _followed(self) -> Place | None:
        place, epoch = self._place and Place(*self._place), self._epoch
        while epoch.next:
            place, epoch = epoch.follow(place) if place else None, epoch.next
        state = self._document._state
        shown = place if place and state.shows(*place) else None
        if epoch is self._epoch or not self._document._group:  # a group may yet be taken back
            self._place, self._epoch, self._layout = place, epoch, shown and state.layout
        return shown

    def _here(self) -> Place:
        is_current = self._layout is self._document._state.layout
        place = self._place and Place(*self._place) if is_current else self._followed()
        if place is None:
            raise InvalidOperation("the place of this handle was deleted")
        return place

    def _edit(self, build: Callable[[State, Place], Sequence[Operation]]) -> None:
        self._document._edit(lambda state: build(state, self._here()))

    def _assign(self, key: str, value: object) -> None:
        self._edit(
            lambda state, at: values.assign(state, _inside(state, at, key)[1], value, new_ids)
        )

    def _delete(self, row: str) -> None:
        def delete(state: State, place: Place) -> Sequence[Operation]:
            if isinstance(_container(state, place), Record):
                raise InvalidOperation("del removes a row", hint="run Delete to remove a field")
            _inside(state, place, row)
            return [Delete(*place, (row,))]

        self._edit(delete)

    def _add_one(self, value: object, row: str | None, before: str | None) -> Handle:
        document, row = self._document, new_id() if row is None else row
        with document._lock:
            if not (document._is_plain or document._group):
                with document._grouped("", keep_empty=False):
                    return self._add_one(value, row, before)
            state = document._state
            node, at = (self._layout is state.layout and self._place) or self._here()
            record = {} if value is None else value
            edits = type(row) is str and values.plain_row(
                state, node, at, row, record, before or END
            )
            if edits and (before is None or before in self):
                # Made first, since a listener may go on to change the document.
                added = Handle(
                    document, Place(state.schema.elements[node], (*at, row)), state.layout
                )
                document._edit_plainly(edits)
                return added
            return self._add(None if value is None else [value], [row], before)[0]

    def _add(
        self, contents: Sequence[object] | None, ids: list[str], before: str | None
    ) -> Sequence[Handle]:
        def add(state: State, place: Place) -> Sequence[Operation]:
            state.schema.table(place.node)
            if before is not None:
                _inside(state, place, before)
            if contents is None:
                return values.add_rows(state, place, ids, before or END)
            return values.extend(state, place, ids, contents, new_ids, before or END)

        for row in ids:
            if not isinstance(row, str):
                raise InvalidOperation(f"a row's ID is text, and {brief(row)} is not")
        with no_collections():
            self._edit(add)
        return _Rows(self, ids)


class _Rows(Sequence[Handle]):
    """Handles to new rows, made only when asked for."""

    def __init__(self, table: Handle, ids: list[str]) -> None:
        self._table = table
        self._ids = ids

    def __len__(self) -> int:
        return len(self._ids)

    def __repr__(self) -> str:
        return f"<{len(self)} new rows>"

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return _Rows(self._table, self._ids[index])
        document, row = self._table._document, self._ids[index]
        with document._lock:
            place = self._table._here()
            element = document._state.schema.expect(place.node, ListNode).element
            return Handle(document, Place(element.id, (*place.rows, row)))


def _container(state: State, place: Place) -> ListNode | Record:
    node = state.schema.nodes[place.node]
    if isinstance(node, Atom) or node.id in state.schema.links:
        raise InvalidOperation(f"nothing is inside {noun(node)}")
    return node


def _inside(state: State, place: Place, key: str) -> tuple[Node, Place]:
    node = _container(state, place)
    if not isinstance(key, str):
        raise InvalidOperation(f"index by a field's name or a row's ID, as text, not {brief(key)}")
    if isinstance(node, Record):
        inner = member(state.schema, node, key)
        return inner, Place(inner.id, place.rows)
    order = state.order(*place)
    if not order.shows(key):
        raise no_row(order, key)
    return node.element, Place(node.element.id, (*place.rows, key))
