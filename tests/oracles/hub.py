"""Law 9 among several copies: a normalised hub, and flat copies that sync with it in any order.

So a merge meets what earlier ones did to the hub's customers, which two copies never do.
"""

import random
from collections import Counter
from itertools import count

import baseline

_CUSTOMER = ("name", "address", "city")
_COLUMNS = ("item", *_CUSTOMER)
_PEOPLE = {"Wile": "pqrst", "Daffy": "uv"}


def check(seed):
    chance, serial, lines = random.Random(seed), count(), []
    hub = _shop()
    copies = {name: hub.copy() for name in "abc"}
    bases = dict.fromkeys(copies, _flat(hub))
    hub.run(". Append customers; .orders.*.name Split .customers; .customers Dedupe")
    documents, tally = {"hub": hub, **copies}, Counter()
    try:
        for _ in range(chance.randint(6, 24)):
            name = chance.choice(list(documents))
            if name == "hub" or chance.random() < 0.6:
                lines.append(f"{name}: {_edit(documents[name], chance, next(serial))}")
                continue
            only, hub_wins = chance.choice([None, "data", "data"]), chance.random() < 0.5
            lines.append(f"sync {name}, only={only}, hub_wins={hub_wins}")
            pair = (hub, copies[name])[:: 1 if hub_wins else -1]
            bases[name] = _judged_sync(bases[name], *pair, only)
            tally["merges"] += 1
    except AssertionError as error:
        error.add_note("\n".join(lines))
        raise
    return tally


def _shop():
    doc = baseline.Document()
    doc.run(f". Define {{orders: List {{{', '.join(f'{c}: String' for c in _COLUMNS)}}}}}")
    for name, orders in _PEOPLE.items():
        customer = {column: f"{name}'s {column}" for column in _CUSTOMER}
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
        script = f".orders delete {order}"
    elif column in _CUSTOMER and "customers" in doc.value():
        script = f'.customers.{orders[order]["name"]}.{column} write "{value}"'
    else:
        script = f'.orders.{order}.{column} write "{value}"'
    doc.run(script)
    return script


def _judged_sync(base, winner, loser, only):
    ours, theirs = _flat(winner), _flat(loser)
    expected, beaten = {}, set()
    for order in ours.keys() & theirs.keys():
        expected[order] = {}
        for column in _COLUMNS:
            old, won, lost = (side[order][column] for side in (base, ours, theirs))
            expected[order][column] = lost if won == old else won
            beaten |= {lost} if len({old, won, lost}) == 3 else set()
    baseline.sync(winner, loser, only=only)
    assert _flat(winner) == _flat(loser) == expected
    kept = {value for conflict in winner.conflicts for value in conflict.lost}
    assert beaten <= kept, "a value gave way with no conflict"
    return expected
