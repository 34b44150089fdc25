"""Running the engine on plain lists of operations, and comparing what comes out."""

import json
from dataclasses import dataclass

from baseline_engine.algebra.projection import project
from baseline_engine.algebra.retraction import partition
from baseline_engine.algebra.timeline import segments_of, steps_in
from baseline_engine.algebra.topping import invert_all
from baseline_engine.change import Origin, Step, applied
from baseline_engine.notation.types import format_type
from baseline_engine.reading import read
from baseline_engine.snapshots import encode_state
from baseline_engine.state import Place, State


def value(state, ids=True):
    return read(state, Place(state.schema.root.id, ()), ids=ids)


def seen(state):
    """All that can be seen of a state, order included."""
    return format_type(state.schema.root, state.schema), json.dumps(value(state))


def whole(state):
    """All of a state, tombstones and what they hide included."""
    return json.dumps(encode_state(state))


def steps(name, operations, undoes=""):
    return [Step(op, Origin(name, n, name, undoes)) for n, op in enumerate(operations)]


def there_and_back(state, operations):
    """The steps of a change and then of its undo."""
    return steps("done", operations) + steps("undone", invert_all(operations, state), "done")


def operations_in(segments):
    return [step.operation for step in steps_in(segments)]


@dataclass
class Square:
    """A projection, with every corner found by running its operations afresh."""

    post: list
    adjust: list
    conflicts: list
    left: State
    top: State
    by_post: State
    by_adjust: State

    @property
    def lost(self):
        return [conflict.lost for conflict in self.conflicts]


def square(state, pre, base, **options):
    """`pre` and `base` are lists of operations, or of steps."""
    sides = [
        s if s and isinstance(s[0], Step) else steps(n, s)
        for n, s in (("pre", pre), ("base", base))
    ]
    result = project(state, *(segments_of(state, side) for side in sides), **options)
    left, top = (applied(state, [step.operation for step in side]) for side in sides)
    post, adjust = operations_in(result.post), operations_in(result.adjust)
    conflicts = [conflict for conflict, _ in result.conflicts]
    found = Square(post, adjust, conflicts, left, top, applied(top, post), applied(left, adjust))
    assert whole(found.by_post) == whole(result.state), "the state that it claims"
    return found


def retraction(state, base, post):
    timeline = steps("base", base) + steps("post", post)
    return partition(state, segments_of(state, timeline), lambda step: step.origin.change == "post")
