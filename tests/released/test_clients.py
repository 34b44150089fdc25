"""Released and present clients work together, on a server of either age."""

import itertools
import json
from contextlib import contextmanager

import pytest

import baseline
from tests.programs import PATIENCE
from tests.released.orders import CUSTOMER, FLAT, LINKED, NORMALISE, ORDERS, order
from tests.released.readings import losses, reading, table, text
from tests.released.shop import ask, connect, edit, run, value
from tests.servers import TOKEN, Server

FLAT_EDITS = (
    '.orders.e2.address write "Pond"',
    '.orders.e3.item write "Corn"',
    order("e5", "Rope", 5, "Elmer", "Cabin"),
    ".orders delete e4",
)
NORMAL_EDITS = (NORMALISE, '.customers.e1.address write "Mesa"', ".orders.e1.quantity write 10")
MERGED = {
    "orders": table(
        LINKED,
        e1=("Anvil", 10, "e1"),
        e2=("Dynamite", 2, "e2"),
        e3=("Corn", 3, "e1"),
        e5=("Rope", 5, "e5"),
    ),
    "customers": table(CUSTOMER, e1=("Wile", "Mesa"), e2=("Daffy", "Pond"), e5=("Elmer", "Cabin")),
}
MERGED_FLAT = {
    "orders": table(
        FLAT,
        e1=("Anvil", 10, "Wile", "Mesa"),
        e2=("Dynamite", 2, "Daffy", "Pond"),
        e3=("Corn", 3, "Wile", "Mesa"),
        e5=("Rope", 5, "Elmer", "Cabin"),
    )
}

_names = itertools.count()


@pytest.fixture(scope="module", params=["present server", "released server"])
def server(request, release, tmp_path_factory):
    start = Server if request.param == "present server" else release.server
    with start(tmp_path_factory.mktemp("server")) as running:
        yield running


@pytest.fixture
def name(server):
    """Of a new document with the orders."""
    name = f"doc{next(_names)}"
    ask(server, "POST", f"{name}/run", script=ORDERS, create=True)
    return name


class OldReplica:
    """A replica's file, which only the released library touches."""

    def __init__(self, old, url, path):
        self._old, self._values = old, {"url": url, "path": path, "token": TOKEN}
        self.sync()

    def edit(self, *scripts):
        with self._as_doc("baseline.open(path)"):
            for script in scripts:
                self._old("doc.run(script)", script=script)

    def sync(self):
        """Returns what it then reads."""
        with self._as_doc("baseline.connect_blocking(url, path, token)"):
            self._old(f"doc.synced({PATIENCE})")
            return self._old("reading(doc)")

    @contextmanager
    def _as_doc(self, opening):
        self._old(f"opened = {opening}; doc = opened.__enter__()", **self._values)
        try:
            yield
        finally:
            self._old("opened.__exit__(None, None, None)")


class NewReplica:
    def __init__(self, server, name, path):
        self._place, self._path = (server, name, path), path
        self.sync()

    def edit(self, *scripts):
        edit(self._path, *scripts)

    def sync(self):
        with connect(*self._place) as replica:
            replica.synced(PATIENCE)
            return reading(replica)


@pytest.fixture
def old_replica(old, server, name, tmp_path):
    return OldReplica(old, server.url(name), tmp_path / "old.baseline")


@pytest.fixture
def new_replica(server, name, tmp_path):
    return NewReplica(server, name, tmp_path / "new.baseline")


def assert_all_hold(expected, server, name, *replicas):
    first, *others = (replica.sync() for replica in replicas)
    assert first["value"] == text(value(server, name)) == text(expected)
    assert first["conflicts"] == []
    assert all(other == first for other in others)


@pytest.mark.parametrize("first", ["normalisation first", "flat edits first"])
@pytest.mark.parametrize("who", ["the release normalises", "the present code normalises"])
def test_offline_edits_cross_a_normalisation(server, name, old_replica, new_replica, who, first):
    replicas = old_replica, new_replica
    normal, flat = replicas if who == "the release normalises" else replicas[::-1]
    normal.edit(*NORMAL_EDITS)
    flat.edit(*FLAT_EDITS)
    for replica in (normal, flat) if first == "normalisation first" else (flat, normal):
        replica.sync()
    assert_all_hold(MERGED, server, name, *replicas)


def test_the_release_follows_duplicates_that_a_rebase_takes_apart(
    server, name, old_replica, new_replica
):
    old_replica.edit(*NORMAL_EDITS)
    old_replica.sync()
    new_replica.edit('.orders.e1.name write "Ralph"')
    new_replica.sync()
    merged = value(server, name)
    customers = [merged["customers"][merged["orders"][row]["name"]] for row in ("e1", "e3")]
    assert customers == [{"name": "Ralph", "address": "Mesa"}, {"name": "Wile", "address": "Mesa"}]
    assert_all_hold(merged, server, name, old_replica, new_replica)


@pytest.mark.parametrize("later", ["the release is later", "the present code is later"])
def test_a_conflict_made_by_one_is_resolved_by_the_other(
    server, name, old_replica, new_replica, old, tmp_path, later
):
    is_old_later = later == "the release is later"
    first, second = (new_replica, old_replica) if is_old_later else (old_replica, new_replica)
    first.edit(NORMALISE, '.customers.e2.address write "Pond"')
    second.edit('.orders.e2.address write "Marsh"')
    first.sync()
    second.sync()
    [conflict] = first.sync()["conflicts"]
    assert (conflict["kept"], conflict["lost"]) == ("Marsh", ["Pond"])

    if is_old_later:
        with baseline.open(tmp_path / "new.baseline") as doc:
            doc.resolve(conflict["id"], bring_back=True)
    else:
        resolving = "with baseline.open(path) as doc: doc.resolve(conflict, bring_back=True)"
        old(resolving, path=tmp_path / "old.baseline", conflict=conflict["id"])
    assert first.sync() == second.sync()
    assert second.sync()["conflicts"] == []
    assert value(server, name)["customers"]["e2"] == {"name": "Daffy", "address": "Pond"}


def test_the_release_follows_an_undone_normalisation(server, name, old_replica, new_replica):
    for script in FLAT_EDITS:
        run(server, name, script)
    with connect(server, name) as doc:
        normalisation = doc.run(NORMALISE)
        doc.run('.customers.e1.address write "Mesa"')
        doc.synced(PATIENCE)
        old_replica.sync()
        old_replica.edit(".orders.e1.quantity write 10")
        doc.undo(normalisation)
        doc.synced(PATIENCE)
    assert_all_hold(MERGED_FLAT, server, name, old_replica, new_replica)


def test_the_release_follows_transfers_and_goes_on_from_them(
    server, name, old, old_replica, new_replica, tmp_path
):
    with connect(server, name) as doc, doc.copy(tmp_path / "draft.baseline") as draft:
        for script in NORMAL_EDITS:
            draft.run(script)
        doc.run(FLAT_EDITS[0])
        baseline.transfer(draft, doc, [draft.history[-1]])
        baseline.sync(draft, doc, only="data")
        doc.synced(PATIENCE)
    old_replica.edit(*FLAT_EDITS[1:])
    assert_all_hold(MERGED_FLAT, server, name, old_replica, new_replica)

    syncing = "with baseline.open(a) as a, baseline.open(b) as b: baseline.sync(a, b)"
    old(syncing, a=tmp_path / "draft.baseline", b=tmp_path / "old.baseline")
    assert_all_hold(MERGED, server, name, old_replica, new_replica)
    with connect(server, name) as doc, baseline.open(tmp_path / "draft.baseline") as draft:
        assert not baseline.diff(doc, draft)


def test_the_release_follows_a_sync_that_the_server_makes(server, name, old_replica, new_replica):
    ask(server, "POST", f"{name}/branch", name=f"{name}-draft")
    for script in NORMAL_EDITS:
        run(server, f"{name}-draft", script)
    run(server, name, FLAT_EDITS[0])
    old_replica.edit(*FLAT_EDITS[1:])
    ask(server, "POST", f"{name}-draft/sync", other=name)
    assert_all_hold(MERGED, server, name, old_replica, new_replica)


def test_both_edit_offline_through_a_view(server, name, old, tmp_path):
    script = ".orders keepWhere quantity < 4; .orders.* Delete address"
    ask(server, "POST", f"{name}/views", name="small", script=script)
    view = f"{name}/v/small"
    replicas = (
        OldReplica(old, server.url(view), tmp_path / "old.baseline"),
        NewReplica(server, view, tmp_path / "new.baseline"),
    )
    replicas[0].edit('.orders.e1.item write "Rocket"', ".orders.e2.quantity write 20")
    replicas[1].edit('.orders.e3.item write "Corn"')
    run(server, name, f"{NORMALISE}; .orders.e4.quantity write 0")
    replicas[1].sync()

    shown = table(
        LINKED, e1=("Rocket", 1, "Wile"), e3=("Corn", 3, "Wile"), e4=("Magnet", 0, "Bugs")
    )
    assert_all_hold({"orders": shown}, server, view, *replicas)
    assert value(server, name)["orders"]["e2"] == {"item": "Dynamite", "quantity": 20, "name": "e2"}


@pytest.mark.parametrize("server", ["present server"], indirect=True)
def test_the_released_commands(release, server, name, tmp_path):
    url, laptop, draft = server.url(name), tmp_path / "laptop.baseline", tmp_path / "draft.baseline"
    release.command("clone", url, laptop)
    release.command("run", laptop, "; ".join(FLAT_EDITS))
    with connect(server, name) as doc, doc.copy(draft) as branch:
        branch.run("; ".join(NORMAL_EDITS[:2]))
        baseline.transfer(branch, doc)
        mistake = doc.run(".orders delete e1")
        branch.run(NORMAL_EDITS[2])
        doc.synced(PATIENCE)
    release.command("undo", url, mistake.id)
    release.command("sync", laptop)
    release.command("sync", draft, url)
    assert text(json.loads(release.command("export", url))) == text(
        {field: list(rows.values()) for field, rows in MERGED.items()}
    )
    assert "Dedupe" in release.command("log", url)
    with connect(server, name) as doc, baseline.open(draft) as branch:
        assert text(doc.value(ids=True)) == text(branch.value(ids=True)) == text(MERGED)
        assert losses(doc) == []
