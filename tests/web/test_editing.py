"""One person's editing, with a spreadsheet's habits."""

import pytest
from playwright.sync_api import expect

from tests.server.clients import http, issue, run
from tests.web.visiting import NORMALISE, ORDERS, becomes, made

CLIPBOARD = ["clipboard-read", "clipboard-write"]
NESTED = """
. Define {shelves: List {books: List {title: String}}}
.shelves extend {"a": {"books": {"1": {"title": "Emma"}}}, "b": {"books": {"1": {"title": "Kim"}}}}
. Insert read before shelves as Links .shelves.*.books
"""


def test_the_keyboard_alone_moves_edits_and_undoes(visit, url):
    you = visit(made(url))
    you.press("Enter", "F2", "End")
    you.page.keyboard.type("s")
    you.press("Tab", "7", "Tab", "Space", "ArrowDown", "Home", "Delete")
    becomes(url, ".orders.*.item", ["Anvils", "", "Cage"])
    becomes(url, ".orders.a.count", 7)
    becomes(url, ".orders.a.paid", True)

    run(url, '.orders.c.item write "Crate"; .orders.*.item ListOf')
    expect(you.cell("Crate")).to_be_visible()
    you.press(*["Control+z"] * 4)
    becomes(url, ".orders.*.item", [["Anvil"], ["Bolt"], ["Crate"]])
    you.press("Control+Shift+z")
    becomes(url, ".orders.a.item", ["Anvils"])


def test_rows_are_added_moved_and_deleted_by_keyboard(visit, url):
    you = visit(made(url))
    you.press("Enter", "Control+Enter", "x", "Enter", "ArrowUp", "Alt+ArrowUp")
    becomes(url, ".orders.*.item", ["x", "Anvil", "Bolt", "Cage"])
    you.press("ArrowDown", "Shift+ArrowDown", "Control+Delete")
    expect(you.dialog).to_contain_text("This discards 8 values")
    you.press("Enter")
    becomes(url, ".orders.*.item", ["x", "Cage"])
    you.press("Shift+F10", "End", "ArrowRight", "r", "Enter")
    you.page.keyboard.type("thing")
    you.press("Enter")
    becomes(url, ".orders.*.thing", ["x", "Cage"])


def test_what_does_not_fit_a_cell_stays_in_the_box_with_the_reason(visit, url):
    you = visit(made(url))
    you.type_in("2", "2,5")
    expect(you.page.get_by_role("alert")).to_contain_text("is not a number")
    you.press("Backspace", "Backspace", "5", "Enter")
    becomes(url, ".orders.b.count", 25)


def test_ranges_are_copied_and_pasted_whole_or_not_at_all(visit, url):
    you = visit(made(url), permissions=CLIPBOARD)
    you.cell("Anvil").click()
    you.cell("2").click(modifiers=["Shift"])
    you.press("Control+c")
    assert you.page.evaluate("navigator.clipboard.readText()") == "Anvil\t1\nBolt\t2"

    you.cell("Cage").click()
    you.page.evaluate("text => navigator.clipboard.writeText(text)", "x\t1\ny\tmany\n")
    you.press("Control+v")
    expect(you.page.locator(".notice")).to_contain_text("row 4 of count")
    you.page.evaluate("text => navigator.clipboard.writeText(text)", '"a\n""b"""\t9\r\nz\t\r\n')
    you.press("Control+v")
    becomes(url, ".orders.*.item", ["Anvil", "Bolt", 'a\n"b"', "z"])
    becomes(url, ".orders.*.count", [1, 2, 9, None])
    you.press("Control+z")
    becomes(url, ".orders.*.item", ["Anvil", "Bolt", "Cage"])


def test_a_link_is_followed_and_picked(visit, url):
    you = visit(made(url, ORDERS + NORMALISE))
    you.cell("Daffy").click()
    expect(you.page.get_by_role("grid", name="people")).to_be_visible()
    you.press("Space", "Tab", "P", "Enter")
    becomes(url, ".people.b.town", "P")
    you.press("Escape", "w", "i", "Enter")
    becomes(url, ".orders.*.name", ["a", "a", "a"])


def test_a_formula_shows_its_result_and_keeps_up(visit, url):
    you = visit(made(url))
    you.button("Add column").click()
    you.answer("Add", {"Name": "dozens", "Or is computed as": "count * 12"})
    expect(you.cell("36")).to_be_visible()
    you.type_in("3", "4")
    expect(you.cell("48")).to_be_visible()


def test_a_long_table_is_painted_from_its_first_rows_and_draws_only_those_in_view(visit, url):
    lines = "".join(f"row {n},{n}\n" for n in range(100_000))
    assert http("POST", f"{url}/import?name=t.csv&create=true", f"a,b\n{lines}").status == 200
    you, held, sizes = visit(url.partition("/d/")[0], service_workers="block"), [], []

    def intercept(route):
        if route.request.post_data_json.get("rows"):
            sizes.append(len((response := route.fetch()).body()))
            route.fulfill(response=response)
        else:
            held.append(route)

    you.page.route("**/snapshot", intercept)
    you.open(url)
    expect(you.cell("100,000 rows")).to_be_visible()
    you.type_in("row 3", "early")
    assert sum(sizes) < 10_000
    [rest] = held
    rest.continue_()
    you.has_status("Live")

    you.press("Control+End")
    expect(you.cursor).to_have_text("99999")
    assert you.page.get_by_role("row").count() < 60
    you.press("Control+f")
    you.page.keyboard.type("EARLY")
    expect(you.cursor).to_have_text("early")
    assert "early" in http("GET", f"{url}/value?path=.t.*.a").body["value"][:5]


@pytest.mark.parametrize("how", ["role", "mode"])
def test_user_mode_and_the_edit_role_offer_data_operations_only(visit, url, how):
    you = visit(made(url), token=issue(url, "edit" if how == "role" else "design"))
    if how == "mode":
        you.button("More").click()
        you.choose("User mode")
    expect(you.button("Add column")).to_be_hidden()
    you.column_menu("item")
    expect(you.page.get_by_role("menuitem")).to_have_text(
        [
            *("Sort, smallest first", "Sort, largest first"),
            *("Delete the rows where this is filled in", "Delete the rows where this is blank"),
        ]
    )
    you.choose("Sort, largest first")
    becomes(url, ".orders.*.count", [3, 2, 1])


def test_a_reader_can_change_nothing(visit, url):
    you = visit(made(url), token=issue(url, "read"))
    you.cell("Anvil").dblclick()
    you.press("x", "Delete", "Shift+F10")
    expect(you.page.get_by_role("menuitem")).to_have_text(["CopyCtrl+C"])
    expect(you.page.get_by_role("textbox")).to_have_count(0)
    expect(you.cell("Anvil")).to_be_visible()


def test_markup_shows_as_text_wherever_it_is(visit, url):
    evil = "<img src=x onerror=alert(1)>"
    made(url, ORDERS + f'.orders.a.name write "{evil}"; {NORMALISE}')
    run(url, f'.orders.*.item Rename "{evil}"', author=evil, message=evil)
    other = visit(url, token=issue(url, "edit", name=evil))
    other.cell("Bolt").click()
    you = visit(url)
    you.button("History").click()
    expect(you.header(evil)).to_be_visible()
    expect(you.cell("Bolt")).to_have_attribute("data-label", evil)
    expect(you.page.get_by_role("complementary").get_by_text(evil, exact=True)).to_have_count(2)
    you.cell(evil).dblclick()
    expect(you.dialog.get_by_role("option").first).to_contain_text(evil)
    assert you.page.locator("img").count() == 1  # the logo

    refusal = "try { document.body.innerHTML = '<b>' } catch (error) { error.name }"
    assert you.page.evaluate(refusal) == "TypeError"
    you.errors = [error for error in you.errors if "TrustedHTML" not in error]


def test_a_long_touch_opens_the_menu_of_the_cell_under_the_finger(visit, url):
    you = visit(made(url), has_touch=True)
    you.cell("Anvil").tap()
    touch = "new PointerEvent('contextmenu', {pointerType: 'touch', bubbles: true})"
    you.cell("Bolt").evaluate(f"cell => cell.dispatchEvent({touch})")
    you.choose("Clear")
    becomes(url, ".orders.*.item", ["Anvil", "", "Cage"])


def test_several_links_lead_into_nested_tables_with_the_same_row_ids(visit, url):
    you = visit(made(url, NESTED))
    you.press("Enter", "Enter", "ArrowDown", "Enter", "Escape")
    expect(you.cell("Emma, Kim")).to_be_visible()
    you.press("Control+x", " ", "ArrowDown", "K", "Enter")
    becomes(url, ".shelves.*.books.*.title", [["Emma"], ["K"]])


def test_a_single_value_and_then_an_empty_list_at_the_top(visit, url):
    you = visit(made(url, ". Define Number"), permissions=CLIPBOARD)
    you.press("7", "Enter", "Control+c")
    becomes(url, ".", 7)
    run(url, ". Define List {count: Number}")
    expect(you.header("count")).to_be_visible()
    you.press("Control+v")
    becomes(url, ".", [{"count": 7}])
