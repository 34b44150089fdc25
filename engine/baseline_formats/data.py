"""What a file holds, whatever its format: a tree of columns, with no document in sight.

Each node stands for many values of one type. Its length is how many.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice

from baseline_engine.atoms import Value
from baseline_engine.notation.scanner import quoted


@dataclass(slots=True)
class Values:
    kind: str
    values: list[Value]
    remark: str = ""
    """Why it has this kind, where that may come as a surprise."""
    target: str = ""
    """For a Link, the name of the table."""
    unlinked: Data | None = None
    """For a Link, the keys that it was made from."""
    reread: Callable[[str], Values] | None = None
    """Reads the same cells as another kind, or raises FormatError. A zip code may look like a
    number in one version of a file, and must then stay the text that it was in the last."""

    def __len__(self) -> int:
        return len(self.values)

    def only(self, indexes: Sequence[int]) -> Values:
        whole = self.reread
        reread = (lambda kind: whole(kind).only(indexes)) if whole else None
        return replace(self, values=[self.values[index] for index in indexes], reread=reread)


@dataclass(slots=True)
class Records:
    members: dict[str, Data]
    length: int
    originals: list[Value] | None = None
    """As JSON had them, with no blanks filled in, for a Json column that is to take them."""

    def __len__(self) -> int:
        return self.length


@dataclass(slots=True)
class Lists:
    sizes: list[int]
    element: Data
    ids: Sequence[str] | None = None
    """Of all the elements. In a workbook that comes back, a new row has ""."""
    key: str | None = None
    """The column that they are from."""
    are_ids_loose: bool = False
    """Whether they are from a sheet's hidden column, from which the cells may have moved away."""
    originals: list[Value] | None = None

    def __len__(self) -> int:
        return len(self.sizes)


Data = Values | Records | Lists


@dataclass(slots=True)
class Part:
    """One value that goes under a name: usually a table."""

    name: str
    data: Data
    notes: list[str] = field(default_factory=list)
    """What was left out or taken for granted, for the person who is importing."""


def table(
    members: dict[str, Data], length: int, ids: Sequence[str] | None = None, key: str | None = None
) -> Lists:
    return Lists([length], Records(members, length), ids, key)


def plain(data: Data) -> list[Value]:
    if isinstance(data, Values):
        return data.values
    if isinstance(data, Lists):
        elements = iter(plain(data.element))
        return [list(islice(elements, size)) for size in data.sizes]
    columns = [plain(member) for member in data.members.values()]
    rows = zip(*columns, strict=True) if columns else [()] * len(data)
    return [dict(zip(data.members, row, strict=True)) for row in rows]


def type_text(data: Data, *, links: bool = True) -> str:
    """In the notation. Without `links` they are left empty, as their tables are yet to come."""
    if isinstance(data, Lists):
        return f"List {type_text(data.element, links=links)}"
    if isinstance(data, Records):
        fields = (
            f"{quoted(name)}: {type_text(each, links=links)}" for name, each in data.members.items()
        )
        return "{" + ", ".join(fields) + "}"
    if data.target:
        return f"Link .{quoted(data.target)}" if links else "{}"
    return data.kind
