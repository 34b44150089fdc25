"""Stories that once broke a law, as a failure prints them. Add each new one here."""

from functools import partial
from pathlib import Path

import pytest

from tests.oracles import stories
from tests.oracles.copies import Replicas
from tests.oracles.locality import player as locality
from tests.oracles.shapes import player as shapes
from tests.servers import server  # noqa: F401

SHAPES = {
    "a customer's edit reaches each order when the duplicates come apart": """
        a Split customers
        a Dedupe customers
        a write o1 address M1
        b write o1 name M2
        sync b a
    """,
    "a customer's edit outlives its first order": """
        a Split customers
        a Dedupe customers
        a write o1 address M1
        b delete o1
        sync b a data
    """,
    "a customer's edit wins in each of its orders": """
        a Split customers
        a Dedupe customers
        a write o2 address M1
        b write o2 address M2
        sync a b data
    """,
    "a customer's edit that gives way in one order is kept": """
        a write o7 city M1
        b Split customers
        b Split cities
        b Dedupe cities
        b write o6 city Oslo
        sync a b
    """,
    "a customer's edit does not reach an equal order that its author never saw": """
        a add o8 o3 equal
        b Split customers
        b Dedupe customers
        b write o3 country M1
        sync a b
    """,
    "a duplicate that comes apart loses nothing": """
        a add o8 o7 equal
        a Split customers
        a Dedupe customers
        b write o7 address M1
        sync a b
    """,
    "undoing a Dedupe keeps a concurrent edit on each order": """
        a Split customers
        a Dedupe customers
        sync a b
        a undo Dedupe customers
        b write o5 address M1
        sync b a
    """,
    "undoing a Dedupe does not conflict with a deletion": """
        b Split customers
        b Dedupe customers
        sync b a
        a delete o3
        b undo Dedupe customers
        sync a b
    """,
    "a write that a relink displaces is kept": """
        a write o4 address M1
        b Split customers
        b link o4 o7
        sync a b
    """,
    "a link outlives the order whose customer it points at": """
        a Split customers
        a link o1 o7
        b delete o7
        sync a b
    """,
    "a relink does not stop an edit to a city": """
        b Split customers
        b Split cities
        b Dedupe cities
        b link o7 o4
        b write o1 country Norway
        sync a b data
    """,
    "a relink and a Dedupe conflict with nothing": """
        a write o3 country M1
        b Split customers
        b link o4 o3
        b Dedupe customers
        sync a b
    """,
    "a new order goes back with its pushed column": """
        a Split customers
        a Push note
        a add o8 o6 equal
        transfer a b data
    """,
    "an order that came by a data sync can be deleted from a nested list": """
        layout regions
        base Extract orders
        a Nest orders
        b add o8 o5 equal
        sync b a data
        a delete o8
        sync b a data
    """,
    "an edit reaches a customer that the other side's Split gave another ID": """
        b Split customers
        b add o8 o7 equal
        sync a b data
        a Split customers
        b write o8 address M1
        sync b a
    """,
    "an order that a data sync left out of place is no conflict": """
        layout regions
        a Cut label
        a Extract orders
        b Extract orders
        a add o8 o2 new
        b add o9 o1 equal
        sync b a data
        sync b a
    """,
    "a link crosses as a link when both sides moved the data alike": """
        layout regions
        a write o1 city M1
        a Convert count
        a Extract orders
        a Split customers
        b Extract orders
        b Split customers
        b link o1 o4
        sync a b data
    """,
    "a relink that went as values survives the other side's own Split": """
        a Split customers
        a link o4 o6
        sync a b data
        b Split customers
        sync b a data
    """,
    "a customer left without orders is no dispute when the other side splits too": """
        a Split customers
        a delete o5
        sync a b data
        b Split customers
        b Join customers
        sync b a data
    """,
    "a write to a merged customer is not the same write to one of its parts": """
        a Split customers
        a write o1 country Norway
        a Dedupe customers
        b Split customers
        b Dedupe customers
        b write o3 country Norway
        sync b a
    """,
    "a row that the shared state never had leaves no link in it": """
        a Split customers
        a Split cities
        a Cut label
        b Split customers
        b Join customers
        b add o8 o2 equal
        transfer a b data
        sync a b
    """,
    "one Split on both sides fits a Rename": """
        a Split customers
        b Rename name
        b Split customers
        sync a b
    """,
    "Convert fits Cut": """
        a Cut label
        b Convert label
        sync a b
    """,
    "ListOf fits Union": """
        layout archive
        a ListOf item
        b Union archive
        a write o5 item M1
        sync a b
    """,
    "an equal new order on a server does not share an edit to another's city": """
        a Split customers
        a Split cities
        a Dedupe cities
        a Dedupe customers
        b add o8 o4 equal
        c write o4 city M1
        arrive a b c
    """,
    "an equal new order on a server keeps its city when the first order goes": """
        a add o8 o2 equal
        b delete o2
        c Split customers
        c Split cities
        c Dedupe cities
        c Dedupe customers
        arrive c a b
    """,
    "a write to an order that was relinked, and whose link then followed a part, is kept": """
        a Split customers
        a Dedupe customers
        a link o2 o3
        b write o1 city M1
        c write o2 country M2
        arrive a b c
    """,
    "a write that a server has taken across a Split is one to the customer": """
        a write o1 city M1
        b Split customers
        c Split customers
        c link o1 o5
        arrive b a c
    """,
    "a link that a server has taken across a Join is its values": """
        base Split customers
        a link o5 o7
        b write o5 address M1
        c Join customers
        arrive c a b
    """,
    "a customer's edit that gives way on a server is kept": """
        base Split customers
        base Dedupe customers
        a write o3 address M1
        b delete o3
        b Join customers
        b write o6 address M2
        arrive a b
    """,
}

UNNAMED = Path(shapes.__file__).with_name("found.txt").read_text().split("\n\n")

_ROWS = (
    "base . Append t0_rows as List {x: String, y: String}; "
    '.t0_rows extend {"e1": {"x": "Anvil", "y": "a"}, "e2": {"x": "Bolt", "y": "b"}}\n'
    "base . Append t1_rows as List {x: String, y: String}; "
    '.t1_rows extend {"e1": {"x": "Cog", "y": "a"}, "e2": {"x": "Drum", "y": "b"}}\n'
)
LOCALITY = {
    "a deleted row's values are put down to what deleted it": _ROWS
    + """
        a .t0_rows.e1.x write "M1"
        a .t1_rows.e1.x write "M2"
        b .t1_rows keepWhere y == "b"
        b .t0_rows delete e1 forwarding to e2
        sync b a
    """,
    "each part decides which side of a data sync goes first": _ROWS
    + """
        a .t0_rows.*.y Rename "p"
        a .t0_rows.e1.x write "M1"
        a .t0_rows.* Delete x
        b .t0_rows.*.y deletePresent
        b .t1_rows.e1 move .t1_rows.e2
        sync a b data
    """,
    "a row that was taken back after a sort elsewhere does not delete its namesake": _ROWS
    + """
        a .t0_rows insert e7 before e2
        b .t0_rows insert e7 before e1
        b .t1_rows sortBy x desc
        b undo .t0_rows insert e7 before e1
        sync b a
    """,
    "two undos that restore nothing are no coincidence": _ROWS
    + """
        a .t0_rows.*.y deleteAbsent
        b .t0_rows Dedupe
        b .t0_rows append e8
        b .t1_rows.* Reorder x last
        a undo .t0_rows.*.y deleteAbsent
        b undo .t0_rows Dedupe
        sync b a
    """,
    "a conflict in one table does not undo a Cut in another": """
        base . Append t0_rows as List {x: String}; .t0_rows extend {"e1": {"x": "Anvil, large"}}
        base . Append t1_title as String
        a .t0_rows.*.x ListOf
        a .t1_title write "M1"
        b .t0_rows.*.x Cut ", " into p
        b .t1_title write "M2"
        sync a b
    """,
}


def replay(law, story, request):
    if "arrive" not in story:
        return stories.replay(law.Player, story)
    names = sorted(stories.parse(story)[-1].split()[1:])
    copies = partial(Replicas, request.getfixturevalue("server"))
    return stories.replay(partial(law.Player, copies, names), story)


@pytest.mark.parametrize("name", SHAPES)
def test_shape_does_not_matter(name, request):
    assert replay(shapes, SHAPES[name], request)["merges"]


@pytest.mark.parametrize("number", range(len(UNNAMED)))
def test_shape_does_not_matter_in_the_unnamed_stories(number):
    assert stories.replay(shapes.Player, UNNAMED[number])["merges"]


@pytest.mark.parametrize("name", LOCALITY)
def test_locality(name, request):
    assert replay(locality, LOCALITY[name], request)["merges"]
