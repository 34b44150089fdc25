"""Two reshapings that fit in only one order, for the side that made the later one first.

That side takes its own back, makes the other's, and makes its own again. To the rest of the merge
this detour is one step: what its side did afterwards was made for its end, and not for its middle.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from ..change import Origin
from ..schema import Schema
from ..state import State
from .layout import placed
from .timeline import Run, Segment, Turn, attributed, timeline
from .topping import invert_all


@dataclass(eq=False)
class Detour:
    wanted: Turn
    """The other side's reshaping, which all this is for."""
    undone: Turn | None
    units: Sequence[Unit]

    @property
    def before(self) -> State:
        return self.units[0].before

    @property
    def after(self) -> State:
        return self.units[-1].after

    def redone(self) -> list[Turn]:
        """Its own side's reshapings that come after the wanted one, where that has moved them."""
        turns = [each for each in flat(self.units) if isinstance(each, Turn)]
        wanted = [n for n, turn in enumerate(turns) if turn.origin == self.wanted.origin]
        return turns[wanted[-1] + 1 :] if wanted else []


Unit = Segment | Detour


def flat(units: Iterable[Unit]) -> Iterator[Segment]:
    for unit in units:
        yield from flat(unit.units) if isinstance(unit, Detour) else [unit]


def units_placed(units: Iterable[Unit], start: State, goal: Schema | None = None) -> list[Unit]:
    """The same units from another state, as `placed` does for segments."""
    result: list[Unit] = []
    for unit in units:
        if isinstance(unit, Detour):
            result.append(Detour(unit.wanted, unit.undone, units_placed(unit.units, start, goal)))
        else:
            result += placed([unit], start, goal)
        start = result[-1].after
    return result


def instead(done: Turn | Detour, wanted: Turn | Detour, then: Sequence[Unit] = ()) -> list[Unit]:
    """Undo one reshaping and make the other, and then what is left of the first."""
    segments = placed(flat([done]), done.before)
    undo = invert_all([step.operation for s in segments for step in s.steps], done.before)
    origin = turn_of(wanted).origin.fitted_to(turn_of(done).origin)
    back = timeline(done.after, attributed(undo, origin))
    again = [put_down_to(unit, origin) for unit in then]
    return [*back, *units_placed([wanted, *again], back[-1].after)]


def detour(done: Turn | Detour, wanted: Turn | Detour, then: Sequence[Unit]) -> Detour:
    undone = done if isinstance(done, Turn) else None
    return Detour(turn_of(wanted), undone, instead(done, wanted, then))


def turn_of(unit: Turn | Detour) -> Turn:
    return unit.wanted if isinstance(unit, Detour) else unit


def only_sorts(unit: Turn | Detour) -> bool:
    return all(each.reshaping.only_reorders for each in flat([unit]) if isinstance(each, Turn))


def put_down_to(unit: Unit, origin: Origin) -> Unit:
    if isinstance(unit, Detour):
        return Detour(unit.wanted, unit.undone, [put_down_to(u, origin) for u in unit.units])
    if isinstance(unit, Turn):
        return Turn(unit.reshaping, origin, unit.before, unit.after)
    return Run(attributed(unit.operations, origin), unit.before, unit.after)
