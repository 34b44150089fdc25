"""The values that go out of sight when a change is taken from under later ones."""

from collections import Counter
from collections.abc import Iterator, Sequence

from baseline_engine.algebra.claims import restored
from baseline_engine.algebra.clashes import loss_at
from baseline_engine.algebra.timeline import Run, segments_of
from baseline_engine.atoms import Value, same
from baseline_engine.change import Change, steps_of
from baseline_engine.conflicts import Loss
from baseline_engine.errors import InvalidOperation
from baseline_engine.schema import Atom
from baseline_engine.state import Place, State


def stranded(start: State, kept: Sequence[Change], old: State, new: State) -> list[Loss]:
    """What the kept changes now hide, or write in vain, as in a row that is no longer restored.

    They lead from `start` to `new`, and with the others they led to `old`. No operations lead from
    one end to the other, so values are counted rather than followed.
    """
    suspects = [(start, place) for place, _ in _only_in(start, new)]
    for run in segments_of(start, steps_of(kept)):
        if isinstance(run, Run):
            places = (Place(node, at) for node in run.writes for at in run.changed(node))
            suspects += ((run.after, place) for place in places)
    fewer = Counter(repr(value) for _, value in _only_in(old, new))
    fewer -= Counter(repr(value) for _, value in _only_in(new, old))
    return [
        loss_at(state, place, value)
        for state, place in suspects
        if repr(value := state.cell(*place)) in fewer and not shows(new, place, value)
    ]


def unearthed(made_on: State, change: Change) -> list[Loss]:
    """The values in the rows that a change restores, other than those that it writes there.

    A rebase can leave it to one change to restore a row that an earlier one wrote in.
    """
    try:
        segments = segments_of(made_on, steps_of([change]))
    except InvalidOperation:
        return []
    losses = (
        loss_at(run.after, place, value)
        for run in segments
        if isinstance(run, Run)
        for place, _ in restored(run)
        if same(value := run.after.cell(*place), run.before.cell(*place))
    )
    return sorted(losses, key=lambda loss: loss.path)


def shows(state: State, place: Place, value: Value) -> bool:
    is_cell = isinstance(state.schema.nodes.get(place.node), Atom)
    return is_cell and state.shows(*place) and same(state.cell(*place), value)


def _only_in(state: State, other: State) -> Iterator[tuple[Place, Value]]:
    """The values that one state shows, and the other does not show in the same place."""
    unshared = state.unshared(other)
    for node, content in state.schema.nodes.items():
        if isinstance(content, Atom) and not unshared.isdisjoint((node, *state.schema.lists[node])):
            for at, value in state.column(node).flat().items():
                place, is_blank = Place(node, at), same(value, state.initial(node))
                if not is_blank and state.shows(*place) and not shows(other, place, value):
                    yield place, value
