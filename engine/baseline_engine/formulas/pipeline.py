"""A query that has been run, and whose result is kept up as its source is edited (law 7)."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Final

from ..delta import delta
from ..expressions.budget import Exhausted
from ..growth import repeats_rows, rows_in, rows_made, text_made
from ..operations.base import Crossing, Edit, Operation, Reshaping
from ..order import END
from ..schema import ListNode
from ..state import Place, State
from .bridge import link_stage
from .partition import Partition, PartitionStage
from .queries import Sketch
from .ranking import ranked_stage
from .stages import LocalStage, Stage, TurnStage, names_rows, note_links

_FREE_COPIES: Final = 1_000_000
_MAX_GROWTH: Final = 100
_MAX_TEXT: Final = 256 * 1024 * 1024


class Pipeline:
    def __init__(self, plan: Sequence[Sketch], source: State) -> None:
        """Raises InvalidOperation. The source is left as it is."""
        self.stages: list[Stage] = []
        state, copies, text = source, 0, 0
        self.is_stale = False
        """Whether a step that names a row can see a tombstone that a fresh run would not have."""
        self._last_naming = -1
        self.bridge = sum(sketch.is_bridge for sketch in plan)
        """How many of the first stages are a view's bridge."""
        self.bridged: Sequence[Operation] = ()
        """What the edits that it last took in were at the end of the bridge."""
        for group in _groups(plan):
            step = group[0].step
            if not isinstance(step, Reshaping) or names_rows(step):
                self._last_naming = len(self.stages)
            copies += rows_made(step, state) if repeats_rows(step) else 0
            text += text_made(step, state)
            if text > _MAX_TEXT or (
                copies > _FREE_COPIES and copies > _MAX_GROWTH * rows_in(source)
            ):
                raise Exhausted(f"it makes over {_MAX_GROWTH} times as much as the document has")
            self.stages.append(_stage(group, state.fork()))
            state = self.stages[-1].crossing.after
        self._end = Crossing(State(), state.fork())
        self.result = self._end.after
        self.links = self._end.links(self.result)

    def forward(self, edits: Sequence[Operation]) -> Sequence[Operation]:
        """Take in edits to the source, and give what they did to the result."""
        for index, stage in enumerate(self.stages):
            old = stage.crossing.after
            images, crossing = stage.forward(edits), stage.crossing
            self.is_stale |= index < self._last_naming and _forgets(old, crossing.after)
            note_links(crossing, crossing.before, edits)
            note_links(crossing, crossing.after, images)
            edits = images
            self.bridged = edits if index < self.bridge else self.bridged
        for edit in edits:
            edit.apply(self.result)
        note_links(self._end, self.result, edits)
        return edits

    def jump(self, old: State, new: State) -> list[Edit]:
        """The edits to take in, for a source that has gone from one state to another."""
        self.is_stale |= self._last_naming >= 0 and _forgets(old, new)
        return delta(old, new)

    def follow(self, place: Place) -> Place | None:
        """Where a place of the source is in the result. Of several, one that shows comes first."""
        places = [place]
        for stage in self.stages:
            places = [there for here in places for there in stage.follow(here)]
        known = (each for each in places if each.node == place.node and self.result.knows(*each))
        return min(known, key=lambda each: (not self.result.shows(*each), each), default=None)


def _forgets(old: State, new: State) -> bool:
    """Whether a row has gone without a tombstone, which no edit can pass on."""
    lists = (node for node in old.unshared(new) if isinstance(new.schema.nodes.get(node), ListNode))
    return any(
        row[-1] != END and new.column(node).get(row) is None
        for node in lists
        for row in old.column(node).unshared_keys(new.column(node))
    )


def _groups(plan: Sequence[Sketch]) -> Iterator[list[Sketch]]:
    for are_turns, group in groupby(plan, lambda sketch: isinstance(sketch.step, Reshaping)):
        run = list(group)
        yield from ([sketch] for sketch in run) if are_turns else [run]


def _stage(group: list[Sketch], before: State) -> Stage:
    sketch = group[0]
    step, schema = sketch.step, sketch.before
    if not isinstance(step, Reshaping):
        return Stage(group, before)
    if names_rows(step):
        return TurnStage(sketch, before)
    if isinstance(step, Partition):
        return PartitionStage(sketch, before)
    is_local = step.is_local(schema) and not step.incoming_links(schema)
    if sketch.is_bridge and (stage := link_stage(sketch, before, is_local)):
        return stage
    if is_local:
        return LocalStage(sketch, before)
    return (ranked_stage(sketch) or TurnStage)(sketch, before)
