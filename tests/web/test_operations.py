"""Each operation is a menu item or a drag, and does what its statement does."""

import pytest
from playwright.sync_api import expect

import baseline
from baseline_engine.operations.catalogue import KINDS
from tests.server.clients import http, run
from tests.web.visiting import ORDERS, becomes, made

# The column or table whose menu it is, the items, the dialog's button and answers, and the script.
STEPS = [
    ("item", ["Rename"], "Rename", {"Name": "sku"}, '.orders.*.item Rename "sku"'),
    (
        "count",
        ["Change the type"],
        "Convert",
        {"Convert": "Text"},
        ".orders.*.count Convert String",
    ),
    ("count", ["Allow several values"], "", {}, ".orders.*.count ListOf"),
    ("count", ["Keep only the first value"], "", {}, ".orders.*.count IntoFirst"),
    ("paid", ["Start afresh"], "Replace", {"Holds": "Date"}, ".orders.*.paid Define Date"),
    ("paid", ["Arrange", "Move left"], "", {}, ".orders.* Reorder paid before count"),
    ("paid", ["Delete “paid”"], "", {}, ".orders.* Delete paid"),
    (
        "sku",
        ["Text", "Cut in two"],
        "Cut",
        {"Separator": "n", "Name": "end"},
        '.orders.*.sku Cut "n" into end',
    ),
    (
        "sku",
        ["Text", "Join with"],
        "Join",
        {"Column": "end", "Separator": "-"},
        '.orders.*.sku Glue "-" with end',
    ),
    (
        "sku",
        ["Text", "Copy out"],
        "Copy",
        {"Regular": "(.)", "Name": "mark"},
        '.orders.*.sku Match "(.)" into mark',
    ),
    (
        "mark",
        ["Group", "Put in a new"],
        "Group",
        {"Name": "g"},
        '.orders.*.mark RecordOf mark; .orders.*.mark Rename "g"',
    ),
    (
        "count",
        ["Group", "Move into “g”"],
        "",
        {},
        ".orders.*.g Append count; .orders.*.count Move .orders.*.g.count",
    ),
    (
        "g › count",
        ["Group", "Keep only this"],
        "Discard 3 values",
        {},
        ".orders.*.g IntoField count",
    ),
    (
        "g",
        ["Arrange", "Duplicate"],
        "Duplicate",
        {"Name": "h"},
        ".orders.* Append h; .orders.*.g Copy .orders.*.h",
    ),
    (
        "name",
        ["Move to its own table"],
        "Move",
        {"Name of the new table": "names"},
        ". Append names; .orders.*.name Split .names taking name; .names Dedupe",
    ),
    ("town", ["Move to a linked table", "Along"], "", {}, ".orders.*.town Push .orders.*.name"),
    ("name", ["Take a column"], "Take", {"Column": "town"}, ".names.*.town Pull .orders.*.name"),
    ("name", ["Bring the linked"], "Bring in", {"Keep the": False}, ".orders.*.name Join"),
    ("h", ["Allow several values"], "", {}, ".orders.*.h ListOf"),
    (
        "h",
        ["Move to its own table"],
        "Move",
        {"Name": "hs"},
        ". Append hs; .orders.*.h Extract .hs",
    ),
    ("h", ["Bring the linked"], "Bring in", {"Keep the": False}, ".orders.*.h Join"),
    ("g", ["Sort, largest first"], "", {}, ".orders sortBy g desc"),
    ("g", ["Delete the rows where this is blank"], "", {}, ".orders.*.g deleteAbsent"),
    (".", ["Sort by an"], "Sort", {"Expression": "lower(sku)"}, ".orders sortBy lower(sku)"),
    (".", ["Keep only the rows"], "Delete rows", {"Condition": "true"}, ".orders keepWhere true"),
    (
        ".",
        ["Delete the rows where"],
        "Delete rows",
        {"Condition": "false"},
        ".orders deleteWhere false",
    ),
    (".", ["Append to another", "old"], "", {}, ".orders Union .old"),
]
START = ORDERS + ". Append old as List {sku: String}; . Append done as String"


def test_the_menus_do_what_the_statements_do(visit, url):
    you, model = (
        visit(made(url, START), viewport={"width": 1800, "height": 800}),
        baseline.Document(),
    )
    model.run(START)
    for number, (column, items, verb, answers, script) in enumerate(STEPS, 1):
        if column == ".":
            you.button("Actions for orders").click()
            you.choose(*items)
        else:
            you.cell("3 rows").click()
            you.column_menu(column, *items)
        if verb:
            you.answer(verb, answers)
        model.run(script)
        after = _version(url, 2 * number - 1)
        assert http("GET", f"{url}/changes?after={after}&wait=20").body["changes"]
        # The page shows this only once it has drawn the step. Until then a click could go astray.
        mark = f'.done write "step {number}"'
        model.run(mark)
        assert run(url, mark).status == 200
        expect(you.cell(f"step {number}")).to_be_attached()
        becomes(url, ".", model.value())
        expect(you.page.get_by_role("dialog")).to_have_count(0)


def _version(url, length):
    return http("GET", f"{url}/history?before={length}&limit=1").body["changes"][0]["version"]


def test_those_are_all_the_schema_operations_that_have_a_statement():
    model = baseline.Document()
    model.run(START)
    made_here = {op.verb for *_, script in STEPS for op in model.run(script).operations}
    left_out = {kind.verb for kind in KINDS if kind.verb[0].isupper()} - made_here
    assert left_out == {"Rewrite", "Separate"}  # which only merges and undos make


def test_an_operation_says_how_many_values_it_discards_and_can_be_put_off(visit, url):
    you = visit(made(url))
    you.column_menu("item", "Change the type")
    you.answer("Convert", {"Convert": "Number"})
    expect(you.dialog).to_contain_text("This discards 3 values")
    you.answer("Cancel")
    you.answer("Convert", {"By this expression": "nonsense"})
    expect(you.dialog.get_by_role("alert")).to_contain_text("nonsense")
    you.forgive(422)
    becomes(url, ".orders.*.item", ["Anvil", "Bolt", "Cage"])


@pytest.mark.parametrize(
    ("item", "left"),
    [
        ("Overwrite another row", ["Bolt", "Anvil"]),
        ("Delete, and pass its links", ["Bolt", "Cage"]),
    ],
)
def test_a_row_gives_way_to_another(visit, url, item, left):
    you = visit(made(url))
    you.cell("Anvil").click(button="right")
    you.choose(item)
    you.dialog.get_by_role("option", name="Cage").click()
    you.answer("Discard 4 values")
    becomes(url, ".orders.*.item", left)


def test_rows_and_columns_are_dragged(visit, url):
    you = visit(made(url))
    you.page.get_by_role("rowheader", name="1", exact=True).drag_to(you.cell("Cage"))
    becomes(url, ".orders.*.item", ["Bolt", "Cage", "Anvil"])
    you.header("town").drag_to(you.header("item"))
    expect(you.page.locator(".name").first).to_have_text("town")
