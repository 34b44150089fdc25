"""The slow form of projection: one pair of operations at a time, on whole states.

It uses nothing of the engine's algebra: only how an operation applies, and `delta`.
"""

from collections import Counter

from baseline_engine.change import applied
from baseline_engine.delta import delta
from baseline_engine.errors import InvalidOperation
from baseline_engine.operations.base import Edit, PlacedEdit
from baseline_engine.operations.copies import Copy
from baseline_engine.operations.edits import Fill, Insert, Reorder, RowEdit, Write
from baseline_engine.operations.overwrites import Retire
from baseline_engine.operations.pushes import Pull, Push
from baseline_engine.operations.sweeps import Dedupe
from baseline_engine.operations.texts import Cut, Glue
from baseline_engine.operations.types import Convert
from baseline_engine.schema import Atom
from tests.laws.squares import key_of, without_layout


class _Undecided(Exception):
    """The order of two reshapings matters, and the model has no rule to choose one."""


def merged(state, pre, base):
    """Where two timelines end together, with `pre` winning. None if it cannot say."""
    pre, base, grid = list(_singles(pre)), list(_singles(base)), _Grid()
    try:
        post, _ = grid.project(state, pre, base)
        end = applied(state, [*base, *post])
    except (_Undecided, InvalidOperation):  # or an operation was to what a reshaping had left out
        return None
    # What edits become can take itself back too, as when a row passes through first place.
    is_unsure = any(_repeated(post, _cell, lambda edit: not any(edit is own for own in pre)))
    is_unsure |= any(_takes_back(side, grid.has_met) for side in (pre, base))
    return None if is_unsure or _filter_meets_shared_row(pre, base, grid.has_met) else end


def _takes_back(side, has_met):
    """Whether an operation that met one of the other side's may be taken back by its own side."""
    # What is done after these follows rules of their own: heirs, and edits to a copy.
    if any(isinstance(operation, Dedupe | Copy) and has_met(operation) for operation in side[:-1]):
        return True
    kinds = Counter(map(type, side))
    inverses = {Cut: Glue, Glue: Cut, Push: Pull, Pull: Push, Convert: Convert}
    for kind in map(type, filter(has_met, side)):
        if kind in inverses and kinds[inverses[kind]] > (inverses[kind] is kind):
            return True
    # One new ID in two lists counts too, since a union names such rows by which came first.
    return any(any(_repeated(side, key, has_met)) for key in (_place, _new_row))


def _filter_meets_shared_row(pre, base, has_met):
    """Whether both sides add one row ID, which a filter or the like may take back on one."""
    added = [set(map(_new_row, side)) - {None} for side in (pre, base)]
    reshapings = (operation for operation in (*pre, *base) if not isinstance(operation, Edit))
    return bool(added[0] & added[1]) and any(map(has_met, reshapings))


def _repeated(operations, key, counts):
    times = Counter(map(key, operations))
    return (op for op in operations if key(op) and times[key(op)] > 1 and counts(op))


def _cell(edit):
    return edit.place if isinstance(edit, Write) else None


def _place(edit):
    is_placed = isinstance(edit, PlacedEdit)
    return (edit.node, getattr(edit, "rows", edit.at[-1:])) if is_placed else None


def _new_row(edit):
    return edit.rows if isinstance(edit, Insert) else None


def possible_ends(start, pre, base):
    """Where two reshapings end together if no address needs mapping: in either order."""
    try:
        return [start.then([*pre, *base]), start.then([*base, *pre])]
    except InvalidOperation:
        return []


def _singles(operations):
    for operation in operations:
        if isinstance(operation, Fill):
            yield from operation.singles()
        elif isinstance(operation, RowEdit):
            for row in operation.rows:
                yield from operation.only([row])
        else:
            yield operation


class _Grid:
    def __init__(self):
        self._met, self._effects = [], []

    def has_met(self, operation):
        """Whether it changed an operation of the other side, or was changed by one."""
        return any(operation is each for each in self._met)

    def project(self, state, pre, base):
        if not pre or not base:
            return pre, base
        if len(pre) > 1:
            first, passed = self.project(state, pre[:1], base)
            rest, adjust = self.project(applied(state, pre[:1]), pre[1:], passed)
            return first + rest, adjust
        if len(base) > 1:
            moving, first = self.project(state, pre, base[:1])
            post, rest = self.project(applied(state, base[:1]), moving, base[1:])
            return post, first + rest
        post, adjust = _square(state, pre[0], base[0])
        self._note_effects(pre[0], post, base[0])
        if _keys(post) == _keys(pre) and _keys(adjust) == _keys(base):
            return pre, base
        self._met += pre + base
        return post, adjust

    def _note_effects(self, pre, post, base):
        """A write that only follows from an edit of another place may yield, even if it wins."""
        is_effect = any(pre is each for each in self._effects)
        if is_effect and isinstance(base, Write) and _cell(pre) == _cell(base):
            raise _Undecided
        if isinstance(pre, Edit):
            writes = (edit for edit in post if isinstance(edit, Write))
            self._effects += (edit for edit in writes if is_effect or edit.node != pre.node)


def _keys(operations):
    return list(map(key_of, operations))


def _square(state, pre, base):
    if not isinstance(pre, Edit) and not isinstance(base, Edit):
        return _either_order(state, pre, base)
    if not isinstance(base, Edit):
        return _through(state, pre, base)
    if not isinstance(pre, Edit):
        return _through(state, base, pre)[::-1]
    left, top = applied(state, [pre]), applied(state, [base])
    if isinstance(pre, Write | Reorder) and not delta(state, left):
        return [], [base]  # asking for what is so already asks for nothing
    if isinstance(pre, Insert) and top.order(*pre.place).shows(pre.rows[0]):
        pre = Reorder(*pre.place, pre.rows, pre.before)
    return [pre], list(_singles(delta(left, applied(top, [pre]))))


def _through(state, edit, reshaping):
    """Case 2: the edit comes first, and becomes the change that it makes to the reshaped state."""
    edited = applied(state, [edit])
    again = reshaping.pinned(state, edited)
    reshaped, end = applied(state, [reshaping]), applied(edited, [again])
    return list(_singles(delta(reshaped, end))), [again]


def _either_order(state, pre, base):
    """Two reshapings pass each other as they are, if both orders end in one state."""
    if pre == base:
        return [], []
    are_retired = isinstance(pre, Retire) and isinstance(base, Retire)
    if are_retired and (pre.source == base.target or base.source == pre.target):
        raise _Undecided  # either order applies, and leaves a row with a deleted heir
    one, other = applied(state, [pre, base]), applied(state, [base, pre])
    if without_layout(one) != without_layout(other) or list(one.schema.namesakes()):
        raise _Undecided
    kept = set.intersection(*(set(applied(state, [each]).schema.nodes) for each in (pre, base)))
    if any(
        isinstance(state.schema.nodes.get(node), Atom) for node in kept - one.schema.nodes.keys()
    ):
        raise _Undecided  # together they drop a column that each of them keeps
    return [pre], [base]
