"""A reshaping against a reshaping: try both orders, and compare the schemas that they give."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Any, get_args, get_type_hints

from ..errors import Gone, InvalidOperation
from ..operations.base import Reshaping
from ..schema import Atom, Field, Id, ListNode, Record, renumbered, renumbered_field, same_shape
from ..state import Place, State
from .carrying import carried_forward
from .clashes import Clash
from .crossing import difference
from .detours import Detour, Unit, detour, instead, only_sorts, put_down_to, turn_of, units_placed
from .duplicates import as_one
from .layout import tombstones_for, turn_again
from .pruning import show_alike
from .timeline import Run, Turn, end_of
from .topping import leading_to

_Sides = tuple[list[Unit], list[Unit]]


@dataclass(frozen=True, slots=True)
class _Attempt:
    """One reshaping tried after the other. If it does not apply, the state is the other's."""

    units: list[Unit]
    state: State
    applies: bool = True
    target_gone: bool = False

    @property
    def harmless(self) -> bool:
        return self.applies or self.target_gone


def merge_turns(winner: Turn | Detour, loser: Turn | Detour, clashes: list[Clash]) -> _Sides:
    """The winner's reshaping after the loser's, and the loser's after the winner's."""
    if only_sorts(winner) and only_sorts(loser):
        return _sorted_last(winner, loser)
    if isinstance(winner, Turn) and isinstance(loser, Turn):
        if sides := _fitted(winner, loser):
            return sides
        last = _attempt(winner, loser, True)
        overrides = last.applies and same_shape(last.state.schema.root, winner.after.schema.root)
        post = last.units if overrides else instead(loser, winner)
    elif isinstance(loser, Detour) and (last := _after_detour(winner, loser)).harmless:
        return _by_detour(loser, winner, last)[::-1]
    elif isinstance(winner, Detour) and (last := _after_detour(loser, winner)).harmless:
        return _by_detour(winner, loser, last)
    else:
        post = instead(loser, winner)
    won, lost = turn_of(winner), turn_of(loser)
    if not (clash := Clash(won.steps[0], won.before, lost.steps[0], lost.before)).is_void:
        clashes.append(clash)
    return _closed(winner, loser, post, [])


def _fitted(winner: Turn, loser: Turn) -> _Sides | None:
    """As `merge_turns`, or None if they clash."""
    if both := as_one(winner, loser):
        none = Run([], both.before, both.before)
        pairs = (loser, winner), (winner, loser)
        a, b = (difference(none, own, both, other.origin) for own, other in pairs)
        return [a], [b]
    if winner.reshaping == loser.reshaping:
        return [], []
    if _only_ids_differ(winner, loser):
        # Edits to rows that were never merged all have a way back, so that side goes round.
        if winner.reshaping.merges(winner.crossing):
            return _by_detour(winner, loser, _Attempt([], winner.after))
        return _by_detour(loser, winner, _Attempt([], loser.after))[::-1]
    post, adjust = _both_orders(winner, loser)
    orders = [(loser, winner, post, adjust), (winner, loser, adjust, post)]
    agree = _agree(post, adjust) and not any(_drops(post.state, a, b) for a, b, _, _ in orders)
    # Like an edit, a reshaping of data alone comes first, and needs no place afterwards.
    if not agree or (winner.reshaping.keeps_schema and not loser.reshaping.keeps_schema):
        orders.reverse()
    for first, last, order, reverse in orders:
        if not agree and _can_follow(order, reverse, last, first):
            sides = _by_detour(first, last, order)
        elif not agree or not _may_be_last(order, reverse, first, last):
            continue
        elif _needs_detour(order, reverse, first, last):
            sides = _by_detour(first, last, order)
        else:
            sides = _closed(first, last, reverse.units, order.units)
        return sides if first is winner else sides[::-1]
    return None


def _only_ids_differ(a: Turn, b: Turn) -> bool:
    """Whether they are one move of rows, which each side gave IDs that its later edits use."""
    if not (a.reshaping.is_lossless and a.reshaping.intent() == b.reshaping.intent()):
        return False
    return a.after.schema.lists == b.after.schema.lists and not show_alike(a.after, b.after)


def _may_be_last(order: _Attempt, reverse: _Attempt, first: Turn, last: Turn) -> bool:
    if first.reshaping.keeps_schema and not last.reshaping.keeps_schema:
        return True
    return order.applies and (reverse.harmless or first.reshaping.keeps_schema)


def _needs_detour(order: _Attempt, reverse: _Attempt, first: Turn, last: Turn) -> bool:
    """Whether the order matters to the data, and so to the edits that `last` was followed by.

    What a data operation did can be said in edits. What a change of schema does to them cannot.
    """
    if not (first.reshaping.changes_schema and order.applies and reverse.applies and reverse.units):
        return False
    if first.reshaping.keeps_schema and not last.reshaping.is_lossless:
        return False
    return not show_alike(order.state, reverse.state)


def _sorted_last(winner: Turn | Detour, loser: Turn | Detour) -> _Sides:
    """A sort needs no undoing to come after another: it only has to be made once more."""
    won, lost = turn_of(winner), turn_of(loser)
    if won is winner and lost is loser and won.reshaping == lost.reshaping:
        return [], []
    again = put_down_to(winner, won.origin.fitted_to(lost.origin))
    around = Detour(lost, None, units_placed([loser, again], winner.after))
    return _closed(loser, winner, [around], units_placed([winner], loser.after))[::-1]


def _by_detour(first: Turn | Detour, last: Turn | Detour, order: _Attempt) -> _Sides:
    return _closed(first, last, [detour(last, first, order.units)], order.units)


def _closed(
    first: Turn | Detour, last: Turn | Detour, near: list[Unit], goal: list[Unit]
) -> _Sides:
    """`first` after `last`, and `last` after `first`, both extended to the data of the latter."""
    start, end = ((units or [other])[-1].after for units, other in ((near, last), (goal, first)))
    a, b = turn_of(first).origin, turn_of(last).origin
    edits = leading_to(start, end, a.fitted_to(b))
    # With no edits they need not be equal: the other order can still have extra blank tombstones.
    extra = leading_to(end, end_of(edits, start), b.fitted_to(a))
    return [*near, *edits], [*goal, *extra]


def _both_orders(winner: Turn, loser: Turn) -> tuple[_Attempt, _Attempt]:
    """The winner last, and the winner first."""
    last, first = _attempt(winner, loser, True), _attempt(loser, winner, False)
    if _agree(last, first):
        return last, first
    echoed = _in_copy_too(last, winner, loser), _in_copy_too(first, loser, winner)
    return echoed if _agree(*echoed) else (last, first)


def _agree(a: _Attempt, b: _Attempt) -> bool:
    return same_shape(a.state.schema.root, b.state.schema.root)


def _can_follow(attempt: _Attempt, reverse: _Attempt, last: Turn, first: Turn) -> bool:
    """Whether this order leaves both their way, although the reverse gives another schema."""
    overrides = not last.footprint.declared.isdisjoint(first.footprint.declared)
    # A copy can always be of the state before the other reshaping.
    is_free = not reverse.applies or first.copies or not overrides
    return attempt.applies and is_free and not _drops(attempt.state, last, first)


def _drops(merged: State, turn: Turn, mover: Turn) -> bool:
    """Whether together they drop a column that each of them keeps.

    What one side moved into a field is not what the other meant to discard there.
    """
    old, left = mover.before.schema.nodes, merged.schema.nodes
    for node in (turn.after.schema.nodes.keys() & old.keys()) - left.keys():
        if isinstance(old[node], Atom):
            images = (mover.locate(Place(node, at)) for at in mover.before.addresses(node))
            places: list[Place] = next(filter(None, images), [])
            if places and not any(place.node in left for place in places):
                return True
    return False


def _attempt(turn: Turn, other: Turn, wins: bool) -> _Attempt:
    def units() -> list[Unit]:
        if not (mapped := turn.reshaping.rebased(other.reshaping, other.crossing, wins)):
            return []
        if mapped is turn.reshaping and not other.footprint.alters(turn.footprint.data):
            return [turn_again(turn, carried_forward(mapped, turn, other), other.after)]
        return [Turn.of(other.after, carried_forward(mapped, turn, other), turn.origin)]

    return _tried(units, other.after)


def _after_detour(unit: Turn | Detour, other: Detour) -> _Attempt:
    """It was made for the shape that the detour comes back to, so only `wanted` can move it."""

    def units() -> list[Unit]:
        if isinstance(unit, Detour):
            return units_placed([unit], other.after)
        if unit.reshaping.intent() == other.wanted.reshaping.intent():
            return []
        wanted, moved = other.wanted, unit.footprint.named - other.after.schema.nodes.keys()
        mapped: Reshaping | None = unit.reshaping
        is_alike = type(unit.reshaping) is type(wanted.reshaping) and wanted.reshaping.blends
        if (
            is_alike
            or not moved.isdisjoint(wanted.before.schema.nodes)
            or _has_moved(unit, other.after)
        ):
            mapped = unit.reshaping.rebased(wanted.reshaping, wanted.crossing, False)
        # Two tables that were refactored alike, and have become one, need it only once.
        if not mapped or any(turn.reshaping.intent() == mapped.intent() for turn in other.redone()):
            return []
        made = tombstones_for(unit, other.after)
        start = made[-1].after if made else other.after
        return [*made, Turn.of(start, mapped, unit.origin)]

    return _tried(units, other.after)


def _has_moved(turn: Turn, state: State) -> bool:
    """Whether a field that it names is in another record there."""
    old, new = turn.before.schema.owners, state.schema.owners
    return any(
        old[field].id != new[field].id for field in turn.footprint.named & old.keys() & new.keys()
    )


def _tried(build: Callable[[], list[Unit]], start: State) -> _Attempt:
    try:
        units = build()
    except InvalidOperation as error:
        return _Attempt([], start, applies=False, target_gone=isinstance(error, Gone))
    return _Attempt(units, units[-1].after if units else start)


def _in_copy_too(attempt: _Attempt, turn: Turn, other: Turn) -> _Attempt:
    """The attempt with the reshaping done to the other's copy as well, if it made one.

    A copy is not made again in a copy, since each of those would then ask for another.
    """
    if not attempt.applies or turn.copies:
        return attempt
    twin = _renumbered(
        turn.reshaping, lambda old: other.reshaping.twin(old, other.before.schema) or old
    )
    if twin == turn.reshaping:
        return attempt
    again = _tried(lambda: [Turn.of(attempt.state, twin, turn.origin)], attempt.state)
    return _Attempt([*attempt.units, *again.units], again.state)


def _renumbered(reshaping: Any, twin: Callable[[str], str]) -> Reshaping:
    hints, changes = get_type_hints(type(reshaping), include_extras=True), dict[str, object]()
    for attribute in fields(reshaping):
        value, hint = getattr(reshaping, attribute.name), hints[attribute.name]
        if value and Id in (hint, *get_args(hint)):
            changes[attribute.name] = twin(value)
        elif isinstance(value, Field):
            changes[attribute.name] = renumbered_field(value, twin)
        elif isinstance(value, Atom | ListNode | Record):
            changes[attribute.name] = renumbered(value, twin)
    result: Reshaping = replace(reshaping, **changes)
    return result
