"""Histories of two branches, `a` by ann and `b` by bob, and what merging them must give.

Each has transfers or syncs and then further edits on both sides. Those last edits do not collide,
so the result is the same whichever side wins.
"""

from collections.abc import Callable
from typing import NamedTuple

import baseline
from tests.released.orders import CUSTOMER, FLAT, LINKED, NORMALISE, ORDERS, order
from tests.released.readings import table

BRANCHES = {}

LATEST_MEETINGS = {
    "partial_transfers": {"steps", "back"},
    "changes_made_alike": {"withheld"},
    "one_way": {"moot", "erased", "schema"},
    "split_and_dedupe": {"residue"},
    "list_of": {"residue"},
    "join": {"arrears"},
    **{name: {"steps"} for name in ("cut", "extract", "union", "formulas")},
}
"""What the released code must have stored in the note of each history's last transfer."""


class Branches(NamedTuple):
    start: str
    """The script that both begin with."""
    play: Callable
    """Takes `a` and `b`. It may return a third copy, to be stored beside them."""
    merged: dict
    """The value of both after a sync."""
    apart: dict | None
    """The value of `a` after a sync of data alone, if it is `b` that has changed the schema."""
    losses: list
    """What stands and what gave way in each conflict that is then open."""
    release_is_right: bool
    """Whether the released code gets the last sync right, so that it can be asked to make it."""

    def write(self, folder):
        with baseline.open(folder / "a.baseline", create=True, author="ann") as a:
            a.run(self.start, message="start")
            with a.copy(folder / "b.baseline") as b:
                b.author = "bob"
                if (third := self.play(a, b)) is not None:
                    third.copy(folder / "c.baseline").close()


def branches(start, merged, apart=None, losses=(), release_is_right=True):
    def register(play):
        BRANCHES[play.__name__] = Branches(
            start, play, merged, apart, list(losses), release_is_right
        )
        return play

    return register


@branches(
    ORDERS,
    merged={
        "orders": table(
            "product quantity name address note",
            e1=("Rocket", 10, "Wile", "Desert", "fragile"),
            e2=("Dynamite", 20, "Daffy", "Pond", ""),
            e4=("Glue", 4, "Bugs", "Burrow", "urgent"),
            e5=("Rope", 50, "Elmer", "Cabin", ""),
        )
    },
)
def partial_transfers(a, b):
    a.run(".orders.e1.quantity write 10")
    renaming = a.run('.orders.*.item Rename "product"')
    a.run(order("e5", "Rope", 5, "Elmer", "Cabin").replace("item", "product"))
    chosen = a.run('.orders.e1.product write "Rocket"')
    b.run(".orders.* Append note as String")
    note = b.run('.orders.e1.note write "fragile"')
    b.run(".orders delete e3")
    b.run(".orders.e2.quantity write 20")
    baseline.transfer(a, b, [chosen])
    baseline.transfer(b, a, [note], dependencies=True)
    baseline.transfer(a, b, [renaming])

    a.run('.orders.e5.quantity write 50; .orders.e4.note write "urgent"')
    b.run('.orders.e2.address write "Pond"; .orders.e4.product write "Glue"')


@branches(
    ORDERS,
    merged={
        "orders": table(
            FLAT,
            e1=("Rocket", 10, "Wile", "Desert"),
            e2=("TNT", 20, "Daffy", "Pond"),
            e3=("Corn", 30, "Wile", "Desert"),
            e4=("Magnet", 41, "Bugs", "Hole"),
        )
    },
)
def changes_made_alike(a, b):
    """Changes that reach a side to no effect, with a transfer that leaves others behind."""
    for side in (a, b):
        side.run('.orders.e1.item write "Rocket"')
    taken = a.run(".orders.e4.quantity write 40")
    a.run(".orders.e2.quantity write 20")
    chosen = b.run('.orders.e3.item write "Corn"')
    b.run('.orders.e2.item write "TNT"')
    # A third copy brings `a` a change that `b` lacks, and that changes nothing there.
    third = b.copy()
    a.run('. fill .orders.*.quantity with [["e1", 10], ["e3", 30]]')
    third.run(".orders.e3.quantity write 30")
    baseline.transfer(third, a, [third.history[-1]])
    baseline.transfer(a, b, [taken])
    baseline.transfer(b, a, [chosen])

    a.run('.orders.e2.address write "Pond"')
    b.run('.orders.e4.quantity write 41; .orders.e4.address write "Hole"')
    return third


@branches(
    ORDERS,
    merged={
        "orders": table(
            "paid item quantity name address note",
            e0=(False, "Cape", 6, "Taz", "Cave", ""),
            e1=(True, "Rocket", 10, "Wile", "Desert", ""),
            e2=(False, "TNT", 2, "Daffy", "Lake", "wet"),
            e3=(False, "Seed", 3, "Wile", "Desert", ""),
            e5=(False, "Rope", 5, "Elmer", "Cabin", ""),
        )
    },
    losses=[[10, [100]]],
)
def one_way(a, b):
    """A transfer voids steps of `b`'s, and both keep a row and a field that the other lacks."""
    a.run(order("e5", "Rope", 5, "Elmer", "Cabin"))
    a.run(".orders.* Append note as String")
    b.run(".orders insert e0 before e1; .orders.* Insert paid before item as Boolean")
    b.run(
        '. fill .orders.*.item, .orders.*.name, .orders.*.address with [["e0","Cape","Taz","Cave"]]'
    )
    for side in (a, b):
        side.run('.orders.e1.item write "Rocket"')
    b.run(".orders.e1.quantity write 100")
    b.run(".orders delete e4")
    chosen = [a.run(".orders.e1.quantity write 10"), a.run(".orders delete e4")]
    baseline.transfer(a, b, chosen)

    a.run('.orders.e2.note write "wet"; .orders.e2.item write "TNT"')
    b.run(".orders.e0.quantity write 6; .orders.e1.paid write true")


@branches(
    ORDERS,
    merged={
        "orders": table(
            LINKED,
            e1=("Anvil", 10, "e1"),
            e2=("TNT", 2, "e2"),
            e3=("Seed", 30, "e1"),
            e4=("Magnet", 4, "e4"),
            e5=("Rope", 5, "e5"),
            e6=("Cape", 6, "e2"),
        ),
        "customers": table(
            CUSTOMER,
            e1=("Wile", "Canyon"),
            e2=("Daffy", "Pond"),
            e4=("Bugs", "Hole"),
            e5=("Elmer", "Lodge"),
        ),
    },
    apart={
        "orders": table(
            FLAT,
            e1=("Anvil", 10, "Wile", "Canyon"),
            e2=("TNT", 2, "Daffy", "Pond"),
            e3=("Seed", 30, "Wile", "Canyon"),
            e4=("Magnet", 4, "Bugs", "Hole"),
            e5=("Rope", 5, "Elmer", "Lodge"),
            e6=("Cape", 6, "Daffy", "Pond"),
        )
    },
)
def split_and_dedupe(a, b):
    b.run(NORMALISE, message="normalise")
    b.run('.customers.e1.address write "Mesa"; .orders.e1.quantity write 10')
    a.run('.orders.e2.address write "Pond"')
    a.run(order("e5", "Rope", 5, "Elmer", "Cabin"))
    baseline.sync(a, b, only="data")
    b.run('.orders extend {"e6": {"item": "Cape", "quantity": 6, "name": "e2"}}')
    a.run('.orders.e2.item write "TNT"')
    baseline.sync(b, a, only="data")

    a.run('.orders.e3.quantity write 30; .orders.e4.address write "Hole"')
    b.run('.customers.e1.address write "Canyon"; .customers.e5.address write "Lodge"')


@branches(
    ORDERS,
    merged={
        "orders": table(LINKED, e2=("TNT", 2, "e2"), e3=("Seed", 3, "e3"), e4=("Magnet", 4, "e4")),
        "customers": table(
            CUSTOMER, e2=("Daffy", "Lake"), e3=("Wile", "Mesa"), e4=("Bugs", "Burrow")
        ),
    },
)
def heir(a, b):
    """Wile moves, and his first order is deleted. His other one must have the new address."""
    b.run(NORMALISE)
    a.run('.orders.e2.item write "TNT"')
    baseline.sync(a, b, only="data")

    a.run(".orders delete e1")
    b.run('.customers.e1.address write "Mesa"')


@branches(
    ORDERS,
    merged={
        "orders": table(
            LINKED,
            e1=("Anvil", 1, "e1"),
            e2=("TNT", 2, "e2"),
            e3=("Seed", 3, "e3"),
            e4=("Magnet", 4, "e4"),
        ),
        "customers": table(
            CUSTOMER,
            e1=("Ralph", "Mesa"),
            e2=("Daffy", "Lake"),
            e3=("Wile", "Mesa"),
            e4=("Bugs", "Burrow"),
        ),
    },
    apart={
        "orders": table(
            FLAT,
            e1=("Anvil", 1, "Ralph", "Mesa"),
            e2=("TNT", 2, "Daffy", "Lake"),
            e3=("Seed", 3, "Wile", "Mesa"),
            e4=("Magnet", 4, "Bugs", "Burrow"),
        )
    },
    release_is_right=False,
)
def duplicates_taken_apart(a, b):
    """Wile moves, and his first order is given another name. Both must have the new address."""
    b.run(NORMALISE)
    a.run('.orders.e2.item write "TNT"')
    baseline.sync(a, b, only="data")

    a.run('.orders.e1.name write "Ralph"')
    b.run('.customers.e1.address write "Mesa"')


@branches(
    f"{ORDERS}; {NORMALISE}",
    merged={
        "orders": table(
            FLAT,
            e1=("Anvil", 10, "Wile", "Mesa"),
            e2=("Dynamite", 20, "Daffy", "Pond"),
            e3=("Corn", 3, "Wile", "Mesa"),
            e4=("Magnet", 4, "Bugs", "Hole"),
        )
    },
    apart={
        "orders": table(
            LINKED,
            e1=("Anvil", 10, "e1"),
            e2=("Dynamite", 20, "e2"),
            e3=("Corn", 3, "e1"),
            e4=("Magnet", 4, "e4"),
        ),
        "customers": table(
            CUSTOMER, e1=("Wile", "Mesa"), e2=("Daffy", "Pond"), e4=("Bugs", "Hole")
        ),
    },
)
def join(a, b):
    """The last transfer goes one way, so `b` is still owed Wile's address in his other order."""
    b.run(".orders.*.name Join")
    a.run('.customers.e2.address write "Pond"')
    b.run(".orders.e2.quantity write 20")
    baseline.sync(a, b, only="data")
    b.run('.orders.e1.address write "Mesa"')
    baseline.transfer(b, a, only="data")

    a.run('.customers.e4.address write "Hole"; .orders.e1.quantity write 10')
    b.run('.orders.e3.item write "Corn"')


@branches(
    ORDERS,
    merged={
        "orders": table(
            "items quantity name address",
            e1=({"@1": "Rocket", "x": "Skates"}, 1, "Wile", "Desert"),
            e2=({}, 20, "Daffy", "Lake"),
            e3=({"@1": "Corn"}, 3, "Wile", "Desert"),
            e4=({"@1": "Glue"}, 4, "Bugs", "Burrow"),
        )
    },
    apart={
        "orders": table(
            FLAT,
            e1=("Rocket", 1, "Wile", "Desert"),
            e2=("", 20, "Daffy", "Lake"),
            e3=("Corn", 3, "Wile", "Desert"),
            e4=("Glue", 4, "Bugs", "Burrow"),
        )
    },
)
def list_of(a, b):
    """A second element cannot cross, and a deleted first one crosses as a blank until written."""
    b.run('.orders.*.item Rename "items"; .orders.*.items ListOf')
    b.run('.orders.e1.items extend {"x": "Skates"}')
    b.run(".orders.e2.items delete @1; .orders.e3.items delete @1")
    a.run('.orders.e1.item write "Rocket"')
    baseline.sync(a, b, only="data")

    a.run('.orders.e3.item write "Corn"; .orders.e2.quantity write 20')
    b.run('.orders.e4.items.@1 write "Glue"')


@branches(
    """
    . Define {people: List {name: String}}
    .people extend {"w": {"name": "Wile Coyote"}, "d": {"name": "Daffy Duck"},
                    "b": {"name": "Bugs Bunny"}, "t": {"name": "Taz"}}
    """,
    merged={
        "people": table(
            "name surname",
            w=("Ralph", "Wolf"),
            d=("Donald", "Drake"),
            b=("Lola", "Bunny"),
            t=("Taz", "Devil"),
            e=("Elmer", "Fudd"),
        )
    },
    apart={
        "people": table(
            "name",
            w=["Ralph Wolf"],
            d=["Donald Drake"],
            b=["Lola Bunny"],
            t=["Taz Devil"],
            e=["Elmer Fudd"],
        )
    },
)
def cut(a, b):
    b.run('.people.*.name Cut " " into surname')
    b.run('.people.d.surname write "Drake"; .people.t.surname write "Devil"')
    a.run('.people.w.name write "Ralph Wolf"')
    baseline.sync(a, b, only="data")

    a.run('.people.b.name write "Lola Bunny"; .people extend {"e": {"name": "Elmer Fudd"}}')
    b.run('.people.d.name write "Donald"')


@branches(
    """
    . Define {trips: List {who: String, legs: List {to: String, km: Number}}}
    .trips extend {"x": {"who": "Ida"}, "y": {"who": "Ola"}}
    .trips.x.legs extend {"p": {"to": "Oslo", "km": 1}, "q": {"to": "Moss", "km": 2}}
    .trips.y.legs extend {"r": {"to": "Bergen", "km": 3}}
    """,
    merged={
        "trips": table("who legs", x=("Ida", ["p", "q"]), y=("Kari", ["r", "s"])),
        "legs": table("to km", p=("Oslo", 10), q=("Hamar", 20), r=("Voss", 3), s=("Molde", 40)),
    },
    apart={
        "trips": table(
            "who legs",
            x=("Ida", table("to km", p=("Oslo", 10), q=("Hamar", 20))),
            y=("Kari", table("to km", r=("Voss", 3), s=("Molde", 40))),
        )
    },
)
def extract(a, b):
    b.run(". Append legs; .trips.*.legs Extract .legs")
    b.run(".legs.p.km write 10")
    a.run('.trips.y.legs extend {"s": {"to": "Molde", "km": 4}}; .trips.x.legs.q.km write 20')
    baseline.sync(a, b, only="data")

    a.run('.trips.y.legs.r.to write "Voss"; .trips.y.who write "Kari"')
    b.run('.legs.s.km write 40; .legs.q.to write "Hamar"')


@branches(
    """
    . Define {staff: List {name: String, pay: Number}, temps: List {name: String, pay: Number}}
    .staff extend {"p": {"name": "Ida", "pay": 1}, "q": {"name": "Ola", "pay": 2}}
    .temps extend {"p": {"name": "Kari", "pay": 3}, "r": {"name": "Per", "pay": 4}}
    """,
    merged={
        "staff": table(
            "name pay",
            **{"p": ("Ida", 10), "temps/p": ("Karin", 30), "r": ("Peter", 40), "s": ("Liv", 50)},
        )
    },
    apart={
        "staff": table("name pay", p=("Ida", 10)),
        "temps": table("name pay", p=("Karin", 30), r=("Peter", 40), s=("Liv", 50)),
    },
)
def union(a, b):
    """Both tables have a row `p`."""
    b.run(".temps Union .staff")
    b.run('.staff."temps/p".pay write 30; .staff delete q')
    a.run('.temps extend {"s": {"name": "Liv", "pay": 5}}; .temps.r.pay write 40')
    baseline.sync(a, b, only="data")

    a.run('.temps.p.name write "Karin"; .staff.p.pay write 10')
    b.run('.staff.r.name write "Peter"; .staff.s.pay write 50')


@branches(
    ORDERS,
    merged={
        "orders": table(
            FLAT,
            e1=("Rocket", 10, "Wile", "Desert"),
            e2=("Fuse", 2, "Daffy", "Pond"),
            e3=("Corn", 3, "Wile", "Desert"),
        )
    },
    losses=[["Rocket", ["Skates"]], [None, [40]]],
)
def conflicts(a, b):
    """Four conflicts. Each side resolves one, and only `a`'s resolution has been synced."""
    a.run('. fill .orders.*.item with [["e1", "Rocket"], ["e2", "TNT"], ["e3", "Corn"]]')
    b.run('. fill .orders.*.item with [["e1", "Skates"], ["e2", "Fuse"], ["e3", "Rice"]]')
    a.run(".orders delete e4")
    b.run(".orders.e4.quantity write 40")
    baseline.sync(a, b)
    a.resolve(conflict_over(a, "Rice"))
    baseline.sync(a, b)

    b.resolve(conflict_over(b, "Fuse"), bring_back=True)
    a.run(".orders.e1.quantity write 10")
    b.run('.orders.e2.address write "Pond"')


def conflict_over(doc, lost):
    [conflict] = [conflict for conflict in doc.conflicts if conflict.lost == [lost]]
    return conflict


@branches(
    ORDERS,
    merged={
        "orders": table(
            FLAT,
            e1=("Anvil", 1, "Wile", "Desert"),
            e2=("TNT", 2, "Daffy", "Pond"),
            e3=("Seed", 30, "Wile", "Desert"),
            e4=("Magnet", 4, "Bugs", "Hole"),
        )
    },
)
def undos(a, b):
    """Undos of a write, a deletion and a normalisation, made before and after they were synced."""
    write = a.run(".orders.e1.quantity write 10")
    deletion = a.run(".orders delete e4")
    baseline.sync(a, b)
    b.undo(deletion)
    normalisation = b.run(NORMALISE)
    b.run('.customers.e2.address write "Pond"')
    baseline.sync(a, b)
    a.run('.customers.e4.address write "Hole"')

    a.undo(write)
    b.undo(normalisation)
    a.run(".orders.e3.quantity write 30")
    b.run('.orders.e2.item write "TNT"')


@branches(
    f"""
    {ORDERS}
    .orders.* Insert double before name as Formula(return quantity * 2)
    . Append units as Formula(return sum(.orders.*.quantity))
    . Append desert as Formula(.orders keepWhere address == "Desert"; return count(.orders.*))
    """,
    merged={
        "orders": table(
            "item count double name",
            e1=("Anvil", 10, 20, "e1"),
            e2=("Dynamite", 20, 40, "e2"),
            e3=("Seed", 30, 60, "e1"),
            e4=("Magnet", 4, 8, "e4"),
        ),
        "most": 30,
        "units": 64,
        "desert": 3,
        "customers": table(
            CUSTOMER, e1=("Wile", "Desert"), e2=("Daffy", "Lake"), e4=("Bugs", "Desert")
        ),
    },
)
def formulas(a, b):
    """Formulas that have been rewritten for a normalisation, and one that has yet to be."""
    b.run(f'{NORMALISE}; .orders.*.quantity Rename "count"')
    a.run(".orders.e1.quantity write 10")
    b.run(".orders.e2.count write 20")
    baseline.sync(a, b, only="data")

    a.run(". Insert most before units as Formula(return max(.orders.*.quantity))")
    a.run(".orders.e3.quantity write 30")
    b.run('.customers.e4.address write "Desert"')


_PARTS = {f"p{n}": {"count": n} for n in range(300)}


@branches(
    ". Define {notes: String, parts: List {count: Number}}",
    merged={
        "notes": "short",
        "parts": {
            row: {"stock": {"p1": -1, "p2": -2, "p3": -3}.get(row, part["count"])}
            for row, part in _PARTS.items()
            if row != "p0"
        },
    },
)
def snapshots(a, b):
    """A log that is long enough for a snapshot, with a column that is stored apart from it."""
    a["parts"].extend(_PARTS)
    a.run(".parts delete p0")
    a["notes"] = "long " * 20_000
    baseline.sync(a, b)
    a["notes"] = "short"
    b.run('.parts.*.count Rename "stock"; .parts.p1.stock write -1')
    baseline.sync(a, b, only="data")

    a.run(".parts.p2.count write -2")
    b.run(".parts.p3.stock write -3")
