"""Law 9 among several copies: a normalised hub, and flat copies that sync with it in any order.

So a merge meets what earlier ones did to the hub's customers, which two copies never do.
"""

import json
import random
from collections import Counter
from functools import partial

import baseline

_CUSTOMER = ("name", "address", "city")
_COLUMNS = ("item", *_CUSTOMER)
_PEOPLE = {"Wile": "pqrst", "Daffy": "uv"}


FOUND = {
    "a customer's edit still wins after its Dedupe is undone": """
        hub .customers.p.address write "M1"
        a .orders.p.city write "M2"
        sync hub a
        b .orders.r.address write "M3"
        undo Dedupe
        sync hub b
    """,
    "a write to a customer meets an edit to an order that has since gone to its heir": """
        hub .customers.p.address write "M1"
        a .orders.p.city write "M2"
        b .orders.s.address write "M3"
        sync hub a
        sync hub b data
    """,
    "two copies edit the first and the second order of one customer": """
        a .orders.p.name write "M1"
        b .orders.q.city write "M2"
        sync hub a
        sync hub b
        sync hub c data
    """,
    "the first of two writes to a cell parts a customer": """
        a .orders.p.name write "M1"
        a .orders.p.name write "M2"
        sync hub a data
        sync hub b data
    """,
    "an order leaves a customer before another of its orders is edited": """
        a .orders.q.name write "M1"
        sync a hub data
        b .orders.s.address write "M2"
        c .orders.p.name write "M3"
        sync b hub
        sync hub c data
    """,
    "a deleted order's ID is the heir of its customer on another copy": """
        a .orders delete q
        hub .customers.p.city write "M1"
        b .orders.p.name write "M2"
        sync a hub data
        sync b hub data
    """,
    "a new order that equals an old one does not share its edit": """
        a .orders extend {"n": {"name": "Daffy", "address": "Daffy's", "city": "Daffy's"}}
        a .orders.v.name write "M1"
        b .orders.u.address write "M2"
        sync a hub data
        sync b hub data
    """,
}


def check(seed):
    return play(partial(_story, random.Random(seed)))


def play(story):
    """A story is its lines, or a function that writes them as it sees the documents change."""
    hub = _shop()
    documents = {name: hub.copy() for name in "abc"} | {"hub": hub}
    bases, played = dict.fromkeys("abc", _flat(hub)), []
    hub.run(". Append customers; .orders.*.name Split .customers")
    dedupe = hub.run(".customers Dedupe")
    for line in story(documents) if callable(story) else story:
        played.append(line)
        word, _, rest = line.partition(" ")
        if word == "sync":
            winner, loser, *only = rest.split()
            name, pair = (
                (loser if winner == "hub" else winner),
                (documents[winner], documents[loser]),
            )
            bases[name] = _judged_sync(bases[name], *pair, *only, story=played)
        elif word == "undo":
            before = _flat(hub)
            hub.undo(dedupe)
            assert _flat(hub) == before, "\n".join(played)
        else:
            documents[word].run(rest)
    return Counter(merges=sum(line.startswith("sync") for line in played))


def _story(chance, documents):
    undo_at = chance.randrange(60)
    for number in range(chance.randint(6, 24)):
        name = chance.choice(list(documents))
        if number == undo_at:
            yield "undo Dedupe"
        elif name == "hub" or chance.random() < 0.6:
            yield f"{name} {_edit(documents[name], chance, number)}"
        else:
            pair = chance.choice([f"hub {name}", f"{name} hub"])
            yield f"sync {pair}{chance.choice(['', ' data', ' data'])}"


def _shop():
    doc = baseline.Document()
    doc.run(f". Define {{orders: List {{{', '.join(f'{c}: String' for c in _COLUMNS)}}}}}")
    for name, orders in _PEOPLE.items():
        customer = dict.fromkeys(_CUSTOMER, f"{name}'s") | {"name": name}
        doc["orders"].extend({order: {"item": order, **customer} for order in orders})
    return doc


def _flat(doc):
    value = doc.value(ids=True)
    return {
        order: row | value["customers"][row["name"]] if "customers" in value else row
        for order, row in value["orders"].items()
    }


def _edit(doc, chance, number):
    """A few values are not new, so that customers also become equal."""
    value = "same" if chance.random() < 0.2 else f"M{number}"
    orders, column = doc.value(".orders", ids=True), chance.choice(_COLUMNS)
    order = chance.choice(sorted(orders))
    if chance.random() < 0.15 and len(orders) > 4:
        return f".orders delete {order}"
    if chance.random() < 0.15 and "customers" not in doc.value():
        return f".orders extend {json.dumps({f'n{number}': orders[order]})}"
    if column in _CUSTOMER and "customers" in doc.value():
        return f'.customers.{orders[order]["name"]}.{column} write "{value}"'
    return f'.orders.{order}.{column} write "{value}"'


def _judged_sync(base, winner, loser, only=None, *, story):
    ours, theirs = _flat(winner), _flat(loser)
    expected = {order: row for order, row in (ours | theirs).items() if order not in base}
    beaten = set()
    for order in ours.keys() & theirs.keys() & base.keys():
        expected[order] = {}
        for column in _COLUMNS:
            old, won, lost = (side[order][column] for side in (base, ours, theirs))
            expected[order][column] = lost if won == old else won
            beaten |= {lost} if len({old, won, lost}) == 3 else set()
    baseline.sync(winner, loser, only=only)
    assert _flat(winner) == _flat(loser) == expected, "\n".join(story)
    kept = {value for conflict in winner.conflicts for value in conflict.lost}
    assert beaten <= kept, "\n".join([*story, "A value gave way with no conflict."])
    return expected
