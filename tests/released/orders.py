"""The sample that most fixtures start from. Wile has two orders."""

ORDERS = """
    . Define {orders: List {item: String, quantity: Number, name: String, address: String}}
    .orders extend {"e1": {"item": "Anvil", "quantity": 1, "name": "Wile", "address": "Desert"},
                    "e2": {"item": "Dynamite", "quantity": 2, "name": "Daffy", "address": "Lake"},
                    "e3": {"item": "Seed", "quantity": 3, "name": "Wile", "address": "Desert"},
                    "e4": {"item": "Magnet", "quantity": 4, "name": "Bugs", "address": "Burrow"}}
"""
NORMALISE = ". Append customers; .orders.*.name Split .customers; .customers Dedupe"

FLAT = "item quantity name address"
LINKED = "item quantity name"
CUSTOMER = "name address"


def order(row, item, quantity, name, address):
    """A statement that adds one to the flat table."""
    cells = f'"item": "{item}", "quantity": {quantity}, "name": "{name}", "address": "{address}"'
    return f'.orders extend {{"{row}": {{{cells}}}}}'
