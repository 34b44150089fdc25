"""Two reshapings that fit in only one order, for the side that made the later one first.

That side takes its own back, makes the other's, and makes its own again. To the rest of the merge
this detour is one step: what its side did afterwards was made for its end, and not for its middle.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence, Set
from dataclasses import dataclass

from ..change import Origin, Step
from ..column import Rows
from ..delta import delta
from ..operations.base import Crossing, Operation, PlacedEdit
from ..operations.edits import Delete, unpacked
from ..schema import ListNode, Schema, differences
from ..state import Place, State
from .backwards import before_turn
from .layout import placed
from .replay import applicable, applicable_run
from .timeline import Run, Segment, Turn, attributed, end_of, timeline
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


def bypassing(run: Run, detour: Detour) -> tuple[Run, list[Step]]:
    """The edits that go through a detour, and those that have no place in its middle.

    A row that was added to a list is one of those, while the ListOf that made the list is undone.
    """
    undone = detour.undone
    if not undone or undone.reshaping.keeps_schema:
        return run, []
    steps = [Step(edit, origin) for whole, origin in run.steps for edit in unpacked([whole])]
    inverse = attributed(undone.reshaping.inverse_shape(undone.before), undone.origin)
    middle = end_of(placed(timeline(undone.after, inverse), run.before), run.before).fork()
    edits = {number: [step.operation] for number, step in enumerate(steps)}
    _, stuck = before_turn(undone, Crossing(middle, run.before.fork()), edits)
    state, through, around = run.before.fork(), list[Step](), list[Step]()
    for number, (edit, _) in enumerate(steps):
        if (
            number in stuck
            or _deletes_otherwise(edit, undone, detour.wanted)
            or list(applicable(edit, state)) != [edit]
        ):
            around.append(steps[number])
        else:
            edit.apply(state)
            through.append(steps[number])
    return Run(through, run.before, state) if around else run, around


def spared(detour: Detour) -> frozenset[str]:
    """The nodes that a detour leaves as they were, whatever it does to them on its way."""
    old, new, wanted = detour.before.schema, detour.after.schema, detour.wanted
    if only_sorts(detour):
        return frozenset()
    reshaping, changed = wanted.reshaping, set(differences(old.root, new.root))
    if reshaping.blends or not reshaping.is_lossless or wanted.copies:
        changed |= {*wanted.scope, *map(reshaping.successor_list, wanted.scope)}
    kept = {n for n in old.nodes.keys() & new.nodes.keys() if old.lists[n] == new.lists[n]}
    changed |= (old.nodes.keys() | new.nodes.keys()) - kept
    changed.update(*(s.lists[node] for s in (old, new) for node in changed & s.nodes.keys()))
    return _settled(kept - changed, detour.before, detour.after)


def with_spared(run: Run, end: State, detour: Detour) -> State:
    """The end of a run and a detour, with the run's own data in the nodes that are spared."""
    own = end.fork()
    for node in _settled(spared(detour), run.after, end, free=spared(detour)):
        own.adopt(node, run.after)
    return applicable_run(end, attributed(delta(end, own), run.last)).after


def _settled(
    nodes: Set[str], old: State, new: State, free: Set[str] = frozenset()
) -> frozenset[str]:
    """Those in lists that have the same rows in both states, or are `free` to, and link to such."""
    schema = old.schema
    tables = (
        n for n in new.schema.nodes.keys() - free if isinstance(schema.nodes.get(n), ListNode)
    )
    unshared = old.unshared(new)
    moved = {n for n in tables if n in unshared and _rows(old, n) != _rows(new, n)}
    moved |= {link.target for link in new.schema.links.values() if link.id not in nodes}
    return frozenset(
        node
        for node in nodes
        if moved.isdisjoint((node, *schema.lists[node]))
        if node not in schema.links or schema.links[node].target not in moved
    )


def _rows(state: State, table: str) -> set[Rows]:
    return {(*at, row) for at in state.addresses(table) for row in state.order(table, at)}


def _deletes_otherwise(edit: Operation, undone: Turn, wanted: Turn) -> bool:
    """In the middle a deletion may find no row, or take a split-off partner with it."""
    if not isinstance(edit, Delete):
        return False
    return edit.node in undone.added or (edit.node in undone.own and edit.node not in wanted.scope)


def is_displaced(edit: Operation, detour: Detour) -> bool:
    """Whether an edit is in a row that a detour drops, and whose ID it gives to another row."""
    assert isinstance(edit, PlacedEdit)
    before, after = detour.before, detour.after
    if not (edit.at and edit.node in before.schema.nodes):
        return False
    table = before.schema.lists[edit.node][0]
    row = Place(before.schema.expect(table, ListNode).element.id, edit.at[:1])
    places = [row]
    for turn in (each for each in flat(detour.units) if isinstance(each, Turn)):
        places = [new for old in places if turn.before.knows(*old) for new in turn.follow(old)]
    is_taken = after.shows(*row) or after.schema.lists.get(edit.node, ())[:1] != (table,)
    return not places and before.shows(*row) and is_taken


def readdressed(edit: Operation, schema: Schema, wanted: Turn, end: Schema) -> Operation:
    """An edit that went around a detour from this schema, in the row that its own has become."""
    assert isinstance(edit, PlacedEdit)
    successor, old = wanted.reshaping.successor_list, schema.nodes[edit.node]
    node, at = successor(edit.node), edit.at
    if node not in end and isinstance(old, ListNode) and successor(old.element.id) in end.parents:
        node = end.parents[successor(old.element.id)].id  # an equal list took its place
    for depth, table in reversed(list(enumerate(schema.lists[edit.node], 1))):
        if isinstance(found := wanted.before.schema.nodes.get(table), ListNode):
            row = Place(found.element.id, at[:depth])
            if wanted.before.knows(*row) and (there := wanted.follow(row)):
                return edit.moved(node, there[0].rows + at[depth:])
    return edit.moved(node, at)


def put_down_to(unit: Unit, origin: Origin) -> Unit:
    if isinstance(unit, Detour):
        return Detour(unit.wanted, unit.undone, [put_down_to(u, origin) for u in unit.units])
    if isinstance(unit, Turn):
        return Turn(unit.reshaping, origin, unit.before, unit.after)
    return Run(attributed(unit.operations, origin), unit.before, unit.after)
