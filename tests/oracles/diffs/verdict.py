"""What must be true of a diff: it lists nothing that nobody did, and nothing that no sync clears.

`deeds` has, for each side, the changes that people made there and that may not have crossed yet:
by ID, the verbs of what they typed. Whatever a check merges, it merges on copies.
"""

import json
import re

import baseline
from tests.oracles.stories import Broken

# The two causes of a difference that nobody made. It names no author, and a sync must clear it.
UNLIKE = "copies that have had the same changes hold them differently"
RELAYED = "a change reached two copies by different routes, and they hold it differently"

_MOST_CHOSEN = 2  # of one side's differences, each to be transferred alone
_STRING = re.compile(r'"(?:[^"\\]|\\.)*"')
_VERB = re.compile(r"(?:^|;) *\.\S* (\w+)")
_RAW = re.compile(r'\. raw \["(\w+)"')
_SYNONYMS = {"Append": "Insert", "InsertField": "Insert", "Link": "Define"}
# One deletes rows, one names a link, and one gives a field its place.
_INCLUDED = {"Dedupe": "delete", "Split": "Rename", "Insert": "Reorder"}


def verbs_in(script):
    """A schema operation's starts with a capital."""
    found = _VERB.findall(_STRING.sub("_", _RAW.sub(r". \1 [", script)))
    return [_SYNONYMS.get(verb, verb) for verb in found] + ["Define"] * (" as " in script)


class Judge:
    def __init__(self, diff, tally):
        self._diff, self._tally = diff, tally

    def at_rest(self, a, b, deeds):
        """What holds of any two copies. Returns their diff."""
        diff = self._diff(a, b)
        self._tally["diffs"] += 1
        self._tally["differences"] += len(diff.left) + len(diff.right)
        self._trace(diff, a, b, deeds, UNLIKE)
        if bool(diff.left or diff.right) == (_reading(a) == _reading(b)):
            kind = "differences between equals" if diff.left or diff.right else "nothing listed"
            raise Broken(kind, f"{_reading(a)}\n{_reading(b)}\n{_told(diff.left + diff.right)}")
        return diff

    def relayed(self, third, b, deeds):
        """For a copy that has what the other side has, and has never met `b`."""
        self._tally["relays"] += 1
        self._trace(self._diff(third, b), third, b, deeds, RELAYED)

    def after_sync(self, a, b):
        diff = self._diff(a, b)
        if diff.left or diff.right or _reading(a) != _reading(b):
            raise Broken("left after a sync", _told(diff.left + diff.right))

    def after_data_sync(self, a, b, deeds):
        """The data that is left is what the sync says cannot cross."""
        a, b = a.copy(), b.copy()
        skipped = {each.change for each in baseline.sync(a, b, only="data").skipped}
        diff = self.at_rest(a, b, deeds)
        edits = [each for each in diff.left + diff.right if each.kind == "data"]
        self._tally["skipped edits"] += len(edits)
        if stuck := [each for each in edits if each.change not in skipped]:
            raise Broken("no data sync clears it", _told(stuck))

    def transfers(self, a, b, deeds, random):
        """Each difference goes when it is chosen, and none is left when all are."""
        listed = self.at_rest(a, b, deeds).left
        indexes = range(len(listed))
        for index in random.sample(indexes, min(len(listed), _MOST_CHOSEN)):
            left = self._after_transfer(a, b, deeds, [index])
            self._tally["chosen"] += 1
            if _count(listed[index], left) >= _count(listed[index], listed):
                raise Broken("its transfer does not clear it", _told([listed[index]]))
        for how, chosen in (("a transfer", None), ("choosing all", indexes)) if listed else ():
            if left := self._after_transfer(a, b, deeds, chosen):
                raise Broken(f"left after {how}", _told(left))

    def _trace(self, diff, a, b, deeds, exemption):
        for listed, done in zip((diff.left, diff.right), deeds, strict=True):
            _require_traced([each for each in listed if each.author], done)
        if not all(each.author for each in diff.left + diff.right):
            self._tally[exemption] += 1
            a, b = a.copy(), b.copy()
            baseline.sync(a, b)
            self.after_sync(a, b)

    def _after_transfer(self, a, b, deeds, indexes):
        b = b.copy()
        listed = self._diff(a, b).left if indexes else []
        chosen = indexes and [listed[index] for index in indexes]
        try:
            baseline.transfer(a, b, chosen)
        except baseline.DependencyError:
            baseline.transfer(a, b, chosen, dependencies=True)
        try:
            return self.at_rest(a, b, deeds).left
        except Broken as error:
            what = "everything" if chosen is None else _told(chosen)
            raise Broken(error.kind, f"after a transfer of {what}\n{error}") from None


def _require_traced(listed, deeds):
    if strays := [each for each in listed if each.change not in deeds]:
        raise Broken("nobody on that side did it", _told(strays))
    for each in listed:
        typed, verb = deeds[each.change], verbs_in(each.statement)[0]
        if typed is None:  # an undo, for which nobody types anything
            continue
        if any(_INCLUDED.get(word) == verb for word in typed):
            continue
        if each.kind == "data" and not any(word[0].islower() for word in typed):
            raise Broken("an edit that nobody made", _told([each]))
        if each.kind == "schema" and verb not in typed:
            raise Broken("a reshaping that nobody made", _told([each]))


def _count(difference, listed):
    """One that nobody made has another ID in each diff."""
    alike = (each for each in listed if each.statement == difference.statement)
    return sum(each.change == difference.change or not each.author for each in alike)


def _reading(doc):
    return f"{doc.schema()} {json.dumps(doc.value(ids=True))}"


def _told(differences):
    return "\n".join(f"{each.text}  # {each.statement[:100]}" for each in differences)
