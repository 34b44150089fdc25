"""The two storage structures, against a dict and a list."""

from hypothesis import given, settings
from hypothesis import strategies as st

from baseline_engine.column import Column
from baseline_engine.order import END, Order

KEYS = [(letter,) for letter in "abcdefgh"]
INDEXES = st.integers(0, 30)
WRITES = st.dictionaries(st.sampled_from(KEYS), st.none() | st.integers(0, 3))
ACTIONS = st.sampled_from(["insert", "move", "toggle", "erase", "branch"])
BRIEFLY = settings(max_examples=60, deadline=None, derandomize=True)


@BRIEFLY
@given(st.lists(st.tuples(INDEXES, WRITES), max_size=12))
def test_each_branch_of_a_column_behaves_as_its_own_dict(steps):
    versions = [(Column(), {})]
    for parent, writes in steps:
        column, model = versions[parent % len(versions)]
        branch = column.branch()
        branch.top.update(writes)
        versions.append((branch, model | writes))

    last, last_model = versions[-1]
    for column, model in versions:
        expected = [model.get(key, "absent") for key in KEYS]
        assert column.flat() == model
        assert column.get_many(KEYS, "absent") == expected
        assert [column.get(key, "absent") for key in KEYS] == expected
        assert column.unshared_keys(last) >= {key for key, _ in model.items() ^ last_model.items()}


@BRIEFLY
@given(st.lists(st.tuples(ACTIONS, INDEXES, INDEXES), max_size=25))
def test_an_order_behaves_as_a_list_with_tombstones(steps):
    column, rows, dead = Column(), [], set()
    Order(column, ("neighbour",)).lay([("r0", True), ("gone", False)])
    for number, (action, pick, point) in enumerate(steps):
        order = Order(column, ("here",))
        row = rows[pick % len(rows)] if rows else None
        anchor = [*rows, END][point % (len(rows) + 1)]
        if action == "insert":
            new = [f"r{number}" + "+" * extra for extra in range(1 + pick % 3)]
            order.insert(new, anchor)
            index = [*rows, END].index(anchor)
            rows[index:index] = new
        elif action == "move" and row and row != anchor:
            order.move(row, anchor)
            rows.remove(row)
            rows.insert([*rows, END].index(anchor), row)
        elif action == "toggle" and row:
            order.set_alive(row, row in dead)
            dead ^= {row}
        elif action == "erase" and row in dead:
            order.erase(row)
            rows.remove(row)
            assert not order.knows(row)
        elif action == "branch":
            column = column.branch()

    order, live = Order(column, ("here",)), [row for row in rows if row not in dead]
    assert list(order.entries()) == [(row, row not in dead) for row in rows]
    assert (list(order), len(order)) == (live, len(live))
    assert [order.before(row) for row in [*rows, END]] == [END, *rows]
    assert list(Order(column, ("neighbour",)).entries()) == [("r0", True), ("gone", False)]
