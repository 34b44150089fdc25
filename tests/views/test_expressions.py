import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import baseline
from baseline_engine.expressions import budget
from tests.views.samples import shop

_SHOP = shop()
_WORDS = "( ) + - * / == < , . it count item buyer name .orders if then else not and sum 1 null"


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ("1 + 2 * 3 - 4 / 8", 6.5),
        ("(1 + 2) * -3 % 4", 3),
        ("count-1", 3),
        ("count * price", 10),
        ("price * (1 + rate)", 3.125),
        ('item + " for " + buyer.name', "Rope for Bo"),
        ("buyer", "q"),
        ("it.item", "Rope"),
        (".orders.a.price", 90),
        ("count / sum(.orders.*.count)", 0.8),
        ("count(.orders)", 3),
        ("avg(.orders.*.count) > 1.6 and not false", True),
        ("min(.orders.*.item)", "Anvil"),
        ("max(count, price, null)", 4),
        ('join(.orders.*.buyer.name, ", ")', "Ann, Bo, Ann"),
        ('contains(.people.*.town, "Rome") and contains(lower(item), "rop")', True),
        ('if shipped == null then "open" else "done"', "open"),
        ('shipped < "2030-01-01"', False),
        ("year(shipped)", None),
        ("coalesce(shipped, date(2025, 2, 28) + 1)", "2025-03-01"),
        ('date("2025-03-01") - .orders.a.shipped', 29),
        ("round(price) + round(2.675, 2) + floor(-0.5) + ceil(0.1) + abs(-1)", 6.68),
        ('text(price) + upper(trim(" a ")) + replace(item, "o", "i")', "2.5ARipe"),
        ('number("1e3") + length(item)', 1004),
        ('matches(item, "^R.p") and startsWith(item, "R") and endsWith(item, "e")', True),
        ("blank(shipped) or 1 / 0 > 1", True),
        ("1 / (count - 4)", {"error": "division by zero"}),
        ("1e308 * 10", {"error": "the result is too large"}),
        ("number(item)", {"error": "'Rope' is not a Number"}),
        ("date(2025, 2, 30)", {"error": "there is no date 2025-2-30"}),
        ('if count > 3 then error("too many") else 1', {"error": "too many"}),
    ],
)
def test_an_expression_gives_its_value_and_prints_as_itself(expression, value):
    document = shop(f".orders.* Append x as Formula(return {expression})")
    assert repr(document.value(".orders.b.x")) == repr(value)
    printed = document.schema(".orders.*.x")
    assert (
        shop(f".orders.* Append x as {printed}")._state.schema.root == document._state.schema.root
    )


@pytest.mark.parametrize(
    ("expression", "column", "error"),
    [
        ("prise > 1", 1, "no field 'prise'; did you mean 'price'?"),
        ("buyer.nam == 1", 7, "no field 'nam'; did you mean 'name'?"),
        ("item + 1 > 2", 6, "'+' cannot take a String and a Number; text() and number() convert"),
        ('join(.orders.*.count, ",")', 1, "'join' cannot take a list of Numbers and a String"),
        ("count = 1", 7, "no operator '='; write '=='"),
        (
            "item == 'Rope'",
            9,
            "expected an expression, found \"'Rope'\"; put text in double quotes",
        ),
        ("lowr(item) == item", 1, "no function 'lowr'; did you mean 'lower'?"),
        ("count", 1, "keepWhere needs a Boolean, not a Number; compare it, as in quantity > 0"),
        ("if count then true else false", 1, "'if' needs a Boolean, not a Number"),
        ("sum(.orders.count) > 1", 13, "no row 'count'; write *.count for the column"),
        ("(count > 1", 11, "expected ')', found nothing"),
    ],
)
def test_a_mistake_is_named_where_it_is(expression, column, error):
    with pytest.raises(baseline.InvalidOperation) as raised:
        shop(f".orders keepWhere {expression}")
    assert str(raised.value) == f"line 1, column {column + 18}: {error}"


def test_filters_and_sorts_take_expressions():
    document = shop(".orders sortBy buyer.name + item desc")
    assert document.value(".orders.*.item") == ["Rope", "Seed", "Anvil"]
    document.run('.orders deleteWhere count * price > 50; .orders keepWhere buyer.town != "Rome"')
    assert document.value(".orders.*.item") == ["Seed"]


def test_a_filter_that_fails_in_a_row_deletes_nothing():
    with pytest.raises(baseline.InvalidOperation, match=r"division by zero in \.orders\.c"):
        shop(".orders keepWhere price / count > 1")


def test_a_filter_meets_an_edit_to_what_it_reads_through_a_link():
    a = shop()
    b = a.copy()
    a.run('.orders keepWhere buyer.town == "Oslo"')
    b.run('.people.*.town Rename "city"; .people.q.city write "Oslo"')
    assert not baseline.sync(a, b).conflicts
    assert a.value(".orders.*.item") == ["Anvil", "Rope", "Seed"]


def test_a_mapping_converts_both_ways_and_keeps_what_it_cannot():
    a = shop()
    b = a.copy()
    b.run(".orders.*.price Convert Number using (it * 100) back (it / 100)")
    a.run(".orders.a.price write 1.5"), b.run(".orders.b.price write 300")
    baseline.sync(a, b, only="data")
    assert (a.value(".orders.*.price"), b.value(".orders.*.price")) == (
        [1.5, 3, 7],
        [150, 300, 700],
    )
    a.run(".orders.c.price write 1e307")
    assert [conflict.lost for conflict in baseline.sync(a, b).conflicts] == [[1e307]]


def test_a_mapping_sees_nothing_but_the_value():
    with pytest.raises(baseline.InvalidOperation, match="no field 'count'"):
        shop(".orders.*.price Convert Number using (it * count + 1) back (it)")
    with pytest.raises(baseline.InvalidOperation, match="gives a Boolean, not a Date"):
        shop(".orders.*.price Convert Date using (it > 1) back (1)")


def test_work_is_bounded(monkeypatch):
    monkeypatch.setattr(budget, "BASE", 10_000)
    document = baseline.Document()
    document.run(". Define List {pals: Links .}; . append a, b")
    document.run("; ".join(f".{x}.pals link {y}" for x in "ab" for y in "ab"))
    document.run(f".* Append reach as Formula(return count(it{'.pals' * 60}))")
    assert "goes over more than" in document.value(".a.reach")["error"]
    with pytest.raises(baseline.InvalidOperation, match="goes over more than"):
        document.run(". keepWhere reach > 0")


def test_formulas_that_double_cost_no_more_than_their_number():
    fields = [f"f{n}: Formula(return f{n - 1} + f{n - 1})" for n in range(1, 24)]
    document = baseline.Document()
    document.run(f'. Define {{f0: String, {", ".join(fields)}}}; .f0 write "x"')
    assert len(document.value(".f19")) == 2**19
    assert "longer than" in document.value(".f23")["error"]
    with pytest.raises(baseline.InvalidOperation, match="chain of formulas"):
        document.run(". Append g as Formula(return f23); . Append h as Formula(return g)")


@pytest.mark.parametrize("text", ["(" * 5000, "-" * 5000, "not " * 5000, "1+" * 5000])
def test_a_huge_expression_is_refused(text):
    with pytest.raises(baseline.InvalidOperation, match="at most"):
        shop(f".orders keepWhere {text}1")


@settings(max_examples=300, deadline=None, derandomize=True)
@given(st.lists(st.sampled_from([*_WORDS.split(), '"a"', " ", " "]), max_size=9))
def test_any_text_is_refused_or_can_be_read_and_printed(words):
    document = _SHOP.copy()
    try:
        document.run(f".orders.* Append x as Formula(return {''.join(words)})")
    except baseline.InvalidOperation as error:
        assert error.line == 1
    else:
        again = _SHOP.copy()
        again.run(f".orders.* Append x as {document.schema('.orders.*.x')}")
        assert again.value() == document.value()
