"""What is open on one screen while the document changes underneath it."""

import shutil

from playwright.sync_api import expect

from tests.server.clients import http, run, value
from tests.servers import Server
from tests.web.visiting import NORMALISE, becomes, made


def is_overtaken(scope, what):
    expect(scope.get_by_text(f"{what} has changed meanwhile")).to_be_visible()


def test_a_menu_or_a_drag_does_not_act_on_the_row_that_takes_its_place(visit, url):
    you = visit(made(url))
    you.cell("Anvil").click(button="right")
    expect(you.page.get_by_role("menu")).to_be_visible()
    run(url, ".orders delete a")
    expect(you.cell("Anvil")).to_be_hidden()
    you.choose("Clear")
    is_overtaken(you.page, "The selection")

    run(url, ".orders restore a")
    expect(you.cell("Anvil")).to_be_visible()
    numbers = you.page.get_by_role("grid", name="orders").get_by_role("rowheader")
    numbers.first.hover()
    you.page.mouse.down()
    numbers.last.hover()
    run(url, ".orders delete a")
    expect(you.cell("Anvil")).to_be_hidden()
    you.page.mouse.up()
    you.type_in("Lake", "Pond")
    becomes(url, ".orders.b.town", "Pond")
    assert value(url, ".orders.*.item") == ["Bolt", "Cage"]


def test_a_question_is_asked_again_or_dropped_when_its_subject_changes(visit, url):
    you = visit(made(url))
    you.column_menu("town", "Delete “town”")
    expect(you.button("Discard 3 values")).to_be_visible()
    run(url, '.orders extend {"d": {"town": "Bay"}}')
    you.answer("Discard 3 values")
    expect(you.button("Discard 4 values")).to_be_visible()
    run(url, '.orders.*.town Rename "city"; .orders.*.name Rename "town"')
    expect(you.page.locator(".name", has_text="city")).to_be_attached()
    you.answer("Discard 4 values")
    is_overtaken(you.page, "“town”")
    assert value(url, ".orders.a.town") == "Wile"


def test_a_picker_writes_nothing_into_what_is_no_longer_a_link(visit, url):
    run(made(url), NORMALISE)
    you = visit(url)
    you.cell("Daffy").dblclick()
    expect(you.dialog).to_contain_text("Link to people")
    run(url, ".orders.*.name Define String")
    expect(you.page.locator(".is-link")).to_have_count(0)
    you.page.get_by_role("option").first.click()
    expect(you.page.locator(".notice.failure")).to_contain_text("That cell has")
    assert value(url, ".orders.*.name") == ["", "", ""]


def test_typing_in_an_unsent_row_survives_a_refactoring(visit, url):
    you = visit(made(url))
    expect(you.cell("Anvil")).to_be_visible()
    you.context.set_offline(True)
    you.has_status("Offline · 0 waiting")
    you.button("Add row").click()
    you.press("End")
    you.page.keyboard.type("Ba")
    run(url, ". Append people; .orders.*.name Split .people")
    you.context.set_offline(False)
    you.has_status("Live")
    you.press("y", "Enter")
    becomes(url, ".people.*.town", ["Mesa", "Lake", "Mesa", "Bay"])


def test_a_view_takes_edits_loses_a_row_stops_and_starts_again(visit, url):
    view = {"name": "few", "script": ".orders keepWhere count < 3"}
    assert http("POST", f"{made(url)}/views", view).status == 201
    you = visit(f"{url}/v/few")
    you.type_in("2", "9")
    expect(you.cell("Bolt")).to_be_hidden()
    becomes(url, ".orders.b.count", 9)
    you.button("Add row").click()
    expect(you.page.locator(".notice")).to_contain_text("does not pass")
    expect(you.cursor).to_have_role("columnheader")
    stopping = run(url, ".orders.* Delete count").body["id"]
    you.has_status("Stopped")
    you.type_in("Anvil", "Axe")
    http("POST", f"{url}/undo", {"change": stopping})
    becomes(url, ".orders.a.item", "Axe")


def test_a_restored_server_gets_the_unsent_edits_and_its_history_is_shown(visit, tmp_path):
    data, backup = tmp_path / "data", tmp_path / "backup"
    with Server(data) as server:
        url = made(server.url("shop"))
        shutil.copytree(data, backup)
        run(url, '.orders.a.item write "Forgotten"')
        you = visit(url)
        you.button("History").click()
        history = you.page.get_by_role("complementary")
        expect(history).to_contain_text("Forgotten")
        history.get_by_role("button", name="Undo").first.focus()
        run(url, '.orders.c.item write "Later"')
        expect(history).to_contain_text("Later")
        expect(history.locator("li:focus-within")).to_contain_text("Forgotten")
        server.kill()
        you.type_in("Bolt", "Rocket")
        server.data = backup
        server.start()
        becomes(url, ".orders.*.item", ["Anvil", "Rocket", "Cage"])
        expect(you.cell("Anvil")).to_be_visible()
        expect(history).to_contain_text("Rocket")
        expect(history).not_to_contain_text("Forgotten")
        you.page.close()
    you.errors = [error for error in you.errors if "ERR_CONNECTION" not in error]
