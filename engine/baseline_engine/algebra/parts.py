"""Two runs that each take one merged row apart, perhaps along different lines.

Members stay together only if both runs leave them together.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from ..atoms import same
from ..change import Origin
from ..column import Rows
from ..delta import mirror
from ..links import key_of
from ..operations.base import Operation
from ..operations.edits import Delete, Liveness, Restore, Write
from ..schema import ListNode
from ..state import Place
from .timeline import Run


def asked_by(run: Run, node: str, at: Rows) -> Origin | None:
    """On whose behalf a run wrote a cell, unless nobody asked for it.

    A part's copy of what its merged row held is no news. Its copy of a write to that row is.
    """
    number = run.writes[node][at]
    whole = () if node in run.after.schema.links else run.in_whole(node, at)
    if not (whole and run.before.knows(node, whole)):
        return None if run.follows(number) else run.origin(number)
    if same(run.after.cell(node, at), run.before.cell(node, whole)):
        return None
    return run.origin(run.writes[node].get(whole, number) if run.follows(number) else number)


def wholes_in(other: Run, run: Run) -> dict[Place, Rows]:
    """For each part that `run` separates, the row that holds it after `other`."""
    return {part: other.merged.get(part, whole) for part, whole in run.separated.items()}


def remarked(run: Run, other: Run) -> Run:
    """The run with the marks that it needs after the other, which has regrouped members too."""
    wholes, replacements = wholes_in(other, run), dict[int, Sequence[Operation]]()
    for table, row in (*wholes, *(run.merged.keys() & other.merged.keys())):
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
    """The edits that give a row of their own to the members whom neither run's rows stand for.

    If one run makes `a b c` into `a` and `b c`, and the other into `a c` and `b`, that is `c`.
    """
    groups: dict[tuple[str, Rows, Rows], list[Rows]] = defaultdict(list)
    for member, mine in run.merged.items():
        whole = run.separated.get(Place(table := member.node, mine))
        theirs = whole and _holder(other, member, whole)
        if not (whole and theirs) or theirs == _holder(other, Place(table, mine), whole):
            continue
        # The other's row will do, unless its edits to this run's row were meant for fewer.
        if _holder(run, Place(table, theirs), whole) != mine or _shows(other, Place(table, mine)):
            members = groups[table, mine, theirs]
            members.insert(0 if member.rows == theirs else len(members), member.rows)
    state = run.after
    for (table, mine, theirs), (first, *rest) in groups.items():
        yield Restore(table, first[:-1], first[-1:], mine[-1])
        yield from Delete(table, first[:-1], (), first[-1]).only(row[-1] for row in rest)
        yield from mirror(state.schema.expect(table, ListNode).element, state, mine, state, first)
        for link in sorted(run.writes.keys() & state.schema.links.keys()):
            keys = (
                (key_of(mine), key_of(theirs)) if state.schema.links[link].target == table else ()
            )
            for at, number in run.writes[link].items():
                if (state.cell(link, at), other.after.cell(link, at)) == keys and run.follows(
                    number
                ):
                    yield Write(link, at, key_of(first))


def _shows(run: Run, row: Place) -> bool:
    return run.after.order(row.node, row.rows[:-1]).shows(row.rows[-1])


def _holder(run: Run, member: Place, whole: Rows) -> Rows:
    """The row that stands for a member of `whole` after a run."""
    return member.rows if _shows(run, member) else run.merged.get(member, whole)


def _is_finer(member: Place, run: Run, other: Run) -> bool:
    """Whether `run` puts a member in a part of the row that `other` puts it in."""
    mine, theirs = run.merged.get(member), other.merged.get(member)
    return bool(mine and theirs and other.merged.get(Place(member.node, mine)) == theirs)
