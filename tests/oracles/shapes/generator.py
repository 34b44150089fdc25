"""Writes random stories of the shop. Each route is one way for copies to merge."""

import itertools
import random

from tests.oracles.shapes import refactorings
from tests.oracles.shapes.shop import COLUMNS, CUSTOMER, OWN, POOLS

MOST_STEPS = 32  # of one side in one round

_NORMALISE = ["Split customers", "Dedupe customers"]
_TWO_LEVELS = [*_NORMALISE, "Split cities", "Dedupe cities"]
_PLANS = [
    *(["Split customers"], _NORMALISE, _NORMALISE, _NORMALISE, _TWO_LEVELS),
    ["Split customers", "Split cities", "Dedupe cities", "Dedupe customers"],
    ["Split customers", "Push note", "Dedupe customers"],
    ["Split customers", "Push note"],
    [*_NORMALISE, "Dedupe customers"],
    [*_NORMALISE, "Join customers"],
]
_PLANS_IF_SPLIT = [
    *(["Join customers"], ["Join cities", "Join customers"], ["Join customers", *_NORMALISE]),
    *(["Dedupe customers"], ["Split cities", "Dedupe cities"], ["Push note"], []),
]
_OPENINGS = {"plain": [], "archive": ["Union archive"], "regions": ["Extract orders"]}


class Writer:
    """Its methods yield lines, and look at what the player has made of the lines so far."""

    def __init__(self, seed, player):
        self.random, self.player = random.Random(seed), player
        self._numbers = itertools.count(10)
        self._layout = self.random.choice(["plain", "plain", "plain", "archive", "regions"])
        self._steps = self.random.choice([2, 4, 4, 8, 8, 16, MOST_STEPS])
        self._relinks = self.random.random() < 0.5

    def base(self):
        yield f"layout {self._layout}"
        for _ in range(self.random.randrange(3)):
            yield self._edit("base")
        if self.random.random() < 0.3:
            plan = self.random.choice([["Split customers"], _NORMALISE, _NORMALISE, _TWO_LEVELS])
            opening = _OPENINGS[self._layout]
            yield from (f"base {step}" for step in opening + plan[: self.random.choice([0, 4, 4])])

    def sides(self, names, chance=1.0, undo=False):
        """With the given chance one side refactors, and then each other side may."""
        first = self.random.choice(names) if self.random.random() < chance else None
        for name in names:
            refactors = first is not None and (name == first or self.random.random() < 0.35)
            steps = self._plan(name) if refactors else []
            steps += self._undos(name, steps) if undo and self.random.random() < 0.7 else []
            yield from self._among_edits(name, steps)

    def _among_edits(self, name, steps):
        count = max(self.random.randint(1, self._steps), len(steps) + self.random.randrange(3))
        early = self.random.random() < 0.4
        slots = range(len(steps)) if early else self.random.sample(range(count), len(steps))
        steps = iter(steps)
        for slot in range(count):
            if slot in slots:
                yield f"{name} {next(steps)}"
            elif self.player.actor(name).flat.rows:
                yield self._edit(name)

    def _plan(self, name):
        split = "customers" in self.player.actor(name).flat.value
        plan = list(self.random.choice(_PLANS_IF_SPLIT if split else _PLANS))
        if self.random.random() < (0.15 if self._layout == "plain" else 0.5):
            plan = (
                ["Nest orders"] if self._layout == "regions" and self.random.random() < 0.4 else []
            )
        if self.random.random() < 0.8:
            plan = _OPENINGS[self._layout] + plan
        for _ in range(self.random.choice([0, 0, 1, 2, 4]) or not plan):
            kind = self.random.choice(list(refactorings.OF_COLUMNS))
            columns = {"Cut": ["label"], "Convert": ["count", "count", "label", "address"]}
            column = self.random.choice(columns.get(kind, ["label", *COLUMNS]))
            plan.insert(self.random.randint(0, len(plan)), f"{kind} {column}")
        return plan

    def _undos(self, name, plan):
        done = [f"{kind} {subject}" for kind, subject, _ in self.player.actor(name).undoable] + plan
        chosen = [step for step in reversed(done[-8:]) if self.random.random() < 0.8]
        return [f"undo {step}" for step in chosen]

    def _edit(self, name):
        flat, choice = self.player.actor(name).flat, self.random.choice
        order, other = choice(list(flat.rows)), choice(list(flat.rows))
        linked = self._relinks and "customers" in flat.value
        roll = self.random.random()
        if roll < 0.1:
            return f"{name} delete {order}"
        if roll < 0.22:
            customer = choice(["new", "equal", "same"] if linked else ["new", "equal"])
            return f"{name} add o{next(self._numbers)} {order} {customer}"
        if roll < 0.36 and linked:
            return f"{name} link {order} {other}"
        column = choice(CUSTOMER if self.random.random() < 0.7 else OWN)
        if column in POOLS and self.random.random() < 0.45:
            return f"{name} write {order} {column} {choice(POOLS[column])}"
        marker = next(self._numbers)
        return (
            f"{name} write {order} {column} {marker + 1000 if column == 'count' else f'M{marker}'}"
        )

    def pair(self):
        return " ".join(self.random.sample("ab", 2))


def sync(writer, order):
    """`order` is "a b" or "b a", so that one story is merged with each side winning."""
    yield from writer.base()
    yield from writer.sides("ab")
    yield f"sync {order}"
    if writer.random.random() < 0.3:
        yield from writer.sides("ab", chance=0.5)
        yield f"sync {writer.pair()}"


def data(writer, verbs):
    """Rounds in which each copy keeps its own shape, and then a full sync."""
    yield from writer.base()
    for turn in range(writer.random.randint(1, 3)):
        yield from writer.sides("ab", chance=0.2 if turn else 1)
        yield f"{writer.random.choice(verbs)} {writer.pair()} data"
    yield f"sync {writer.pair()}"


def undo(writer):
    """Refactorings are undone after later edits, before or after the other copy has them."""
    yield from writer.base()
    if shared := writer.random.random() < 0.5:
        yield from writer.sides("ab")
        yield f"sync {writer.pair()}"
    yield from writer.sides("ab", chance=0 if shared else 1, undo=True)
    yield f"sync {writer.pair()}"


def primary(writer, order):
    """`order` is that of arrival, such as "c a b"."""
    yield from writer.base()
    yield from writer.sides(sorted(order.split()))
    yield f"arrive {order}"
