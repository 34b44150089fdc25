"""The list of documents, the history and the comparison, and what axe-core finds on each screen."""

import pytest
from playwright.sync_api import expect

from tests.server.clients import http, run, value
from tests.servers import TOKEN
from tests.web.visiting import NORMALISE, becomes, made, name_of

DROP = """([name, text]) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([text], name));
    document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
}"""


def branched(url, script):
    assert http("POST", f"{made(url)}/branch", {"name": f"{name_of(url)}-b"}).status == 201
    assert run(f"{url}-b", script, author="Ben").status == 200
    return f"{url}-b"


def test_signing_in_creating_and_signing_out(visit, server):
    you = visit(server.origin, token=None)
    you.page.get_by_label("Token").fill(TOKEN)
    you.press("Enter")
    you.button("New document").click()
    you.answer("Create", {"Name": "fresh"})
    you.has_status("Live")
    you.press("Enter", "h", "i", "Enter")
    becomes(server.url("fresh"), ".", {"items": [{"name": "hi"}]})
    you.button("More").click()
    you.choose("Sign out")
    you.answer("Sign out")
    expect(you.page.get_by_label("Token")).to_be_visible()
    assert you.page.evaluate("localStorage.length") == 0


def test_a_dropped_file_is_imported_updated_and_exported(visit, server):
    you = visit(server.origin)
    you.page.evaluate(DROP, ["pets.csv", "name;kg\nRex;7,5\nTom;4\n"])
    you.answer("Import")
    expect(you.cell("7.5")).to_be_visible()
    you.has_status("Live")
    you.page.evaluate(DROP, ["pets.csv", "name;kg\nRex;8\nTom;4\n"])
    you.answer("Import")
    expect(you.dialog).to_contain_text("7.5 → 8")
    you.answer("Go ahead")
    expect(you.cell("8")).to_be_visible()
    you.button("More").click()
    with you.page.expect_download() as download:
        you.choose("Export", "“pets” as CSV")
    assert download.value.path().read_bytes() == b"name,kg\r\nRex,8\r\nTom,4\r\n"
    you.press("Control+z")
    expect(you.cell("7.5")).to_be_visible()


def test_a_shared_link_lets_someone_in_and_leaves_the_address_bar(visit, server, url):
    you = visit(made(url))
    you.button("Share").click()
    you.answer("Create a link", {"Role": "Can edit data", "For": "Cleo"})
    link = you.page.get_by_role("textbox", name="Link", exact=True).input_value()
    guest = visit(server.origin, token=None)
    guest.page.goto(link)
    guest.type_in("Bolt", "Nut")
    assert "token" not in guest.page.url
    becomes(url, ".orders.b.item", "Nut")
    assert http("GET", f"{url}/history").body["changes"][-1]["author"] == "Cleo"


def test_the_history_says_who_did_what_looks_back_and_undoes(visit, url):
    you = visit(made(url))
    you.button("History").click()
    run(url, ".orders.* Delete town", author="Ben")
    run(url, '.orders.a.item write "Axe"', author="Cleo")
    entries = you.page.get_by_role("complementary").get_by_role("listitem")
    expect(entries.locator("b")).to_have_text(["Cleo", "Ben", "Ann"])
    entries.last.get_by_role("button", name="View").click()
    expect(you.cell("Lake")).to_be_visible()
    expect(you.button("Add row")).to_be_hidden()
    you.button("Back to now").click()
    entries.nth(1).get_by_role("button", name="Undo").click()
    expect(you.cell("Lake")).to_be_visible()
    expect(you.cell("Axe")).to_be_visible()


def test_a_difference_is_transferred_with_what_it_depends_on(visit, server, url):
    draft = branched(
        url, '.orders.* Append note as String; .orders.a.note write "hi"; .orders delete c'
    )
    you = visit(server.origin)
    you.open(draft, url)
    expect(you.half(draft).cell("hi")).to_contain_class("new-data")
    expect(you.half(draft).header("note")).to_contain_class("new-schema")
    you.half(draft).cell("hi").click(button="right")
    you.choose("Transfer: orders.a.note")
    expect(you.dialog).to_contain_text("added the field note")
    you.answer("Transfer them together")
    becomes(url, ".orders.*.note", ["hi", "", ""])
    expect(you.half(draft).scope).to_contain_text("1 difference here")
    expect(you.page.locator(".notice")).to_contain_text("Made")
    you.press("Control+z")
    expect(you.half(url).header("note")).to_be_hidden()
    you.press("Control+Shift+z")
    becomes(url, ".orders.*.note", ["hi", "", ""])


def test_data_then_schema_then_everything_is_brought_across(visit, server, url):
    draft = branched(url, f'{NORMALISE}; .people.a.town write "Cliff"')
    you = visit(server.origin)
    you.open(draft, url)
    you.half(draft).cell("2 rows").click()
    you.half(draft).cell("Cliff").click()
    expect(you.half(url).scope.locator(".counterpart")).to_have_text(["Mesa", "Mesa"])

    you.button(f"Transfer to {name_of(url)}").click()
    you.choose("All data")
    becomes(url, ".orders.*.town", ["Cliff", "Lake", "Cliff"])
    you.button(f"Transfer to {name_of(url)}").click()
    you.choose("All schema")
    expect(you.page.get_by_text("The two are the same.")).to_be_visible()
    you.half(url).cell("3 rows").click()
    you.half(url).type_in("Bolt", "Nut")
    you.button("Sync").click()
    you.choose("Everything")
    becomes(draft, ".orders.b.item", "Nut")
    assert value(draft) == value(url)


def test_differences_become_a_formula(visit, server, url):
    draft = branched(url, ".orders keepWhere count > 2")
    you = visit(server.origin)
    you.open(draft, url)
    you.button(f"Transfer to {name_of(url)}").click()
    you.choose("Transfer into formula")
    you.answer("Add the formula", {"Name": "large"})
    you.half(url).cell("1 row").dblclick()
    expect(you.dialog.get_by_role("cell").first).to_have_text("Cage")
    expect(you.dialog).to_contain_text("keepWhere")


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_axe_finds_nothing_serious(visit, server, url, scheme):
    draft = branched(url, f'{NORMALISE}; .orders.a.item write "theirs"')
    run(url, '.orders.a.item write "ours"')
    http("POST", f"{url}/transfer", {"other": name_of(draft)})
    assert visit(server.origin, token=None, color_scheme=scheme).serious_violations() == []
    you = visit(server.origin, color_scheme=scheme)

    def check(sign):
        expect(sign).to_be_visible()
        assert you.serious_violations() == []

    check(you.button("Take the tour"))
    you.open(draft)
    you.button("Conflicts (1)").click()
    check(you.button("Bring back"))
    you.button("History").click()
    you.column_menu("item")
    check(you.page.get_by_role("menu"))
    you.choose("Move to its own table")
    check(you.dialog)
    you.press("Escape")
    you.cell("Daffy").dblclick()
    check(you.dialog)
    you.press("Escape")
    you.open(draft, url)
    check(you.page.locator(".grid .new-schema").first)
    you.page.goto(f"{server.origin}/#/")
    you.button("Take the tour").click()
    check(you.button("Fast-forward"))
