"""Law 10: an edit through a view does what it would have, had the source not been refactored."""

import json
import re
from collections import Counter

import pytest

import baseline
from baseline_engine.formulas.stages import Stage
from baseline_engine.state import State
from baseline_engine.views import scripts
from tests.laws.generator import SCALE
from tests.views import migrations
from tests.views.migrations import Exemption, Local, Visible, replay

NORMALISE = ". Append to; .orders.*.name Split .to taking name, street, town; .to Dedupe"
TOWNS = ". Append towns; .to.*.town Split .towns taking town; .towns Dedupe"
EXTRACT = ". Append tags; .orders.*.tags Extract .tags"


def migrated(*refactorings, script=""):
    """A source and its view."""
    local = Local(script)
    for refactoring in refactorings:
        local.refactor(refactoring)
    return local.source, local.view


def test_migrations_are_invisible():
    counts = sum(map(migrations.check, range(30 * SCALE)), Counter())
    exempt = sum(count for kind, count in counts.items() if isinstance(kind, Exemption))
    assert exempt < 0.02 * counts.total()
    assert all(counts[kind] for kind in ("normalise", "extract", "push", "union", "join", "revert"))


WRITE = re.compile(r"\.orders\.a\.(\w+ write [^;]*)")
FAULTS = {
    "wrong row": r".orders.c.\1",
    "dropped write": ". noop",
    "two rows": r"\g<0>; .orders.c.\1",
}


@pytest.mark.parametrize("fault", FAULTS)
def test_the_oracle_catches_a_planted_fault(fault):
    class Faulty(Local):
        def edit(self, script):
            is_refactored = self.source.schema() != Local("").source.schema()
            return super().edit(WRITE.sub(FAULTS[fault], script) if is_refactored else script)

    with pytest.raises(Visible, match=r"should (be|have)"):
        for seed in range(30):
            migrations.check(seed, Faulty)


def test_the_oracle_catches_a_write_to_a_shared_row_and_gives_a_short_story(monkeypatch):
    monkeypatch.setattr("baseline_engine.views.relations.SharedRows._is_own", lambda *_: True)
    with pytest.raises(Visible) as caught:
        for seed in range(30):
            migrations.check(seed)
    story = caught.value.__notes__[0].partition("\n")[2]
    assert len(story.splitlines()) < 8
    with pytest.raises(Visible):
        replay(story)


CASES = {
    "two levels": [f"refactor {NORMALISE}; {TOWNS}", 'edit .orders.c.town write "Moss"', "undo 2"],
    "undo of a write that found an equal row": [
        f"refactor {NORMALISE}",
        'edit .orders.b.name write "Wile E"; .orders.b.street write "Mesa"',
        "undo 2",
    ],
    "a deleted row keeps its values": [
        f"refactor {NORMALISE}",
        "edit .orders delete c, e",
        'edit .orders.a.town write "Moss"',
        "undo 2",
    ],
    "deleted before the split": [
        "edit .orders delete a",
        f"refactor {NORMALISE}; {TOWNS}",
        "undo 1",
    ],
    "deleted before the extract": ["edit .orders delete a", f"refactor {EXTRACT}", "undo 1"],
    "a list in a shared row": [
        f"refactor {NORMALISE}; .to.*.town ListOf; . Append all; .to.*.town Extract .all",
        'edit .orders.c.town write "Moss"',
    ],
    "pushed into a copy": [
        f"refactor {NORMALISE}; {TOWNS}; .orders.*.paid Push .orders.*.name",
        'edit .orders.a.paid write true; .orders.a.town write "Moss"',
        'edit .orders extend {"n": {"paid": true}}',
    ],
    "pushed into a union of split tables": [
        "refactor . Append names; .old.*.name Split .names taking name; .names Dedupe",
        f"refactor {NORMALISE}; .to Union .names; .orders.*.paid Push .orders.*.name",
        "edit .orders.a.paid write true",
        'edit .orders extend {"n": {"paid": true}}',
    ],
    "a trailing separator": [
        'refactor .orders.*.name Cut " " into last',
        'edit .orders.a.name write "Wile "',
    ],
    "new rows and links after a union": [
        "refactor .old Union .orders",
        "edit .old append n; .old reorder n before o; .people.p.likes link n",
        "edit .orders append o",
    ],
    "a deleted row whose ID a union took": [
        "edit .orders delete a",
        "refactor .old Union .orders",
        "undo 1",
    ],
    "a union with a later table": ["refactor . Append more; .old Copy .more; .more Union .old"],
    "a union that is undone late": [
        "refactor .orders Union .old",
        "refactor . Append more; .people Copy .more",
        "revert 1",
    ],
}


@pytest.mark.parametrize("script", ["", '.orders keepWhere town != "Rome"'])
@pytest.mark.parametrize("case", CASES)
def test_known_cases(case, script):
    story = migrations.Story(script)
    for number, line in enumerate(CASES[case], 1):
        story.play(line)
        assert not line.startswith(("edit", "undo")) or number in story.edits, "both refused"


def test_a_new_row_is_still_being_filled_in_after_a_refactoring():
    story = """
        0: view .orders.*.buyer Join
        1: edit .orders.d.first write "Cy"
        2: edit .orders extend {"n": {"first": "Cy"}}
        3: refactor .orders.*.item Rename "what"
        4: edit .orders.n.land write "Chad"
    """
    assert replay(story).migrated.view.value(".orders.d.land") == ""


@pytest.mark.parametrize(
    "story",
    [
        """
        0: view .orders.*.buyer Join keeping
        1: edit .orders.d.land write "Chad"
        2: undo 1
        3: refactor .old Rename "older"
        4: undo 2
        """,
        """
        0: view .orders.*.buyer Join keeping
        1: edit .orders.d.first write "Cy"
        2: refactor .old Rename "older"
        3: edit .old delete o
        4: edit .orders extend {"n": {"first": "Bo", "land": "Peru"}}
        """,
    ],
)
def test_the_equal_row_that_a_join_finds_does_not_depend_on_the_age_of_its_index(story):
    replay(story)


def test_a_written_row_links_to_a_copy_or_to_an_equal_row():
    source, view = migrated(NORMALISE)
    view.run('.orders.c.street write "Lane"')
    assert source.value(".orders.*.name") == ["a", "b", "c_2", "d", "a"]
    view.run('.orders.c.street write "Mesa"; .orders.b.town write "Moss"')
    assert source.value(".orders.*.name") == ["a", "b", "a", "d", "a"]
    assert source.value(".to.*.town") == ["Oslo", "Moss", "Rome"]


def test_writing_to_and_fro_leaves_no_copies_behind_not_even_deleted_ones():
    source, view = migrated(NORMALISE, TOWNS)
    before, links = source.value(ids=True), set()
    for number in range(10):
        view.run(f'.orders.c.town write "only {number}"')
        links |= {(name := source.value(".orders.c.name"), source.value(f".to.{name}.town"))}
        view.run('.orders.c.town write "Oslo"')
    assert source.value(ids=True) == before and len(links) <= 2


@pytest.mark.parametrize("keeping", ["", "keeping"])
def test_a_half_filled_row_that_a_join_gives_up_takes_its_partner_along(keeping):
    split = ". Append firsts; .people.*.first Split .firsts taking first"
    source, view = migrated(split, script=f".orders.*.buyer Join {keeping}")
    view.run('.orders extend {"n": {"first": "Bo", "land": "Peru", "likes": "o"}}')
    assert source.value(".orders.n.buyer") == "q" and len(source["firsts"]) == 2


def test_a_write_to_all_rows_that_share_one_changes_that_one():
    source, view = migrated(NORMALISE)
    view.run("; ".join(f'.orders.{row}.town write "Moss"' for row in "ace"))
    assert source.value(".to.*.town", ids=True) == {"a": "Moss", "b": "Oslo", "d": "Rome"}


def test_rows_that_were_split_and_never_merged_stay_apart():
    source, view = migrated(". Append to; .orders.*.town Split .to taking town")
    view.run('.orders.d.town write "Oslo"')
    assert source.value(".orders.*.town") == list("abcde")
    source.run(".to Dedupe")
    view.run('.orders.d.town write "Rome"')
    view.run('.orders.d.town write "Oslo"')
    assert source.value(".to.*.town") == ["Oslo"]


@pytest.mark.parametrize(
    ("hiding", "path", "kept"),
    [
        (".to.* Append fax as Number; .to.a.fax write 1; .to.b.fax write 2", "fax", 1),
        ('.to.*.town ListOf; .to.a.town extend ["Moss"]', "town", ["Oslo", "Moss"]),
    ],
)
def test_what_the_view_does_not_have_is_copied_and_keeps_rows_apart(hiding, path, kept):
    source, view = migrated(NORMALISE, hiding)
    view.run('.orders.c.name write "Bugs"; .orders.c.street write "Hole"')
    assert source.value(".orders.c.name") == "c_2" and source.value(f".to.c_2.{path}") == kept
    view.run('.orders.c.name write "Wile E"; .orders.c.street write "Mesa"')
    assert source.value(".orders.c.name") == "a"


def test_a_row_that_the_source_links_to_from_elsewhere_is_neither_written_nor_deleted():
    source, view = migrated(NORMALISE, ". Append boss as Link .to; .boss link b")
    before = source.value(".to.b")
    view.run('.orders.b.name write "Wile E"')
    view.run('.orders.b.street write "Mesa"')
    assert source.value(".orders.b.name") == "a" and source.value(".to.b") == before


def test_restoring_a_row_does_not_bring_back_a_linked_row_that_the_source_deleted():
    source, view = migrated(NORMALISE, ".to delete b")
    change = view.run(".orders delete b")
    source.run('.orders.*.item Rename "what"')
    view.undo(change)
    assert view.value(".orders.b.name") == "" and list(source.value(".to", ids=True)) == ["a", "d"]


def test_a_row_that_the_source_deleted_with_its_partner_comes_back_whole():
    source, view = migrated(NORMALISE)
    before = source.value(ids=True)
    view.undo(source.run(".orders delete b; .to delete b"))
    assert source.value(ids=True) == before
    source.run(".orders delete b; .to delete b")
    source.run(".orders restore b")
    assert view.value(".orders.b.name") == ""


def test_a_join_in_the_views_own_script_still_edits_the_shared_row():
    source, _ = migrated(NORMALISE)
    view = source.view(".orders.*.name Join")
    source.run(TOWNS)
    view.run('.orders.c.town write "Moss"')
    assert view.value(".orders.*.town") == ["Moss", "Oslo", "Moss", "Rome", "Moss"]


def test_an_extracted_row_that_was_merged_is_copied_before_it_is_written():
    source, view = migrated(EXTRACT, ".tags Dedupe")
    view.run('.orders.a.tags.x.word write "cold"')
    assert view.value(".orders.a.tags.x.word") == "cold"
    assert view.value(".orders.*.tags.*.word")[:2] == [["cold", "new"], ["hot"]]
    view.run(".orders.a.tags delete x")
    assert source.value(".tags.*.word") == ["hot", "new"]


def test_a_value_pushed_into_a_table_that_the_view_shows_cannot_differ_between_rows():
    source, view = migrated(".orders delete d, e; .orders.*.town Push .orders.*.buyer")
    with pytest.raises(baseline.DependencyError, match="one such value"):
        view.run('.orders.a.town write "Moss"')
    view.run('.orders.b.town write "Bern"')
    view.run('.orders.a.town write "Moss"; .orders.c.town write "Moss"')
    assert source.value(".people.*.town") == ["Moss", "Bern"]


def test_a_value_pushed_into_extracted_rows_goes_to_each_of_them():
    source, view = migrated(".orders delete c, d, e", EXTRACT, ".orders.*.item Push .orders.*.tags")
    view.run('.orders.a.item write "Saw"; .orders.a.tags insert n before x')
    assert view.value(".orders.*.item") == ["Saw", "Oar"]
    assert Counter(source.value(".tags.*.item")) == {"Saw": 3, "Oar": 1}
    with pytest.raises(baseline.DependencyError, match="there is none"):
        view.run(".orders.b.tags delete x")


def test_a_write_makes_no_pass_over_the_table(monkeypatch):
    source, view = migrated(NORMALISE, TOWNS)
    view.run('.orders.c.town write "Moss"')  # builds the indexes
    view.run('.orders.c.town write "Oslo"')
    addresses = State.addresses

    def under_a_row(state, node, under=()):
        assert under or not state.schema.lists[node]
        return addresses(state, node, under)

    monkeypatch.setattr(State, "addresses", under_a_row)
    monkeypatch.setattr(Stage, "result", None)
    for script in ('.orders.a.town write "Rome"', '.orders.a.name write "Bo"', ".orders delete a"):
        view.undo(view.run(script))
    assert source.value(".orders.*.name") == ["a", "b", "a", "d", "a"]


def test_a_stored_script_needs_only_its_steps_and_bridge(monkeypatch):
    """Servers have always stored just these, and no record of the Dedupe."""
    after = scripts.ViewScript.after

    def stored(script, *arguments):
        data = json.loads(json.dumps(after(script, *arguments).encode()))
        assert data.keys() == {"steps", "bridge", "shape"}
        return scripts.ViewScript.decode(data)

    monkeypatch.setattr(scripts.ViewScript, "after", stored)
    _, view = migrated(NORMALISE)
    view.run('.orders.c.town write "Moss"')
    assert view.value(".orders.*.town") == ["Oslo", "Oslo", "Moss", "Rome", "Oslo"]
