"""The slow form of projection: one pair of operations at a time, on whole states.

It uses nothing of the engine's algebra: only how an operation applies, and `delta`.
"""

from baseline_engine.change import applied
from baseline_engine.delta import delta
from baseline_engine.errors import InvalidOperation
from baseline_engine.operations.base import Edit, PlacedEdit
from baseline_engine.operations.copies import Copy
from baseline_engine.operations.edits import Fill, Insert, Reorder, RowEdit, Write
from baseline_engine.operations.pushes import Pull, Push
from baseline_engine.operations.sweeps import Dedupe
from baseline_engine.operations.texts import Cut, Glue
from baseline_engine.operations.types import Convert


def merged(state, pre, base):
    """Where two timelines end together, with `pre` winning. None if it cannot say."""
    if not _can_judge(pre, base):
        return None
    try:
        post, _ = _project(state, _singles(pre), _singles(base))
        # What edits become can take itself back too, as when a row passes through first place.
        cells = [edit.place for edit in _singles(post) if isinstance(edit, Write)]
        return applied(state, [*base, *post]) if len(set(cells)) == len(cells) else None
    except InvalidOperation:  # an edit was to a row that a reshaping had left out
        return None


def _can_judge(pre, base):
    """It maps no reshaping through another, and knows nothing of a side taking something back."""
    plain = [all(isinstance(operation, Edit) for operation in side) for side in (pre, base)]
    added = [{e.rows for e in _singles(side) if isinstance(e, Insert)} for side in (pre, base)]
    if not any(plain) or (added[0] & added[1] and not all(plain)):  # a filter may take one back
        return False
    for side in (pre, base):
        # What is done after these follows rules of their own: heirs, and edits to a copy.
        if any(isinstance(operation, Dedupe | Copy) for operation in side[:-1]):
            return False
        kinds = [type(operation) for operation in side]
        if {Cut, Glue} <= {*kinds} or {Push, Pull} <= {*kinds} or kinds.count(Convert) > 1:
            return False
        edits = [edit for edit in _singles(side) if isinstance(edit, PlacedEdit)]
        # One new ID in two lists counts too, since a union names such rows by which came first.
        places = [
            e.rows if isinstance(e, Insert) else (e.node, getattr(e, "rows", e.at[-1:]))
            for e in edits
        ]
        places += [(e.node, e.rows) for e in edits if isinstance(e, Insert)]
        if len(set(places)) < len(places):
            return False
    return True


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


def _project(state, pre, base):
    pre, base = list(pre), list(base)
    if not pre or not base:
        return pre, base
    if len(pre) > 1:
        first, passed = _project(state, pre[:1], base)
        rest, adjust = _project(applied(state, pre[:1]), pre[1:], passed)
        return first + rest, adjust
    if len(base) > 1:
        moving, first = _project(state, pre, base[:1])
        post, rest = _project(applied(state, base[:1]), moving, base[1:])
        return post, first + rest
    return _square(state, pre[0], base[0])


def _square(state, pre, base):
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
