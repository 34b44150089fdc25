"""What the released code does on a server, for the data folder, the Redis dump and the backups."""

import json
import time

import baseline
from baseline_cli.main import execute
from tests.nodes.using import request
from tests.programs import PATIENCE
from tests.released.orders import NORMALISE, ORDERS, order
from tests.released.readings import reading
from tests.servers import TOKEN

SMALL, RANKED = "Acme/v/small", "Acme/v/small/v/ranked"
DOCUMENTS = ("Acme", SMALL, RANKED, "stock")


def populate(server, folder):
    """Leaves replicas and backups in the folder. Returns the tokens, and what the server holds."""
    with connect(server, "Acme", create=True) as acme:
        acme.run(f"{ORDERS}; . Append units as Formula(return sum(.orders.*.quantity))")
        acme.synced(PATIENCE)
    script = ".orders keepWhere quantity < 4; .orders.* Delete address; . Delete units"
    ask(server, "POST", "Acme/views", name="small", script=script)
    script = ".orders sortBy quantity desc; .orders.* Delete name"
    ask(server, "POST", f"{SMALL}/views", name="ranked", script=script)
    tokens = {
        "editor": ask(server, "POST", "Acme/tokens", role="edit", name="Ed"),
        "reader": ask(server, "POST", "Acme/tokens", role="read"),
        "clerk": ask(server, "POST", f"{SMALL}/tokens", role="edit", name="Cy"),
        "revoked": ask(server, "POST", "Acme/tokens", role="design"),
    }
    ask(server, "DELETE", f"Acme/tokens/{tokens['revoked']['id']}")
    tokens = {name: made["token"] for name, made in tokens.items()}
    assert execute(["backup", server.origin, str(folder / "early.zip")]) == 0

    # Each of these leaves a mark in a view's log: a row moves, one leaves and one enters.
    with connect(server, RANKED, folder / "phone.baseline") as phone:
        phone.run(".orders.e1.quantity write 2.5", message="sorted")
        phone.synced(PATIENCE)
    with connect(server, SMALL, folder / "tablet.baseline", tokens["clerk"]) as tablet:
        tablet.run(".orders.e3.quantity write 30", message="left")
        tablet.synced(PATIENCE)
        run(server, "Acme", ".orders.e4.quantity write 1")
        tablet.synced(PATIENCE)
    marks = {
        key.partition(":")[0]
        for view in (SMALL, RANKED)
        for change in ask(server, "GET", f"{view}/changes")["changes"]
        for key, _ in change.get("seen", ())
    }
    assert marks >= {"sorted", "left", "indirect"}, marks
    edit(folder / "tablet.baseline", '.orders.e1.item write "Rocket"')

    # An editor may not change the schema, so that change is set aside.
    with connect(server, "Acme", folder / "laptop.baseline", tokens["editor"]) as laptop:
        laptop.synced(PATIENCE)
    edit(
        folder / "laptop.baseline", ".orders.* Append note as String", '.orders.e2.item write "TNT"'
    )
    with connect(server, "Acme", folder / "laptop.baseline", tokens["editor"]) as laptop:
        laptop.synced(PATIENCE)
        assert [conflict.kind for conflict in laptop.conflicts] == ["refused"]
    edit(
        folder / "laptop.baseline",
        '.orders.e2.address write "Pond"',
        '.orders.e4.item write "Glue"',
        order("e5", "Rope", 5, "Elmer", "Cabin"),
    )
    run(server, "Acme", NORMALISE)
    run(server, "Acme", '.customers.e1.address write "Mesa"; .orders.e4.item write "Trap"')

    # A log that is long enough for a snapshot, and a pending change to the schema.
    with connect(server, "stock", folder / "desk.baseline", create=True) as desk:
        desk.run(". Define {notes: String, parts: List {bin: String}}")
        desk.run('.parts extend {"p": {"bin": "A1"}, "q": {"bin": "B2"}}')
        desk["notes"] = "long " * 20_000
        desk["notes"] = "short"
        desk.synced(PATIENCE)
    edit(folder / "desk.baseline", '.parts.*.bin ListOf; .parts.p.bin extend {"x": "C3"}')
    time.sleep(1.5)  # a server stores at most one snapshot a second
    run(server, "stock", '.parts.q.bin write "D4"')

    read = {"tokens": tokens, **served(server)}
    assert execute(["backup", server.origin, str(folder / "backup.zip")]) == 0
    return read


def served(server):
    documents = {}
    for name in DOCUMENTS:
        with connect(server, name) as replica:
            replica.synced(PATIENCE)
            documents[name] = reading(replica)
    lists = ("Acme/views", "Acme/tokens", f"{SMALL}/tokens")
    return {"documents": documents, "lists": {path: ask(server, "GET", path) for path in lists}}


def connect(server, name, path=None, token=TOKEN, **options):
    return baseline.connect_blocking(server.url(name), path, token, patience=PATIENCE, **options)


def edit(path, *scripts):
    with baseline.open(path) as offline:
        for script in scripts:
            offline.run(script)


def run(server, name, script):
    return ask(server, "POST", f"{name}/run", script=script)


def value(server, name):
    return ask(server, "GET", f"{name}/value?ids=true")["value"]


def ask(server, method, path, /, **body):
    status, answer = request(server, method, f"/d/{path}", json.dumps(body) if body else None)
    assert status < 300, answer
    return json.loads(answer)
