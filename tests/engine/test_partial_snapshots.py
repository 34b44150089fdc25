"""Snapshots that are cut down: to the columns that have changed, or to the first rows."""

import pytest

from baseline_engine.change import applied
from baseline_engine.notation.script import run_script
from baseline_engine.schema import Atom, ListNode, children
from baseline_engine.snapshots import altered, decode_state, encode_state
from baseline_engine.state import State
from tests.laws.generator import KINDS, SCALE, Generator, start


def load(held, state, nodes=None):
    """As a client does, which keeps each column by address, and those that are not sent."""
    columns = encode_state(state, nodes=nodes)["columns"]
    held = {node: column for node, column in held.items() if node in state.schema.nodes}
    shown = {}

    def visit(node, addresses):
        if node.id in columns:
            values = columns[node.id]
            if isinstance(node, ListNode):
                rows = ((row, n in values["deleted"]) for n, row in enumerate(values["rows"]))
                values = [[next(rows) for _ in range(size)] for size in values["sizes"]]
            held[node.id] = dict(zip(addresses, values, strict=True))
        if isinstance(node, ListNode) or type(node) is Atom:
            blank = [] if isinstance(node, ListNode) else state.initial(node.id)
            shown[node.id] = {at: held.get(node.id, {}).get(at, blank) for at in addresses}
        if isinstance(node, ListNode):
            addresses = [(*at, row) for at in addresses for row, _ in shown[node.id][at]]
        for child in children(node):
            visit(child, addresses)

    visit(state.schema.root, [()])
    return held, repr(shown)  # as text, in which 1 is not True


@pytest.mark.parametrize("kind", KINDS)
def test_the_altered_columns_bring_a_client_to_the_full_snapshot(kind):
    first = start()
    for seed in range(3 * SCALE):
        generator, old = Generator(f"{kind}{seed}"), first
        held, _ = load({}, old)
        for kinds in ([kind], generator.random.sample(KINDS, 3), [kind]):
            new, texts = old, []
            for each in kinds:
                if made := generator.statement(new, each):
                    new, texts = applied(new, made[1]), [*texts, made[0]]
            held, shown = load(held, new, altered(old, new))
            assert shown == load({}, new)[1], (seed, texts)
            old = new


def test_a_column_that_was_left_alone_is_not_sent():
    old = start()
    new = run_script(old, '.title Rename heading; .people.p.note write "y"')[1]
    assert list(encode_state(new, nodes=altered(old, new))["columns"].values()) == [["y", "", ""]]


def test_the_first_rows_come_with_the_number_of_live_ones():
    script = '. Define List Number; . extend {"a": 1, "b": 2, "c": 3, "d": 4}; . delete a'
    state = run_script(State(), script)[1]
    rows, values = encode_state(state, rows=2)["columns"].values()
    assert rows == {"sizes": [2], "rows": ["a", "b"], "deleted": [0], "totals": [3]}
    assert values == [1, 2]
    assert encode_state(state, rows=4) == encode_state(state)


def test_the_first_rows_of_nested_lists_are_a_snapshot_too():
    cut = decode_state(encode_state(start(), rows=1))
    assert {len(cut.addresses(node)) for node in cut.schema.nodes} <= {0, 1}
