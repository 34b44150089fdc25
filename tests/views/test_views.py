import json

import pytest

import baseline
from baseline_engine.formulas.pipeline import Pipeline
from baseline_engine.history import line_of
from tests.laws.generator import SCALE
from tests.laws.squares import value
from tests.views import stories
from tests.views.samples import PENDING, shop

CARRIER = ".orders.*.shipped deletePresent; .orders.* Delete price"
NORMAL = ". Append items; .orders.*.item Split .items taking item; .items Dedupe"


def everything_in(view):
    return b"".join(map(line_of, view.history)).decode() + json.dumps(view.value(ids=True))


def test_views():
    """Law 7, for views and for formulas."""
    went, refused = map(sum, zip(*map(stories.check, range(120 * SCALE)), strict=True))
    assert went > 3 * refused > 0


def test_an_edit_is_one_change_on_the_source_and_comes_to_each_view_once():
    document = shop()
    mine, other, heard = document.view(PENDING), document.view(NORMAL), []
    for each in (document, mine, other):
        each.subscribe(lambda change: heard.append((change.id, change.author, change.message)))
    mine.author = "bo"
    change = mine.run('.orders.c.town write "Moss"', message="moved")
    assert heard == [(change.id, "bo", "moved"), (change.id, "bo", "moved"), (change.id, "bo", "")]
    assert document.schema() == shop().schema()
    assert other.value(".people.p.town") == "Moss"
    mine.undo(change)
    assert document.value() == shop().value()


def test_handles_outlast_refactorings_of_the_source():
    document = shop()
    row = document.view(PENDING)["orders"]["b"]
    document.run('.people.*.name ListOf; .orders.*.item Rename "what"; .orders.* Append more')
    row["name"], row["item"] = "Bob", "Cord"
    assert (document.value(".people.q.name"), document.value(".orders.b.what")) == (["Bob"], "Cord")
    assert "more" not in row


def test_a_new_row_that_is_filled_in_a_cell_at_a_time_rewrites_no_shared_one():
    document = shop('.people extend {"r": {"name": "Cy"}}')
    orders = document.view(PENDING)["orders"]
    for name, town in (("Bo", "Rome"), ("Cy", "Bern")):
        row = orders.append(id=name)
        row["name"] = name
        row["town"] = town
    assert document.value(".orders.*.buyer")[-2:] == ["q", "Cy"]
    assert document.value(".people.*.town") == ["Oslo", "Rome", "", "Bern"]


def test_a_new_row_finds_a_customer_who_was_added_after_the_view_was_made():
    document = shop()
    orders = document.view(PENDING)["orders"]
    orders.append({"name": "Ann", "town": "Oslo"})
    document.run('.people extend {"r": {"name": "Cy"}}; .people.r.town write "Bern"')
    row = orders.append({"name": "Cy", "town": "Bern"})
    assert document.value(f".orders.{row.id}.buyer") == "r"


@pytest.mark.parametrize(
    "script",
    [
        '.orders keepWhere price == 7 and "p" == buyer and count != 3',
        '.orders deleteWhere price != 7 or not buyer == "p"',
        '.orders.*.buyer Join; .orders keepWhere price == 7 and name == "Ann" and town == "Oslo"',
    ],
)
def test_a_new_row_takes_the_constants_of_the_filter(script):
    document = shop()
    view = document.view(f"{script}; .orders.* Delete price")
    view["orders"].append({"item": "Net"}, id="n")
    assert view.value(".orders.*.item") == ["Seed", "Net"]
    assert (document.value(".orders.n.price"), document.value(".orders.n.buyer")) == (7, "p")


def test_a_new_row_that_fails_the_filter_is_stored_and_its_writer_told():
    document = shop()
    view = document.view(".orders keepWhere count > 2")
    view["orders"].append({"item": "Net", "count": 1}, id="n")
    assert (document.value(".orders.n.item"), view.value(".orders.*.item")) == ("Net", ["Rope"])
    assert [(c.kind, c.path) for c in view.conflicts] == [("left", ".orders.n")]
    document.run(".orders.n.count write 3")
    assert not view.conflicts and not document.conflicts


@pytest.mark.parametrize(
    ("script", "edit", "reason"),
    [
        (".orders.*.item ListOf", ".orders.a.item append x", "single value"),
        (".orders.* Append x as Number", ".orders.a.x write 1", "no place"),
        (". Append x; .people Copy .x", '.x.p.name write "A"', "no place"),
        (".orders.*.count Convert String", '.orders.a.count write "a"', "converted to a Number"),
        ('.orders.*.item Match "A(n)" into x', '.orders.b.x write "n"', "no match"),
        (".orders sortBy item", ".orders reorder a last", "sorts these rows"),
        (NORMAL, ".items append x", "nothing links to"),
        (".orders.b.count write 9", ".orders.b.count write 1", "script edits this place"),
        (CARRIER, ".orders append a", "is taken"),
    ],
)
def test_an_edit_with_no_way_back_is_refused_whole_with_the_reason(script, edit, reason):
    document = shop()
    view = document.view(script)
    before = document.value(), view.value()
    with pytest.raises(baseline.DependencyError, match=reason):
        view.run(f".rate write 1; {edit}")
    assert (document.value(), view.value()) == before


def test_a_view_takes_no_schema_operation():
    with pytest.raises(baseline.InvalidOperation, match="make the change on the source"):
        shop().view(PENDING).run('.orders.*.item Rename "x"')


@pytest.mark.parametrize(
    "attempt",
    [
        '.orders.~b.item write "x"',
        ".orders restore b",
        ".orders append b",
        ".orders.c move .orders.~b",
    ],
)
@pytest.mark.parametrize("then", ["", ".orders delete b"])
def test_a_row_that_has_left_is_out_of_reach(attempt, then):
    document = shop()
    view = document.view(CARRIER)
    document.run(f'.orders.b.shipped write "2025-02-01"; .orders.b.item write "secret"; {then}')
    before = document.value()
    with pytest.raises(baseline.DependencyError):
        view.run(f"{attempt}; .orders.~b.shipped write null")
    assert document.value() == before
    assert "secret" not in everything_in(view)


def test_data_operations_reach_only_what_is_shown():
    document = shop()
    view = document.view(CARRIER)
    view.run('.orders.b move .orders.c; .orders keepWhere item != "Anvil"')
    assert document.value(".orders.*.price", ids=True) == {"a": 90, "c": 7}
    assert document.value(".orders.c.item") == "Rope"


def test_a_deleted_row_comes_back_with_its_hidden_columns():
    document = shop()
    view = document.view(CARRIER)
    view.undo(view.run(".orders delete b"))
    assert document.value() == shop().value()


def test_a_link_to_a_hidden_row_shows_as_none_until_that_enters():
    document = shop('.people extend {"secret": {}}; .orders.b.buyer link secret')
    view = document.view(".people.*.town deleteAbsent")
    assert view.value(".orders.b.buyer") is None and "secret" not in everything_in(view)
    document.run('.people.secret.town write "Bern"')
    assert view.value(".orders.b.buyer") == "secret"


@pytest.mark.parametrize(
    "refactoring",
    [
        ".orders.*.note Move .orders.*.item",
        ".orders.* Append x; .orders.*.note Copy .orders.*.x",
        '.orders.*.note Glue " " with item',
        '.orders.*.item Glue " " with note',
        ".orders.* IntoField note",
        ".orders.*.note Push .orders.*.buyer",
        ". Append t; .orders.*.item Split .t taking item, note; .orders.* Delete item",
        ".spies Union .people",
        ".orders.*.item Define Formula(return note)",
        '.orders.* Delete note; .orders.* Append note as String; .orders.b.note write "secret"',
    ],
)
def test_no_refactoring_of_the_source_shows_what_was_hidden(refactoring):
    document = shop(
        '.orders.* Append note as String; .orders.b.note write "top secret"',
        '. Append spies as List {name: String}; .spies extend [{"name": "secret"}]',
        ".orders.* Append echo as Formula(return note); . Append all as Formula(return .spies)",
    )
    view = document.view(".orders.* Delete note; . Delete spies")
    document.run(refactoring)
    assert not [word for word in ("secret", "note", "spies") if word in everything_in(view)]


@pytest.mark.parametrize("loss", [".orders.* Delete shipped", ".orders.*.shipped Define Date"])
def test_a_view_whose_filter_loses_its_column_stops_until_that_is_undone(loss):
    document = shop()
    view = document.view(CARRIER)
    inner = view.view(".orders sortBy item desc")
    change = document.run(loss)
    document.run('.orders.c.item write "Nut"')
    for use in (view.value, inner.value, lambda: view.run(".rate write 1")):
        with pytest.raises(baseline.ViewStopped, match="a filter has lost a column"):
            use()
    document.undo(change)
    assert inner.value(".orders.*.item") == ["Rope", "Nut"]
    assert "Anvil" not in everything_in(view)


def test_a_views_script_does_not_grow_with_refactorings_that_cancel():
    document = shop()
    view = document.view(PENDING)
    for _ in range(5):
        document.undo(document.run(f'{NORMAL}; .people.*.name Rename "x"; .orders.* Delete count'))
    assert view.script == PENDING.replace("; ", "\n")


def test_a_block_in_a_view_is_one_change_or_none():
    document = shop()
    view = document.view(PENDING).view(".orders keepWhere count > 0")
    with pytest.raises(KeyError), view.change():
        view["orders"]["b"]["count"] = 5
        raise KeyError
    with view.change("two"):
        view["orders"]["b"]["count"] = 0
        view["orders"]["b"]["item"] = "Cord"
    assert [change.message for change in document.history] == ["", "two"]
    assert (view.value(".orders"), document.value(".orders.b.item")) == ([], "Cord")
    with pytest.raises(baseline.InvalidOperation, match="source's change"), document.change():
        view.run(".rate write 1")


def test_a_branch_of_a_view_syncs_with_it():
    document = shop()
    view = document.view(PENDING)
    branch = view.copy()
    branch.run('.orders.b.name write "Bob"; .orders.c.count write 5')
    document.run(".orders.c.count write 6; .orders.b.price write 3")
    assert [c.lost for c in baseline.sync(branch, view).conflicts] == [[6]]
    assert branch.value() == view.value() and not baseline.diff(branch, view)
    assert document.value(".people.q.name") == "Bob"
    document.resolve(document.conflicts[0], bring_back=True)
    assert view.value(".orders.c.count") == 6 and not view.conflicts


def test_a_view_of_a_file_follows_another_program(tmp_path):
    with shop().copy(tmp_path / "shop") as mine, baseline.open(tmp_path / "shop") as theirs:
        view = mine.view(PENDING)
        theirs.run('.orders.*.item ListOf; .orders.b.item.@1 write "Cord"')
        view.run('.orders.c.item write "Nut"')
        assert view.value(".orders.*.item") == ["Cord", "Nut"]
        view.close()
        mine.run(".orders delete b")
        assert len(view["orders"]) == 2


AMOUNTS = ". Append amounts; .orders.*.count Split .amounts taking count, price"


@pytest.mark.parametrize(
    ("shaping", "hiding", "edit"),
    [
        (AMOUNTS, ".amounts.* Delete price", ".orders.b.count link a"),
        (AMOUNTS, ".amounts.* Delete price", ".amounts delete b"),
        (AMOUNTS, ".amounts keepWhere price < 50", ".orders.a.count link b"),
        (
            ".orders.*.price Push .orders.*.buyer",
            ".people.* Delete price",
            ".orders.b.buyer link p",
        ),
        (".orders.* ListOf", ".orders.*.* Delete price", ".orders.a delete @1"),
    ],
)
def test_an_edit_of_links_or_rows_does_not_spill_into_what_is_hidden(shaping, hiding, edit):
    document = shop()
    with pytest.raises(baseline.DependencyError, match="does not show"):
        document.view(f"{shaping}; {hiding}").run(edit)
    with pytest.raises(baseline.DependencyError, match="does not show"):
        document.view(shaping).view(hiding).run(edit)
    assert document.value() == shop().value()
    document.view(shaping).run(edit)
    assert document.value(".orders.*.price") != shop().value(".orders.*.price")


def test_a_table_that_went_into_a_union_is_still_edited_and_the_other_stays_hidden():
    document = shop(". Append old; .orders Copy .old")
    view = document.view(". Delete old")
    document.run(".orders Union .old")
    view.run('.orders.b.item write "Cord"; .orders delete c')
    assert document.value(".old.*.item") == ["Anvil", "Rope", "Seed", "Anvil", "Cord"]
    assert view.value(".orders.*.item") == ["Anvil", "Cord"]
    view.run('.orders extend {"d": {"item": "Net"}}')
    assert view.value(".orders.d.item") == document.value(".old.*.item")[-1] == "Net"


def test_a_formula_that_copies_itself_is_the_same_in_a_view():
    script = ".people.*.name Define Formula(.people Copy .spare; return .spare); . Delete spare"
    view = shop(". Append spare").view(script)
    assert stories.same(view.value(), shop(". Append spare", script).value())


def test_a_step_cannot_restore_a_row_that_an_earlier_one_no_longer_has():
    document = shop()
    view = document.view(".people delete q; .people restore q")
    document.run(". ListOf")
    assert view.value(".people.*.name") == ["Ann", "Bo"]
    document.run(". delete @1")
    assert view.value(".people") == []


def test_a_step_does_not_see_a_link_that_the_source_no_longer_has():
    document = shop(". Append all as Links .people; .all link p; .all link q")
    view = document.view(".all link *")
    document.run(".people delete p forwarding to q")
    afresh = Pipeline(view._view.plan, document._state).result
    assert view.value(ids=True) == value(afresh)


def test_many_new_rows_in_a_joined_table_leave_no_half_filled_row_behind():
    document = shop()
    pairs = [("Ann", "Oslo"), ("Ann", "Oslo"), ("Cy", "Bern"), ("Cy", "Moss"), ("Cy", "Bern")]
    view = document.view(PENDING)
    view["orders"].extend({"name": name, "town": town} for name, town in pairs)
    assert [(row["name"], row["town"]) for row in view.value(".orders")[2:]] == pairs
    assert sorted(document.value(".people.*.town")) == ["Bern", "Moss", "Oslo", "Rome"]
