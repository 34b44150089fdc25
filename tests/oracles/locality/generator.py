"""Writes random stories of a document with several parts. Each route is one way to merge them."""

import random

from tests.oracles.locality import statements
from tests.oracles.locality.player import part_of

MOST_STEPS = 32  # of one side in one round
_GUESSES = 12


class Writer:
    """Its methods yield lines, and look at what the player has made of the lines so far."""

    def __init__(self, seed, player, sizes=(2, 2, 3, 3, 3, 5, 8, 20)):
        self.random, self.player = random.Random(seed), player
        self._parts = [f"t{n}_" for n in range(self.random.choice(sizes))]
        # Many parts that all do the same are what exhausts a budget that they share.
        self._alike = len(self._parts) > 5 and self.random.random() < 0.5
        self._done = {}  # copy: its statements

    def base(self):
        for part in self._parts:
            yield from (f"base {statement}" for statement in statements.base(part))
        yield from self._steps("base", self.random.randrange(2 * len(self._parts)))

    def sides(self, names):
        for name in names:
            most = min(4 * len(self._parts), MOST_STEPS)
            yield from self._steps(name, self.random.randint(len(self._parts), most))

    def undos(self, names):
        for name in names:
            done = self._done.get(name, [])
            for statement in self.random.sample(done, min(len(done), self.random.randint(1, 4))):
                yield f"{name} undo {statement}"

    def pair(self):
        return " ".join(self.random.sample("ab", 2))

    def _steps(self, name, count):
        if not self._alike:
            for _ in range(count):
                yield from self._step(name, self.random.choice(self._parts))
            return
        for _ in range(-(-count // len(self._parts))):
            if statement := (yield from self._step(name, self._parts[0])):
                for part in self._parts[1:]:
                    yield f"{name} {statement.replace(self._parts[0], part)}"

    def _step(self, name, part):
        """Guesses until a statement applies, and returns that one."""
        value = self.player.doc(part, name).value(ids=True)
        guesses, before = (
            statements.Statements(self.random, part, value),
            self.player.tally["steps"],
        )
        for _ in range(_GUESSES):
            statement = guesses.guess()
            if part_of(statement) == part:
                yield f"{name} {statement}"
            if self.player.tally["steps"] > before:
                self._done.setdefault(name, []).append(statement)
                return statement
        return None


def sync(writer):
    yield from writer.base()
    for _ in range(writer.random.choice([1, 1, 2])):
        yield from writer.sides("ab")
        yield f"sync {writer.pair()}"


def data(writer):
    """Partial and one-way merges, and then a full sync."""
    yield from writer.base()
    for _ in range(writer.random.randint(1, 2)):
        yield from writer.sides("ab")
        yield writer.random.choice(["sync {} data", "transfer {} data", "transfer {}"]).format(
            writer.pair()
        )
    yield f"sync {writer.pair()}"


def undo(writer):
    yield from writer.base()
    yield from writer.sides("ab")
    if writer.random.random() < 0.5:
        yield f"sync {writer.pair()}"
    yield from writer.undos("ab")
    yield f"sync {writer.pair()}"


def primary(writer, names):
    yield from writer.base()
    yield from writer.sides(names)
    yield f"arrive {' '.join(writer.random.sample(names, len(names)))}"
