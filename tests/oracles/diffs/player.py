"""Plays the stories of the other oracles, and judges the diff before and after each merge."""

import random
from collections import Counter

import baseline
from tests.oracles.diffs.verdict import Judge, verbs_in
from tests.oracles.locality import player as locality
from tests.oracles.shapes import player as shapes
from tests.oracles.shapes.flat import Flat
from tests.oracles.shapes.side import Side


class Player:
    """`diff` stands for `baseline.diff`, so that a fault can be planted in it."""

    def __init__(self, cast, diff=baseline.diff):
        self.cast, self.tally = cast(), Counter()
        self._judge = Judge(diff, self.tally)
        self._deeds = {"a": {}, "b": {}}
        self._level = None  # a copy from when the two were last the same

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        pass

    def play(self, line):
        first, *words = line.split()
        if first not in ("base", "layout") and self._level is None:
            self._level = self.cast.docs()["a"].copy()
        if first in ("sync", "transfer"):
            return self._merge(first, *words)
        script = self.cast.play(line)
        if script is not None and first in self._deeds:
            typed = None if words[0] == "undo" else verbs_in(script or line.partition(" ")[2])
            latest = self.cast.docs()[first].history[-1]
            if typed or latest.undoes:  # an undo with no effect logs no change
                self._deeds[first].setdefault(latest.id, typed)
        return script

    def _merge(self, verb, first, second, only=None):
        a, b = (self.cast.docs()[name] for name in (first, second))
        deeds = self._deeds[first], self._deeds[second]
        self._try_transfers(a, b, deeds)
        getattr(baseline, verb)(a, b, only=only)
        self.tally["merges"] += 1
        if (verb, only) == ("sync", None):
            self._judge.after_sync(a, b)
            self._deeds, self._level = {"a": {}, "b": {}}, a.copy()
        else:
            if only is None:
                deeds[0].clear()
            self._try_transfers(a, b, deeds)
            self._judge.after_data_sync(a, b, deeds)
            self._try_relay(a, b, deeds)
        self.cast.look_again(is_level=(verb, only) == ("sync", None))
        return ""

    def _try_transfers(self, a, b, deeds):
        self._judge.transfers(a, b, deeds, random.Random(0))
        self._judge.transfers(b, a, deeds[::-1], random.Random(0))

    def _try_relay(self, a, b, deeds):
        """What a merge left on one copy is nobody's doing on a third copy either."""
        for source, other, done in ((a, b, deeds), (b, a, deeds[::-1])):
            third = self._level.copy()
            baseline.transfer(source, third)
            self._judge.relayed(third, other, done)


class Shop(shapes.Player):
    """Takes the steps of a story of the shop."""

    def docs(self):
        return {name: self.actor(name).doc for name in "ab"}

    def look_again(self, is_level):
        if is_level:
            self._meet_in_shape(Flat(self.actors["a"].doc))
        for actor in self.actors.values():
            actor.side = Side(Flat(actor.doc))


class Parts(locality.Player):
    """Takes the steps of a story of parts, on the whole document alone."""

    def doc(self, part, name):
        return super().doc(locality.WHOLE, name)

    def docs(self):
        return self._fork()[locality.WHOLE].docs

    def play(self, line):
        name, _, statement = line.partition(" ")
        if not self._step(locality.WHOLE, name, statement):
            return None
        self.tally["steps"] += 1
        return ""

    def look_again(self, is_level):
        pass
