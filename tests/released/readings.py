"""What a document holds, as plain values. Both the released and the present code run this."""

import json
from zlib import crc32


def reading(doc):
    return {
        "schema": doc.schema(),
        "value": text(doc.value(ids=True)),
        "conflicts": [_conflict(conflict) for conflict in doc.conflicts],
        "history": [_change(doc, change) for change in doc.history],
    }


def text(value):
    """For comparing: equal dicts can have their rows and fields in different orders."""
    return json.dumps(value)


def losses(doc):
    """What stands and what gave way in each open conflict, as sorted pairs."""
    return sorted(([conflict.kept, conflict.lost] for conflict in doc.conflicts), key=text)


def table(fields, **rows):
    """`table("item quantity", e1=("Anvil", 1))` is `{"e1": {"item": "Anvil", "quantity": 1}}`."""
    return {row: dict(zip(fields.split(), cells, strict=True)) for row, cells in rows.items()}


def _conflict(conflict):
    names = ("id", "kind", "path", "winner", "kept", "loser", "lost", "script")
    places = [loss.path for loss in conflict.losses]
    return {**{name: getattr(conflict, name) for name in names}, "places": places}


def _change(doc, change):
    past = doc.at(change)
    checksum = crc32(text([past.schema(), past.value(ids=True)]).encode())
    facts = (change.id, change.source, change.author, change.time.isoformat(), change.message)
    return " | ".join([*facts, f"state {checksum:08x}"])
