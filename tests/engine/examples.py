"""Sample documents, and the check that every example of an operation goes through."""

import json

import baseline

BOOKS = """. Define List {title: String, year: Number}
. append a; .a.title write "Emma"; .a.year write 1815
. append b; .b.title write "Kim"
. append c; .c.title write "Dune"; .c.year write 1965"""
EMMA = {"title": "Emma", "year": 1815}
KIM = {"title": "Kim", "year": None}
DUNE = {"title": "Dune", "year": 1965}

PETS = """. Define {pets: List {pet: String, owner: String, town: String}, owners: {}}
.pets extend {"p": {"pet": "Rex", "owner": "Ida", "town": "Oslo"},
              "q": {"pet": "Tom", "owner": "Max", "town": "Bern"},
              "r": {"pet": "Pip", "owner": "Ida", "town": "Oslo"}}"""
LINKED_PETS = f"{PETS}\n.pets.*.owner Split .owners; .owners Dedupe"
IDA = {"owner": "Ida", "town": "Oslo"}
MAX = {"owner": "Max", "town": "Bern"}

ALBUMS = """. Define {albums: List {name: String, songs: List {song: String}}, songs: {}}
.albums extend {"x": {"name": "X", "songs": {"s": {"song": "One"}, "t": {"song": "Two"}}},
                "y": {"name": "Y", "songs": {"u": {"song": "Three"}}}}"""


def document(script):
    doc = baseline.Document()
    doc.run(script)
    return doc


def picture(doc):
    """All that can be seen, order included."""
    return doc.schema(), json.dumps(doc.value(ids=True))


def check(start, script, expected, at="."):
    """The script gives this value, prints as one that does the same, and can be undone and redone.

    Returns the document as the script left it.
    """
    doc = document(start)
    before, printed = picture(doc), doc.copy()
    timeline, _ = baseline.project(doc, script, "")
    change = doc.run(script)
    assert json.dumps(doc.value(at, ids=True)) == json.dumps(expected)
    after = picture(doc)

    printed.run(str(timeline))
    assert picture(printed) == after

    undo = doc.undo(change)
    assert picture(doc) == before
    doc.undo(undo)
    assert picture(doc) == after
    return doc
