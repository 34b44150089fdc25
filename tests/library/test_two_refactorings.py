"""Two refactorings of one column or table that discard nothing both apply, with no conflict."""

from typing import NamedTuple

import pytest

import baseline
from tests.library.samples import branches, lost, synced


class Pair(NamedTuple):
    """`T` stands for the name of a table, and `T_old` for that of another."""

    start: str
    left: str
    right: str
    merged: dict


PARTS = """. Append T as List {code: String, size: String}
.T extend {"a": {"code": "bolt, M6", "size": "7"}, "b": {"code": "nut"}}"""
CUT = '.T.*.code Cut ", " into thread'
PIECES = {
    "a": {"code": "bolt", "thread": "M6", "size": "7"},
    "b": {"code": "nut", "thread": "", "size": ""},
}

SHELVES = """. Append T as List {title: String}; . Append T_old as List {title: String}
.T extend {"b": {"title": "Kim"}}; .T_old extend {"a": {"title": "Emma"}}"""
UNION = ".T_old Union .T"


def titles(**rows):
    return {row: {"title": title} for row, title in rows.items()}


PAIRS = {
    "Convert, Cut": Pair(PARTS, ".T.*.code Convert String?", CUT, PIECES),
    "Convert, Cut, and writes after each": Pair(
        PARTS,
        '.T.*.code Convert String?; .T.b.code write "nut, M8"',
        f'{CUT}; .T.a.thread write "M5"',
        {
            "a": {"code": "bolt", "thread": "M5", "size": "7"},
            "b": {"code": "nut", "thread": "M8", "size": ""},
        },
    ),
    "Convert to Json, Cut": Pair(PARTS, ".T.*.code Convert Json", CUT, PIECES),
    "Convert to Number, Cut": Pair(
        PARTS + '; .T.a.code write "12"; .T.b.code write "5"',
        ".T.*.code Convert Number",
        CUT,
        {"a": {"code": 12, "thread": "", "size": "7"}, "b": {"code": 5, "thread": "", "size": ""}},
    ),
    "ListOf in the target, Union": Pair(
        SHELVES, ".T.*.title ListOf", UNION, titles(b={"@1": "Kim"}, a={"@1": "Emma"})
    ),
    "ListOf in the source, Union": Pair(
        SHELVES, ".T_old.*.title ListOf", UNION, titles(b={"@1": "Kim"}, a={"@1": "Emma"})
    ),
    "ListOf in the target, an element added, Union": Pair(
        SHELVES,
        '.T.*.title ListOf; .T.b.title extend {"x": "Kim II"}',
        UNION,
        titles(b={"@1": "Kim", "x": "Kim II"}, a={"@1": "Emma"}),
    ),
    "ListOf in the source, an element added, Union": Pair(
        SHELVES,
        '.T_old.*.title ListOf; .T_old.a.title extend {"x": "Emma II"}',
        UNION,
        titles(b={"@1": "Kim"}, a={"@1": "Emma", "x": "Emma II"}),
    ),
    "ListOf in both, elements added, Union and a write": Pair(
        SHELVES,
        """.T.*.title ListOf; .T.b.title extend {"x": "Kim II"}
        .T_old.*.title ListOf; .T_old.a.title extend {"x": "Emma II"}""",
        f'{UNION}; .T.a.title write "Persuasion"',
        titles(b={"@1": "Kim", "x": "Kim II"}, a={"@1": "Persuasion", "x": "Emma II"}),
    ),
    "ListOf in the target, an element added, Union and writes": Pair(
        SHELVES,
        '.T.*.title ListOf; .T.b.title extend {"x": "Kim II"}',
        f'{UNION}; .T.a.title write "Persuasion"; .T.b.title write "Kim I"',
        titles(b={"@1": "Kim I", "x": "Kim II"}, a={"@1": "Persuasion"}),
    ),
}


@pytest.fixture(params=PAIRS.values(), ids=PAIRS)
def pair(request):
    return request.param


def copies(pair, tables):
    def for_each(script):
        return "\n".join(script.replace(".T", f".{t}").replace(" T", f" {t}") for t in tables)

    start = f". Define {{note: String}}\n{for_each(pair.start)}"
    return branches(start, for_each(pair.left), for_each(pair.right))


def tables_in(doc):
    return {name: value for name, value in doc.value(ids=True).items() if name != "note"}


@pytest.mark.parametrize("count", [1, 17])
def test_both_apply(pair, direction, count):
    tables = [f"t{n}" for n in range(count)]
    doc = synced(*copies(pair, tables)[::direction])
    assert not doc.conflicts
    assert tables_in(doc) == dict.fromkeys(tables, pair.merged)


def test_a_conflict_in_another_cell_changes_nothing(pair, direction):
    winner, loser = copies(pair, ["t"])[::direction]
    winner.run('.note write "won"')
    loser.run('.note write "lost"')
    doc = synced(winner, loser)
    assert ([conflict.path for conflict in doc.conflicts], lost(doc)) == ([".note"], ["lost"])
    assert doc.value(ids=True) == {"note": "won", "t": pair.merged}


def test_a_transfer_gives_what_a_sync_does(pair, direction):
    source, target = copies(pair, ["t"])[::direction]
    assert not baseline.transfer(source, target).conflicts
    assert tables_in(target) == {"t": pair.merged}


@pytest.mark.parametrize("order", [1, -1])
def test_a_data_sync_leaves_the_names_that_two_like_splits_gave(order):
    a = baseline.Document()
    a.run('. Define {t: List {x: String, y: String}}; .t extend {"b": {"x": "B"}}')
    b = a.copy()
    a.run('.t.*.y Rename "z"; . Append u; .t.*.z Split .u')
    b.run('. Append u; .t.*.y Split .u; .u.b.y write "Y"')
    schemas = a.schema(), b.schema()
    baseline.sync(*(a, b)[::order], only="data")
    assert (a.schema(), b.schema()) == schemas
    assert a.value(".u.b.z") == "Y"


def test_a_split_off_row_outlives_its_deleted_partner_across_a_detour():
    a = baseline.Document()
    a.run('. Define {t: List {a: String, b: String}, s: {}}; .t extend {"q": {"a": "Q"}}')
    b = a.copy()
    a.run('.t.*.b Cut ", " into m; .t.q.m write "9"')
    b.run(".t.*.a Split .s")
    baseline.sync(a, b, only="data")
    b.run(".t delete q")
    baseline.sync(a, b)
    assert a.value(".s.*.a") == b.value(".s.*.a") == ["Q"]


def test_one_filter_on_both_sides_runs_once_even_if_it_deleted_nothing():
    a = baseline.Document()
    a.run('. Define {t: List {x: String}}; .t extend {"b": {"x": "B"}}')
    b = a.copy()
    a.run('.t deleteWhere it.x == "Z"')
    b.run('.t deleteWhere it.x == "Z"; .t.b.x write "Z"')
    baseline.sync(a, b)
    assert a.value() == b.value() == {"t": [{"x": "Z"}]}
    assert not a.conflicts


@pytest.mark.parametrize("outer_wins", [True, False])
def test_a_split_of_some_of_another_splits_columns_applies_inside_it(outer_wins):
    outer = baseline.Document()
    outer.run(". Define {t: List {item: String, name: String, city: String}}")
    outer["t"].extend({"p": {"item": "Anvil", "name": "Wile", "city": "Mesa"}})
    inner = outer.copy()
    outer.run(". Append people; .t.*.name Split .people")
    inner.run('. Append cities; .t.*.city Split .cities; .cities.p.city write "Oslo"')

    assert not baseline.sync(*((outer, inner) if outer_wins else (inner, outer))).conflicts
    assert (
        outer.value(ids=True)
        == inner.value(ids=True)
        == {
            "t": {"p": {"item": "Anvil", "name": "p"}},
            "people": {"p": {"name": "Wile", "city": "p"}},
            "cities": {"p": {"city": "Oslo"}},
        }
    )
