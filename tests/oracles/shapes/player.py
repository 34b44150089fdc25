"""Plays a story of the shop, and judges each merge in it by laws 9, 4 and 5.

layout regions            the base is `plain` (the default), `archive` or `regions`
base Split customers      a step before the copies part; the copies are a, b and c
a write o1 address Sea    writes wherever the order's address is, which other orders may share
a add o8 o1 equal         a new order beside o1, whose customer is `new`, `equal` or the `same`
a link o2 o1              links o2 to the customer of o1
a delete o2
a Dedupe customers        any refactoring in refactorings.py, with its table or column
a undo Dedupe customers
sync a b                  the first wins; or `sync a b data`, or `transfer a b data`
arrive b a c              on a server: the replicas come online in this order
"""

from collections import Counter
from functools import partial

import baseline
from tests.oracles.copies import Branches
from tests.oracles.shapes import exemptions, shop, verdict
from tests.oracles.shapes.actor import Actor
from tests.oracles.shapes.expected import Expected
from tests.oracles.shapes.flat import Flat
from tests.oracles.shapes.side import Side
from tests.oracles.stories import Broken


class Player:
    def __init__(self, make_copies=Branches, names="ab"):
        self._make_copies, self._names, self.copies = make_copies, names, None
        self.tally = Counter()
        self._shared = False  # whether orders have shared a customer on any copy
        self._clashed = False  # whether a refactoring gave way since the schemas last merged
        self._lay_out("plain")

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        if self.copies:
            self.copies.close()

    def actor(self, name):
        if name != "base" and self.copies is None:
            self._fork()
        return self.actors[name]

    def play(self, line):
        first, *words = line.split()
        if first == "layout":
            return self._lay_out(*words)
        if first in ("sync", "transfer", "arrive"):
            self.actor(words[0])
            return getattr(self, f"_{first}")(*words)
        actor, (verb, *words) = self.actor(first), words
        if not actor.flat.rows or self._would_discard(actor, verb, words):
            return None
        step = partial(actor.refactor, verb) if verb[0].isupper() else getattr(actor, verb)
        script = step(*words)
        if script is not None:
            self.tally[verb] += 1
            self._shared |= verb in ("Dedupe", "link") or words[-1] == "same"
        return script

    def _would_discard(self, actor, verb, words):
        """Pushing a column into shared rows keeps one value of several. So does undoing a Join."""
        if verb == "Push" or (verb, words[0]) == ("undo", "Join"):
            return self._shared
        if (
            (verb, words[0]) == ("undo", "Push")
            or verb in ("Dedupe", "link")
            or words[-1] == "same"
        ):
            return any(
                ("Push", "note") in each.refactored
                for each in self.actors.values()
                if each is not actor
            )
        return False

    def _lay_out(self, layout):
        doc = baseline.Document()
        doc.run(shop.script(layout))
        self.actors = {"base": Actor(lambda: doc)}
        return ""

    def _fork(self):
        base = self.actors["base"]
        self.copies = self._make_copies(base.doc, self._names)
        self.actors = {x: Actor(lambda x=x: self.copies.docs[x]) for x in self._names}
        self._base, self._traits = base.flat, base.flat.traits()

    def _sync(self, first, second, only=None):
        winner, loser = self.actors[first], self.actors[second]
        known = self._conflict_ids()
        self.copies.sync(first, second, only)
        expected = Expected(self._base, winner.side, loser.side)
        flats = self._judge(expected, [winner, loser], known, only)
        exemptions.allow_pushed(expected, self.actors.values())
        apart = {x for x in expected.values if flats[0].get(x) != flats[1].get(x)}
        if apart - expected.unshared or (not only and flats[0].value != flats[1].value):
            raise Broken("copies differ", f"{flats[0].value}\n{flats[1].value}")
        if not only:
            self._check_shape(flats[0], [winner, loser])
            self._meet_in_shape(flats[0])
        self._base = flats[0]
        for actor, flat in zip((winner, loser), flats, strict=True):
            actor.side = Side(flat, actor.side if only else None)
        return ""

    def _transfer(self, first, second, only):
        source, target = self.actors[first], self.actors[second]
        known = self._conflict_ids()
        self.copies.transfer(first, second, only)
        expected = Expected(self._base, source.side, target.side)
        expected.allow_links_as_values()
        [flat] = self._judge(expected, [target], known, only)
        if Flat(source.doc).value != source.flat.value:
            raise Broken("source changed", str(source.doc.value(ids=True)))
        target.side.yield_to(source.side, flat)
        self._base, source.side = source.flat, Side(source.flat, source.side)
        return ""

    def _arrive(self, *names):
        """Each replica merges with the log, in which the later arrival wins a cell."""
        log, known = Side(self._base), self._conflict_ids()
        for count, name in enumerate(names, 1):
            actor = self.actors[name]
            self.copies.arrive(name)
            expected = Expected(self._base, actor.side, log)
            [flat] = self._judge(expected, [actor], known, None)
            self._check_shape(flat, [self.actors[each] for each in names[:count]])
            log.absorb(actor.side, flat)
            known = self._conflict_ids()
        for name, actor in self.actors.items():
            if name != names[-1]:
                self.copies.arrive(name)
            actor.side = Side(Flat(actor.doc))
            if actor.flat.value != flat.value:
                raise Broken("copies differ", f"{actor.flat.value}\n{flat.value}")
        self._base = flat
        self._meet_in_shape(flat)
        return ""

    def _judge(self, expected, actors, known, only):
        """Judges the actors' documents after a merge, and returns them flat."""
        self.tally["merges"] += 1
        self.tally["cells"] += len(expected.values)
        self.tally["open cells"] += sum(len(values) > 1 for values in expected.values.values())
        self.tally["contested merges"] += bool(expected.contested)
        flats = [Flat(actor.doc) for actor in actors]
        conflicts = [[x for x in actor.doc.conflicts if x.id not in known] for actor in actors]
        clashes = [x for found in conflicts for x in found if x.kind in ("schema", "name")]
        if clashes and (only or not self._have_rivals()):
            raise Broken("false clash", clashes[0].message)
        self.tally[exemptions.RIVALS] += bool(clashes)
        self._clashed |= bool(clashes)
        conflicts = [[x for x in found if x.losses or x not in clashes] for found in conflicts]
        expected.allow_for_abandoned_customers(bool(clashes))
        try:
            verdict.check(expected, flats, conflicts)
        except Broken:
            joined = [group for actor in self.actors.values() for group in actor.joined]
            echoes = bool(only) and exemptions.allow_echoes(expected, joined)
            pushed = exemptions.allow_pushed(expected, self.actors.values())
            if unalike := bool(only) and exemptions.split_unalike(self.actors.values()):
                expected.allow_flat_merge()
            verdict.check(expected, flats, conflicts)
            used = {exemptions.ECHO: echoes, exemptions.PUSHED: pushed, exemptions.UNALIKE: unalike}
            self.tally.update(used)
        for actor in self.actors.values():
            is_split = ("Split", "customers") in actor.refactored
            actor.has_sent_rows = bool(only) and is_split
        for actor, flat in zip(actors, flats, strict=True):
            brought = flat.traits() - actor.flat.traits() - self._traits
            if only and brought and actor.flat.shows_shape():
                raise Broken("wrong shape", f"a data sync brought {brought}")
        return flats

    def _check_shape(self, flat, actors):
        """Every refactoring of each side is in the merged shape, unless one gave way in a clash."""
        if self._clashed or not all(
            each.shows_shape() for each in (flat, *(x.flat for x in actors))
        ):
            return
        base, sides = self._traits, [actor.flat.traits() for actor in actors]
        gained, dropped = set().union(*sides) - base, base - set.intersection(*sides)
        wrong = flat.traits() ^ ((base | gained) - dropped)
        if wrong and wrong <= exemptions.taken_back(actors):
            self.tally[exemptions.TAKEN_BACK] += 1
        elif wrong:
            raise Broken("wrong shape", f"{sorted(wrong)} in {flat.value}")

    def _have_rivals(self):
        lists = [actor.refactored for actor in self.actors.values()]
        return any(exemptions.are_rivals(x, y) for n, x in enumerate(lists) for y in lists[:n])

    def _meet_in_shape(self, flat):
        busy = [actor for actor in self.actors.values() if actor.refactored]
        for actor in self.actors.values():
            if any(other is not actor for other in busy):
                actor.undoable = []  # another's refactorings may build on them
        for actor in busy:
            actor.refactored, actor.joined, actor.dropped = [], [], set()
        self._traits, self._clashed = flat.traits(), False

    def _conflict_ids(self):
        return {conflict.id for doc in self.copies.docs.values() for conflict in doc.conflicts}
