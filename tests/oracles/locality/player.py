"""Plays a story on a whole document and on each of its parts alone, and compares them: law 8.

Part 3 is the top-level fields whose names start with `t3_`. A statement names one part.

    base . Append t3_rows as List {x: String}    a step before the copies part
    a .t3_rows.*.x ListOf                        a statement on copy a, b or c
    a undo .t3_rows.*.x ListOf                   undoes that copy's latest such statement
    sync a b                                     or `sync a b data`, or `transfer a b [data]`
    arrive b a c                                 on a server: the replicas come online in this order
"""

import json
import re
from collections import Counter, defaultdict
from itertools import product

import baseline
from tests.oracles.copies import Branches
from tests.oracles.paths import text
from tests.oracles.stories import Broken

WHOLE = "whole"


class Player:
    def __init__(self, make_copies=Branches, names="ab"):
        self._make_copies, self._names = make_copies, names
        self._bases, self._copies = {WHOLE: baseline.Document()}, {}  # by part
        self._changes = {}  # (part, copy, statement): the IDs of the changes that ran it
        self.tally = Counter()

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        for copies in self._copies.values():
            copies.close()

    def doc(self, part, name):
        if name == "base":
            return self._bases.setdefault(part, baseline.Document())
        return self._fork()[part].docs[name]

    def play(self, line):
        first, _, rest = line.partition(" ")
        if first in ("sync", "transfer", "arrive"):
            return self._merge(first, rest.split())
        part = part_of(rest)
        if part is None or (first != "base" and part not in self._bases):
            return None
        applied = [self._step(each, first, rest) for each in (part, WHOLE)]
        if applied[0] != applied[1]:
            raise Broken("refused by one", f"alone it applies: {applied[0]}; in all: {applied[1]}")
        if not applied[0]:
            return None
        self.tally["steps"] += 1
        if rest.startswith("undo "):
            self.tally["undos"] += 1
            self._compare([first])
        return ""

    def _step(self, part, name, statement):
        doc = self.doc(part, name)
        try:
            if not statement.startswith("undo "):
                change = doc.run(statement)
                self._changes.setdefault((part, name, statement), []).append(change.id)
            elif changes := self._changes.get((part, name, statement.removeprefix("undo "))):
                doc.undo(changes.pop())
            else:
                return False
        except (baseline.InvalidOperation, baseline.DependencyError):
            return False
        return True

    def _fork(self):
        if not self._copies:
            for part, base in self._bases.items():
                self._copies[part] = self._make_copies(base, self._names)
        return self._copies

    def _merge(self, verb, words):
        for copies in self._fork().values():
            if verb == "arrive":
                for name in words + words[:-1]:
                    copies.arrive(name)
            else:
                getattr(copies, verb)(*words)
        self.tally["merges"] += 1
        self.tally["merges with conflicts"] += bool(self.doc(WHOLE, words[1]).conflicts)
        self._compare(self._names)
        return ""

    def _compare(self, names):
        for name in names:
            whole, alone = _facts(self.doc(WHOLE, name)), defaultdict(list)
            for part in self._bases.keys() - {WHOLE}:
                for key, facts in _facts(self.doc(part, name)).items():
                    alone[key] += facts
            parts = sorted({part for _, part in (*whole, *alone)}, key=str)
            for aspect, part in product(("schema", "values", "conflicts"), parts):
                together, apart = whole[aspect, part], alone[aspect, part]
                if aspect == "conflicts" or part is None:
                    together, apart = sorted(together), sorted(apart)
                if together != apart:
                    detail = f"{part} on {name}\ntogether: {together}\napart:    {apart}"
                    raise Broken(f"other {aspect}", detail)


def part_of(text):
    found = re.search(r"\bt\d+_", text)
    return found[0] if found else None


_INSERT = re.compile(r"Insert (t\d+_\w+) before t\d+_\w+")


def _facts(doc):
    """What law 8 compares, by aspect and part. Text keeps the order of fields and of rows."""
    facts = defaultdict(list)
    # The record of the tables is in every part, so their order is no one part's own.
    for name, value in sorted(doc.value(ids=True).items()):
        # A formula's step can put a table back in front of another part's, absent when apart.
        schema = _INSERT.sub(r"Append \1", doc.schema(text([name])))
        facts["schema", part_of(name)].append(f"{name}: {schema}")
        facts["values", part_of(name)].append(json.dumps(value))
    for conflict in doc.conflicts:
        lost = sorted(json.dumps(value) for value in conflict.lost)
        facts["conflicts", part_of(conflict.path or "")].append(
            f"{conflict.kind} {conflict.path} {lost}"
        )
    return facts
