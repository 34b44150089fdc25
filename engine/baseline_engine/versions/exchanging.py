"""The commonest sync, in which each side has only written cells since the two last met.

Such writes pass each other untouched unless they are to one cell, so no timeline is built. The
outcome is that of `syncing.sync`, which also takes whatever this declines.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from operator import itemgetter
from typing import Final

from ..algebra.audit import overwritten
from ..algebra.clashes import loss_at
from ..algebra.timeline import Segment, segments_of
from ..atoms import checked, detached, same
from ..change import Change, Jot, Meeting, Origin, Remainder, spelled_change, steps_of
from ..column import Rows
from ..conflicts import Conflict
from ..history import History
from ..operations.edits import Flag, Write
from ..schema import Atom
from ..state import Place, State
from ..values import NewIds
from .diffing import latest_meeting
from .syncing import Party

_ID: Final = 0
_SOURCE: Final = 1
_AUTHOR: Final = 3
_NODE: Final = 5
_AT: Final = 6
_VALUE: Final = 7
_MOST_DEFERRALS: Final = 16
"""Working out a lazy digest recurses through those that are in its history."""

_Cells = dict[str, set[Rows]]


@dataclass
class Delivery:
    """What one side receives."""

    entries: Sequence[Change | Jot]
    conflicts: list[Conflict]
    before: State
    after: State
    skipped: list[tuple[Origin, str, str]] = field(default_factory=list)

    def changes(self) -> list[Change]:
        return list(map(spelled_change, self.entries))

    @cached_property
    def post(self) -> list[Segment]:
        return segments_of(self.before, steps_of(self.changes()))


class _Side:
    def __init__(self, history: History, party: Party, jots: list[Jot]) -> None:
        self.history, self.party, self.jots = history, party, jots
        self.last: dict[str, dict[Rows, Jot]] = defaultdict(dict)
        self.overwritten: list[Jot] = []
        for jot in jots:
            cells = self.last[jot[_NODE]]
            if (first := cells.setdefault(jot[_AT], jot)) is not jot:
                self.overwritten.append(first)
                cells[jot[_AT]] = jot
        self.moot: _Cells = defaultdict(set)
        """The cells where its writes have nothing to add to the other's."""

    def writes_to(self, cells: _Cells) -> list[Jot]:
        earlier = (jot for jot in self.overwritten if jot[_AT] in cells.get(jot[_NODE], ()))
        return [*earlier, *(self.last[node][at] for node in cells for at in cells[node])]


def exchange(
    histories: tuple[History, History], parties: tuple[Party, Party], new_ids: NewIds
) -> list[Delivery] | None:
    """Extend both histories, which must be in memory, and say what each got. The first wins."""
    shared, starts, _ = latest_meeting(*histories)
    sides = []
    for history, party, (length, remainder) in zip(histories, parties, starts, strict=True):
        is_level = not (
            remainder.steps or remainder.arrears or remainder.moot or remainder.withheld
        )
        jots = _jots(history.entries(length, len(history)), shared) if is_level else None
        if jots is None:
            return None
        sides.append(_Side(history, party, jots))
    winner, loser = sides
    if not (winner.jots or loser.jots) or (conflicts := _settle(shared, winner, loser)) is None:
        return None
    flags = [Flag(conflict) for conflict in conflicts]
    sent = _deliver(winner, loser, flags, new_ids, is_last=not loser.jots)
    received = _deliver(loser, winner, flags, new_ids, is_last=True)
    sent.conflicts = conflicts
    return [received, sent]


def _jots(entries: Iterable[Change | Jot], state: State) -> list[Jot] | None:
    """None unless each is one write, made on this side, or else does nothing."""
    jots: list[Jot] = []
    for entry in entries:
        if type(entry) is tuple and not entry[_SOURCE]:
            jots.append(entry)
            continue
        if isinstance(entry, tuple) or entry.source:
            return None
        if entry.undoes or entry.positions or entry.seen or entry.meeting or entry.passages:
            return None
        match entry.operations:
            case [Write(node, at, value)]:
                value = checked(state.schema.expect(node, Atom).kind, value)
                stamp = entry.id, entry.source, entry.millis, entry.author, entry.message
                jots.append((*stamp, node, at, value))
            case [_, *_]:
                return None
    return jots


def _settle(shared: State, winner: _Side, loser: _Side) -> list[Conflict] | None:
    """Decide each cell that both wrote. None if one of them takes more than comparing its ends."""
    contested: _Cells = {}
    for node in winner.last.keys() & loser.last.keys():
        if cells := winner.last[node].keys() & loser.last[node].keys():
            contested[node] = cells
    # A value that both wrote, and that one went on from, is a step that they have in common.
    mine, theirs = (
        {(jot[_NODE], jot[_AT], repr(jot[_VALUE])) for jot in side.writes_to(contested)}
        for side in (winner, loser)
    )
    common = {(node, at) for node, at, _ in mine & theirs}
    conflicts = []
    for node, cells in sorted(contested.items()):
        for at in sorted(cells):
            won, lost, old = winner.last[node][at], loser.last[node][at], shared.cell(node, at)
            if same(won[_VALUE], lost[_VALUE]):
                winner.moot[node].add(at)
                loser.moot[node].add(at)
            elif (node, at) in common or node in shared.schema.links or not shared.shows(node, at):
                return None
            elif same(won[_VALUE], old):
                winner.moot[node].add(at)
            else:
                loser.moot[node].add(at)
                if not same(lost[_VALUE], old):
                    loss = loss_at(shared, Place(node, at), detached(lost[_VALUE]))
                    kept = detached(won[_VALUE])  # a jot's value is the very one in the cell
                    conflicts.append(overwritten(loss, kept, _origin(won), _origin(lost)))
    return conflicts


def _deliver(
    source: _Side, target: _Side, flags: Sequence[Flag], new_ids: NewIds, *, is_last: bool
) -> Delivery:
    history, moot = target.history, source.moot
    before = history.state_at(len(history))
    after = before.fork()
    if not source.jots:
        return Delivery([], [], before, after)
    staying = dict.fromkeys(jot[_ID] for jot in source.writes_to(moot))
    crossing = [jot for jot in source.jots if jot[_ID] not in staying] if staying else source.jots
    renamed = zip(new_ids(len(crossing)), crossing, strict=True)
    jots: list[Jot] = [(new, jot[_ID], *jot[2:]) for new, jot in renamed]
    for node, cells in source.last.items():
        values = dict(zip(cells, map(itemgetter(_VALUE), cells.values()), strict=True))
        for at in moot[node]:
            del values[at]
        after.writable(node).top.update(values)
    history.extend(jots, after)

    closing = target.party.new_change(flags, f"transferred from {source.party.label}")
    closing.seen = sorted((name, 0) for name in staying)
    closing.meeting = _meeting(source.history, history) if is_last else None
    for flag in flags:
        flag.apply(after)
    history.extend([closing], after)
    history.remember(len(history), after)
    return Delivery([*jots, closing], [], before, after)


def _meeting(source: History, target: History) -> Meeting:
    own, other = target.lazy_digest(), source.lazy_digest()
    target.deferrals = max(source.deferrals, target.deferrals) + 1
    if target.deferrals > _MOST_DEFERRALS:
        target.deferrals = source.deferrals = 0
        return Meeting(str(own), len(source), str(other), Remainder(), Remainder(), {})
    return Meeting(own, len(source), other, Remainder(), Remainder(), {})


def _origin(jot: Jot) -> Origin:
    return Origin(jot[_ID], 0, jot[_AUTHOR])
