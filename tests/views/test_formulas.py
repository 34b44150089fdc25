import json

import pytest

import baseline
from baseline_engine.notation.paths import resolve
from tests.laws.generator import LOSSLESS, SCALE, Generator
from tests.views.samples import PENDING, shop

TOTAL = ".orders.* Append total as Formula(return count * price)"
SUM = ". Append sum as Formula(return sum(.orders.*.total))"
QUERY = f". Append open as Formula({PENDING}; return .orders)"


def test_formulas_use_formulas_and_follow_edits():
    document = shop(TOTAL, SUM, QUERY, ". Append due as Formula(return sum(.open.*.total))")
    assert (document["sum"], document["due"]) == (100, 10)
    document["orders"]["c"]["count"] = 2
    document["orders"].append({"count": 1, "price": 0.1, "total": "ignored"})
    del document["orders"]["a"]
    assert (document["sum"], document["due"]) == (24.1, 24.1)


def test_a_path_goes_on_into_a_query():
    document = shop(QUERY)
    assert document.value(".open.c.name") == "Ann"
    assert document.value(".open.*.item", ids=True) == {"b": "Rope", "c": "Seed"}
    assert document.schema(".open.*.town") == "String"
    for script in ('.open.c.name write "x"', ".open write 1"):
        with pytest.raises(baseline.InvalidOperation, match="result can"):
            document.run(script)


def test_an_error_shows_in_its_cell_and_in_what_uses_it():
    document = shop(".orders.* Append total as Formula(return price / count)", SUM)
    error = {"error": "division by zero"}
    assert (document.value(".orders.*.total"), document["sum"]) == ([90, 0.625, error], error)
    document.run(".orders.c.count write 7")
    assert document["sum"] == 91.625


def test_a_formula_can_ask_what_if():
    document = shop(TOTAL, SUM, ". Append x as Formula(.orders.c.count write 10; return .sum)")
    assert (document["x"], document["sum"]) == (170, 100)


@pytest.mark.parametrize(
    "script",
    [
        ". Append x as Formula(return x)",
        ". Append x as Formula(return .)",
        ".orders.* Append x as Formula(return sum(.orders.*.x))",
        ".rate Define Formula(.orders keepWhere price > rate; return count(.orders))",
        f"{TOTAL}; {SUM}; .orders.*.price Define Formula(return .sum)",
        ". Define {a: Formula(return b), b: Formula(return a)}",
    ],
)
def test_a_cycle_is_refused(script):
    with pytest.raises(baseline.InvalidOperation, match="needs its own result"):
        shop(script)


def test_a_cycle_that_a_merge_makes_is_an_error_until_it_is_broken():
    a = baseline.Document()
    a.run(". Define {x: Number, y: Number}")
    b = a.copy()
    a.run(".x Define Formula(return y + 1)"), b.run(".y Define Formula(return x + 1)")
    baseline.sync(a, b)
    assert a["x"] == b["y"] == {"error": "the formula needs its own result"}
    a.run(".y Define Formula(return 1)")
    assert a["x"] == 2


def test_a_query_keeps_its_shape_and_names():
    document = shop(QUERY)
    before = document["open"]
    document.run('.orders.*.item Rename "what"; .orders.* Append note; .orders.*.count ListOf')
    assert document["open"] == before
    deletion = document.run(".people.* Delete town")
    assert document["open"] == [{k: v for k, v in row.items() if k != "town"} for row in before]
    document.undo(deletion)
    assert document["open"] == before


def test_a_formula_that_loses_what_it_needs_says_so_until_that_is_undone():
    document = shop(TOTAL, QUERY)
    before, deletion = (
        document.value(),
        document.run(".orders.* Delete shipped; .orders.* Delete price"),
    )
    assert document["open"] == {"error": "a filter has lost a column that it needs"}
    assert document.value(".orders.a.total") == {"error": "a field that it reads is gone"}
    document.undo(deletion)
    assert document.value() == before


def test_a_computed_column_survives_whichever_table_a_split_puts_it_in():
    for taking in ("price", "price, total", "count, price, total", "total"):
        first = taking.split(",")[0]
        document = shop(TOTAL, SUM, f". Append more; .orders.*.{first} Split .more taking {taking}")
        table = ".more" if "total" in taking else ".orders"
        assert (document.value(f"{table}.*.total"), document["sum"]) == ([90, 10, 0], 100)


def test_a_copy_of_a_table_computes_from_its_own_rows():
    document = shop(TOTAL, ". Append old; .orders Copy .old; .old.a.count write 2")
    assert (document.value(".old.a.total"), document.value(".orders.a.total")) == (180, 90)


@pytest.mark.parametrize(
    ("there", "back"),
    [
        ('.orders.*.item Rename "x"', '.orders.*.x Rename "item"'),
        (".orders.*.item ListOf", ".orders.*.item IntoFirst"),
        (".orders.*.count Convert String", ".orders.*.count Convert Number"),
        (".orders.* Append x as String; .orders.*.x ListOf", ".orders.* Delete x"),
        (". Append t; .orders.*.count Split .t taking count, price", ".orders.*.count Join"),
        (
            '.orders.*.item Cut "o" into x; .people.*.town RecordOf y',
            '.orders.*.item Glue "o" with x; .people.*.town IntoField y',
        ),
    ],
)
def test_inverse_steps_cancel(there, back):
    document = shop(QUERY)
    before = document.schema(".open"), document["open"]
    for _ in range(3):
        document.run(there)
        assert document["open"] == before[1]
        document.run(back)
        assert (document.schema(".open"), document["open"]) == before


def test_a_formula_defined_meanwhile_is_rewritten_whoever_wins():
    for flip in (1, -1):
        a = shop()
        b = a.copy()
        a.run(f"{TOTAL}; {SUM}; {QUERY}")
        expected = a["sum"], a["open"]
        b.run(". Append prices; .orders.*.price Split .prices taking price; .people.*.name ListOf")
        assert not baseline.sync(*(a, b)[::flip]).conflicts
        assert (b["sum"], b["open"]) == expected
        assert a.schema() == b.schema()


def test_a_formula_depends_on_a_column_that_the_older_schema_lacks():
    old = shop()
    new = old.copy()
    new.run(".orders.* Append tax as Number; .orders.a.tax write 3")
    change = new.run(". Append taxes as Formula(return sum(.orders.*.tax))")
    with pytest.raises(baseline.DependencyError):
        baseline.transfer(new, old, [change])
    baseline.transfer(new, old, [change], dependencies=True)
    assert old["taxes"] == 0


def test_refactorings_that_discard_nothing_change_no_result():
    """And undoing them leaves no step behind."""
    for seed in range(25 * SCALE):
        old = shop(TOTAL, ". Append s1; . Append s2")
        generator, new = Generator(f"rewriting {seed}"), old.copy()
        definition = old.run(f"{SUM}; {QUERY}")
        expected, texts = (old["sum"], old["open"]), old.schema()
        script = generator.script(new._state, 4, LOSSLESS, edit_share=0)[0]
        if any(each.startswith((". ListOf", ". RecordOf")) for each in script):
            continue  # the formulas themselves would be elsewhere
        change = new.run("; ".join(script))
        baseline.transfer(old, new, [definition])
        assert (new["sum"], new["open"]) == expected, script
        new.undo(change)
        assert new.schema() == texts, script


def test_differences_become_a_formula_or_a_view():
    document = shop()
    sculpted = document.copy()
    sculpted.run(f"{PENDING}; .orders.* Delete price")
    document.run('.orders.*.item Rename "what"')
    baseline.transfer_into_formula(sculpted, document, "open", ".orders")
    view = baseline.transfer_into_view(sculpted, document)
    document.run('.orders.b.shipped write "2025-02-01"')
    expected = [{"what": "Seed", "count": 0, "shipped": None, "name": "Ann", "town": "Oslo"}]
    assert document["open"] == view.value(".orders") == expected
    with pytest.raises(baseline.InvalidOperation, match="has nothing"):
        baseline.transfer_into_formula(document.copy(), document, "more")


def test_a_formula_can_return_the_whole_document_but_for_itself():
    document = shop()
    sculpted = document.copy()
    sculpted.run(PENDING)
    baseline.transfer_into_formula(sculpted, document, "all")
    assert document["all"] == sculpted.value()


def test_formulas_are_kept_in_a_file(tmp_path):
    document = shop(TOTAL, SUM, QUERY, ".orders.*.price ListOf")
    document.copy(tmp_path / "shop").close()
    with baseline.open(tmp_path / "shop") as stored:
        assert (stored.schema(), stored.value()) == (document.schema(), document.value())


def test_a_query_cannot_multiply_a_document_without_end(monkeypatch):
    monkeypatch.setattr("baseline_engine.formulas.pipeline._FREE_COPIES", 100)
    doubling = "; ".join(
        f". Append t{n}; .people Copy .t{n}; .t{n} Union .people" for n in range(11)
    )
    document = shop(f". Append many as Formula({doubling}; return count(.people))")
    assert "times as much as the document has" in document["many"]["error"]


@pytest.mark.parametrize(
    "refactoring",
    [
        ".orders.*.buyer Join",
        ".orders.* Append cost; .orders.*.price Move .orders.*.cost",
        '.people.*.name Rename "item"; .orders.*.buyer Join',
    ],
)
def test_a_rewritten_formula_prints_as_it_can_be_run_anywhere(refactoring):
    document = shop(". Append all as Formula(return .orders)")
    document.run(". Append names as Formula(return .orders.*.buyer.name)")
    view = document.view("")
    document.run(refactoring)
    other = baseline.Document()
    other.run(f". Define {document.schema()}")
    assert other.schema() == document.schema()
    assert document.view(view.script).value(".orders") == view.value(".orders")


def test_a_join_prints_without_the_renames_that_it_makes_itself():
    formula = "Formula(.orders.*.buyer Join; return .orders)"
    assert shop('.people.*.name Rename "item"', f". Append f as {formula}").schema(".f") == formula


def test_a_formula_is_the_same_with_or_without_a_tombstone():
    document = shop(".orders delete a")
    document.run(". Append back as Formula(.orders restore a; return count(.orders))")
    document.run(". Append new as Formula(.orders append a; return .orders.*.item)")
    for each in (document, document.view("")):
        assert (each["back"], each["new"]) == (2, ["Rope", "Seed", ""])


def test_a_malformed_step_makes_an_error_that_can_be_printed():
    document = shop(". Append f")
    order, buyer, count, f = (
        resolve(document._state, path).node.id
        for path in (".orders.*", ".orders.*.buyer", ".orders.*.count", ".f")
    )
    for step in (
        ["fill", [["a"], ["b"]], {count: [1]}],
        ["write", buyer, ["a"], 1],
        ["move", order, [], "a", "b"],
    ):
        other, formula = document.copy(), ["Formula", f, "k", {"steps": [step], "bridge": 0}, 1]
        other.run(f". raw {json.dumps(['Define', f, formula])}")
        assert "error" in other["f"] and other.schema(".f").startswith("Formula(return error(")


def ladder(formula, height):
    """Two formulas on each level, which both use the two below."""
    document = shop(". Append a0 as Number; . Append b0 as Number; .a0 write 1; .b0 write 1")
    for level in range(1, height + 1):
        for name in (f"a{level}", f"b{level}"):
            text = formula.format(name=name, below=f".a{level - 1} + .b{level - 1}")
            document.run(f". Append {name} as Formula({text})")
    return document


def test_formulas_that_share_others_take_bounded_work(monkeypatch):
    monkeypatch.setattr("baseline_engine.expressions.budget.BASE", 500_000)
    monkeypatch.setattr("baseline_engine.formulas.definitions._MAX_QUERIES", 40)
    assert ladder("return {below} + min(.orders.*.count)", 22)["a22"] == 2**22
    assert "more than" in ladder(".orders append {name}; return {below}", 11)["a11"]["error"]
    with pytest.raises(baseline.InvalidOperation, match="steps of others"):
        ladder(". Append x{name}; return {below}", 20)


@pytest.mark.parametrize(
    ("step", "edit", "items"),
    [
        (".orders insert x before b", ".orders delete b", ["Anvil", "Seed"]),
        (".orders reorder a before b", ".orders delete b", ["Anvil", "Seed"]),
        (".orders merge b into a", ".orders delete b", ["Anvil", "Seed"]),
        (".orders.a move .orders.b", ".orders delete b", ["Anvil", "Seed"]),
        ('. fill .orders.*.item with [["a", "A"], ["b", "B"]]', ".orders delete b", ["A", "Seed"]),
        (
            ".orders append x",
            '.orders append x; .orders.x.item write "Old"; .orders delete x',
            ["Anvil", "Rope", "Seed", ""],
        ),
    ],
)
def test_a_step_that_names_a_deleted_row_is_the_same_in_a_view(step, edit, items):
    document = shop(f". Append f as Formula({step}; return .orders.*.item)", edit)
    assert document["f"] == document.view("")["f"] == items
