"""Finding the ID that each of a file's rows has in the document: by key, or else by likeness."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import repeat

from .data import Lists, Values
from .likeness import Columns, Tokens, match_rows


def paired(
    lists: Sequence[Sequence[str]],
    data: Lists,
    old: Columns,
    new: Columns,
    matches: Mapping[str, str],
) -> Iterator[list[str]]:
    """For each list, the IDs of the file's rows, with "" for a row that needs one.

    `lists` has the document's row IDs, and `old` the columns of all those rows.
    """
    old_rows = _rows([old[was] for was in matches.values()], sum(map(len, lists)))
    new_rows = _rows([new[name] for name in matches], len(data.element))
    if len(lists) == 1:
        keys, key = data.ids, data.key
        if keys is None and (key := _evident_key(old, new, matches, lists[0])):
            keys = new[key]
        if keys is not None:
            cells = old[matches[key]] if key and key in matches else ()
            ids = _by_key(keys, lists[0], cells, old_rows, new_rows)
            yield _following_cells(ids, lists[0], old_rows, new_rows) if data.are_ids_loose else ids
            return
    there = here = 0
    for rows, size in zip(lists, data.sizes, strict=True):
        pairs = match_rows(old_rows[there : there + len(rows)], new_rows[here : here + size])
        if isinstance(data.element, Values) and size == len(rows):
            # A bare value has nothing else to be known by than its place.
            for index in set(range(size)).difference(pairs, pairs.values()):
                pairs[index] = index
        yield [rows[pairs[index]] if index in pairs else "" for index in range(size)]
        there += len(rows)
        here += size


def _rows(columns: Sequence[Tokens], length: int) -> Sequence[Tokens]:
    return list(zip(*columns, strict=True)) if columns else [()] * length


def _evident_key(
    old: Columns, new: Columns, matches: Mapping[str, str], rows: Sequence[str]
) -> str | None:
    """The column that the row IDs came from, if the table was imported with a key."""
    present = set(rows)
    for name, column in new.items():
        # Ranks and counts look like IDs that count up, but were not the IDs of their own rows.
        if name in matches and 2 * sum(map(str.__eq__, old[matches[name]], rows)) <= len(rows):
            continue
        is_key = name and all(column) and len(set(column)) == len(column)
        if is_key and 2 * len(present.intersection(column)) > min(len(present), len(column)):
            return name
    return None


def _following_cells(
    ids: list[str], rows: Sequence[str], old: Sequence[Tokens], new: Sequence[Tokens]
) -> list[str]:
    """Sorting or shifting just the visible cells of a sheet leaves the hidden IDs behind.

    That shows in a row which is exactly what another was. Then the changed rows go by likeness.
    """
    was = dict(zip(rows, old, strict=True))
    changed = [index for index, row in enumerate(ids) if was.get(row) != new[index]]
    intact = set(ids).difference(ids[index] for index in changed)
    vacated = [row for row in rows if row not in intact]
    gone = {was[row] for row in vacated}

    def has_moved(index: int) -> bool:
        own = was.get(ids[index], repeat(""))
        return new[index] in gone and sum(map(str.__ne__, own, new[index])) > 1

    if not any(map(has_moved, changed)):
        return ids
    pairs = match_rows([was[row] for row in vacated], [new[index] for index in changed])
    taken, found = {vacated[there] for there in pairs.values()}, list(ids)
    for here, index in enumerate(changed):
        if here in pairs:
            found[index] = vacated[pairs[here]]
        elif ids[index] in taken:
            found[index] = ""
    return found


def _by_key(
    keys: Sequence[str],
    rows: Sequence[str],
    cells: Tokens,
    old: Sequence[Tokens],
    new: Sequence[Tokens],
) -> list[str]:
    """`cells` are the document's column of that key, for rows whose IDs are something else."""
    positions, wanted = {row: index for index, row in enumerate(rows)}, set(keys)
    by_cell = {cell: row for cell, row in zip(cells, rows, strict=False) if row not in wanted}
    ids = [key if key in positions else by_cell.get(key, key) for key in keys]

    def likeness(index: int) -> int:
        there = positions.get(ids[index])
        return 0 if there is None else sum(map(str.__eq__, old[there], new[index]))

    # A row that was copied in a workbook has its original's ID, which the more alike one keeps.
    owners: dict[str, int] = {}
    for index, row in enumerate(ids):
        owners[row] = max(owners[row], index, key=likeness) if row in owners else index
    return [row if owners[row] == index else "" for index, row in enumerate(ids)]
