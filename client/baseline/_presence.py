"""Who else has the document open, and where in it they and this replica are."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from baseline_engine.errors import InvalidOperation
from baseline_engine.state import Place
from baseline_protocol import messages
from baseline_protocol.messages import MAX_HERE_BYTES, Here, Presence, encode

from ._handles import Handle

if TYPE_CHECKING:
    from ._document import Document


@dataclass(frozen=True, slots=True)
class Visitor:
    """Another connection to the document, which has announced itself."""

    id: str
    """Of the connection. One person may have several."""
    name: str
    place: Handle | None
    """None if it gave no place, or one that this replica does not have."""


class Roster:
    """Use it with the document's lock held, except to `clear` it.

    Each side follows its own place through schema changes and announces the new address. Until
    that arrives, or if it never does, the others follow the last one that they understood.
    """

    def __init__(self, document: Document) -> None:
        self._document = document
        self._others: dict[str, tuple[messages.Visitor, Handle | None]] = {}
        self._is_announced = False
        self._place: Handle | None = None

    def announce(self, place: Handle | None) -> None:
        if place is not None and place._document is not self._document:
            raise InvalidOperation("that handle belongs to another document")
        self._is_announced, self._place = True, place

    def here(self) -> Here | None:
        """What the others should know of this replica now."""
        if not self._is_announced:
            return None
        name = self._document.author[: MAX_HERE_BYTES // 16]
        place = None if self._place is None else self._place._followed()
        # Row IDs can be of any length, and a longer message would end the connection.
        if place and len(encode(here := Here(name, *place))) <= MAX_HERE_BYTES:
            return here
        return Here(name)

    def visitors(self) -> list[Visitor]:
        return [
            Visitor(said.id, said.name, self._found(said, followed))
            for said, followed in self._others.values()
        ]

    def take(self, presence: Presence) -> None:
        for said in presence.visitors:
            self._others[said.id] = said, self._found(said)
        for gone in presence.left:
            self._others.pop(gone, None)

    def find_missing(self) -> bool:
        """Look for places that were announced before they got here, and say if there were any."""
        found = {
            key: (said, place)
            for key, (said, followed) in self._others.items()
            if followed is None and (place := self._found(said)) is not None
        }
        self._others |= found
        return bool(found)

    def clear(self) -> bool:
        """Forget the others, and say whether there were any."""
        others, self._others = self._others, {}
        return bool(others)

    def _found(self, said: messages.Visitor, followed: Handle | None = None) -> Handle | None:
        if said.node is not None and self._document._state.shows(said.node, tuple(said.at)):
            return Handle(self._document, Place(said.node, tuple(said.at)))
        return followed if followed is not None and followed.exists else None
