"""The copy of a tail that another thread reads."""

from baseline_engine.change import Change
from baseline_engine.history import line_of
from baseline_engine.notation.looking import value_at
from baseline_engine.notation.script import run_script
from baseline_engine.state import State
from baseline_protocol.messages import EMPTY
from baseline_protocol.tail import Tail


def add(tail, script):
    operations, state = run_script(tail.state(tail.length), script)
    change = Change(f"c{tail.length}", "Ann", 0, "", operations)
    tail.extend([change], [line_of(change)], state)


def test_an_excerpt_stays_as_it_was_whatever_becomes_of_the_tail():
    tail = Tail(EMPTY, State())
    for script in (". Define Number", ". write 1", ". write 2", ". write 3"):
        add(tail, script)
    excerpt, version = tail.excerpt(3), tail.version(3)
    tail.truncate(1)
    add(tail, ". write 9")
    assert excerpt.version(excerpt.length) == version
    assert [value_at(excerpt.state(length), ".", ids=False) for length in (2, 3)] == [1, 2]
