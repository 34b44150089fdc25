"""Two runs that each take one merged row apart, perhaps along different lines.

Members stay together only if both runs leave them together.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import cache, partial

from ..atoms import Value, same
from ..change import Origin
from ..column import Rows
from ..delta import mirror
from ..links import key_of, targets
from ..operations.base import Operation
from ..operations.edits import Delete, Liveness, Restore, Write
from ..reading import signatures
from ..schema import ListNode
from ..state import Place
from .timeline import Replacements, Run, split_by


def asked_by(run: Run, node: str, at: Rows) -> Origin | None:
    """On whose behalf a run wrote a cell, unless nobody asked for it.

    A part's copy of what its merged row held is no news. Its copy of a write to that row is, and
    so is any other value that it comes out with, even one that it held while it was hidden.
    """
    writes = run.writes.get(node, {})
    own = run.asker(node, at)
    whole = () if node in run.after.schema.links else run.members.in_whole(node, at)
    if not (whole and run.before.knows(node, whole)):
        return own
    if same(run.after.cell(node, at), run.before.cell(node, whole)):
        return None
    number = writes.get(whole, writes.get(at))
    return own or (run.parted_by(node, at) if number is None else run.origin(number))


def reveals(run: Run, other: Run, node: str, at: Rows) -> bool:
    """Whether a run takes a cell out of a merged row, in which the other leaves it hidden."""
    rows = (Place(table, at[:n]) for n, table in enumerate(run.after.schema.lists[node], 1))
    is_left = other.members.merged.keys().isdisjoint(rows) and not other.after.shows(node, at)
    return is_left and bool(run.members.in_whole(node, at))


def wholes_in(other: Run, run: Run) -> dict[Place, Rows]:
    """For each part that `run` separates, the row that holds it after `other`."""
    return {
        part: other.members.merged.get(part, whole) for part, whole in run.members.separated.items()
    }


def remarked(run: Run, other: Run) -> Run:
    """The run with the marks that it needs after the other, which has regrouped members too."""
    wholes, replacements = wholes_in(other, run), Replacements()
    for table, row in (*wholes, *(run.members.merged.keys() & other.members.merged.keys())):
        number = run.lists[Place(table, at := row[:-1])].toggled[row[-1]]
        edit = run.operations[number]
        assert isinstance(edit, Liveness)
        if number in replacements:
            continue
        rows = {name: Place(table, (*at, name)) for name in edit.rows}
        if isinstance(edit, Delete):
            kept = (name for name, member in rows.items() if not _is_finer(member, other, run))
            replacements[number] = edit.only(kept)
        else:
            marks = {name: wholes.get(part, (edit.part_of,))[-1] for name, part in rows.items()}
            if {*marks.values()} != {edit.part_of}:
                replacements[number] = [Restore(table, at, (n,), m) for n, m in marks.items()]
    return Run(run.edited(replacements), run.before, run.after) if replacements else run


def refinement(run: Run, other: Run) -> Iterator[Operation]:
    """The edits that part a run's merged rows wherever the other run's edits tell members apart."""
    yield from _newcomers_out(run, other)
    # A part says its values again, or what the other run wrote to it while hidden would show.
    for node in other.writes if run.members.separated else ():
        for at in other.writes[node].keys() - run.writes.get(node, {}).keys():
            if run.after.knows(node, at) and reveals(run, other, node, at):
                yield Write(node, at, run.after.cell(node, at))
    yield from _common_parts(run, other) if other.members else ()


def _newcomers_out(run: Run, other: Run) -> Iterator[Operation]:
    """A row that joined another only by being equal to it does not share the other run's edits."""
    before, after = run.before, run.after
    edited, links = cache(partial(_edited_rows, other)), cache(partial(_links_written, run))
    keys = cache(partial(_keys_written, run))
    for (table, row), whole in run.members.merged.items():
        element = after.schema.expect(table, ListNode).element
        if not (Place(table, row) in run.members.newcomers and after.shows(element.id, whole)):
            continue
        # If this is the row itself, only its ID changed.
        origin = run.members.separated.get(Place(table, whole))
        if origin != row and not edited(table).isdisjoint((row, whole, origin)):
            yield Restore(table, row[:-1], row[-1:], whole[-1])
            yield from mirror(element, after, whole, after, row)
            for link, at, _ in links(table)[key_of(whole)]:
                if before.cell(link, at) == key_of(row) or (link, at, key_of(row)) in keys():
                    yield Write(link, at, key_of(row))


def _common_parts(run: Run, other: Run) -> Iterator[Operation]:
    """A row for the members whom neither run's rows stand for.

    If one run makes `a b c` into `a` and `b c`, and the other into `a c` and `b`, that is `c`.
    """
    groups: dict[tuple[str, Rows, Rows], list[Rows]] = defaultdict(list)
    for member, mine in run.members.merged.items():
        part = Place(table := member.node, mine)
        if member in run.members.newcomers or not (whole := run.members.separated.get(part)):
            continue
        if (theirs := _holder(other, member, whole)) == _holder(other, part, whole):
            continue
        # The other's row will do, unless its edits to this run's row were meant for fewer.
        if _holder(run, Place(table, theirs), whole) != mine or _shows(other, part):
            members = groups[table, mine, theirs]
            members.insert(0 if member.rows == theirs else len(members), member.rows)
    state, links = run.after, cache(partial(_links_written, run))
    for (table, mine, theirs), (first, *rest) in groups.items():
        yield Restore(table, first[:-1], first[-1:], mine[-1])
        yield from Delete(table, first[:-1], (), first[-1]).only(row[-1] for row in rest)
        yield from mirror(state.schema.expect(table, ListNode).element, state, mine, state, first)
        for link, at, number in links(table)[key_of(mine)]:
            if other.after.cell(link, at) == key_of(theirs) and run.follows(number):
                yield Write(link, at, key_of(first))


def _edited_rows(run: Run, table: str) -> set[Rows]:
    """Those of a table that a run deletes, restores or changes something in."""
    schema = run.after.schema
    depth, inside = len(schema.lists[table]) + 1, schema.within(table) - {table}
    cells = (
        at
        for node in inside & run.writes.keys()
        for at, number in run.changed(node).items()
        if not (node in schema.links and run.follows(number) and _shows_the_same(run, node, at))
    )
    lists = (at for node, at in run.lists if node in inside)
    own = ((at, touches) for (node, at), touches in run.lists.items() if node == table)
    rows = ((*at, row) for at, touches in own for row in touches.toggled)
    return {at[:depth] for at in (*cells, *lists, *rows)}


def _shows_the_same(run: Run, link: str, at: Rows) -> bool:
    """Whether the row that a link has gone to holds what the one before it did."""
    table, states = run.after.schema.linked(link), (run.before, run.after)
    old, new = (table and signatures(s, [table.element], targets(s, link, at)) for s in states)
    return old == new


def _links_written(run: Run, table: str) -> dict[Value, list[tuple[str, Rows, int]]]:
    """By the key that a run leaves in them, its links into a table and their writes' numbers."""
    state, found = run.after, defaultdict(list)
    for link in sorted(run.writes.keys() & state.schema.links.keys()):
        for at, number in (
            run.writes[link].items() if state.schema.links[link].target == table else ()
        ):
            found[state.cell(link, at)].append((link, at, number))
    return found


def _keys_written(run: Run) -> set[tuple[str, Rows, Value]]:
    """Each key that a link was given, be it only for a while."""
    links = frozenset(run.after.schema.links)
    edits = (single for edit in run.operations for single in split_by(edit, links)[1])
    return {(*edit.place, edit.value) for edit in edits if isinstance(edit, Write)}


def _shows(run: Run, row: Place) -> bool:
    return run.after.order(row.node, row.rows[:-1]).shows(row.rows[-1])


def _holder(run: Run, member: Place, whole: Rows) -> Rows:
    """The row that stands for a member of `whole` after a run."""
    return member.rows if _shows(run, member) else run.members.merged.get(member, whole)


def _is_finer(member: Place, run: Run, other: Run) -> bool:
    """Whether `run` puts a member in a part of the row that `other` puts it in."""
    mine, theirs = run.members.merged.get(member), other.members.merged.get(member)
    return bool(mine and theirs and other.members.merged.get(Place(member.node, mine)) == theirs)
