"""What a primary remembers of a connection's submits, so that the next can build on them."""

from collections.abc import Mapping
from typing import NamedTuple

from baseline_engine.algebra.edit_footprints import EditFootprint
from baseline_engine.change import Change

from .errors import ProtocolError
from .messages import Submit


class Trail(NamedTuple):
    """What a connection has submitted, as its client sees it, so that it can go on from there."""

    base: int
    changes: Mapping[str, Change]
    """By ID and in order. The first is made on `base`, which has none of them."""
    rebased: Mapping[str, EditFootprint | None]
    """Those that overlapped something, with their footprints. The log has the rest as they are."""
    last: str = ""
    stop: int = 0
    """A log of this length has all of them."""


def continued(submit: Submit, trail: Trail | None) -> Trail:
    """The trail if the submit was made on top of changes in it, or else an empty one."""
    base = submit.base.length
    if submit.after is None:
        return Trail(base, {}, {})
    if trail is None or trail.last != submit.after or base < trail.base:
        raise ProtocolError(
            "'after' must name the last change of this connection's previous submit,"
            " and 'base' may not go back"
        )
    return trail if base < trail.stop else Trail(base, {}, {})
