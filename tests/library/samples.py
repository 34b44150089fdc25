"""Sample documents, and ways to branch, merge and compare them."""

import json

import baseline

NOTES = """. Define List {text: String, tag: String}
. extend {"a": {"text": "milk/2", "tag": "shop"}, "b": {"text": "rent", "tag": "bank"}}"""

LOANS = """. Define {loans: List {book: String, days: Number, reader: String, town: String}}
.loans extend {"a": {"book": "Emma", "days": 7, "reader": "Ida", "town": "Oslo"},
               "b": {"book": "Kim", "days": 14, "reader": "Max", "town": "Bern"},
               "c": {"book": "Dune", "days": 21, "reader": "Ida", "town": "Oslo"}}"""
SPLIT = '. Append readers; .loans.*.reader Split .readers; .loans.*.reader Rename "by"'
NORMALISE = f"{SPLIT}; .readers Dedupe"

SHELVES = """. Define {old: List {title: String}, new: List {title: String}}
.old extend {"a": {"title": "Emma"}}; .new extend {"b": {"title": "Kim"}}"""

TRIPS = """. Define {trips: List {name: String, legs: List {to: String}}, legs: {}}
.trips extend {"x": {"name": "North", "legs": {"p": {"to": "Oslo"}, "q": {"to": "Bodø"}}},
               "y": {"name": "South", "legs": {"r": {"to": "Bari"}}}}"""


def document(*scripts):
    doc = baseline.Document()
    for script in scripts:
        doc.run(script)
    return doc


def branches(start, left="", right=""):
    """Two copies of a document, each after a script of its own."""
    a = document(start)
    b = a.copy()
    a.author, b.author = "left", "right"
    a.run(left)
    b.run(right)
    return a, b


def picture(doc):
    """All that can be seen, order included."""
    return doc.schema(), json.dumps(doc.value(ids=True))


def lost(holder):
    return [value for conflict in holder.conflicts for value in conflict.lost]


def synced(a, b):
    """Sync in full, check that the copies agree and stay so, and return the first."""
    baseline.sync(a, b)
    merged = picture(a)
    assert picture(b) == merged
    assert {conflict.id for conflict in a.conflicts} == {conflict.id for conflict in b.conflicts}
    assert not baseline.diff(a, b)
    again = baseline.sync(a, b)
    assert (again.sent, again.received, again.conflicts) == ([], [], [])
    return a


def merged(start, winner, loser):
    return synced(*branches(start, winner, loser))
