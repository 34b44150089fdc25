"""Stories that once failed, cut down. Each is an opening and then its lines; see story.py."""

import pytest

from baseline_engine.notation.script import run_script
from baseline_engine.operations.fields import InsertField
from baseline_engine.schema import Field
from baseline_engine.state import State
from tests.laws.squares import Corner, operations_in, retraction, square
from tests.laws.story import Story

FOUND = {
    "a Split takes along a column that is restored meanwhile": """link
        c: .u.* Delete a
        sync a c
        b: .t.*.to Join
        transfer b c""",
    "a field is put before one that has moved to another record": """duplicates
        c: .t Extract .spare
        a: .t.* Delete a
        c: .spare.*.a Pull .t
        b: .t.*.n Define Links .t; .t.*.a Pull .t.*.n""",
    "a Dedupe that is parted again leaves its tombstones in lists of links": """links
        b: .u insert f before q; .u.p.b write "9000000"
        c: .t.s.all unlink "q"
        sync c b data
        a: .t delete r; .u insert g before p
        b: .u Dedupe
        b: .u restore q
        undo b 0""",
    "a new field's place is gone by the time that it is added": """links
        c: .u.* Delete b
        b: .u.*.b Pull .t.*.all
        b: .t.*.b Cut ", " into m""",
    "a filter reads a link into a table that was deleted": """link
        a: . Delete u; .t keepWhere not blank(it.a) or length(text(it.to)) < 1
        transfer a b data""",
    "two links that become one are not put before each other": """nested
        c: .t merge p into q
        a: .t insert f before q
        b: .t reorder q before p
        c: .t delete q
        b: .t Extract .spare
        pick b c 1
        pick a c 0 dependencies""",
    "a conflict crosses to where its cell has become Links": """list
        b: .p.a write "9000001"
        a: .*.a Link .
        c: .*.a Define Links .""",
    "a formula is rewritten as its log would, wherever it was first read": """nested
        a: .t.*.a Rename "n"; .t.p.in.x.b write "Bo"
        transfer b c data
        c: .t reorder p last
        undo c 0
        b: .t Copy .spare; .t insert e before p
        sync c b
        c: .spare.*.in RecordOf m; .t.*.a Cut ", " into name
        a: .t.*.in Define Formula(return length(text(it.n)))
        a: .t Dedupe""",
    "a conflict that is closed and opened in other orders ends alike": """links
        a: .t.r.a write "9000000"; .t.*.all Join
        b: .u.p.b write "Bo"; .t.r.a write "9000003"; .t.s.all link *
        transfer b c schema
        pick b a 0 dependencies
        bring a 0
        sync a b
        undo b 3
        transfer c b schema
        transfer b a
        undo b 2""",
    "a value is not brought back into Links": """link
        c: .u.*.a Link .u; .t.p.a write "v9000000"; .t.*.a Define Links .t
        a: .t.p.a write "v9000002"; .t merge r into p
        c: .t reorder r last; .u merge q into p
        transfer c a data
        sync a c
        bring a 0""",
    "a Dedupe reads links whose table a clash brings back": """duplicates
        a: . Append p; .t.*.a Split .p; .p Dedupe
        a: . Append q; .t.*.a Split .q
        b: . Append p; .spare Copy .p
        a: .q Define String?
        a: . Append r; .t.*.a Split .r; .r Dedupe
        sync b a""",
    "a conflict crosses a schema change once": """link
        c: .u.p.a write "9000000"
        b: .u.*.a Link .t
        sync c b data""",
    "copies that look alike have no differences": """list
        c: .p.a write "9000000"; . IntoFirst
        a: .p move .q
        b: .p.b write true; .p move .q
        pick c a 0 dependencies
        undo a 1""",
    "a clash that one copy settled is not settled again": """large
        a: .people.*.name Split .spare; .spare Extract .other
        c: .orders.*.item Split .spare taking item
        c: .people Extract .other
        pick c a 1""",
    "joins of a table with itself do not multiply": """large
        c: .staff.*.boss Join; .staff.*.boss Join; .staff.*.boss_name Pull .staff.*.boss
        c: .staff.*.boss Join
        a: .staff.*.boss Join
        b: .staff.*.boss Join; .staff.*.boss Join
        transfer a c schema
        undo a 0""",
    "what fits two moves together is not taken for either": """duplicates
        a: .t.p.a write "9000001"; .t delete q
        b: .t.q move .t.e
        sync c b
        a: .t.p move .t.e
        sync a c
        transfer b a""",
    "hidden rows may get other IDs in a union": """link
        c: .u.p.a write "9000002"; .t.*.to Join
        transfer c a schema
        a: .t insert x before p; .t.x.a write "9000004"
        sync b c data
        transfer b a
        undo b 0
        c: .t Dedupe
        b: .u append e; .u Union .t""",
    "undoing a union leaves no stray cells": """links
        b: .u Union .t
        a: .t.* ListOf; .t.* ListOf""",
    "two edits that are one cell before a join": """link
        b: .t.*.to Join keeping
        b: .u.p.a write "9000000"; .t.p.to_a write "9000002"
        sync b c data""",
    "two edits that are one cell before a push": """links
        a: .t.*.a Push .t.*.all
        a: .u.p.a write "9000000"; .u.q.a write "9000002"
        sync a c data""",
    "both pieces of a text are overwritten": """list
        b: . insert r before q; .p.a write ""; .*.a Cut ", " into m; . Dedupe
        c: . merge q into p; .p.a write "v9000003, 9000004"; . IntoFirst""",
    "a sync goes on until neither side has anything to send": """nested
        b: .t.q.in delete x; .t.*.in.*.b Link .t.*.in
        transfer b a data
        undo b 0
        a: .t.*.in.*.b Cut ", " into m
        b: .t.p.a write "9000000"; .t.*.in.*.b Define Boolean
        sync c b data
        sync b a data""",
    "an edit's image in a copy stays behind once": """duplicates
        c: .t insert x before e; .t append f
        b: .t Copy .spare
        sync b c data
        sync b a data""",
    "an undone unwrapping is matched by origin": """nested
        a: .t.*.in IntoFirst; .t IntoFirst
        pick a c 0
        undo a 0
        transfer c a data
        a: .t.* deletePresent
        sync a b""",
    "a merged row that is restored still has its writer": """link
        c: .t.r.a write "v9000006"; .t.r move .t.p; .t restore r; .t.p.a write "v9000008"
        b: .t.*.a Convert Number""",
    "a match does not stand in for the text that gave way": """list
        b: .*.a Match "([0-9]+)$" into m
        a: .p.a write "9000000"
        b: .p.a write "v9000006"
        sync b a data""",
    "a write to a row that is then unlinked stays a difference": """nested
        c: .t Extract .spare; .spare.p.a write "v9000000"; .t unlink "p"
        a: .t.*.a Define String?
        transfer c a data""",
    "unions that give way to each other end": """large
        b: .teams Union .people; .people Union .orders
        c: .staff Union .orders; .orders Union .teams
        a: .people insert f before a; .teams sortBy name desc
        transfer c a data""",
    "each piece of an overwritten text has its conflict": """links
        b: .t.* Append n; .t.s.a write "Bo"
        c: .t.s.a write "v9000001, 9000002"; .t.*.a Cut ", " into n""",
    "a write to one joined row overwrites the row that they share": """links
        c: .u.q.b write "v9000000"
        b: .t.*.all Join; .t.s.all.q.b write "v9000006"
        pick b c 0
        sync a c data""",
    "cancelling ends when tombstones put a pair back": """links
        a: .t.*.a Cut ", " into m; .u append x; .t.*.m Cut ", " into n
        transfer a c
        undo a 0
        c: .t insert r2 before s; .t.r2.n write "v9000002, 9000003"
        c: .u IntoFirst
        undo a 1
        undo a 1
        pick a c 1""",
    "a redo leaves the change as it was made": """links
        c: .t.*.a Push .t.*.all; .u.* RecordOf n
        c: .u.p.n.a write "v9000000"
        undo c 0
        undo c 2
        sync c a data""",
    "a value that is pushed and taken back overwrites nothing": """links
        a: .t.r.a write "9000000"; .t.r.all unlink "q"
        b: .t.*.a Push .t.*.all; .u.q.a write "v9000006"; .t reorder r last""",
    "a row that is first until it is filtered out overwrites nothing": """link
        b: .u.* deleteAbsent; .u IntoFirst; .u.a write "v9000002"
        a: .u insert r before p""",
    "a filter reads a formula whose steps add a column": """list
        a: .*.a Define Formula(.* Append m as String ;. merge q into p ;return count(.))
        a: . keepWhere blank(it.b)
        b: . deleteWhere not blank(it.a)""",
    "a formula that copies itself is rewritten": """duplicates
        a: .t.*.n Define Formula(.t Copy .spare ;return .spare); .t Extract .spare
        c: .spare Rename "m\"""",
    "a cycle through steps does not depend on what is read first": """list
        a: .*.a Define Formula(return length(text(it.b)))
        c: .*.b Define Formula(.q.a write "v9000000" ;.*.b Define Links . ;return .)""",
    "a formula's step can lose its row": """duplicates
        c: .t merge p into e
        b: .spare Define Formula(.t.p.a write "v9000002, 9000003" ;return .t)
        sync b c""",
    "a row that both sides retire leaves its heirs alone": """duplicates
        a: .t.q.b write "v9000000"
        sync a b
        a: .t delete e forwarding to q
        b: .t delete e forwarding to p""",
    "a filter counts a formula that a merge makes circular": """nested
        b: .t.*.in.*.b Define Formula(return count(.t.*.a))
        b: .t keepWhere count(.t.*.a) != 1
        a: .t.p.in.y.b write "v9000002"
        a: .t.*.a Define Formula(return length(text(min(it.in.*.b))))
        pick a b 1""",
    "a value that a filter made first is not overwritten silently": """duplicates
        a: .t.p.b write "v9000000"; .t.e.a write ""; .t.*.a deleteAbsent
        a: .t IntoFirst
        transfer a b schema
        b: .t.b write "v9000001"
        sync b a""",
}


@pytest.mark.parametrize("text", FOUND.values(), ids=FOUND)
def test_a_story_that_once_failed(text):
    opening, *lines = (line.strip() for line in text.splitlines())
    with Story(opening) as story:
        for line in lines:
            story.play(line)


def test_rewordings_of_a_formula_do_not_double_with_each_step_that_goes_back():
    start = run_script(State(), ". Define {n: Number, m: Number, f: Formula(return .n + .m)}")[1]
    operations = run_script(start, "; ".join([".n ListOf", *[".m ListOf"] * 6]))[0]
    back = retraction(start, operations[:1], operations[1:])
    assert not back.blocked
    assert [operation.verb for operation in operations_in(back.rest)] == ["ListOf", "Rewrite"]


def test_a_tombstone_that_one_side_moves_to_another_record_needs_no_repair():
    """Such repairs asked for more of themselves, and a sync never ended."""
    start = run_script(State(), ". Define {a: {x: Number}, b: {y: Number}, n: Number}")[1]
    root = start.schema.members[start.schema.root.id]
    field = start.schema.holder(start.schema.members[root["a"].id]["x"].id).id
    start = run_script(start, ".a Delete x")[1]
    moving = [InsertField(root["b"].id, Field(field), None)]
    renaming = run_script(start, '.n Rename "m"')[0]
    found = square(Corner(start), moving, renaming)
    assert (found.post, found.adjust, found.conflicts) == (moving, renaming, [])
