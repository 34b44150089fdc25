"""Three copies of a document, played line by line through the public API, and what must hold.

    a: SCRIPT                   a change on the copy a, b or c
    undo a 2                    of that copy's third change with operations since the opening
    bring a 0                   brings back what gave way in its first conflict about a value
    transfer a b [data|schema]
    pick a b 1 [dependencies]   transfers the second change that was made on a
    sync a b [data]

Every written value carries a unique marker. One that was ever shown must in the end be shown or
be in a conflict, unless somebody removed it from a copy that had it, or see exemptions.py.
"""

import json
from contextlib import contextmanager, suppress
from functools import cache

import baseline
from baseline_engine.algebra.timeline import steps_in
from baseline_engine.change import applied
from baseline_engine.codec import encode_operation
from baseline_engine.history import change_of, line_of
from baseline_engine.state import State
from baseline_engine.versions.diffing import diff
from tests.laws import model
from tests.laws.exemptions import droppable
from tests.laws.generator import START, markers
from tests.laws.squares import value, whole

# Small documents make operations meet often, and a story take only a moment.
OPENINGS = {
    "duplicates": """. Define {t: List {a: String, b: String, n: Number}, spare: {}}
        .t extend {"e": {"a": "Bo", "b": "7"}, "p": {"a": "x, 1", "n": 1}}
        .t extend {"q": {"a": "Bo", "b": "7"}}""",
    "link": """. Define {t: List {a: String, to: Link .u}, u: List {a: String}}
        .u extend {"p": {"a": "Bo"}, "q": {"a": "7"}}
        .t extend {"p": {"to": "p"}, "r": {"to": "p"}}""",
    "nested": """. Define {t: List {a: String, in: List {b: String}}, spare: {}}
        .t extend {"p": {"a": "7", "in": {"x": {"b": "Bo"}, "y": {}}}, "q": {"in": {"x": {}}}}""",
    "links": """. Define {t: List {a: String, all: Links .u}, u: List {b: String}}
        .u extend {"p": {"b": "Bo"}, "q": {}}
        .t extend {"r": {"all": ["p", "q"]}, "s": {"all": ["q"]}}""",
    "list": '. Define List {a: String, b: Boolean}; . extend {"p": {"a": "7"}, "q": {"b": true}}',
    "large": START,
}


@cache
def _opened(opening):
    document = baseline.Document()
    document.run(OPENINGS[opening])
    return document


def looks(document):
    return document.schema(), json.dumps(document.value(ids=True))


class Story:
    """A context manager: leaving it brings the copies together and checks the outcome."""

    def __init__(self, opening):
        self.copies = {name: _opened(opening).copy() for name in "abc"}
        self.made = {name: [] for name in "abc"}
        self.lines = [opening]
        self.shown, self.accounted = set(), set()
        self.shown_elsewhere = {name: set() for name in "abc"}
        self.once_shown = {name: set() for name in "abc"}

    def __enter__(self):
        return self

    def __exit__(self, kind, error, trace):
        try:
            if error is None:
                self.finish()
        except Exception as late:
            error = late
            raise
        finally:
            if error:
                error.add_note("\n".join(self.lines))

    def play(self, line):
        self.lines.append(line)
        word, _, rest = line.partition(" ")
        if word.endswith(":"):
            self.edit(word[0], rest)
        else:
            getattr(self, word)(*rest.split())

    def finish(self):
        for pair in ("a b", "b c", "a b"):
            self.play(f"sync {pair}")
        a, b, c = self.copies.values()
        assert looks(a) == looks(b) == looks(c)
        assert not baseline.diff(a, c)
        assert self.shown <= markers(a.value()) | self.accounted, "a value was lost silently"
        assert {x.id for x in a.conflicts} == {x.id for x in c.conflicts}
        for document in (a, b, c):
            lines = [line_of(change) for change in document.history]
            assert [line_of(change_of(line)) for line in lines] == lines
            stored = (operation for line in lines for operation in change_of(line).operations)
            assert whole(applied(State(), stored)) == whole(document._state), "its log disagrees"

    def undoable(self, name):
        return [change for change in self.copies[name].history[2:] if change.operations]

    def about_values(self, name):
        return [c for c in self.copies[name].conflicts if c.kind in ("overwritten", "removed")]

    def undo(self, name, index):
        self.locally(name, lambda document: document.undo(self.undoable(name)[int(index)]))

    def bring(self, name, index):
        conflict, before = self.about_values(name)[int(index)], looks(self.copies[name])
        try:
            self.locally(name, lambda document: document.resolve(conflict, bring_back=True))
        except baseline.InvalidOperation as error:  # its place has gone for another reason since
            assert error.message.endswith((" is gone", " can no longer hold its value"))
            assert looks(self.copies[name]) == before

    def transfer(self, source, target, only=None, **options):
        before = looks(self.copies[source])
        self.merge(baseline.transfer, (source, target), only=only, **options)
        assert looks(self.copies[source]) == before

    def pick(self, source, target, index, dependencies=False):
        before, changes = looks(self.copies[target]), [self.made[source][int(index)]]
        with suppress(*() if dependencies else (baseline.DependencyError,)):
            return self.transfer(source, target, changes=changes, dependencies=bool(dependencies))
        assert looks(self.copies[target]) == before
        return None

    def sync(self, first, second, only=None):
        a, b = self.copies[first], self.copies[second]
        expected = None if only else _modelled(a, b)
        self.merge(baseline.sync, (first, second), only=only)
        assert expected is None or a.value(ids=True) == expected, "the model disagrees"
        before = [(looks(document), len(document.history)) for document in (a, b)]
        assert only or before[0][0] == before[1][0]
        assert not baseline.sync(a, b, only=only).conflicts
        assert before == [(looks(d), len(d.history)) for d in (a, b)], "a second sync did something"

    def edit(self, name, script):
        document = self.copies[name]
        with document.change() as change:
            for statement in script.split("; "):
                with self.watching(document):
                    document.run(statement)
        self.made[name].append(change if change.operations else document.run(""))

    def locally(self, name, act):
        with self.watching(self.copies[name]):
            self.made[name].append(act(self.copies[name]))

    @contextmanager
    def watching(self, document):
        before = str(document.value())
        yield
        after = str(document.value())
        was, now = markers(before), markers(after)
        # Removing one of several copies counts: the other side may remove the rest, or an echo.
        self.accounted |= {marker for marker in was if after.count(marker) < before.count(marker)}
        # One in a formula's text is kept there, whether or not a step has a row to put it in.
        self.shown |= now - was - markers(document.schema())

    def merge(self, how, names, **options):
        a, b = pair = [self.copies[name] for name in names]
        shown = [markers(document.value()) for document in pair]
        pasts = [(history := d._whole_history()).branch(len(history)) for d in pair]
        outcome = how(a, b, **options)
        for name, own in zip(names, shown, strict=True):
            self.once_shown[name] |= own
        self.accounted |= markers([conflict.lost for conflict in outcome.conflicts])
        gone = ((shown[0] - markers(a.value())) | (shown[1] - markers(b.value()))) - self.accounted
        if not gone:
            return
        # A side that was sent a value, and has never shown it, may do as it likes with its cell.
        for name, past in zip(names, pasts, strict=True):
            sent = [encode_operation(op) for change in past.since(0) for op in change.operations]
            self.accounted |= (gone - self.once_shown[name]) & markers(sent)
        # After a data merge, a copy has what its own shape no longer shows and the other's does.
        had = [own | self.shown_elsewhere[name] for name, own in zip(names, shown, strict=True)]
        for name, own, other in zip(names, pair, pair[::-1], strict=True):
            self.shown_elsewhere[name] |= (gone & markers(other.value())) - markers(own.value())
        if gone_from_both := gone & had[0] & had[1]:
            self.accounted |= gone_from_both & droppable(diff(*pasts), outcome.conflicts)


def _modelled(a, b):
    """What the slow model makes of a full sync, if it is one that the model can judge."""
    found = diff(a._whole_history(), b._whole_history())
    sides = [steps_in(side.segments) for side in (found.left, found.right)]
    origins = [step.origin for side in sides for step in side]
    if any(origin.residue or origin.undoes or origin.is_fitted for origin in origins):
        return None
    expected = model.merged(found.shared, *([step.operation for step in side] for side in sides))
    return expected and value(expected)
