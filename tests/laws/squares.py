"""Running the engine on plain lists of operations, and comparing what comes out."""

import json
from dataclasses import dataclass
from functools import cached_property

from baseline_engine.algebra.projection import project
from baseline_engine.algebra.retraction import partition
from baseline_engine.algebra.timeline import segments_of, steps_in
from baseline_engine.algebra.topping import invert_all
from baseline_engine.change import Origin, Step, applied
from baseline_engine.codec import encode_operation
from baseline_engine.notation.types import format_type
from baseline_engine.reading import read
from baseline_engine.schema import Formula, ListNode, Record
from baseline_engine.snapshots import encode_state
from baseline_engine.state import Place


def value(state, ids=True):
    return read(state, Place(state.schema.root.id, ()), ids=ids)


class Corner:
    """A state that stays as it is, so that all cases that come by it share the work."""

    def __init__(self, state):
        self.state = state
        self._next, self._timelines = {}, {}

    def then(self, operations):
        corner = self
        for operation in operations:
            if (key := key_of(operation)) not in corner._next:
                corner._next[key] = Corner(applied(corner.state, [operation]))
            corner = corner._next[key]
        return corner

    def timeline(self, steps):
        key = tuple((key_of(operation), origin) for operation, origin in steps)
        if key not in self._timelines:
            self._timelines[key] = segments_of(self.state, steps)
        return list(self._timelines[key])

    @cached_property
    def value(self):
        return value(self.state)

    @cached_property
    def seen(self):
        """All that can be seen of it, order included."""
        return format_type(self.state.schema.root, self.state.schema), json.dumps(self.value)

    @cached_property
    def whole(self):
        return whole(self.state)


def key_of(operation):
    """Not the operation itself, since Python calls true and 1 equal."""
    return json.dumps(encode_operation(operation))


def whole(state):
    """All of a state, tombstones and what they hide included."""
    return json.dumps(encode_state(state))


def without_layout(state):
    """All but the order of fields, their tombstones and the wording of formulas.

    Deleted rows and what they hide are in it, and so are the results of formulas.
    """
    return _shape(state.schema.root), encode_state(state)["columns"], value(state)


def _shape(node):
    if isinstance(node, Record):
        return node.id, {f.id: (f.name, _shape(f.node)) for f in node.fields if f.node}
    if isinstance(node, ListNode):
        return node.id, node.target, _shape(node.element)
    return (node.id, node.key) if isinstance(node, Formula) else node


def steps(name, operations, undoes=""):
    return [Step(op, Origin(name, n, name, undoes)) for n, op in enumerate(operations)]


def there_and_back(state, operations):
    """The steps of a change and then of its undo."""
    return steps("done", operations) + steps("undone", invert_all(operations, state), "done")


def operations_in(segments):
    return [step.operation for step in steps_in(segments)]


@dataclass
class Square:
    """A projection, with every corner found by running its operations apart from the merge."""

    post: list
    adjust: list
    conflicts: list
    left: Corner
    top: Corner

    @cached_property
    def by_post(self):
        return self.top.then(self.post)

    @cached_property
    def by_adjust(self):
        return self.left.then(self.adjust)

    @property
    def lost(self):
        return [conflict.lost for conflict in self.conflicts]


def square(start, pre, base, **options):
    """`pre` and `base` are lists of operations, or of steps."""
    sides = [
        s if s and isinstance(s[0], Step) else steps(n, s)
        for n, s in (("pre", pre), ("base", base))
    ]
    result = project(start.state, *map(start.timeline, sides), **options)
    left, top = (start.then(step.operation for step in side) for side in sides)
    post, adjust = operations_in(result.post), operations_in(result.adjust)
    found = Square(post, adjust, [conflict for conflict, _ in result.conflicts], left, top)
    assert found.by_post.whole == whole(result.state), "the state that it claims"
    return found


def retraction(state, base, post):
    timeline = steps("base", base) + steps("post", post)
    return partition(state, segments_of(state, timeline), lambda step: step.origin.change == "post")
