"""In the browser: whole differences, what a conversion shows, what stands, and undoing."""

from playwright.sync_api import expect

from tests.server.clients import http, run
from tests.web.test_screens import branched
from tests.web.visiting import NORMALISE, becomes, made, name_of


def test_a_new_row_is_transferred_with_its_values(visit, server, url):
    draft = branched(url, ".orders append n")
    for script in (
        '.orders.n.item write "Net"',
        '.orders.*.count Rename "n"',
        ".orders.n.n write 4",
    ):
        run(draft, script)
    you = visit(server.origin)
    you.open(draft, url)
    you.page.get_by_role("button", name="Transfer: added n").click()
    becomes(url, ".orders.n.item", "Net")
    becomes(url, ".orders.n.count", 4)


def test_a_conversion_shows_its_values_before_it_is_transferred(visit, server, url):
    draft = branched(url, ".orders.*.count Convert Number using (0) back (it)")
    you = visit(server.origin)
    you.open(draft, url)
    you.page.get_by_role("button", name="Transfer: converted").click()
    expect(you.dialog).to_contain_text(
        "using (0) back (it) (changes 3 values: 1 → 0, 2 → 0, 3 → 0)"
    )
    you.answer("Go ahead")
    becomes(url, ".orders.*.count", [0, 0, 0])


def test_a_conflict_shows_what_stands_now(visit, url):
    draft = branched(url, '.orders.c.town write "Won"')
    run(url, '.orders.c.town write "Lost"')
    http("POST", f"{draft}/transfer", {"other": name_of(url)})
    you = visit(url)
    you.button("Conflicts (1)").click()
    stands = you.page.get_by_role("complementary").locator(".side > div").first
    expect(stands).to_have_text("Stands, from BenWon")
    you.type_in("Won", "Mesa")
    expect(stands).to_have_text("Stands, changed sinceMesa")
    becomes(url, ".orders.c.town", "Mesa")
    run(url, f'{NORMALISE}; .people.a.town write "Cliff"')
    expect(stands).to_have_text("Stands, changed sinceCliff")
    run(url, '.people.a.town write "Cave"')
    expect(stands).to_have_text("Stands, changed sinceCave")
    run(url, ".people.* Delete town")
    expect(stands).to_have_text("Stands, removed since(removed)")


def test_an_undo_with_no_effect_says_so(visit, url):
    you = visit(made(url))
    you.type_in("Bolt", "Nut")
    becomes(url, ".orders.b.item", "Nut")
    run(url, '.orders.b.item write "Screw"')
    expect(you.cell("Screw")).to_be_visible()
    you.press("Control+z")
    expect(you.page.locator(".notice")).to_have_text("That undo has no effect.")
    you.button("History").click()
    you.page.get_by_role("button", name="Undo the change").filter(visible=True).nth(1).click()
    expect(you.page.locator(".notice")).to_have_text("Undoing that has no effect.")
    assert len(http("GET", f"{url}/history").body["changes"]) == 3


def test_a_transfer_is_undone_by_its_note_and_its_source_loses_nothing(visit, url):
    draft = branched(url, '.orders.b.item write "Nut"')
    http("POST", f"{draft}/transfer", {"other": name_of(url)})
    you = visit(url)
    you.button("History").click()
    you.page.get_by_role("button", name="Undo the transfer").click()
    becomes(url, ".orders.b.item", "Bolt")
    http("POST", f"{url}/sync", {"other": name_of(draft)})
    becomes(draft, ".orders.b.item", "Nut")
