"""Which side of a data sync sends first. Going forward loses less than going back.

Each part of a document decides for itself, so that one table's shape cannot affect another's merge.
"""

from collections.abc import Iterable, Iterator, Sequence

from ..algebra.timeline import Turn
from ..schema import Record, Schema
from .coincidences import made_by_both
from .diffing import Diff


def nearer_on_the_right(diff: Diff) -> frozenset[str]:
    """The nodes of each part in which the right side has the older shape."""
    left, right = _own_turns(diff), _own_turns(diff.flipped())
    if not left:
        return frozenset()
    turns = [s for side in (diff.left, diff.right) for s in side.segments if isinstance(s, Turn)]
    schemas = {diff.shared.schema, *(turn.after.schema for turn in turns)}
    ties = [*map(_touched, turns), *(tie for schema in schemas for tie in _ties(schema))]
    return frozenset().union(
        *(part for part in _connected(ties) if _distance(left, part) > _distance(right, part))
    )


def _own_turns(diff: Diff) -> list[Turn]:
    shared = made_by_both(diff.left.segments, diff.right.segments)
    return [s for s in diff.left.segments if isinstance(s, Turn) and s.origin.key not in shared]


def _distance(turns: Sequence[Turn], part: set[str]) -> tuple[int, ...]:
    """How much can get lost on the way back.

    Most of all that is a new link, which goes as plain values. Next is the row that an edit to a
    joined column was made in, and then the member that a link to a merged row is for.
    """
    own = [turn for turn in turns if not part.isdisjoint(_touched(turn))]
    gained, lost = set[str](), set[str]()
    for turn in own:
        old, new = turn.before.schema.links.keys(), turn.after.schema.links.keys()
        gained, lost = (gained | (new - old - lost)) & new, (lost | (old - new - gained)) - new
    merges = sum(turn.reshaping.moves_rows and not turn.reshaping.is_lossless for turn in own)
    return len(gained), len(lost), merges, len(own)


def _touched(turn: Turn) -> set[str]:
    """The nodes that hold data. A record around whole tables ties nothing together."""
    return {
        node
        for schema in (turn.before.schema, turn.after.schema)
        for node in (turn.footprint.data | turn.footprint.declared) & schema.nodes.keys()
        if schema.lists[node] or not isinstance(schema.nodes[node], Record)
    }


def _ties(schema: Schema) -> Iterator[set[str]]:
    yield from ({node, lists[0]} for node, lists in schema.lists.items() if lists)
    yield from ({link.id, link.target} for link in schema.links.values())


def _connected(ties: Iterable[set[str]]) -> list[set[str]]:
    parts: dict[str, set[str]] = {}
    for tie in filter(None, ties):
        largest = max((parts.get(node, set()) for node in tie), key=len)
        joining = tie.union(*(parts[n] for n in tie - largest if n in parts)) - largest
        largest |= joining
        parts |= dict.fromkeys(joining, largest)
    return list({id(part): part for part in parts.values()}.values())
