"""The orders that every story starts with, and the layouts in which a document can hold them.

Every text starts with a capital and no ID does, so a link is known by sight.
"""

import json

OWN = ("item", "label", "size", "count", "note")
CUSTOMER = ("name", "address", "city", "country")
COLUMNS = (*OWN, *CUSTOMER)
SEPARATOR = ", "  # until a Cut, `label` holds both the label and the size
LINKED_TABLES = {"name": "customers", "city": "cities"}  # Split names a link like its first column

POOLS = {
    "item": ("Anvil", "Bolt"),
    "count": (1, 2),
    "note": ("Paid", "Owes"),
    "name": ("Wile", "Daffy", "Bugs"),
    "address": ("Desert", "Lake"),
    "city": ("Mesa", "Oslo"),
    "country": ("US", "Norway"),
}
_WILE, _DAFFY = ("Wile", "Desert", "Mesa", "US"), ("Daffy", "Lake", "Oslo", "Norway")
_BUGS, _OTHER_WILE = ("Bugs", "Desert", "Mesa", "US"), ("Wile", "Lake", "Mesa", "US")
_CUSTOMERS = (_WILE, _DAFFY, _WILE, _BUGS, _DAFFY, _WILE, _OTHER_WILE)
_ORDER = (
    "{item: String, label: String, count: Number, note: String, "
    "name: String, address: String, city: String, country: String}"
)


def own_cells(order):
    n = int(order[1:])
    return {
        "item": f"Item{n}",
        "label": f"Label{n}",
        "size": f"Size{n}",
        "count": n,
        "note": "Paid",
    }


def script(layout):
    """`plain` is one table, `archive` is two for Union, and `regions` is nested for Extract."""
    orders = [(f"o{n}", _order(f"o{n}", customer)) for n, customer in enumerate(_CUSTOMERS, 1)]
    early, late = json.dumps(dict(orders[:4])), json.dumps(dict(orders[4:]))
    return {
        "plain": f". Define {{orders: List {_ORDER}}}; .orders extend {json.dumps(dict(orders))}",
        "archive": f". Define {{orders: List {_ORDER}, archive: List {_ORDER}}}; "
        f".orders extend {early}; .archive extend {late}",
        "regions": f". Define {{regions: List {{orders: List {_ORDER}}}}}; .regions append r1, r2; "
        f".regions.r1.orders extend {early}; .regions.r2.orders extend {late}",
    }[layout]


def _order(order, customer):
    row = own_cells(order) | dict(zip(CUSTOMER, customer, strict=True))
    row["label"] += SEPARATOR + row.pop("size")
    return row
