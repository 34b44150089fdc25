"""The two storage structures, against a dict and a list."""

from hypothesis import given, settings
from hypothesis import strategies as st

from baseline_engine.blocks import BULK, Cells, Siblings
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


@BRIEFLY
@given(st.lists(st.tuples(ACTIONS, st.integers(0, 2000), st.integers(0, 2000)), max_size=12))
def test_rows_that_arrive_in_bulk_behave_as_any_others(steps):
    """Only a list at the top keeps its rows in blocks, so a nested one is the model."""
    columns, rows = {(): Column(), ("model",): Column()}, []
    for number, (action, pick, point) in enumerate([("insert", 0, 0), *steps]):
        row, anchor = rows[pick % len(rows)] if rows else END, [*rows, END][point % (len(rows) + 1)]
        new = tuple(f"r{number}_{n}" for n in range([BULK, 1, 3 * BULK][pick % 3]))
        rows += new if action == "insert" else ()
        for at, column in columns.items():
            order = Order(column, at)
            if action == "insert":
                order.insert(new, anchor)
            elif action == "move" and row != anchor:
                order.move(row, anchor)
            elif action == "toggle":
                order.set_alive(row, not order.shows(row))
            elif action == "branch":
                columns[at] = column.branch()

    order, model = (Order(column, at) for at, column in columns.items())
    assert list(order.entries()) == list(model.entries())
    assert (list(order.living()), len(order)) == (list(model), len(model))
    assert list(map(order.before, rows)) == list(map(model.before, rows))


def test_cells_that_arrive_in_bulk_can_be_overwritten_in_a_branch():
    keys = Siblings((), [f"r{n}" for n in range(BULK)])
    column = Column({("old",): "kept", ("r0",): "replaced"})
    column.add(Cells(keys, range(BULK)))
    branch = column.branch()
    branch.top[("r1",)] = "new"
    assert branch.get_many(keys, None) == [0, "new", *range(2, BULK)]
    assert branch.get_many([("old",), ("r2",), ("other", "r2"), ()], 0) == ["kept", 2, 0, 0]
    assert column.get(("r1",)) == 1
    assert branch.unshared_keys(column) == {("r1",)}
