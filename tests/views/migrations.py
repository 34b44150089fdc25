"""Law 10, "Migrations are invisible", on plain values from the public API.

Two equal sources have the same view, and the same edits go through both views. Only one of the
sources is refactored, so whatever then differs between the views is a fault.
"""

import json
from collections import Counter
from random import Random
from typing import NamedTuple

import baseline
from tests.views.refactorings import Refactorer, is_made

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

    def send(self):
        """Every edit is on the source at once."""

    def shown(self):
        return self.view.value(ids=True)


class Editor:
    """Makes up edits for what a view shows."""

    def __init__(self, random):
        self.random, self.count, self.unfilled = random, 0, []

    def script(self, shown):
        if self.unfilled and self.random.random() < 0.7:
            path, name = self.unfilled.pop()
            if any(path == f"{at}.{row}" for at, rows in _lists(shown) for row in rows):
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


def _rows(source):
    return {(path, row) for path, rows in _lists(source.value(ids=True)) for row in rows}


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
        """One of `edit SCRIPT`, `undo LINE`, `refactor SCRIPT` and `revert LINE`."""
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
        self.compare()

    def finish(self):
        self.plain.send()
        self.migrated.send()
        self.compare()

    def compare(self):
        if found := next(_differences("", self.plain.shown(), self.migrated.shown()), None):
            raise Visible(found)


def _differences(path, expected, found):
    """Order counts, and 1 is not true."""
    if isinstance(expected, dict) and isinstance(found, dict):
        if list(expected) != list(found):
            yield f"{path or '.'} should have {list(expected)}, but has {list(found)}"
        for name in filter(found.__contains__, expected):
            yield from _differences(f"{path}.{name}", expected[name], found[name])
    elif json.dumps(expected) != json.dumps(found):
        yield f"{path} should be {expected!r}, but is {found!r}"


class Exemption(NamedTuple):
    table: str
    cause: str


class Exemptions:
    """The steps that are not played, because they need what the source itself has discarded.

    No difference is ever excused: the story goes on without the step, and is checked in full.
    """

    MOVED = "a row is restored, which a Push, its undo or a Join passed over while it was deleted"
    UNITED = "a Union is undone after its table gained rows or links"

    def __init__(self, plain):
        self.lines = {}
        self._plain, self._deletions = plain, []
        self._tables, self._shown = plain.source.value(ids=True), plain.shown()

    def note(self, number, kind, refactoring, standing):
        """A line has been played."""
        old, self._tables = self._tables, self._plain.source.value(ids=True)
        was, self._shown = self._shown, self._plain.shown()
        for table, rows in was.items():
            self._deletions += ((number, table, row) for row in rows.keys() - self._shown[table])
        for line, each in standing.items():
            for table in _united(each, standing) & old.keys() if each.kind == "union" else ():
                if _gains(table, old, self._tables, is_made(each.script.split()[0])):
                    self.lines[f"revert {line}"] = Exemption(table, self.UNITED)
        if kind == "join" or (refactoring and refactoring.kind == "push"):
            # A Join loses only the rows that were deleted before they were split.
            splits = (n for n, each in standing.items() if " Append " in each.script)
            since = max(splits) if kind == "join" else number
            for line, table, row in self._deletions:
                is_concerned = table in _united(refactoring, standing) and line < since
                if is_concerned and row not in self._tables[table]:
                    self.lines[f"undo {line}"] = Exemption(table, self.MOVED)


def _united(refactoring, standing):
    """The tables whose rows it concerns, which a Union may have put in a table of another name."""
    tables = set(refactoring.families if refactoring.kind != "union" else refactoring.families[:1])
    for each in reversed(standing.values()):
        if each.kind == "union" and each.families[-1] in tables:
            tables.add(each.families[0])
    return tables


def _gains(table, old, new, is_split_off):
    """Any edit can give a row to a table that was split off from this one."""
    if is_split_off:
        return old[table] != new[table]
    columns = [column for column, target in LINKS.items() if target == table]
    return bool(new[table].keys() - old[table]) or any(
        cells.get(column) != old[name].get(row, {}).get(column)
        for name, rows in new.items()
        for row, cells in rows.items()
        for column in columns
    )


def replay(text, make=Local):
    """Plays a story as a failure prints it."""
    first, *lines = (line.strip().partition(": ")[2] for line in text.strip().splitlines())
    story = Story(first.removeprefix("view").strip(), make)
    for line in lines:
        story.play(line)
    return story


def check(seed, make=Local, length=32):
    """Raises Visible. Gives a count of each kind of step, and of each exemption."""
    random = Random(f"migration {seed}")
    story = Story(random.choice(SCRIPTS), make)
    try:
        counts = _play(story, random, random.randint(4, length))
        story.finish()
        return counts
    except Exception as error:
        lines = _shortest(story.lines, error) if make is Local else story.lines
        error.add_note(f"migration story {seed}, for `replay`:\n{_text(lines)}")
        raise


def _play(story, random, length):
    editor, refactorer = Editor(random), Refactorer(story.migrated.source, random)
    kinds = Refactorer.KINDS if random.random() < 0.5 else Refactorer.RELATIONAL
    counts, standing, exemptions = Counter(), {}, Exemptions(story.plain)
    ever = _rows(story.plain.source)
    while counts["edit"] + counts["undo"] < length:
        chance, number, moved = random.random() * (1 if counts else 0.4), len(story.lines), None
        if chance < 0.25 and len(standing) < 8:
            if not (moved := refactorer.choose(kinds)):
                continue
            standing[number] = moved
            kind, line = moved.kind, f"refactor {moved.script}"
        elif chance < 0.3 and standing:
            moved = standing[earlier := random.choice(_revertible(standing))]
            kind, line = "revert", f"revert {earlier}"
        elif chance > 0.87 and story.edits:
            kind, line = "undo", f"undo {random.choice(list(story.edits)[-5:])}"
        else:
            kind, line = "edit", f"edit {editor.script(story.plain.shown())}"
        if exemption := exemptions.lines.get(line):
            counts[exemption] += 1
            continue
        if kind == "revert":
            del standing[earlier]
        story.play(line)
        exemptions.note(number, kind, moved, standing)
        counts[kind] += 1
        ever |= (now := _rows(story.plain.source))
        for table, count in refactorer.unlinked():  # a deleted row keeps one, for an undo
            assert count <= len(ever - now), f"{table} has rows that were left unlinked"
    return counts


def _revertible(standing):
    """Undoing a refactoring that a later one was built on could discard what that one moved."""
    moving = [(n, r) for n, r in standing.items() if r.kind not in ("rename", "reorder", "append")]
    return [
        number
        for number, each in standing.items()
        if all({*later.families}.isdisjoint(each.families) for n, later in moving if n > number)
    ]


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
            lines = shorter if repr(other) == repr(error) else lines
    return lines
