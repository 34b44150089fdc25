"""A difference transfers whole, and says what it does to values."""

import pytest

import baseline
from tests.library.samples import LOANS, NORMALISE, SPLIT, branches, document, picture, synced

ADD, TYPE = ".loans append n", '.loans.n.book write "Nana"'
BLANK = {"book": "", "days": None, "reader": "", "town": ""}


def forked(*scripts, start=LOANS):
    main = document(start)
    draft = main.copy()
    for script in scripts:
        draft.run(script)
    return draft, main


def listed(a, b, start):
    [found] = [each for each in baseline.diff(a, b).left if each.text.startswith(start)]
    return found


@pytest.mark.parametrize(
    ("later", "values"),
    [
        ([".loans.n.days write 2", ".loans.n.days write 3"], {"days": 3}),
        (['.loans.*.days Rename "term"', ".loans.n.term write 3"], {"days": 3}),
        (['.loans.*.days Rename "term"', '.loans.n.book write "Kit"'], {"book": "Kit"}),
        ([".loans.*.days ListOf", ".loans.n.days.@1 write 3"], {"days": 3}),
        ([".loans.*.days Convert String", '.loans.n.days write "3"'], {"days": 3}),
        (['.loans.*.book Cut "/" into part', '.loans.n.part write "2"'], {"book": "Nana/2"}),
        ([SPLIT, '.readers.n.town write "Rome"'], {"town": "Rome"}),
        ([NORMALISE, '.readers.n.town write "Rome"'], {"town": "Rome"}),
    ],
)
def test_a_new_row_arrives_with_the_values_that_it_shows(later, values):
    draft, main = forked(ADD, TYPE, ".loans.a.days write 8", *later)
    added, schema = listed(draft, main, "added n"), main.schema()
    assert all(str(value) in added.text for value in values.values())
    assert not [each for each in baseline.diff(draft, main).left if ".n." in each.text]
    baseline.transfer(draft, main, [added])
    assert main.value(".loans.n") == BLANK | {"book": "Nana"} | values
    assert (main.value(".loans.a.days"), main.schema()) == (7, schema)
    expected = picture(draft)
    assert picture(synced(draft, main)) == expected


def test_a_change_is_still_that_change():
    draft, main = forked(ADD, TYPE)
    baseline.transfer(draft, main, [listed(draft, main, "added n").change])
    assert main.value(".loans.n") == BLANK


def test_a_value_in_a_later_column_is_a_difference_of_its_own():
    draft, main = forked(ADD, TYPE, ".loans.* Append fee as Number", ".loans.n.fee write 2")
    assert listed(draft, main, "loans.n.fee").text == "loans.n.fee null → 2"
    baseline.transfer(draft, main, listed(draft, main, "added n"))
    assert main.value(".loans.n") == BLANK | {"book": "Nana"}


def test_nested_rows_arrive_too():
    scripts = ". append n", ".n append x", ".n append y", ".n.x write 1", ".n delete y"
    draft, main = forked(*scripts, start=". Define List List Number")
    baseline.transfer(draft, main, baseline.diff(draft, main).left)
    assert main.value() == [[1]]


@pytest.mark.parametrize("between", ["", '.loans.*.days Rename "term"'])
def test_a_row_that_was_added_with_others_and_deleted_does_not_arrive(between):
    draft, main = forked('.loans extend {"m": {}, "n": {}}', TYPE, between, ".loans delete m")
    baseline.transfer(draft, main, [listed(draft, main, "added n to")])
    assert list(main.value(".loans", ids=True)) == ["a", "b", "c", "n"]
    assert main.value(".loans.n.book") == "Nana"


def test_a_cell_that_was_written_twice_leaves_no_difference():
    draft, main = forked(".loans.a.days write 8", ".loans.a.days write 9")
    baseline.transfer(draft, main, [listed(draft, main, "loans.a.days 7 → 9")])
    assert synced(draft, main).value(".loans.a.days") == 9


def test_a_row_that_goes_along_as_a_dependency_is_whole():
    scripts = ".readers append z", '.readers.z.town write "Rome"', ".loans.a.by link z"
    draft, main = forked(*scripts, start=f"{LOANS}; {SPLIT}")
    link = listed(draft, main, "loans.a.by")
    with pytest.raises(baseline.DependencyError):
        baseline.transfer(draft, main, [link])
    baseline.transfer(draft, main, [link], dependencies=True)
    assert main.value(".readers.z.town") == "Rome"


def test_a_difference_of_the_target_is_refused():
    draft, main = forked(ADD)
    with pytest.raises(baseline.InvalidOperation, match="not a difference of the source"):
        baseline.transfer(main, draft, baseline.diff(main, draft).right)


CODES = """. Define {old: List {code: String, more: String}, new: List {code: Number}}
.old extend {"a": {"code": "1"}, "b": {"code": "007", "more": "x"}, "c": {"code": "n/a"}, "d": {},
             "e": {"code": "5"}}; .old delete e"""


@pytest.mark.parametrize(
    ("script", "alters", "words"),
    [
        (
            ".old.*.code Convert Number",
            3,
            'to Number (changes 3 values: "007" → 7, "n/a" → null, "1" → 1) (drops 1 value)',
        ),
        (
            '.old.*.more Convert String using ("-") back (it)',
            4,
            'to String using ("-") back (it) (changes 4 values: "" → "-", "x" → "-", …)',
        ),
        ('.old.*.code Cut "/" into rest', 1, '(changes 1 value: "n/a" → "n" and "a")'),
        ('.old.*.code Glue "-" with more', 1, '(changes 1 value: "007" and "x" → "007-x")'),
        (".new.*.code Convert String", 0, "converted new.*.code to String"),
    ],
)
def test_a_reshaping_shows_what_it_does_to_values(script, alters, words):
    draft, main = forked(script, start=CODES)
    for [found] in (
        baseline.diff(draft, main).left,
        baseline.diff(main, draft).right,
        draft.effects(draft.history[-1]),
        baseline.transfer(draft, main, dry_run=True).sent,
        baseline.sync(main, draft).received,
    ):
        assert found.text.endswith(words)
        assert found.alters == alters


def test_a_conversion_counts_the_other_sides_edits_and_shows_them_first():
    mapping = ".loans.*.days Convert Number using (0) back (it)"
    a, b = branches(LOANS, mapping, '.loans extend {"n": {"days": 99}}')
    listings = (
        baseline.diff(a, b).left,
        baseline.diff(b, a).right,
        baseline.transfer(a, b, dry_run=True).sent,
        baseline.sync(b, a, dry_run=True).received,
        baseline.sync(a, b).sent,
    )
    for [found] in listings:
        assert "(changes 4 values: 99 → 0, 7 → 0, 14 → 0, …)" in found.text


def test_a_conversion_that_changes_only_the_other_sides_edit_is_listed():
    mapping = ".loans.*.days Convert Number using (abs(it)) back (it)"
    a, b = branches(LOANS, f"{mapping}; .loans delete c", ".loans.a.days write -5")
    assert listed(a, b, "converted").text.endswith("(changes 1 value: -5 → 5)")


def test_a_union_that_meets_another_type_shows_what_it_converts():
    start = f"{CODES}; .new.*.code Convert String"
    a, b = branches(start, ".old Union .new", ".new.*.code Convert Number")
    texts = [each.text for each in baseline.transfer(a, b).sent if each.alters]
    assert b.value(".new.*.code") == [1, 7, None, None]
    assert any('"007" → 7' in text for text in texts)
