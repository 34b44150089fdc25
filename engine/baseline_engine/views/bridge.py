"""Taking edits back across a view's bridge, to do there what they would have done without it."""

from collections.abc import Sequence
from functools import partial
from itertools import groupby

from ..formulas.stages import Stage, TurnStage
from ..operations.base import Crossing, Operation
from ..operations.splits import Split
from ..state import State
from .copies import RowCopy, carry_out
from .relations import PushedColumn, Relation, relation
from .spilling import require_no_spill


def across_bridge(
    stages: Sequence[Stage], trials: list[Crossing], edits: list[Operation]
) -> tuple[list[Operation], list[Crossing]]:
    """The edits as they are on the source, and the trials as the next change must find them.

    There is a trial for each step of the bridge. The stages go on from there to the view.
    """
    source, stale = trials[0].before.fork(), len(trials)
    for index in reversed(range(len(trials))):
        way = relation(stages, trials, index)
        edits = _backward(stages[index:], trials[index], way, edits)
        if isinstance(way, PushedColumn) and way.has_relinked:
            stale = index  # the steps after it join by that link
    state = trials[stale].before if stale < len(trials) else source
    for index in range(stale, len(trials)):
        trials[index] = Crossing(state, stages[index].result(state))
        state = trials[index].after.fork()
    return _spelled_out(edits, source), trials


def _backward(
    stages: Sequence[Stage], trial: Crossing, way: Relation | None, edits: list[Operation]
) -> list[Operation]:
    stage, images = stages[0], list[Operation]()
    if isinstance(stage, TurnStage) and isinstance(stage.reshaping, Split):
        edits = _spelled_out(edits, trial.after.fork())  # a row has no one place before a Split
    for are_copies, group in groupby(edits, lambda edit: isinstance(edit, RowCopy)):
        run = list(group)
        for copy in (each for each in run if isinstance(each, RowCopy)):
            carry_out([copy], trial, trial.after)
            if earlier := copy.before(stage, trial):
                carry_out([earlier], trial, trial.before)
                images.append(earlier)
                if way:
                    way.copied(earlier)
        run = [] if are_copies else run
        vet = partial(require_no_spill, stages)
        images += way.backward(run) if way else stage.backward(run, trial, vet)
    return [*images, *way.finish()] if way else images


def _spelled_out(edits: list[Operation], state: State) -> list[Operation]:
    """With each copy of a row as the edits that it makes to this state, which is changed."""
    if not any(isinstance(edit, RowCopy) for edit in edits):
        return edits
    plain: list[Operation] = []
    for edit in edits:
        for part in edit.edits(state) if isinstance(edit, RowCopy) else [edit]:
            part.apply(state)
            plain.append(part)
    return plain
