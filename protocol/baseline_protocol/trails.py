"""What a primary remembers of a connection's submits, so that the next can build on them."""

from collections.abc import Sequence
from typing import NamedTuple

from baseline_engine.change import Change

from .errors import ProtocolError
from .footprints import writes_of
from .messages import Submit


class Trail(NamedTuple):
    """What a connection has submitted, as its client sees it, so that it can go on from there."""

    base: int
    changes: Sequence[Change]
    last: str
    stop: int
    """A log of this length has all of them."""
    places: Sequence[int] | None
    """The length of the log after each, if they only write cells and did so there as well."""


def continued(submit: Submit, trail: Trail | None) -> Trail | None:
    """The trail, if the submit was made on top of changes in it that its base lacks."""
    if submit.after is None:
        return None
    base = submit.base.length
    if trail is None or trail.last != submit.after or base < trail.base:
        raise ProtocolError(
            "'after' must name the last change of this connection's previous submit,"
            " and 'base' may not go back"
        )
    return trail if base < trail.stop else None


def places_of(changes: Sequence[Change], logged: Sequence[Change], base: int) -> list[int] | None:
    """`Trail.places` for these changes, when `logged` is the log after `base`."""
    indexes = {change.id: index for index, change in enumerate(logged)}
    places: list[int] = []
    for change in changes:
        index, writes = indexes.get(change.id), writes_of(change)
        if index is None or writes is None or writes != writes_of(logged[index]):
            return None
        places.append(base + index + 1)
    return places if places == sorted(places) else None
