"""Putting pending changes after committed ones, as replicas and the server do."""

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
