"""Law 10, "Migrations are invisible", on plain values from the public API.

Two equal sources have the same view, and the same edits go through both views. Only one of the
sources is refactored, so whatever then differs between the views is a fault.
"""

import json
from collections import Counter
from random import Random

import baseline
from tests.views.refactorings import Refactorer

OPENING = """
. Define {
    orders: List {item: String, count: Number, paid: Boolean, name: String, street: String,
                  town: String, buyer: Link .people, tags: List {word: String}},
    old: List {item: String, count: Number, name: String},
    people: List {first: String, land: String, likes: Link .old}
}
.old extend {"a": {"item": "Axe", "count": 1, "name": "Wile E"}, "o": {"item": "Oar"}}
.people extend {"p": {"first": "Ann", "land": "Peru", "likes": "a"},
                "q": {"first": "Bo", "land": "Peru", "likes": "o"}}
.orders extend {
    "a": {"item": "Axe", "count": 1, "name": "Wile E", "street": "Mesa", "town": "Oslo",
          "buyer": "p", "tags": {"x": {"word": "hot"}, "y": {"word": "new"}}},
    "b": {"item": "Oar", "count": 2, "name": "Bugs", "street": "Hole", "town": "Oslo",
          "buyer": "q", "paid": true, "tags": {"x": {"word": "hot"}}},
    "c": {"item": "Axe", "count": 1, "name": "Wile E", "street": "Mesa", "town": "Oslo",
          "buyer": "p"},
    "d": {"item": "Oar", "count": 3, "name": "Bugs", "street": "Mesa", "town": "Rome"},
    "e": {"item": "Oar", "count": 1, "name": "Wile E", "street": "Mesa", "town": "Oslo"}
}
"""
SCRIPTS = (
    "",
    "",
    ".orders.* Delete street; .people.* Delete land",
    ".orders.* Delete paid; . Delete old; .people.* Delete likes",
    '.orders keepWhere town == "Oslo"',
    ".orders deleteWhere count == 3; .orders.* Delete name",
    ".orders sortBy name",
    ".orders.*.buyer Join",
    '.orders.*.buyer Join keeping; .orders keepWhere street != "Hole"; .orders sortBy count desc',
)
VALUES = {
    "item": ["Axe", "Oar", "Axe ", ""],
    "count": [1, 2, 3, None],
    "paid": [True, False],
    "name": ["Wile E", "Bugs", ""],
    "street": ["Mesa", "Hole"],
    "town": ["Oslo", "Oslo", "Rome"],
    "first": ["Ann", "Bo"],
    "land": ["Peru", "Chad"],
    "word": ["hot", "new"],
}
LINKS = {"buyer": "people", "likes": "old"}


class Visible(AssertionError):
    """The views differ."""


class Local:
    """A document and its view, in this process."""

    def __init__(self, script):
        self.source = baseline.Document()
        self.source.run(OPENING)
        self.view = self.source.view(script)

    def refactor(self, script):
        return self.source.run(script)

    def take_back(self, change):
        self.source.undo(change)

    def edit(self, script):
        return self.view.run(script)

    def undo(self, change):
        return self.view.undo(change)

    def shown(self):
        return self.view.value(ids=True)


class Editor:
    """Makes up edits for what a view shows."""

    def __init__(self, random):
        self.random, self.count, self.unfilled = random, 0, []

    def script(self, shown):
        if self.unfilled and self.random.random() < 0.7:
            path, name = self.unfilled.pop()
            if any(path.startswith(f"{at}.{row}") for at, rows in _lists(shown) for row in rows):
                return self._write(path, name, shown)
        lists = list(_lists(shown))
        path, rows = lists[0] if self.random.random() < 0.6 else self.random.choice(lists)
        kind = self.random.choice(["write"] * 6 + ["add", "start", "delete", "reorder", "many"])
        names = [name for name in next(iter(rows.values()), ()) if name != "tags"]
        self.count += 1
        new = f"n{self.count}"
        if kind == "start" or not rows:
            self.unfilled = [(f"{path}.{new}", name) for name in names]
            return f"{path} append {new}"
        row, other = self.random.choice(list(rows)), self.random.choice(list(rows))
        if kind == "add":
            alike = self.random.random() < 0.5
            values = {n: rows[row][n] if alike else self._value(n, shown) for n in names}
            return f"{path} extend {json.dumps({new: values})}"
        if kind == "delete":
            return f"{path} delete {row}"
        if kind == "reorder":
            return f"{path} reorder {row} " + ("last" if row == other else f"before {other}")
        cells = [(row, self.random.choice(names))]
        if kind == "many":
            cells += [(self.random.choice([row, other]), name) for name in names[:5]]
        return "; ".join(self._write(f"{path}.{row}", name, shown) for row, name in cells)

    def _write(self, path, name, shown):
        value = self._value(name, shown)
        if name in LINKS:
            return f"{path}.{name} link {value or '*'}"
        return f"{path}.{name} write {json.dumps(value)}"

    def _value(self, name, shown):
        if name in LINKS:
            return self.random.choice([*shown.get(LINKS[name], ()), None])
        self.count += 1
        if name != "paid" and self.random.random() < 0.3:
            return 100 + self.count if name == "count" else f"only {self.count}"
        return self.random.choice(VALUES[name])


def _lists(shown):
    yield from ((f".{name}", rows) for name, rows in shown.items())
    yield from ((f".orders.{row}.tags", each["tags"]) for row, each in shown["orders"].items())


def _rows(shown):
    return {f"{path}.{row}" for path, rows in _lists(shown) for row in rows}


def _outcome(action, argument):
    """The change that it made, or why it was refused."""
    try:
        return action(argument)
    except baseline.BaselineError as error:
        return error


class Story:
    def __init__(self, script, make=Local):
        self.plain, self.migrated = make(script), make(script)
        self.lines = [f"view {script}"]
        self.edits, self.refactorings = {}, {}
        """By line: the two changes of an edit, and the change of a refactoring."""

    def play(self, line):
        """Raises Visible. A line is `edit SCRIPT`, `undo LINE`, `refactor SCRIPT` or `revert LINE`."""
        verb, _, rest = line.partition(" ")
        number = len(self.lines)
        self.lines.append(line)
        if verb == "refactor":
            self.refactorings[number] = self.migrated.refactor(rest)
        elif verb == "revert":
            self.migrated.take_back(self.refactorings.pop(int(rest)))
        else:
            given = self.edits[int(rest)] if verb == "undo" else (rest, rest)
            sides = zip((self.plain, self.migrated), given, strict=True)
            outcomes = [_outcome(getattr(side, verb), each) for side, each in sides]
            refusals = [each for each in outcomes if isinstance(each, Exception)]
            if len(refusals) == 1:
                side = "plain" if refusals[0] is outcomes[0] else "migrated"
                raise Visible(f"only the {side} view refuses: {refusals[0]}")
            if not refusals:
                self.edits[number] = outcomes
        if found := self.differences():
            raise Visible("\n".join(f"{t} should be {a}\n  but is {b}" for t, a, b in found))

    def differences(self):
        expected, found = self.plain.shown(), self.migrated.shown()
        if list(expected) != list(found):
            return [("the tables", list(expected), list(found))]
        pairs = ((name, json.dumps(expected[name]), json.dumps(found[name])) for name in expected)
        return [(name, a, b) for name, a, b in pairs if a != b]


def replay(text, make=Local):
    """Plays a story as a failure prints it."""
    first, *lines = (line.strip().partition(": ")[2] for line in text.strip().splitlines())
    story = Story(first.removeprefix("view").strip(), make)
    for line in lines:
        story.play(line)
    return story


def check(seed, make=Local, length=32):
    """Gives a count of each kind of step that was played."""
    random = Random(f"migration {seed}")
    story = Story(random.choice(SCRIPTS), make)
    try:
        return _play(story, random, random.randint(4, length))
    except Exception as error:
        lines = _shortest(story.lines, error) if make is Local else story.lines
        error.add_note(f"migration story {seed}, for `replay`:\n{_text(lines)}")
        raise


def _play(story, random, length):
    editor, refactorer = Editor(random), Refactorer(story.migrated.source, random)
    counts, standing = Counter(), []
    while counts["edit"] + counts["undo"] < length:
        chance = random.random() * (1 if counts else 0.3)
        if chance < 0.2 and len(standing) < 6:
            if not (chosen := refactorer.choose()):
                continue
            standing.append(len(story.lines))
            kind, line = chosen.kind, f"refactor {chosen.script}"
        elif chance < 0.24 and standing:
            kind, line = "revert", f"revert {standing.pop()}"
        elif chance > 0.87 and story.edits:
            kind, line = "undo", f"undo {random.choice(list(story.edits)[-5:])}"
        else:
            kind, line = "edit", f"edit {editor.script(story.plain.shown())}"
        story.play(line)
        counts[kind] += 1
    return counts


def _text(lines):
    return "\n".join(f"{number}: {line}" for number, line in enumerate(lines))


def _shortest(lines, error):
    """The story without each line that it fails alike without."""
    for gone in range(len(lines) - 2, 0, -1):
        shorter = []
        for line in lines[:gone] + lines[gone + 1 :]:
            verb, _, rest = line.partition(" ")
            if verb in ("undo", "revert") and int(rest) >= gone:
                line = f"{verb} {int(rest) - 1 if int(rest) > gone else 0}"
            shorter.append(line)
        try:
            replay(_text(shorter))
        except Exception as other:
            lines = shorter if repr(other) == repr(error) or _alike(other, error) else lines
    return lines


def _alike(a, b):
    return type(a) is type(b) is Visible and str(a)[:12] == str(b)[:12]
