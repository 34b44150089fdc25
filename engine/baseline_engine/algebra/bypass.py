"""Edits against a detour. They were made for its ends, so some have to go around its middle."""

from collections.abc import Callable, Sequence, Set
from dataclasses import replace

from ..change import Step
from ..column import Rows
from ..delta import delta
from ..operations.base import Crossing, Operation, PlacedEdit
from ..operations.edits import Delete, is_mark, unpacked
from ..schema import ListNode, Schema, differences
from ..state import Place, State
from .backwards import before_turn
from .detours import Detour, Unit, flat, only_sorts, units_placed
from .layout import placed
from .replay import applicable, applicable_run, replay
from .timeline import Run, Turn, attributed, end_of, split_by, steps_in, timeline
from .topping import leading_to

_Sides = tuple[list[Unit], list[Unit]]


def cross_detour(
    run: Run, detour: Detour, fill: Callable[[Sequence[Unit], Sequence[Unit]], _Sides]
) -> _Sides:
    """The run after the detour, and the detour after the run. `fill` merges edits with units."""
    through, around = _bypassing(run, detour)
    units = units_placed(detour.units, run.before)
    start, origin = units[-1].after, detour.wanted.origin.fitted_to(run.last)
    edits, units = fill([through] if through.parts else [], units)
    edits = units_placed(edits, start)
    if around:
        # Its own side takes these edits out before the detour, and puts them back after it.
        schemas = run.before.schema, detour.wanted, start.schema
        kept = (s for s in around if not (s.origin.residue or _is_displaced(s.operation, detour)))
        moved = [Step(_readdressed(edit, *schemas), own) for edit, own in kept]
        back = leading_to(run.after, through.after, origin)
        units = [*back, *units_placed(units, end_of(back, run.after))]
        again = applicable_run(edits[-1].after if edits else start, moved)
        units += leading_to(units[-1].after, again.after, origin)
        edits += [again, *leading_to(again.after, units[-1].after, run.last.fitted_to(origin))]
    end, nodes = edits[-1].after if edits else start, spared(detour)
    if delta(end, goal := _with_spared(run, end, nodes)):
        steps = _sparing(run, edits, nodes)
        edits = [replay(steps, start, goal, run.last.fitted_to(origin))]
        units = units_placed(units, run.after)
        units += leading_to(units[-1].after if units else run.after, edits[-1].after, origin)
    return edits, [replace(detour, units=units)] if units else []


def _sparing(run: Run, images: Sequence[Unit], nodes: frozenset[str]) -> list[Step]:
    """What a run has become, but for its own edits of these nodes."""
    others = [
        s for edit, o in steps_in(flat(images)) for s in attributed(split_by(edit, nodes)[0], o)
    ]
    return others + [s for edit, o in run.steps for s in attributed(split_by(edit, nodes)[1], o)]


def _bypassing(run: Run, detour: Detour) -> tuple[Run, list[Step]]:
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


def _with_spared(run: Run, end: State, nodes: frozenset[str]) -> State:
    """The end of a run and a detour, with the run's own data in the nodes that are spared."""
    own = end.fork()
    for node in _settled(nodes, run.after, end, free=nodes):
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


def _is_displaced(edit: Operation, detour: Detour) -> bool:
    """Whether an edit is in a row that a detour drops, and whose ID it gives to another row."""
    assert isinstance(edit, PlacedEdit)
    if is_mark(edit):  # it is about merged rows that the detour makes anew
        return True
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


def _readdressed(edit: Operation, schema: Schema, wanted: Turn, end: Schema) -> Operation:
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
