"""Several people in one document, live and offline."""

from playwright.sync_api import expect

from tests.server.clients import issue, revoke_all, run
from tests.servers import Server
from tests.web.visiting import NORMALISE, becomes, made


def test_two_browsers_see_each_other_and_typing_survives_refactoring(visit, url):
    ann, ben = visit(made(url)), visit(url, token=issue(url, "edit", name="Ben"))
    ben.cell("Lake").click()
    expect(ann.cell("Lake")).to_have_attribute("data-label", "Ben")
    ben.page.keyboard.type("Po")

    ann.type_in("Anvil", "Axe")
    ann.column_menu("town", "Allow several values")
    expect(ann.header("town")).to_contain_text("List")
    ann.column_menu("name", "Move to its own table")
    ann.answer("Move", {"Name of the new table": "people", "Take “town” along": True})
    expect(ben.page.get_by_role("grid", name="people")).to_be_visible()

    ben.page.keyboard.type("nd")
    ben.press("Enter")
    becomes(url, ".people.b.town", ["Pond"])
    ann.cell("2 rows").click()
    expect(ann.cell("Pond")).to_have_attribute("data-label", "Ben")
    ben.cell("3 rows").click()
    expect(ben.cell("Axe")).to_be_visible()


def test_text_is_not_lost_when_its_cell_is_removed(visit, url):
    you = visit(made(url))
    you.cell("Bolt").click()
    you.page.keyboard.type("a long thought")
    run(url, ".orders delete b")
    expect(you.page.get_by_role("alert")).to_contain_text("removed")
    you.press("Enter")
    expect(you.page.get_by_role("textbox")).to_have_value("a long thought")
    run(url, ".orders restore b")
    expect(you.cell("Bolt")).to_be_attached()
    you.press("Enter")
    becomes(url, ".orders.b.item", "a long thought")


def go_offline(visitor):
    visitor.page.evaluate("navigator.serviceWorker.ready.then(() => {})")
    visitor.context.set_offline(True)
    visitor.has_status("Offline · 0 waiting")


def test_offline_edits_survive_a_reload_and_land_across_a_schema_change(visit, url):
    you = visit(made(url))
    go_offline(you)
    you.type_in("Bolt", "Rocket")
    you.page.reload()
    you.has_status("Offline · 1 waiting")
    expect(you.cell("Rocket")).to_be_visible()
    you.type_in("Lake", "Pond")
    you.button("Add row").click()
    you.press("D", "Enter")
    you.type_in("Cage", "a slip")
    you.press("Control+z")
    you.has_status("Offline · 6 waiting")

    run(url, f'.orders.*.item Rename "items"; .orders.*.items ListOf; {NORMALISE}')
    you.page.reload()
    you.context.set_offline(False)
    you.has_status("Live")
    becomes(url, ".orders.*.items", [["Anvil"], ["Rocket"], ["Cage"], ["D"]])
    becomes(url, ".people.b.town", "Pond")
    expect(you.header("items")).to_be_visible()
    expect(you.page.get_by_role("button", name="Conflicts")).to_be_hidden()


def test_a_conflict_shows_both_values_and_is_resolved_with_one_click(visit, url):
    you = visit(made(url), token=issue(url, "edit", name="Ben"))
    go_offline(you)
    you.type_in("Anvil", "mine")
    you.type_in("Bolt", "mine too")
    run(url, '.orders.a.item write "hers"; .orders.b.item write "hers too"', author="Ann")
    you.context.set_offline(False)
    you.button("Conflicts (2)").click()
    first = you.page.get_by_role("complementary").get_by_role("listitem").first
    expect(first.locator(".side > div")).to_have_text(
        ["Stands, from Benmine", "Gave way, from Annhers"]
    )
    you.button("Bring back").click()
    expect(you.button("Conflicts (1)")).to_be_visible()
    you.button("Keep").click()
    expect(you.button("Conflicts (0)")).to_be_visible()
    becomes(url, ".orders.*.item", ["hers", "mine too", "Cage"])


def test_a_revoked_token_signs_out_and_keeps_the_edits_for_the_next(visit, url):
    you = visit(made(url), token=issue(url, "edit"))
    revoke_all(url)
    you.has_status("Signed out")
    you.type_in("Bolt", "kept")
    you.button("Signed out · 1 waiting").click()
    you.choose("Sign in again")
    you.answer("Sign in", {"Token": issue(url, "edit")})
    becomes(url, ".orders.b.item", "kept")


def test_a_refused_change_is_set_aside_with_its_value(visit, url):
    you = visit(made(url), token=issue(url, "edit"))
    revoke_all(url)
    you.has_status("Signed out")
    you.type_in("Bolt", "not allowed")
    you.page.goto(f"{you.page.url}?token={issue(url, 'read')}")
    you.button("Conflicts (1)").click()
    expect(you.page.get_by_role("complementary")).to_contain_text("not allowed")
    expect(you.cell("Bolt")).to_be_visible()


def test_the_edits_of_a_closed_tab_are_sent_by_another(visit, url):
    you = visit(made(url))
    first, you.page = you.page, you.context.new_page()
    you.scope = you.page
    you.open(url)
    you.has_status("Live")
    go_offline(you)
    you.type_in("Bolt", "from the second tab")
    you.page.reload()
    you.has_status("Offline · 1 waiting")
    you.page.close()
    you.context.set_offline(False)
    expect(first.get_by_text("from the second tab")).to_be_visible()


def test_the_page_loads_while_the_server_is_down_and_carries_on_when_it_is_back(visit, tmp_path):
    with Server(tmp_path) as server:
        url = made(server.url("shop"))
        you = visit(url)
        you.page.evaluate("navigator.serviceWorker.ready.then(() => {})")
        server.kill()
        you.context.new_cdp_session(you.page).send("Network.clearBrowserCache")
        you.cell("Bolt").click()
        you.page.keyboard.type("Rocket")  # and no Enter
        you.page.reload()
        you.has_status("Offline · 1 waiting")
        server.start()
        becomes(url, ".orders.b.item", "Rocket")
        you.has_status("Live")
        you.page.close()
    you.errors = [error for error in you.errors if "ERR_CONNECTION" not in error]
