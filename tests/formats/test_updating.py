"""A newer version of a file, as edits to the table that an older one made."""

import io
import json
import random
import sqlite3
from contextlib import closing

import pytest

import baseline
from baseline_formats.errors import FormatError

FIRST = """code,name,sector
MMM,3M,Conglomerates
AOS,Smith,Building
ABT,Abbott,Equipment
ACN,Accenture,Consulting
"""
SECOND = """code,security,sector,industry
ACN,Accenture,Technology,Consulting
MMM,3M,Industrials,Conglomerates
ADP,Automatic Data,Industrials,Payroll
ABT,Abbott Labs,Health,Equipment
"""


def load(doc, content, **options):
    is_csv = isinstance(content, str)
    data = io.BytesIO((content if is_csv else json.dumps(content)).encode())
    return baseline.import_file(doc, data, name="t.csv" if is_csv else "t.json", **options)


def document(content, **options):
    doc = baseline.Document()
    load(doc, content, **options)
    return doc


def update(doc, content, **options):
    return [str(each) for each in load(doc, content, update=True, **options).differences]


@pytest.mark.parametrize("first_key", ["code", None])
@pytest.mark.parametrize("key", ["code", None])
def test_edits_on_a_branch_follow_their_rows_and_columns(first_key, key):
    doc = document(FIRST, key=first_key)
    branch = doc.copy()
    next(iter(branch["t"])).set({"name": "3M Company", "sector": "Tape"})
    update(doc, SECOND, key=key)
    assert doc.value() == document(SECOND).value()
    assert update(doc, SECOND, key=key) == []
    baseline.sync(doc, branch)
    assert list(branch.value(".t")[1].values()) == ["MMM", "3M Company", "Industrials", "Tape"]


def test_a_new_row_takes_its_id_from_the_column_that_the_others_did():
    doc = document(FIRST, key="code")
    update(doc, SECOND)
    assert list(doc["t"].keys()) == ["ACN", "MMM", "ADP", "ABT"]


def test_the_plan_shows_a_new_row_with_its_cells():
    plan = update(document(FIRST, key="code"), SECOND)
    assert any(line.startswith('added ADP to t: {"code": "ADP", "security"') for line in plan)


def test_a_row_that_returns_is_the_same_row():
    doc = document(FIRST, key="code")
    branch = doc.copy()
    branch.run('.t.AOS.name write "A. O. Smith"')
    update(doc, FIRST.replace("AOS,Smith,Building\n", ""))
    update(doc, FIRST)
    baseline.sync(doc, branch)
    assert doc.value(".t.AOS.name") == "A. O. Smith"


@pytest.mark.parametrize(
    ("options", "names"),
    [
        ({}, {"name": ["security"], "sector": ["industry"]}),
        ({"matches": {"sector": "sector"}}, {"name": ["security"], "sector": ["sector"]}),
        ({"matches": {"name": None}}, {"name": [], "sector": ["industry"]}),
        ({"matches": [(None, "security")]}, {"name": [], "sector": ["industry"]}),
        ({"keep": ["name"]}, {"name": ["name"], "sector": ["industry"]}),
    ],
)
def test_corrections_decide_which_column_is_which(options, names):
    doc = document(FIRST, key="code")
    before = doc.copy()
    update(doc, SECOND, **options)
    diff = baseline.diff(before, doc)
    found = {name: diff.locate(f".t.MMM.{name}") for name in names}
    assert found == {name: [f".t.MMM.{each}" for each in now] for name, now in names.items()}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"matches": {"nome": "security"}}, "no column 'nome' in the document"),
        ({"matches": {"": "nome"}}, "the file has no column 'nome'"),
        ({"keep": ["nome"]}, "the document has no column 'nome'"),
        ({"matches": [("name", "security"), ("name", "sector")]}, "two partners"),
        ({"table": "u"}, "no table 'u' to update"),
    ],
)
def test_a_wrong_correction_changes_nothing(options, message):
    doc = document(FIRST)
    with pytest.raises(FormatError, match=message):
        update(doc, SECOND, **options)
    assert len(doc.history) == 1


def test_columns_can_swap_names():
    doc = document(FIRST, key="code")
    update(doc, FIRST.replace("name,sector", "sector,name"))
    assert doc.value(".t.MMM") == {"code": "MMM", "sector": "3M", "name": "Conglomerates"}


def test_text_stays_text_when_the_new_cells_look_like_numbers():
    doc = document("town,zip\nAmherst,01002\nAustin,73301\n")
    update(doc, "town,zip\nAustin,73301\n")
    assert doc.value(".t") == [{"town": "Austin", "zip": "73301"}]


def test_a_column_becomes_text_when_a_cell_no_longer_fits():
    doc = document("id,n\na,1\nb,2\n", key="id")
    [note] = load(doc, "id,n\na,1\nb,007\n", update=True).notes
    assert "line 3: '007' in the column 'n' is not a Number" in note
    assert doc.value(".t.*.n") == ["1", "007"]


def test_dates_do_not_become_text_for_being_ambiguous():
    doc, newer = document("id,day\na,13/04/2025\n"), "id,day\na,03/04/2025\n"
    with pytest.raises(FormatError, match="give --dates"):
        update(doc, newer)
    update(doc, newer, dates="dmy")
    assert doc.value(".t.*.day") == ["2025-04-03"]


def test_a_rank_is_not_taken_for_the_key():
    doc = document("rank,id\n2,1\n3,2\n1,3\n", key="id")
    update(doc, "rank,id\n3,1\n1,2\n2,3\n")
    assert doc.value(".t.*.id", ids=True) == {"1": 1, "2": 2, "3": 3}


@pytest.mark.parametrize("cell", ["US", ""])
def test_a_column_of_one_value_is_renamed_in_its_place(cell):
    rows = "".join(f"{n},{cell}\n" for n in range(4))
    assert update(document(f"id,a\n{rows}"), f"id,country\n{rows}") == ["renamed a to country in t"]


@pytest.mark.parametrize("newer", [{"k": ["1"]}, {"k": [1], "none": []}])
def test_any_change_inside_json_is_one(newer):
    doc = document([{"id": 1, "j": {"k": [1]}}, {"id": 2, "j": 3}], key="id")
    update(doc, [{"id": 1, "j": newer}, {"id": 2, "j": 3}])
    assert doc.value(".t.1.j") == newer


def test_json_cells_that_come_to_have_one_shape_are_taken_as_they_are():
    doc = document([{"id": 1, "j": "x"}, {"id": 2, "j": 3}], key="id")
    update(doc, newer := [{"id": 1, "j": {"a": 1}}, {"id": 2, "j": None}, {"id": 3, "j": {"b": 2}}])
    assert doc.value(".t") == newer


def test_a_huge_number_stays_one():
    doc = document([{"id": 1, "mass": 5.97e24}], key="id")
    assert update(doc, "id,mass\n1,5.97e24\n") == []


def test_an_exported_column_is_not_cut_at_another_delimiter():
    doc = document([{"tags": "x;y"}, {"tags": "z;w"}])
    baseline.export_file(doc, written := io.BytesIO(), ".t", format="csv")
    assert update(doc, written.getvalue().decode()) == []


def load_database(doc, script, **options):
    with closing(sqlite3.connect(":memory:")) as database:
        database.executescript(script)
        return baseline.import_file(doc, io.BytesIO(database.serialize()), **options)


def test_rows_of_a_database_with_no_key_go_by_likeness():
    doc, script = baseline.Document(), "CREATE TABLE t (a); INSERT INTO t VALUES ('x'), ('y');"
    load_database(doc, script)
    load_database(doc, f"{script} DELETE FROM t WHERE a = 'x'", update=True)
    assert doc.value(".t.*.a", ids=True) == {"2": "y"}


def test_a_plain_column_stays_one_when_its_foreign_key_becomes_sound():
    doc = baseline.Document()
    script = "CREATE TABLE t (id INT PRIMARY KEY, up REFERENCES t); INSERT INTO t VALUES (1, 9);"
    load_database(doc, script)
    load_database(doc, f"{script} UPDATE t SET up = 1", update=True)
    assert doc.value(".t") == [{"id": 1, "up": 1}]


def test_a_link_follows_a_foreign_key_to_another_table():
    script = """
    CREATE TABLE a (id INT PRIMARY KEY); INSERT INTO a VALUES (1);
    CREATE TABLE b (id INT PRIMARY KEY); INSERT INTO b VALUES (1), (2);
    CREATE TABLE t (id INT PRIMARY KEY, other REFERENCES {}); INSERT INTO t VALUES (1, 1), (2, {});
    """
    doc, fresh = baseline.Document(), baseline.Document()
    load_database(doc, script.format("a", 1))
    load_database(doc, script.format("b", 2), update=True)
    load_database(fresh, script.format("b", 2))
    assert (doc.schema(), doc.value()) == (fresh.schema(), fresh.value())
    assert load_database(doc, script.format("b", 2), update=True).change is None


def test_a_computed_column_stays():
    doc = document("id,n\na,1\nb,2\n", key="id")
    doc.run(".t.* Append twice as Formula(return n * 2)")
    update(doc, "id,n\na,1\nb,5\n")
    assert "is computed" in load(doc, "id,n,twice\na,1,0\nb,5,0\n", update=True).notes[0]
    assert doc.value(".t.*.twice") == [2, 10]


def test_nested_json_is_updated_in_place():
    def prizes(*people):
        return {"prizes": [{"year": 1903, "field": "physics", "people": list(people)}]}

    marie, pierre = {"name": "Marie Curie", "share": 4}, {"name": "Pierre Curie", "share": 4}
    doc = document(prizes(marie, pierre))
    branch = doc.copy()
    next(iter(branch["t"]["prizes"]))["people"]["1"]["name"] = "Maria Curie"
    newer = prizes({"name": "Henri Becquerel", "share": 2}, pierre, marie)
    update(doc, newer)
    assert doc.value(".t") == newer
    baseline.sync(doc, branch)
    assert doc.value(".t")["prizes"][0]["people"][2]["name"] == "Maria Curie"


def test_a_file_of_another_shape_is_refused():
    with pytest.raises(FormatError, match="is a list in the document, and not in the file"):
        update(document(FIRST), {"a": 1})


@pytest.mark.parametrize("seed", range(60))
def test_any_update_ends_at_the_file(seed):
    chance = random.Random(seed)

    def version():
        names = chance.sample("abcde", chance.randint(2, 5))
        cells = ["v", "w", "z z", "1", "2.5", "007", "true", "2025-01-31"]
        columns = [chance.sample(cells, chance.randint(1, 3)) for _ in names]
        rows = [[chance.choice(column) for column in columns] for _ in range(chance.randint(1, 6))]
        return "".join(",".join(row) + "\n" for row in (names, *rows))

    doc = document(version(), header=1)
    for _ in range(3):
        update(doc, text := version(), header=1)
        baseline.export_file(doc, written := io.BytesIO(), ".t", format="csv")
        assert written.getvalue().decode().splitlines() == text.splitlines()
        assert update(doc, text, header=1) == []
