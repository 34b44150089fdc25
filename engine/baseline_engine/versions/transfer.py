"""Transfer: retracting chosen differences to the shared state, and projecting them across."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

from ..algebra.audit import overwritten
from ..algebra.cancelling import without_cancelled
from ..algebra.clashes import loss_at
from ..algebra.layout import placed
from ..algebra.projection import Projection, project
from ..algebra.retraction import Dependency, Partition, partition, spell_dependencies
from ..algebra.timeline import (
    Run,
    Segment,
    Turn,
    dropped_keys,
    end_of,
    joined,
    parts_in,
    remarks_in,
    steps_in,
    timeline,
    with_remarks,
)
from ..algebra.topping import invert_all
from ..atoms import same
from ..change import (
    Change,
    Key,
    Kind,
    Meeting,
    Origin,
    Part,
    Remainder,
    Step,
    applied,
    carried_id,
    name_of,
    positions_of,
    steps_of,
    stored_kind,
)
from ..computed import strings_in
from ..conflicts import Conflict
from ..delta import delta
from ..operations.base import Operation, PlacedEdit
from ..operations.edits import Delete, Fill, Flag, Insert, Resolve
from ..state import RESOLVED, Place, State
from .coincidences import made_by_both
from .conflict_places import readdressed
from .diffing import Diff, Side, Stamps
from .echoing import echoed

NewChange = Callable[[Sequence[Operation], str], Change]
"""Makes a change with a new ID from operations and a message."""


@dataclass(frozen=True, slots=True)
class Choice:
    """Which differences cross. By default, all."""

    keys: frozenset[Key] | None = None
    """If given, one of these that cannot cross raises DependencyError."""
    schema: bool | None = None
    """True for schema operations alone, False for data operations alone."""
    dependencies: bool = False
    within: frozenset[str] | None = None
    """If given, only the operations on these nodes."""


@dataclass(frozen=True, slots=True)
class Transfer:
    changes: list[Change]
    """What to add to the target: nothing, if it has it all."""
    post: list[Segment]
    """What they do to the target, after any arrears."""
    conflicts: list[Conflict]
    skipped: list[tuple[Origin, str, str]]
    """What could not cross, with its statement and the statement that it needs."""
    diff: Diff
    """The diff afterwards. Its right side's state is the target's new one."""


def transfer(
    diff: Diff,
    choice: Choice,
    new_change: NewChange,
    note: str,
    *,
    target_wins: bool = False,
    is_answered: bool = False,
) -> Transfer:
    """Plan the transfer of the left side's differences into the right. Nothing is changed.

    It records no meeting if it `is_answered` by a transfer of all that the right side has left.
    """
    source, target = diff.left, diff.right
    parts, segments = _chosen(diff, choice)
    spelling = spell_dependencies(parts.blocked, diff.shared, segments) if parts.blocked else []
    listed = zip(parts.blocked, spelling, strict=True)
    skipped = list(dict.fromkeys((blocked.step.origin, *texts) for blocked, texts in listed))
    merge = _merge(diff.shared, parts.front, target.segments, target_wins)
    seen = _without_effect(source, parts.rest, merge.post)
    if not (parts.front or seen or target.arrears):
        return Transfer([], [], [], skipped, diff)

    start = applied(target.state, target.arrears) if target.arrears else target.state
    post, conflicts = placed(merge.post, start), [conflict for conflict, _ in merge.conflicts]
    rest, collisions = echoed(parts.rest)
    conflicts += collisions + _overruled(post, conflicts, (source.state, target.state))
    shared = parts.middle
    left = replace(source, segments=[], moot=set(), withheld=source.withheld - seen)
    if parts.rest or source.arrears:
        left = left.rerouted(shared, rest)
    right = replace(target, state=end_of(post, start), segments=merge.adjust)

    closing = new_change([], note)
    flags = [Step(Flag(conflict), Origin(conflict.id, 0, closing.author)) for conflict in conflicts]
    remarks = [*readdressed(remarks_in(post), diff, Diff(shared, left, right, {})), *flags]
    recorded = [remark for remark, _ in remarks if isinstance(remark, Flag)]
    settled = [] if parts.rest else list(_settled_otherwise(remarks, source.state))
    flags += (
        Step(op, Origin(closing.id, n, closing.author))
        for n, op in enumerate(settled, len(recorded))
    )
    remarks += flags[len(conflicts) :]
    closing.operations = [*recorded, *settled]
    changes = _carried(target.arrears, parts_in(post), diff.stamps, closing)
    closing.seen = sorted(seen)
    state = with_remarks(right.state, start, remarks)

    remaining = joined([*merge.adjust, *timeline(merge.state, flags)])
    history = target.history.branch()
    history.extend(changes, state)
    moot = target.moot | dropped_keys(target.segments, remaining)
    after = Diff(
        shared, left, Side(history, state, remaining, (), moot, target.withheld), diff.stamps
    )
    if not (is_answered and remaining):
        closing.meeting = _meeting(after)
    history.extend([closing], state)
    history.digest(len(history))  # or the next sync, however small, would pay for these conflicts
    return Transfer([*changes, closing], post, conflicts, skipped, after)


def _without_effect(source: Side, staying: Sequence[Segment], post: Sequence[Segment]) -> set[Key]:
    """The source's operations that cross, and that do nothing to the target."""
    keys = dropped_keys(source.segments, post) | source.moot
    if not staying:
        return keys | source.withheld
    own = {step.origin.key for step in steps_in(staying) if not step.origin.residue}
    residue = {step.origin.key for step in steps_in(source.segments) if step.origin.residue}
    return (keys - own | (set() if own else source.withheld)) - residue


def _settled_otherwise(remarks: Sequence[Step], source: State) -> Iterator[Resolve]:
    """Remarks pass each other, so the last to close or open a conflict need not be the source's."""
    last = {edit.conflict: edit.closed for edit, _ in remarks if isinstance(edit, Resolve)}
    for name, closed in last.items():
        if closed != source.column(RESOLVED).get((name,), False):
            yield Resolve(name, not closed)


def _chosen(diff: Diff, choice: Choice) -> tuple[Partition, list[Segment]]:
    """The left side with the chosen steps in front, and the timeline that it was made from."""
    segments = without_cancelled(diff.left.segments)
    if choice.keys is None and choice.schema is None:
        return Partition(diff.shared, segments), []
    left = {step.origin.key for step in steps_in(segments)}
    if choice.keys and not (choice.keys & diff.left.origins()) <= left:
        segments = diff.left.segments  # it asks for half of what cancels out
    # A reshaping that both sides made is shared already, so nothing should go back through it.
    extra = made_by_both(segments, diff.right.segments)

    def chosen(step: Step) -> bool:
        wanted = choice.keys is None or step.origin.key in choice.keys
        of_sort = choice.schema in (None, step.operation.changes_schema)
        is_within = choice.within is None or not choice.within.isdisjoint(_nodes(step.operation))
        return (wanted and of_sort and is_within) or step.origin.key in extra

    optional, effective = set(extra), None
    while True:
        parts = partition(diff.shared, segments, chosen)
        parts.blocked = [b for b in parts.blocked if b.step.origin.key not in optional]
        needed = {blocked.needs.origin.key for blocked in parts.blocked} - extra
        if needed and not choice.dependencies:
            effective = _effective(diff) if effective is None else effective
            needed -= effective  # what the other side has in effect is no obstacle
            optional |= needed
        if parts.blocked and choice.dependencies and not needed:
            needed = _all_before(parts.blocked[-1], steps_in(segments)) - extra
        if not needed:
            break
        extra |= needed
    if parts.blocked and choice.keys is not None:
        error = parts.blocked[0].error(diff.shared, segments)
        error.hint = "transfer it with its dependencies"
        raise error
    return parts, segments


def _nodes(operation: Operation) -> Iterable[str]:
    if isinstance(operation, Fill):
        return operation.columns
    return [operation.node] if isinstance(operation, PlacedEdit) else strings_in(operation)


def _effective(diff: Diff) -> set[Key]:
    """The left side's steps that would do something to the right, or be overruled there."""
    merge = project(diff.shared, diff.left.segments, diff.right.segments)
    return diff.left.news(diff.right, merge.post) | merge.losers


def _all_before(dependency: Dependency, steps: Sequence[Step]) -> set[Key]:
    keys = [step.origin.key for step in steps]
    return set(keys[: len(keys) - keys[::-1].index(dependency.step.origin.key)])


def _merge(
    shared: State, front: list[Segment], own: list[Segment], target_wins: bool
) -> Projection:
    if not target_wins:
        return project(shared, front, own)
    merge = project(shared, own, front)
    return replace(merge, post=merge.adjust, adjust=merge.post)


def _overruled(
    post: Sequence[Segment], new: list[Conflict], sides: Sequence[State]
) -> list[Conflict]:
    """Conflicts for the values that go because the source settled the same changes differently."""
    found = [
        overwritten(loss_at(run.before, Place(node, at), old), run.after.cell(node, at), origin)
        for run in post
        if isinstance(run, Run) and any(map(_is_disputed, run.parts))
        for node in run.writes
        for at, number in run.changed(node).items()
        if (origin := run.origin(number)).kind is Kind.DISPUTED and run.before.shows(node, at)
        if not same(old := run.before.cell(node, at), run.before.initial(node))
    ]
    known = (*new, *(conflict for side in sides for conflict in side.conflicts())) if found else ()
    kept = {(loss.node, repr(loss.value)) for conflict in known for loss in conflict.losses}
    return [c for c in found if (c.losses[0].node, repr(c.losses[0].value)) not in kept]


def _is_disputed(part: Part) -> bool:
    return stored_kind(name_of(part), 0) is Kind.DISPUTED


def _carried(
    arrears: Sequence[Operation], parts: Sequence[Part], stamps: Stamps, note: Change
) -> list[Change]:
    """The changes that come before a closing note, which itself records the conflicts."""
    changes = [_paid(arrears, note)] if arrears else []
    edits = (part for part in parts if type(part.operations[0]) is not Flag)
    for name, group in groupby(edits, name_of):
        first, *others = group
        if isinstance(first, Change) and not others:
            author, undoes = first.author, first.undoes
            operations, positions = first.operations, first.positions
        else:
            steps = steps_of([first, *others])
            author, undoes = steps[0].origin.author, steps[0].origin.undoes
            operations, positions = [step.operation for step in steps], positions_of(steps)
        millis, message = stamps.get(name) or (note.millis, "")
        stamp = carried_id(note, len(changes)), author or note.author, millis, message
        changes.append(Change(*stamp, operations, undoes, name, positions))
    return changes


def _paid(arrears: Sequence[Operation], note: Change) -> Change:
    """Nobody made these operations, and their positions say so to any copy that gets them."""
    name = carried_id(note, 0)
    origins = (Origin(name, number) for number in range(len(arrears)))
    positions = [origin.fitted_to(origin).position for origin in origins]
    return Change(name, note.author, note.millis, "", arrears, positions=positions)


def _meeting(diff: Diff) -> Meeting:
    source, target = (
        Remainder(steps_in(side.segments), side.arrears, sorted(side.moot), sorted(side.withheld))
        for side in (diff.left, diff.right)
    )
    named = {step.origin.change for step in (*source.steps, *target.steps)}
    nearer = min(diff.right, diff.left, key=_distance)
    steps = (step.operation for step in steps_in(nearer.segments))
    back = [*nearer.arrears, *invert_all(steps, diff.shared)]
    reached = applied(nearer.state, back)
    extra = (
        [edit for edit in delta(diff.shared, reached) if isinstance(edit, Insert)] if back else []
    )
    histories = diff.left.history, diff.right.history
    return Meeting(
        histories[1].digest(len(histories[1])),
        len(histories[0]),
        histories[0].digest(len(histories[0])),
        source,
        target,
        {name: stamp for name, stamp in diff.stamps.items() if name in named},
        nearer is diff.left,
        back,
        [Delete(*edit.place, edit.rows) for edit in extra],
        None if reached.schema.root == diff.shared.schema.root else diff.shared.schema.root,
    )


def _distance(side: Side) -> tuple[int, int]:
    """Roughly, how much it takes to say how to get from this side back to the shared state."""
    turns = sum(isinstance(segment, Turn) and bool(segment.scope) for segment in side.segments)
    return turns, len(side.arrears) + sum(len(segment.steps) for segment in side.segments)
