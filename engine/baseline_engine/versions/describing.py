"""Differences in the words of a review."""

from collections.abc import Callable, Iterable, Iterator, Sequence, Set
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ..algebra.cancelling import without_cancelled
from ..algebra.projection import project
from ..algebra.pruning import is_visible, look_alike, visible_parts, visible_steps
from ..algebra.replay import without_cells
from ..algebra.timeline import Run, Segment, Turn, attributed, timeline
from ..algebra.topping import top_up
from ..atoms import same
from ..change import DISPUTE, Key, Kind, Origin, Step
from ..column import Rows
from ..notation.paths import format_path
from ..notation.scanner import literal, quoted
from ..notation.script import format_operation
from ..operations.base import Operation, PlacedEdit
from ..operations.edits import Delete, Fill, Insert, Placement, RowEdit, Write
from ..operations.sorts import Sort, SortWith
from ..operations.types import Convert
from ..reading import are_blank, read
from ..schema import Atom, ListNode, walk
from ..state import Place, State
from .additions import Additions
from .alterations import Alteration, alteration, blanked, may_alter
from .byproducts import is_byproduct
from .diffing import Diff, Side
from .locating import Locator
from .phrases import phrase, plain_path

_VALUE_LENGTH = 60
_ROWS_NAMED = 3

Namer = Callable[[Place, int], str | None]
"""The path for a place as it is after so many segments, or None if nothing is left of it."""


class Source(NamedTuple):
    """Where in a timeline a difference is from."""

    operation: Operation
    origin: Origin
    segment: int


@dataclass(frozen=True, slots=True)
class Difference:
    """One thing that a side did. `str` gives `text`."""

    text: str
    statement: str
    """In the notation, with the names that things had when it was done."""
    kind: str
    """Either "data" or "schema"."""
    change: str
    """The ID of the change that first made it."""
    author: str
    drops: int = 0
    """How many values it discards."""
    topic: str = field(default="", repr=False)
    """What a run of differences like it can be summed up as."""
    _source: Source | None = field(default=None, repr=False, compare=False)
    alters: int = field(default=0, kw_only=True)
    """How many values a reshaping changes, as a conversion does. The text has a few of them."""
    _parts: frozenset[Key] = field(default=frozenset(), repr=False, compare=False, kw_only=True)
    """The other steps that the text sums up, such as the writes that fill in a new row."""

    def __str__(self) -> str:
        return self.text


def differences(diff: Diff) -> tuple[list[Difference], list[Difference]]:
    """What each side has that would change the other, with places named as the left names them."""
    is_level = not any(side.segments or side.arrears for side in (diff.left, diff.right))
    if is_level or look_alike(diff.left.state, diff.right.state):
        return [], []
    diff = settled(diff)
    left, right = diff.left, diff.right
    merge = project(diff.shared, left.segments, right.segments)
    own, other = Locator(diff), Locator(diff.flipped())

    def on_left(place: Place, since: int) -> str | None:
        return _first_path(left.state, own.at_end(place, since))

    def on_right(place: Place, since: int) -> str | None:
        at_home = _first_path(right.state, other.at_end(place, since))
        return at_home and (_first_path(left.state, other.across(place, since)) or at_home)

    def listed(side: Side, opposite: Side, namer: Namer, images: list[Segment]) -> list[Difference]:
        wanted = side.news(opposite, images) | merge.losers
        return list(describe(side.segments, namer, wanted, opposite.state, images))

    found = listed(left, right, on_left, merge.post), listed(right, left, on_right, merge.adjust)
    made = _as_made(found[0], left, diff.common), _as_made(found[1], right, diff.common)
    # Copies that do not look alike must be seen to differ, even if it is by nobody's doing.
    return made if any(made) else (_authorless(found[0]), _authorless(found[1]))


def _authorless(found: list[Difference]) -> list[Difference]:
    return [replace(each, author="") for each in found]


def _as_made(found: list[Difference], side: Side, common: Set[Key]) -> list[Difference]:
    """Those that this side alone has had, less the byproducts of merges."""
    return [
        replace(each, author="") if source.origin.kind is Kind.DISPUTED else each
        for each in found
        if (source := each._source) and source.origin.key not in common
        if not is_byproduct(source.origin, side.segments[source.segment])
    ]


def describe(
    segments: Sequence[Segment],
    namer: Namer | None = None,
    wanted: set[Key] | None = None,
    other: State | None = None,
    images: Sequence[Segment] = (),
    originals: Sequence[Segment] = (),
) -> Iterator[Difference]:
    """The visible steps of a timeline: those wanted, less what the `other` state shows too.

    `images` are what the timeline becomes in a merge, where it meets the other side's edits too.
    If it is the outcome of a merge itself, `originals` are what it was made from.
    """
    additions, told = Additions(segments, other), set[Key]()
    merged, authored = _altering(images), _altering(originals)
    arrived = {(s.origin.key, type(s.reshaping)): [s] for s in images if isinstance(s, Turn)}
    for index, segment in enumerate(segments):
        if isinstance(segment, Run):
            reader = _RunReader(segment, index + 1, namer, other, additions, told)
            yield from reader.differences(wanted)
        elif wanted is None or segment.origin.key in wanted:
            name = segment.origin.key, type(segment.reshaping)
            image, original = merged.get(name, segment), authored.get(name, segment)
            altered = alteration(image, None if image is original else original.before)
            if altered.total or any(map(is_visible, (segment, *arrived.get(name, ())))):
                yield _reshaped(segment, index, altered, dropped_by(image))


def transferred(posts: Iterable[Sequence[Segment]], diff: Diff) -> list[Difference]:
    """What transfers did to their targets. `diff` is the one from before the first."""
    originals = [*diff.left.segments, *diff.right.segments]
    return [each for post in posts for each in describe(post, originals=originals)]


def _altering(segments: Sequence[Segment]) -> dict[tuple[Key, type], Turn]:
    turns = (s for s in reversed(segments) if isinstance(s, Turn) and may_alter(s.reshaping))
    return {(turn.origin.key, type(turn.reshaping)): turn for turn in turns}


def _reshaped(turn: Turn, index: int, altered: Alteration, drops: int) -> Difference:
    text = phrase(turn.reshaping, turn.before) + (f" ({altered})" if altered.total else "")
    found = _difference(text, Source(turn.reshaping, turn.origin, index), turn.before, drops)
    return replace(found, alters=altered.total)


def dropped_by(turn: Turn) -> int:
    """How many values, not counting blanks, can be seen before a reshaping and nowhere after."""
    if isinstance(turn.reshaping, Sort | SortWith):
        return 0
    if isinstance(turn.reshaping, Convert):  # it would run its mapping again for each cell
        return sum(not turn.locate(place) for place in blanked(turn))
    concerned = (place for node in turn.scope for place in _values(turn.before, node, ()))
    return sum(
        not any(turn.after.shows(*there) for there in turn.locate(place))
        for place in {*concerned, *_in_deleted_rows(turn)}
    )


def _in_deleted_rows(turn: Turn) -> Iterator[Place]:
    """A filter reads one column, and deletes rows with all of theirs."""
    before, schema = turn.before, turn.before.schema
    for node in turn.scope if turn.reshaping.keeps_schema else ():
        inside = schema.within(node)
        for at in before.addresses(node) if isinstance(schema.nodes[node], ListNode) else ():
            old, new = (state.order(node, at).living() for state in (before, turn.after))
            for row in set(old).difference(new):
                yield from (p for inner in inside for p in _values(before, inner, (*at, row)))


def _values(state: State, node: str, under: tuple[str, ...]) -> Iterator[Place]:
    atom = state.schema.nodes[node]
    if isinstance(atom, Atom):
        addresses = state.addresses(node, under)
        for at, blank in zip(addresses, are_blank(state, [atom], addresses), strict=True):
            if not blank and state.shows(node, at):
                yield Place(node, at)


def settled(diff: Diff) -> Diff:
    """The diff without what either side took back. Differences count its segments."""
    left, right = (
        Side(side.history, side.state, without_cancelled(side.segments))
        for side in (diff.left, diff.right)
    )
    found, segments = replace(diff, left=left, right=right), (*left.segments, *right.segments)
    if not (diff.left.arrears or diff.right.arrears) or any(map(visible_steps, segments)):
        return found
    return _by_arrears(found) if diff.left.arrears else _by_arrears(found.flipped()).flipped()


def _by_arrears(diff: Diff) -> Diff:
    """For sides that differ only in the left one's arrears, which any transfer into it pays."""
    start, origin = diff.left.state, Origin(DISPUTE + "arrears", 0, kind=Kind.DISPUTED)
    ahead = timeline(start, attributed(top_up(start, diff.right.state), origin))
    left, right = replace(diff.left, segments=[]), replace(diff.right, segments=ahead)
    return Diff(start, left, right, diff.stamps)


def _first_path(state: State, places: Sequence[Place]) -> str | None:
    return next((format_path(state, *place) for place in places if state.shows(*place)), None)


def _difference(text: str, source: Source, state: State, drops: int, topic: str = "") -> Difference:
    operation, origin, _ = source
    if drops:
        text += f" (drops {drops:,} value{'s' * (drops != 1)})"
    kind = "schema" if operation.changes_schema else "data"
    statement = format_operation(state, operation)
    return Difference(text, statement, kind, origin.change, origin.author, drops, topic, source)


@dataclass(slots=True)
class _RunReader:
    run: Run
    since: int
    namer: Namer | None
    other: State | None
    additions: Additions
    told: set[Key]
    """The additions that have been listed so far, with the values that later runs give them."""

    def differences(self, wanted: set[Key] | None) -> Iterator[Difference]:
        state = self.run.before.fork()
        steps = visible_parts(self.run, self._has_news)
        for position, ((operation, origin), parts) in enumerate(steps):
            filled_in = self.additions.deferred.get((self.since - 1, position))
            is_told = filled_in and filled_in <= self.told
            if (wanted is None or origin.key in wanted) and not is_told:
                for part in (new for whole in parts for new in self._unshared(whole)):
                    if text := self._text(part):
                        yield self._difference(text, Source(part, origin, self.since - 1), state)
            operation.apply(state)

    def _difference(self, text: str, source: Source, state: State) -> Difference:
        edit, key = source.operation, source.origin.key
        found = _difference(text, source, state, self._drops(edit), self._topic(edit))
        if not (isinstance(edit, Insert) and key in self.additions.parts):
            return found
        self.told.add(key)
        return replace(found, _parts=frozenset(self.additions.parts[key]))

    def _has_news(self, step: Step) -> bool:
        """The contents of new rows are told with the rows, so an import's cells need no look."""
        edit = step.operation
        if not isinstance(edit, Fill):
            return True
        node = next(iter(edit.columns))
        return not all(self._is_new(node, at) for at in edit.addresses)

    def _unshared(self, edit: Operation) -> Sequence[Operation]:
        """What is left of a bulk edit without the rows and cells that the other side has too."""
        other, after = self.other, self.run.after
        if other and isinstance(edit, Insert) and other.knows(*edit.place):
            return edit.only(row for row in edit.rows if not other.order(*edit.place).shows(row))
        if not (other and isinstance(edit, Fill)):
            return [edit]
        atoms = [n for n in edit.columns if isinstance(other.schema.nodes.get(n), Atom)]
        shared = {
            node: {
                at
                for at in edit.addresses
                if other.knows(node, at) and same(other.cell(node, at), after.cell(node, at))
            }
            for node in atoms
        }
        return without_cells(edit, shared)

    def _text(self, edit: Operation) -> str | None:
        before = self.run.before
        if isinstance(edit, Fill):
            old = [at for at in edit.addresses if not self._is_new(next(iter(edit.columns)), at)]
            names = ", ".join(
                plain_path(format_path(self.run.after, node)) for node in edit.columns
            )
            return f"wrote {len(old):,} rows of {names}" if old else None
        assert isinstance(edit, PlacedEdit)
        if isinstance(edit, Write):
            path = None if self._is_new(*edit.place) else self._path(edit.place)
            if not before.knows(*edit.place) and self.other and self.other.knows(*edit.place):
                before = self.other
            return (
                path
                and f"{path} {_value(before, edit.place)} → {_value(self.run.after, edit.place)}"
            )
        assert isinstance(edit, RowEdit)
        return None if self._is_new(*edit.place) else self._rows_text(edit)

    def _rows_text(self, edit: RowEdit) -> str | None:
        path, schema = self._path(edit.place), self.run.after.schema
        if path is None:
            return None
        rows = [row for row in edit.rows if not self._is_void(edit, (*edit.at, row))]
        if not rows:
            return None
        named = ", ".join(map(quoted, rows)) if len(rows) <= _ROWS_NAMED else f"{len(rows):,} rows"
        if edit.node in schema.links and edit.verb != "reorder":
            return f"{'unlinked' if isinstance(edit, Delete) else 'linked'} {named} in {path}"
        if isinstance(edit, Insert):
            element = schema.table(edit.node).element.id
            places = [Place(element, (*edit.at, row)) for row in rows]
            if len(rows) > 1:
                return f"added {named} to {path}"
            filled = self.additions.filled(self.since - 1)
            return self._path(places[0]) and f"added {named} to {path}: {_value(filled, places[0])}"
        if isinstance(edit, Placement):
            return f"moved {named} in {path} " + (
                f"before {quoted(edit.before)}" if edit.before else "to the end"
            )
        words = "deleted {} from {}" if isinstance(edit, Delete) else "restored {} to {}"
        return words.format(named, path)

    def _is_void(self, edit: RowEdit, row: Rows) -> bool:
        """Of a row that the timeline adds, only whether it is there in the end is told."""
        if isinstance(edit, Delete):
            return self.additions.has(edit.node, row)
        return self.additions.is_deleted(edit.node, row)

    def _drops(self, edit: Operation) -> int:
        if not isinstance(edit, Delete):
            return 0
        before = self.run.before
        nodes = [node.id for node in walk(before.schema.node(edit.node))]
        return sum(
            1 for row in edit.rows for node in nodes for _ in _values(before, node, (*edit.at, row))
        )

    def _topic(self, edit: Operation) -> str:
        if not isinstance(edit, PlacedEdit):
            return ""
        verbs = {"write": "cells changed", "insert": "rows added", "delete": "rows deleted"}
        column = plain_path(format_path(self.run.after, edit.node))
        return f"{verbs.get(edit.verb, 'rows moved or restored')} in {column}"

    def _is_new(self, node: str, at: tuple[str, ...]) -> bool:
        """Whether a place is inside a row of this run, whose description shows its contents."""
        return not self.run.before.knows(node, at) and not (
            self.other and self.other.shows(node, at)
        )

    def _path(self, place: Place) -> str | None:
        path = self.namer(place, self.since) if self.namer else format_path(self.run.after, *place)
        return path and plain_path(path)


def _value(state: State, place: Place) -> str:
    text = literal(read(state, place))
    return text if len(text) <= _VALUE_LENGTH else text[: _VALUE_LENGTH - 1] + "…"
