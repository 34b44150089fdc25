"""Random histories on three copies, through the public API. `make soak` runs many of them.

Every written value carries a unique marker. A marker that was ever shown must in the end be
shown, or be in a conflict, unless somebody removed it from their own copy.
"""

import json
from functools import cache

import baseline
from baseline_engine.algebra.timeline import steps_in
from baseline_engine.codec import encode_operation
from baseline_engine.history import change_of, line_of
from baseline_engine.versions.diffing import diff
from tests.laws import model
from tests.laws.generator import EDITS, KINDS, START, Generator, markers
from tests.laws.squares import value

CHOOSERS = (
    "IntoFirst",
    "deletePresent",
    "deleteAbsent",
    "Join",
    "Push",
    "Pull",
    " move ",
    " merge ",
)
"""These keep one value and drop another, so an edit elsewhere can make them drop one that both
sides already had. That is what was asked for, and nobody's write gave way. So can a schema
change that loses a clash, which has a conflict of its own."""

# Small documents make operations meet often, and a story take only a moment.
OPENINGS = (
    """. Define {t: List {a: String, b: String, n: Number}, spare: {}}
    .t extend {"e": {"a": "Bo", "b": "7"}, "p": {"a": "x, 1", "n": 1},
        "q": {"a": "Bo", "b": "7"}}""",
    """. Define {t: List {a: String, to: Link .u}, u: List {a: String}}
    .u extend {"p": {"a": "Bo"}, "q": {"a": "7"}}
    .t extend {"p": {"to": "p"}, "r": {"to": "p"}}""",
    """. Define {t: List {a: String, in: List {b: String}}, spare: {}}
    .t extend {"p": {"a": "7", "in": {"x": {"b": "Bo"}, "y": {}}}, "q": {"in": {"x": {}}}}""",
    """. Define {t: List {a: String, all: Links .u}, u: List {b: String}}
    .u extend {"p": {"b": "Bo"}, "q": {}}
    .t extend {"r": {"all": ["p", "q"]}, "s": {"all": ["q"]}}""",
    '. Define List {a: String, b: Boolean}; . extend {"p": {"a": "7"}, "q": {"b": true}}',
)


@cache
def _origin(script):
    document = baseline.Document()
    document.run(script)
    return document


def looks(document):
    return document.schema(), json.dumps(document.value(ids=True))


class Story:
    def __init__(self, seed):
        self.generator = Generator(f"history {seed}")
        self.random = self.generator.random
        self.long = seed % 100 == 0
        opening = START if self.long else self.random.choice(OPENINGS)
        self.copies = {name: _origin(opening).copy() for name in "abc"}
        # Most stories keep to a few kinds, so that those meet often.
        self.kinds = (*EDITS, *self.random.sample(KINDS, self.random.choice([2, 4, len(KINDS)])))
        self.changes = {name: [] for name in "abc"}
        self.log = [" ".join(opening.split())[:80]]
        self.shown, self.accounted = set(), set()

    def play(self):
        actions = (
            [self.edit] * 6 + [self.transfer] * 3 + [self.sync, self.undo, self.undo_or_resolve]
        )
        for _ in range(16 if self.long else self.random.randint(4, 10)):
            self.random.choice(actions)(*self.random.sample("abc", 2))
        for pair in ("ab", "bc", "ab"):
            self.sync(*pair, only=None)
        a, b, c = self.copies.values()
        assert looks(a) == looks(b) == looks(c)
        assert not baseline.diff(a, c)
        assert self.shown <= markers(a.value()) | self.accounted, "a value was lost silently"
        assert {x.id for x in a.conflicts} == {x.id for x in c.conflicts}
        for change in a.history[2:]:
            assert line_of(change_of(line_of(change))) == line_of(change)

    def locally(self, name, act, text):
        document = self.copies[name]
        self.log.append(f"{name}: {text}")
        before = markers(document.value())
        self.changes[name].append(act(document))
        after = markers(document.value())
        self.accounted |= before - after
        self.shown |= after - before

    def edit(self, name, _):
        texts, _ = self.generator.script(
            self.copies[name]._state, self.random.randint(1, 3), self.kinds
        )
        self.locally(name, lambda document: document.run("; ".join(texts)), "; ".join(texts))

    def undo(self, name, _):
        changes = [change for change in self.copies[name].history[2:] if change.operations]
        if changes:
            index = self.random.randrange(len(changes))
            self.locally(name, lambda document: document.undo(changes[index]), f"undo {index}")

    def undo_or_resolve(self, name, other):
        conflicts = [c for c in self.copies[name].conflicts if c.kind in ("overwritten", "removed")]
        if not conflicts:
            return self.undo(name, other)
        conflict = self.random.choice(conflicts)
        try:
            self.locally(
                name, lambda d: d.resolve(conflict, bring_back=True), f"bring back {conflict.path}"
            )
        except baseline.InvalidOperation:
            self.log[-1] += " (refused)"
        return None

    def transfer(self, source, target):
        a, b = self.copies[source], self.copies[target]
        options = {"only": self.random.choice([None, "data", "data", "schema"])}
        note = options
        if self.changes[source] and self.random.random() < 0.5:
            index = self.random.randrange(len(self.changes[source]))
            options = {
                "changes": [self.changes[source][index]],
                "dependencies": self.random.random() < 0.5,
            }
            note = {**options, "changes": index}
        self.log.append(f"transfer {source} {target} {note}")
        before = looks(a), looks(b)
        try:
            self.merge(baseline.transfer, a, b, **options)
        except baseline.DependencyError:
            assert not options["dependencies"]
            assert looks(b) == before[1]
        assert looks(a) == before[0]

    def sync(self, first, second, **options):
        a, b = self.copies[first], self.copies[second]
        options = options or {"only": self.random.choice([None, "data"])}
        self.log.append(f"sync {first} {second} {options}")
        expected = None if options["only"] else modelled(a, b)
        self.merge(baseline.sync, a, b, **options)
        if expected is not None:
            assert a.value(ids=True) == expected, "the model disagrees"
        if not options["only"]:
            assert looks(a) == looks(b)
        before = [(looks(document), len(document.history)) for document in (a, b)]
        again = baseline.sync(a, b, **options)
        assert not again.conflicts
        assert before == [(looks(d), len(d.history)) for d in (a, b)], "a second sync did something"

    def merge(self, how, a, b, **options):
        shown = markers(a.value()), markers(b.value())
        histories = a.history, b.history
        outcome = how(a, b, **options)
        self.accounted |= markers([conflict.lost for conflict in outcome.conflicts])
        gone = (shown[0] - markers(a.value())) | (shown[1] - markers(b.value()))
        gone -= self.accounted
        if not gone:
            return
        # A side that had been sent a value, and did not show it, may do as it likes with its cell.
        for history, own in zip(histories, shown, strict=True):
            had = [encode_operation(op) for change in history for op in change.operations]
            self.accounted |= (gone - own) & markers(had)
        clashed = any(conflict.kind == "schema" for conflict in outcome.conflicts)
        if clashed or any(word in line for line in self.log[1:] for word in CHOOSERS):
            self.accounted |= gone & shown[0] & shown[1]


def modelled(a, b):
    """What the slow model makes of a full sync, if it is one that the model can judge."""
    found = diff(a._whole_history(), b._whole_history())
    sides = [steps_in(side.segments) for side in (found.left, found.right)]
    if any(step.origin.residue or step.origin.undoes for side in sides for step in side):
        return None
    pre, base = ([step.operation for step in side] for side in sides)
    expected = model.merged(found.shared, pre, base)
    return expected and value(expected)


def check(seed):
    story = Story(seed)
    try:
        story.play()
    except Exception as error:
        error.add_note("\n".join([f"history {seed}", *story.log]))
        raise
