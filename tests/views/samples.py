import baseline

SHOP = """
. Define {
    orders: List {item: String, count: Number, price: Number, shipped: Date, buyer: Link .people},
    people: List {name: String, town: String},
    rate: Number
}
.people extend {"p": {"name": "Ann", "town": "Oslo"}, "q": {"name": "Bo", "town": "Rome"}}
.orders extend {
    "a": {"item": "Anvil", "count": 1, "price": 90, "shipped": "2025-01-31", "buyer": "p"},
    "b": {"item": "Rope", "count": 4, "price": 2.5, "buyer": "q"},
    "c": {"item": "Seed", "count": 0, "price": 7, "buyer": "p"}
}
.rate write 0.25
"""
PENDING = ".orders.*.buyer Join; .orders.*.shipped deletePresent"


def shop(*scripts):
    document = baseline.Document(author="ann")
    for script in (SHOP, *scripts):
        document.run(script)
    return document
