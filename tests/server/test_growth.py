"""The estimate of an operation's rows, against what it really makes."""

import pytest

from baseline_engine.growth import rows_in, rows_made
from baseline_engine.notation.script import run_script
from baseline_engine.state import State
from baseline_protocol import rules
from baseline_protocol.errors import TooLarge

TEN = "; ".join(f".tags.t.notes append n{n}" for n in range(10))
POSTS = f"""
. Define {{tags: List {{notes: List String}}}}
. Append posts; .posts Define List {{tag: Link .tags, all: Links .tags, own: List String}}
. Append spare; .tags append t; .tags append u; {TEN}
""" + "\n".join(
    f".posts append p{n}; .posts.p{n}.tag link t; .posts.p{n}.all link t; .posts.p{n}.all link u"
    f"; .posts.p{n}.own append x"
    for n in range(5)
)


@pytest.mark.parametrize(
    ("script", "estimate"),
    [
        (".posts append new", 1),
        (".tags Copy .spare", 12),
        (".posts.*.tag Join", 50),
        (".posts.*.tag ListOf", 5),
        (".posts.*.own Split .spare", 5),
        (".tags.*.notes Extract .spare", 10),
        (".posts.*.own Push .posts.*.all", 10),
        (".posts.*.all Join", 60),
        (".tags.*.notes Pull .posts.*.tag", 50),
        ('.posts.*.tag Rename "label"', 0),
    ],
)
def test_an_operation_adds_no_more_rows_than_its_estimate(script, estimate):
    _, before = run_script(State(), POSTS)
    [operation], after = run_script(before, script)
    assert rows_in(after) - rows_in(before) <= rows_made(operation, before) == estimate


def test_doubling_stops_long_before_the_limit_on_rows_and_one_large_copy_passes(monkeypatch):
    monkeypatch.setattr(rules, "_FREE_COPIES", 5)
    _, start = run_script(State(), POSTS)
    doubling = ". Append twin; .tags Copy .twin; .twin Union .tags\n"

    def run(script):
        run_script(start, script, check=rules.Meter(rules.Rules(max_rows=100_000), start).admit)

    run(doubling)
    with pytest.raises(TooLarge, match="100 times as many"):
        run(doubling * 40)
