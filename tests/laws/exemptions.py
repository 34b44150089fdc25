"""When a merge may drop, with no conflict, a value that both sides showed before it.

Nobody's write gave way then. Each exemption is for one step of one merge, and for its table alone.
"""

from baseline_engine.algebra.timeline import Turn
from baseline_engine.notation.script import format_operation
from baseline_engine.operations.filters import Filter
from baseline_engine.snapshots import encode_state
from tests.laws.generator import markers

_FILTERS = ("deletePresent", "deleteAbsent", "keepWhere", "deleteWhere")
CHOOSERS = ("IntoFirst", *_FILTERS, "Join", "Nest", "Push", "Pull", "move", "merge")
"""These keep one value and drop another, so the other side's edit can make them choose anew."""


def droppable(found, conflicts):
    """The markers that may go in the merge of a diff, which made these conflicts."""
    segments = [*found.left.segments, *found.right.segments]
    turns = [segment for segment in segments if isinstance(segment, Turn)]
    causes = [t for t in turns if t.reshaping.verb in CHOOSERS or _has_clashed(t, conflicts)]
    nodes = set().union(*map(_acted_on, causes))
    states = [found.shared, *(segment.after for segment in segments)]
    return set().union(*(_markers_in(state, nodes) for state in states))


def _has_clashed(turn, conflicts):
    """A schema change that loses a clash is undone, and has a conflict of its own."""
    scripts = [conflict.script for conflict in conflicts if conflict.kind == "schema"]
    return format_operation(turn.before, turn.reshaping) in scripts


def _acted_on(turn):
    if isinstance(turn.reshaping, Filter):  # and not the tables that its test only reads
        return {turn.reshaping.node}
    return turn.own


def _markers_in(state, nodes):
    """In the cells of these nodes, and in the rows of those that are lists."""
    lists, columns = state.schema.lists, encode_state(state)["columns"]
    return markers([cells for n, cells in columns.items() if not nodes.isdisjoint([n, *lists[n]])])
