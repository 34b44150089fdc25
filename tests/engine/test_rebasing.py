"""Putting pending changes after committed ones, as replicas and the server do."""

import pytest

from baseline_engine.change import Change, applied
from baseline_engine.notation.script import run_script
from baseline_engine.reading import read
from baseline_engine.state import Place, State
from baseline_engine.versions.rebasing import rebase


def changes(state, name, *scripts):
    made = []
    for number, script in enumerate(scripts):
        operations, state = run_script(state, script)
        made.append(Change(f"{name}{number}", name, 0, "", operations))
    return made, state


def rebased(start, pending, committed):
    """The value and the conflicts once both are in the log."""
    state = run_script(State(), start)[1]
    (mine, _), (theirs, state) = changes(state, "p", *pending), changes(state, "c", *committed)
    result = rebase(run_script(State(), start)[1], mine, theirs)
    end = applied(state, [op for change in result.pending for op in change.operations])
    assert [change.id for change in result.pending] == [change.id for change in mine]
    return read(end, Place("root", ())), [(c.kind, c.lost) for c in end.conflicts()]


def test_true_becomes_one_although_python_calls_them_equal():
    value, _ = rebased(". Define {b: Boolean}", [".b write true"], [".b Convert Number"])
    assert repr(value) == "{'b': 1}"


def test_a_pending_edit_wins_its_cell():
    outcome = rebased(". Define {n: Number}", [".n write 1"], [".n write 2"])
    assert outcome == ({"n": 1}, [("overwritten", [2])])


def test_a_committed_schema_change_wins():
    outcome = rebased(". Define {n: Number}", ['.n Rename "old"'], ['.n Rename "new"'])
    assert outcome == ({"new": None}, [("name", ["old"])])


def test_pending_changes_that_cancel_out_have_no_effect():
    start = ". Define {n: Number, m: Number}; .n write 0"
    pending = [".n write 1", '.m Rename "k"', ".n write 0"]
    assert rebased(start, pending, [".n write 2"]) == ({"n": 2, "k": None}, [])


TABLE = '. Define {t: List {a: String, b: String}, spare: {}}; .t extend {"p": {"a": "1"}, "q": {}}'


def test_each_pending_change_records_its_own_losses():
    """Or one that reaches the log apart from the other would go without."""
    _, conflicts = rebased(TABLE, ['.t.p.a write "x"', '.t.p.b write "y"'], [".t delete p"])
    assert conflicts == [("removed", ["x"]), ("removed", ["y"])]


def test_conflicts_that_hold_other_values_have_other_ids():
    start = run_script(State(), TABLE)[1]
    pending, _ = changes(start, "p", ".t.* Delete a")
    committed, _ = changes(start, "c", '.t.p.a write "x"', '.t.q.a write "y"')
    ends = [rebase(start, pending, committed[:count]).state for count in (1, 2)]
    assert len({conflict.id for end in ends for conflict in end.conflicts()}) == 2


@pytest.mark.parametrize(("deleter", "lost"), [("d", [["new"], ["old"]]), ("c", [["new"]])])
def test_a_value_is_kept_if_overwritten_in_a_row_that_another_deleted(deleter, lost):
    """The log may go on to restore the row."""
    start = run_script(State(), TABLE)[1]
    written, state = changes(start, "c", '.t.p.a write "old"')
    deletion = Change("deletion", deleter, 0, "", run_script(state, ".t delete p")[0])
    result = rebase(start, changes(start, "p", '.t.p.a write "new"')[0], [*written, deletion])
    assert sorted(conflict.lost for conflict in result.state.conflicts()) == lost


def test_a_write_that_went_ahead_of_its_row_is_still_followed():
    start = run_script(State(), ". Define {t: List {a: String, to: Link .t}}; .t append p")[1]
    pending, _ = changes(start, "p", '.t.p.a write "x"', ".t append q")
    committed, state = changes(start, "c", ".t.* deleteAbsent")
    write, rest = rebase(start, pending, committed).pending
    state = applied(state, write.operations)
    result = rebase(state, [rest], changes(state, "d", ".t.* Delete a")[0])
    assert [conflict.lost for conflict in result.state.conflicts()] == [["x"]]


@pytest.mark.parametrize(
    ("pending", "committed"),
    [(".spare Define Number", ".t Extract .spare"), (".u.* IntoField c", ".t Union .u")],
)
def test_two_reshapings_clash_rather_than_drop_what_both_keep(pending, committed):
    start = f"{TABLE}; . Append u as List {{c: String}}"
    value, conflicts = rebased(start, [pending], [committed])
    assert (value, conflicts) == (rebased(start, [""], [committed])[0], [("schema", [])])


def test_orders_of_fields_are_settled_in_few_operations():
    """What settles one pair must not ask for more at each pair after it."""
    start = run_script(State(), ". Define {a: String, b: String, c: String}")[1]
    mine, theirs = ("b last", "b last", "c before b"), ("c last", "a before b", "b before a")
    pending, _ = changes(start, "p", *(f". Reorder {each}" for each in mine))
    committed, _ = changes(start, "c", *(f". Reorder {each}" for each in theirs))
    result = rebase(start, pending, committed)
    assert sum(len(change.operations) for change in (*result.pending, *result.committed)) <= 18


HIDDEN = f'{TABLE}; .t.q.b write "kept"; .t delete q'


@pytest.mark.parametrize("removal", [".t.*.a deleteAbsent", ".t.* Delete b", ". Delete t"])
def test_a_restored_value_is_kept_if_removed_by_one_who_could_not_see_it(removal):
    """A deletion and its undo can reach the log apart, with anything made between them."""
    for sides in ([".t restore q"], [removal]), ([removal], [".t restore q"]):
        assert rebased(HIDDEN, *sides)[1] == [("removed", ["kept"])]


def test_restoring_a_row_is_no_conflict_with_writing_in_it():
    restoring, writing = [".t restore q"], ['.t restore q; .t.q.b write "new"']
    for sides in (restoring, writing), (writing, restoring):
        value, conflicts = rebased(HIDDEN, *sides)
        assert (value["t"][-1]["b"], conflicts) == ("new", [])


def test_a_restored_value_that_both_sides_saw_can_be_removed():
    restoring = [".t delete p", '.t.*.b Rename "c"', ".t restore p"]
    for sides in (restoring, [".t.* Delete a"]), ([".t.* Delete a"], restoring):
        assert rebased(TABLE, *sides)[1] == []
