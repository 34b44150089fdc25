"""A change's marks are stored among the keys in its `seen`."""

import pytest

from baseline_engine.change import Change
from baseline_engine.history import change_of, line_of
from baseline_engine.marks import Mark

LINE = b'{"id":"c","author":"","time":1,"ops":[],"source":"s","seen":[%s],"passages":[%s]}'
PASSAGE = b'{"view":"v","operations":[],"source":"","seen":[]}'


@pytest.mark.parametrize(
    ("keys", "marks"),
    [
        (b'["left:c",0],["sorted:c",0]', (Mark.LEFT, Mark.SORTED)),
        (b'["other",1],["indirect:c",0]', (Mark.INDIRECT,)),
        (b'["sorted:c",0],["other",1],["indirect:c",0]', (Mark.SORTED, Mark.INDIRECT)),
        (b'["left:c",0],["left:c",0]', (Mark.LEFT,)),
        (b'["left:other",0],["left:c",1]', ()),
    ],
)
def test_a_line_gives_its_own_marks_and_keeps_its_bytes(keys, marks):
    change = change_of(line := LINE % (keys, PASSAGE))
    assert (change.marks, line_of(change)) == (marks, line)


def test_marks_are_in_seen_only_while_encoded():
    change = Change("c", "", 1, "", [], seen=(("other", 1),), marks=(Mark.LEFT,))
    assert line_of(change).endswith(b'"seen":[["other",1],["left:c",0]]}')
    again = change_of(line_of(change))
    assert (again.seen, again.marks) == (change.seen, change.marks)
