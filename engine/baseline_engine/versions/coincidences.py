"""Matching by effect: the same change, made on both sides without either knowing of the other.

Projection sees that two runs end alike. It cannot see that one side made the other's change and
then went on from it, as when two people import one file and one of them edits it.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations

from ..algebra.timeline import Run, Segment, Turn, are_independent, is_residue
from ..atoms import same
from ..change import Change, Key, Part, keys_of, name_of, steps_of
from ..operations.base import Operation, Reshaping
from ..operations.edits import Insert, RowEdit, Write
from ..state import State

_Made = list[tuple[Part, Segment]]
"""One change, as far as a timeline holds it: its parts, each with its segment."""


def coincidences(left: Sequence[Segment], right: Sequence[Segment], common: set[Key]) -> set[Key]:
    """The steps of the changes that have an equal on the other side."""
    if not (left and right):
        return set()
    waiting: dict[object, list[_Made]] = {}
    for made in _changes(right, left, common):
        waiting.setdefault(_outline(made), []).append(made)
    found: set[Key] = set()
    for made in _changes(left, right, common) if waiting else ():
        candidates = waiting.get(_outline(made), [])
        other = next((c for c in candidates if _operations(c) == _operations(made)), None)
        if other and _stands(made, left[-1].after) and _stands(other, right[-1].after):
            candidates.remove(other)
            if _reshapes_otherwise(made, left, found) or _reshapes_otherwise(other, right, found):
                continue
            shared = found, common
            if _follows_merge(made, left, shared) or _follows_merge(other, right, shared):
                continue
            if _straddle(made, left, other, right) or _straddle(other, right, made, left):
                continue
            if not (_is_last_word(made, left[-1]) and _is_last_word(other, right[-1])):
                found |= keys_of(part for part, _ in (*made, *other))
    return found


def made_by_both(own: Sequence[Segment], other: Sequence[Segment]) -> set[Key]:
    """One side's changes of schema that the other made too, and on the same earlier ones."""
    sides = [
        [
            s
            for s in side
            if isinstance(s, Turn) and s.reshaping.changes_schema and not s.origin.is_derived
        ]
        for side in (own, other)
    ]
    mine, theirs = ({turn.reshaping.intent(): turn for turn in side} for side in sides)
    shared = {
        each for each in mine.keys() & theirs.keys() if _adds_nothing(mine[each], theirs[each])
    }
    order = {intent: number for number, intent in enumerate(theirs)}
    for one, later in combinations([each for each in mine if each in shared], 2):
        if order[one] > order[later] and not (
            _commute(mine[one], mine[later]) and _commute(theirs[later], theirs[one])
        ):
            shared -= {one, later}
    while blocked := {each for side in sides for each in _blocked(side, shared)}:
        shared -= blocked
    return {turn.origin.key for turn in sides[0] if turn.reshaping.intent() in shared}


def _blocked(turns: Sequence[Turn], shared: set[Reshaping]) -> Iterator[Reshaping]:
    """Those of the shared ones that cannot overtake the others."""
    apart: list[Turn] = []
    for turn in turns if shared else ():
        if (intent := turn.reshaping.intent()) not in shared:
            apart.append(turn)
        elif not all(_commute(each, turn) for each in apart):
            apart.append(turn)
            yield intent


def _adds_nothing(turn: Turn, other: Turn) -> bool:
    """Two alike may still name a field or link rows otherwise, which a data transfer must not."""
    mine, theirs = turn.reshaping, other.reshaping
    if mine == theirs:
        return True
    is_plain = not (mine.merges(turn.crossing) or theirs.merges(other.crossing))
    return is_plain and mine.rebased(theirs, other.crossing, True) is None


def _commute(earlier: Turn, later: Turn) -> bool:
    """Whether one only moves data, or neither touches the data that the other reads."""
    both = earlier.reshaping, later.reshaping
    if any(each.is_lossless for each in both) and all(
        each.is_lossless or not each.moves_rows for each in both
    ):
        return True
    return earlier.scope.isdisjoint(later.scope) or are_independent(earlier, later)


def _operations(made: _Made) -> list[Operation]:
    return [operation for part, _ in made for operation in part.operations]


def _outline(made: _Made) -> object:
    """Equal for equal changes, and seldom for others."""
    first, size = made[0][0].operations[0], sum(len(part.operations) for part, _ in made)
    if isinstance(first, Write):
        return size, first.node, first.at, repr(first.value)
    if isinstance(first, RowEdit):
        return size, first.place, first.rows[0]
    return size, first if isinstance(first, Reshaping) else first.verb


def _changes(own: Sequence[Segment], other: Sequence[Segment], common: set[Key]) -> list[_Made]:
    """Those that cancel none of the others, and that start at a place that both sides touch."""
    runs = [segment for segment in other if isinstance(segment, Run)]
    changes: dict[str, _Made] = {}
    undone: dict[str, str] = {}
    for segment in own:
        for whole in segment.parts:
            if isinstance(whole, Change) and not (common or whole.undoes):
                if whole.source or whole.id in changes or _may_meet(whole.operations[0], runs):
                    changes.setdefault(name_of(whole), []).append((whole, segment))
                continue
            for step in steps_of([whole]):
                origin = step.origin
                undone[origin.undoes] = origin.change
                if not (origin.residue or origin.key in common):
                    changes.setdefault(origin.change, []).append((step, segment))
    paired = {undo for name, undo in undone.items() if name in changes}
    return [made for name, made in changes.items() if name not in undone and name not in paired]


def _may_meet(edit: Operation, runs: Sequence[Run]) -> bool:
    for run in runs:
        if type(edit) is Write:
            if edit.at in run.writes.get(edit.node, ()):
                return True
        elif not isinstance(edit, RowEdit) or edit.rows[0] in run.lists.get(edit.place, ()):
            return True
    return False


def _stands(made: _Made, end: State) -> bool:
    """Whether it is more than values that its side put back and rows that it deleted again."""

    def stands(edit: Operation, segment: Segment) -> bool:
        if not isinstance(edit, Write | Insert):
            return True
        is_there = type(end.schema.nodes.get(edit.node)) is type(
            segment.after.schema.nodes[edit.node]
        )
        states = [segment.after, *[end] * (is_there and end.knows(*edit.place))]
        if isinstance(edit, Write):
            return not any(
                same(segment.before.cell(*edit.place), s.cell(*edit.place)) for s in states
            )
        return all(any(map(state.order(*edit.place).shows, edit.rows)) for state in states)

    return any(stands(edit, segment) for part, segment in made for edit in part.operations)


def _reshapes_otherwise(made: _Made, side: Sequence[Segment], found: set[Key]) -> bool:
    """Whether it only reshapes, and has residue or comes after steps that it must not overtake.

    Projection sees that it is the same on both sides, and lets those steps come first.
    """
    turns = [segment for _, segment in made]
    if not all(isinstance(turn, Turn) for turn in turns):
        return False
    if any(map(is_residue, side[side.index(turns[-1]) + 1 :][:1])):
        return True
    own = [each for each in side[: side.index(turns[0])] if not keys_of(each.parts) <= found]
    return not all(are_independent(earlier, turn) for earlier in own for turn in turns)


def _follows_merge(made: _Made, side: Sequence[Segment], shared: Sequence[set[Key]]) -> bool:
    """Whether its side alone had merged or parted rows that it touches, so it means otherwise."""
    first = made[0][1]

    def regroups(segment: Segment) -> bool:
        if isinstance(segment, Run):
            return bool(segment.members)
        is_shared = any(segment.origin.key in keys for keys in shared)
        reshaping = segment.reshaping
        return not is_shared and (
            reshaping.drops_unlinked or bool(reshaping.merges(segment.crossing))
        )

    earlier = side[: side.index(first) + isinstance(first, Run)]
    return any(regroups(each) and not are_independent(each, first) for each in earlier)


def _straddle(
    made: _Made, side: Sequence[Segment], other: _Made, opposite: Sequence[Segment]
) -> bool:
    """Whether one came before a reshaping that concerns it, and the other after the same one."""
    later = side[side.index(made[-1][1]) + 1 :]
    concerned = (s for s in later if isinstance(s, Turn) and not are_independent(made[0][1], s))
    intents = {turn.reshaping.intent() for turn in concerned}
    earlier = opposite[: opposite.index(other[0][1])] if intents else ()
    return any(isinstance(s, Turn) and s.reshaping.intent() in intents for s in earlier)


def _is_last_word(made: _Made, last: Segment) -> bool:
    """Whether it is only writes that its side left as they were, which projection will match."""
    return isinstance(last, Run) and all(
        segment is last
        and isinstance(edit, Write)
        and last.operations[last.writes[edit.node][edit.at]] is edit
        for part, segment in made
        for edit in part.operations
    )
