"""The JavaScript client by itself, in another application's page."""

import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

from tests.docs.pages import ROOT, blocks
from tests.server.clients import value
from tests.servers import TOKEN, Server
from tests.web.visiting import becomes, made

ACME = '. Define {orders: List {item: String}}; .orders extend {"e1": {}, "e2": {}}'
OPEN = """
const { Replica, rowsAdded } = await import(`${server}/web/client/index.js`);
const replica = await Replica.open(`${server}/d/${name}`, { token });
const write = (row, value) => {
    const { node, at } = replica.picture.find("orders", row, "item");
    replica.edit([["write", node, at, value]]);
};
await replica.synced();
"""


@pytest.fixture(scope="module")
def application(tmp_path_factory):
    """Its origin, and a server that allows it."""
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path_factory.mktemp("site"))
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as site:
        threading.Thread(target=site.serve_forever, daemon=True).start()
        origin = f"http://127.0.0.1:{site.server_port}"
        with Server(tmp_path_factory.mktemp("data"), origins=[origin]) as server:
            yield origin, server
        site.shutdown()


@pytest.fixture
def script(browser, application):
    """Runs JavaScript that may await, and that has `server`, `token` and `name`."""
    origin, server = application
    page = browser.new_page()
    page.goto(origin)
    yield lambda code, name="": page.evaluate(
        f"async ([server, token, name]) => {{ {code} }}", [server.origin, TOKEN, name]
    )
    page.close()


def test_the_manuals_example(application, script):
    url = made(application[1].url("acme"), ACME)
    script(blocks(ROOT / "docs/javascript.md")[0].text)
    assert value(url, ".orders.*.items") == [[""], ["Rocket"], []]


def test_edits_in_flight_build_on_each_other_through_lost_connections(application, script):
    url = made(application[1].url("busy"), ACME)
    shown = script(
        OPEN
        + """
        for (let n = 0; n < 60; n++) {
            const { ids, operation } = rowsAdded(replica.picture.find("orders"), 1);
            replica.edit([operation]);
            await new Promise((resolve) => setTimeout(resolve, n % 5));
            write(ids[0], `v${n}`);
            if (n % 7 === 0) replica.disconnect();
            if (n % 7 === 2) replica.connect();
        }
        replica.connect();
        await new Promise((resolve) => setTimeout(resolve, 300));
        await replica.synced();
        return [replica.picture.value(), replica.setAside];
        """,
        "busy",
    )
    assert value(url, ".orders.*.item") == ["", "", *(f"v{n}" for n in range(60))]
    assert shown == [value(url), []]


def test_a_large_change_goes_both_ways_in_pieces(application, script):
    url = made(application[1].url("large"), ACME)
    code = """
        write("e1", "é".repeat(2e6));
        await replica.synced();
        return replica.picture.value().orders[0].item.length;
    """
    assert script(OPEN + code, "large") == 2_000_000
    becomes(url, ".orders.e1.item", "é" * 2_000_000)


def test_storage_from_a_newer_release_is_refused(script):
    code = """
        await new Promise((resolve) => { indexedDB.open("baseline", 2).onsuccess = resolve; });
        const { Replica } = await import(`${server}/web/client/index.js`);
        return Replica.open(`${server}/d/acme`, { token }).catch((error) => error.code);
    """
    assert script(code) == "format"
