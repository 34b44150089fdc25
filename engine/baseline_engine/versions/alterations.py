"""What a reshaping does to the values that it keeps: how many it changes, and a few of them."""

from collections.abc import Iterator, Sequence
from itertools import chain, islice
from typing import Final, NamedTuple

from ..algebra.timeline import Turn
from ..atoms import INITIAL, Value, converted, same
from ..blocks import inside
from ..column import Rows
from ..notation.scanner import literal
from ..operations.texts import Cut, Glue
from ..operations.types import Convert
from ..operations.unions import Separate, Union
from ..reading import read_column
from ..schema import Atom
from ..state import Place, State

_SAMPLES: Final = 3
_CANDIDATES: Final = 1000
"""How many changed values of each sort are looked through for samples that differ."""
_VALUE_LENGTH: Final = 30


class Alteration(NamedTuple):
    """`str` gives it in words: changes 4 values: 12 → 0, 7 → 0, 3 → 0, …"""

    total: int = 0
    samples: Sequence[str] = ()

    def __str__(self) -> str:
        more = ", …" * (self.total > len(self.samples))
        values = f"{self.total:,} value{'s' * (self.total != 1)}"
        return f"changes {values}: {', '.join(self.samples)}{more}"


class _Cell(NamedTuple):
    atom: Atom
    at: Rows
    old: Value
    new: Value


def may_alter(operation: object) -> bool:
    return isinstance(operation, Convert | Cut | Glue | Union | Separate)


def alteration(turn: Turn, seen: State | None = None) -> Alteration:
    """`seen` is the state that the reshaping's author saw, if it now meets other people's edits.

    The samples are the likeliest surprises: such edits, and then values that do not convert back.
    """
    cells = list(_changed(turn))
    unseen = (
        cell
        for cell in (cells if seen else ())
        if seen and not _holds(seen, cell) and not same(cell.old, INITIAL[cell.atom.kind])
    )
    lossy = (cell for cell in cells if not same(converted(cell.atom.kind, cell.new), cell.old))
    samples: dict[str, None] = {}
    for cell in chain.from_iterable(islice(sort, _CANDIDATES) for sort in (unseen, lossy, cells)):
        samples[_sample(turn, cell)] = None
        if len(samples) == _SAMPLES:
            break
    return Alteration(len(cells), list(samples))


def blanked(turn: Turn) -> list[Place]:
    """The cells that held a value before a `Convert` and are blank after it."""
    assert isinstance(turn.reshaping, Convert)
    blank = INITIAL[turn.reshaping.kind]
    return [
        Place(cell.atom.id, cell.at)
        for cell in _changed(turn)
        if same(cell.new, blank) and not same(cell.old, INITIAL[cell.atom.kind])
    ]


def _changed(turn: Turn) -> Iterator[_Cell]:
    reshaping, before, after = turn.reshaping, turn.before, turn.after
    if isinstance(reshaping, Convert | Cut | Glue):
        old, new = (state.schema.expect(reshaping.node, Atom) for state in (before, after))
        addresses = _shown(before, old.id)
        values = read_column(after, new, addresses, False)
        yield from _differing(before, old, addresses, new, values)
    elif isinstance(reshaping, Union | Separate):
        for pair in reshaping.columns:
            source, target = pair if isinstance(reshaping, Union) else pair[::-1]
            was, now = before.schema.nodes.get(source), after.schema.nodes.get(target)
            if isinstance(was, Atom) and isinstance(now, Atom) and was.kind != now.kind:
                yield from _moved(turn, was, now)


def _moved(turn: Turn, old: Atom, new: Atom) -> Iterator[_Cell]:
    """The changed cells among those that go to a column of another type."""
    addresses, values = [], []
    for at in _shown(turn.before, old.id):
        places = turn.reshaping.locate(Place(old.id, at), turn.crossing)
        if not places or places[0].node == new.id:
            addresses.append(at)
            values.append(turn.after.cell(*places[0]) if places else INITIAL[new.kind])
    return _differing(turn.before, old, addresses, new, values)


def _differing(
    before: State, old: Atom, addresses: Sequence[Rows], new: Atom, values: Sequence[Value]
) -> Iterator[_Cell]:
    """A blank that becomes the new type's blank has not changed."""
    old_blank, new_blank = INITIAL[old.kind], INITIAL[new.kind]
    olds = read_column(before, old, addresses, False)
    for at, was, now in zip(addresses, olds, values, strict=True):
        if not (same(was, now) or (same(was, old_blank) and same(now, new_blank))):
            yield _Cell(old, at, was, now)


def _shown(state: State, node: str) -> Sequence[Rows]:
    addresses: Sequence[Rows] = [()]
    for table in state.schema.lists[node]:
        addresses = inside(addresses, [state.order(table, at).living() for at in addresses])
    return addresses


def _holds(state: State, cell: _Cell) -> bool:
    is_cell = isinstance(state.schema.nodes.get(cell.atom.id), Atom)
    known = is_cell and state.knows(cell.atom.id, cell.at)
    return known and same(state.cell(cell.atom.id, cell.at), cell.old)


def _sample(turn: Turn, cell: _Cell) -> str:
    old, new, reshaping = _brief(cell.old), _brief(cell.new), turn.reshaping
    if isinstance(reshaping, Cut):
        new += f" and {_brief(turn.after.cell(reshaping.derived, cell.at))}"
    elif isinstance(reshaping, Glue):
        rest = turn.before.schema.content(reshaping.field).id
        old += f" and {_brief(turn.before.cell(rest, cell.at))}"
    return f"{old} → {new}"


def _brief(value: Value) -> str:
    text = literal(value)
    return text if len(text) <= _VALUE_LENGTH else text[: _VALUE_LENGTH - 1] + "…"
