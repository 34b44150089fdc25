import pytest

from tests.engine.examples import BOOKS, DUNE, EMMA, KIM, check

BLANK = {"title": "", "year": None}
BY_ID = {"a": EMMA, "b": KIM, "c": DUNE, "n": BLANK, "m": BLANK}
GRID = '. Define List List Number; . extend {"x": {"a": 2, "b": 1}, "y": {"a": 4, "b": 3}}'


@pytest.mark.parametrize(
    ("script", "rows"),
    [
        (". noop", "abc"),
        (". append n", "abcn"),
        (". append n, m", "abcnm"),
        (". insert n before a", "nabc"),
        (". delete b", "ac"),
        (". delete a, b, c", ""),
        (". delete b; . insert n before ~b; . restore b", "anbc"),
        (". reorder c before a", "cab"),
        (". reorder b, a last", "cba"),
        (". reorder a before b", "abc"),
        (". sortBy title", "cab"),
        (". sortBy title desc", "bac"),
        (". sortBy year", "acb"),
        (". sortBy year desc", "cab"),
        (".*.year deletePresent", "b"),
        (".*.year deleteAbsent", "ac"),
        (". append n; .*.title deleteAbsent", "abc"),
    ],
)
def test_rows_come_go_and_move_with_their_ids(script, rows):
    check(BOOKS, script, {row: BY_ID[row] for row in rows})


def test_write_sets_one_cell():
    check(BOOKS, ".b.year write 1901", {"a": 1815, "b": 1901, "c": 1965}, ".*.year")


def test_fill_sets_many_cells():
    script = '. fill .*.title, .*.year with [["a", "Kim", null], ["b", "Emma", 1815]]'
    check(BOOKS, script, {"a": KIM, "b": EMMA, "c": DUNE})


def test_extend_leaves_missing_fields_blank():
    check(BOOKS, '. extend {"n": {"title": "Kim"}, "m": {}}', {**BY_ID, "n": KIM})


def test_a_deleted_id_comes_back_as_a_blank_row():
    check(BOOKS, ". delete a; . append a", {"b": KIM, "c": DUNE, "a": BLANK})


def test_renew_brings_back_a_blank_row_in_the_old_position():
    check(BOOKS, ". delete a; . renew a", {"a": BLANK, "b": KIM, "c": DUNE})


def test_a_reused_id_does_not_bring_back_its_nested_rows():
    check(GRID, ". delete x; . append x", {}, ".x")


def test_move_overwrites_the_target_even_with_blanks():
    check(BOOKS, ".b move .c", {"a": EMMA, "c": KIM})


def test_merge_makes_several_moves():
    check(f"{BOOKS}; . append n", ". merge a into b, c into n", {"b": EMMA, "n": DUNE})


def test_move_takes_nested_rows_along():
    check(GRID, ".x delete b; .x move .y", {"y": {"a": 2}})


@pytest.mark.parametrize("direction", ["", "desc"])
def test_a_sort_is_stable(direction):
    start = '. Define List Number; . extend {"b": 1, "a": 1, "c": 1}'
    check(start, f". sortBy it {direction}", {"b": 1, "a": 1, "c": 1})


def test_a_sort_reaches_one_nested_list_or_all():
    check(GRID, ".x sortBy it", {"x": {"b": 1, "a": 2}, "y": {"a": 4, "b": 3}})
    check(GRID, ".* sortBy it", {"x": {"b": 1, "a": 2}, "y": {"b": 3, "a": 4}})


def test_a_filter_reaches_one_nested_list():
    check(GRID, ".x.* deletePresent", {"x": {}, "y": {"a": 4, "b": 3}})


def test_zero_is_present_and_an_empty_list_is_absent():
    check('. Define List Number; . extend {"a": 0, "b": null}', ".* deleteAbsent", {"a": 0})
    check(f"{GRID}; . delete x; . append z", ".* deletePresent", {"z": {}})
