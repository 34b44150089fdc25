"""Telling which of a file's columns and rows are which of a document's, by what they hold."""

from collections import Counter, defaultdict, deque
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from difflib import SequenceMatcher
from typing import Final

import orjson

from baseline_engine.atoms import MAX_INTEGER, Value

Tokens = Sequence[str]
"""Values as texts that are equal when the values are alike. A blank is ""."""
Columns = Mapping[str, Tokens]
Pairs = dict[int, int]
"""For each of the file's rows that the document has, its index there."""

_RARE: Final = 20
_SAMPLE: Final = 5000


def tokens(values: Iterable[Value]) -> list[str]:
    return [value if type(value) is str else _token(value) for value in values]


def match_columns(
    old: Columns,
    new: Columns,
    pairs: Pairs | None,
    settled: Mapping[str, str],
    apart: Collection[tuple[str, str]],
) -> dict[str, str]:
    """For each of the file's columns that the document has, its name there.

    Without `pairs` of rows, columns are compared by the sets of their values.
    """
    sample = list(pairs.items())[:: len(pairs) // _SAMPLE + 1] if pairs else None
    sets = {id(each): set(each[: 10 * _SAMPLE]) - {""} for each in (*old.values(), *new.values())}

    in_place = dict(zip(old, new, strict=False))

    def overlap(a: Tokens, b: Tokens) -> float:
        return len(sets[id(a)] & sets[id(b)]) / max(len(sets[id(a)]), len(sets[id(b)]), 1)

    def agreement(a: Tokens, b: Tokens) -> float:
        if sample is None:
            return overlap(a, b)
        compared = [a[there] == b[here] for here, there in sample if a[there] or b[here]]
        return sum(compared) / max(len(compared), 1)

    def score(was: str, name: str) -> float:
        a, b = old[was], new[name]
        content = agreement(a, b)
        if was == name:
            # New prices share no value with the old, and are still prices. New words seldom do so.
            is_strange = overlap(a, b) < 0.2 and not _are_figures(sets[id(a)], sets[id(b)])
            return (0.5 if is_strange else 1.5) + content
        spelling = SequenceMatcher(None, _folded(was), _folded(name)).ratio()
        if spelling == 1:
            return 0.45 + content
        is_telling = len(sets[id(a)]) > 1 or spelling >= 0.5 or len(a) < 3
        if content >= 0.5 and is_telling:
            return content + 0.2 * spelling
        # A column with one value, or none, is known only by its place.
        is_in_place = in_place.get(was) == name
        return 0.1 if len(sets[id(a)]) < 2 and sets[id(a)] == sets[id(b)] and is_in_place else 0

    matches = dict(settled)
    free = [was for was in old if was not in matches.values() and (was, "") not in apart]
    wanted = [name for name in new if name not in matches and ("", name) not in apart]
    for name in wanted:  # most columns are as they were, and need no comparing with the others
        if name in free and score(name, name) >= 2.4:
            matches[name] = name
    free = [was for was in free if matches.get(was) != was]
    wanted = [name for name in wanted if name not in matches]
    scored = [(score(was, name), was, name) for was in free for name in wanted]
    for points, was, name in sorted(scored, key=lambda entry: -entry[0]):
        if points and name not in matches and was not in matches.values():
            matches[name] = was
    return matches


def match_rows(old: Sequence[Tokens], new: Sequence[Tokens]) -> Pairs:
    """Equal rows first, then those that share most cells, then like ones in the same place."""
    if old == new:
        return {index: index for index in range(len(new))}
    equal: dict[Tokens, deque[int]] = defaultdict(deque)
    for index, row in enumerate(old):
        equal[row].append(index)
    pairs = {index: equal[row].popleft() for index, row in enumerate(new) if equal.get(row)}
    taken = set(pairs.values())
    for _, here, there in sorted(_candidates(old, new, pairs, taken)):
        if here not in pairs and there not in taken:
            pairs[here] = there
            taken.add(there)
    for here in range(len(new)):
        there = pairs.get(here - 1, -2) + 1 if here else 0
        is_free = here not in pairs and 0 <= there < len(old) and there not in taken
        if is_free and _are_alike(old[there], new[here]):
            pairs[here] = there
            taken.add(there)
    return pairs


def _candidates(
    old: Sequence[Tokens], new: Sequence[Tokens], pairs: Pairs, taken: set[int]
) -> Iterator[tuple[tuple[float, int], int, int]]:
    holders: dict[tuple[int, str], list[int]] = defaultdict(list)
    for index in (index for index in range(len(old)) if index not in taken):
        for cell in enumerate(old[index]):
            holders[cell].append(index)
    counts = Counter(cell for row in old for cell in enumerate(row)) if holders else Counter()
    for here, row in ((here, row) for here, row in enumerate(new) if here not in pairs):
        rare = [cell for cell in enumerate(row) if cell[1] and counts[cell] <= _RARE]
        for there in {index for cell in rare for index in holders.get(cell, ())}:
            if share := _shared(old[there], row, counts):
                yield (-share, abs(here - there)), here, there


def _shared(old: Tokens, new: Tokens, counts: Mapping[tuple[int, str], int]) -> float:
    """How much of a row is as it was, or 0 if too little is. A rare value counts for more."""
    cells = [(index, token) for index, token in enumerate(old) if token or new[index]]
    same = [(index, token) for index, token in cells if token == new[index]]
    share = sum(1 / counts[cell] for cell in same) / sum(1 / counts[cell] for cell in cells)
    least = 0.3 if 2 * len(same) >= len(cells) else 0.5
    return share if share >= least else 0


def _are_alike(a: Tokens, b: Tokens) -> bool:
    same = sum(x == y != "" for x, y in zip(a, b, strict=True))
    if 2 * same > len(a):
        return True
    return SequenceMatcher(None, "\t".join(a)[:500], "\t".join(b)[:500]).ratio() >= 0.75


def _token(value: Value) -> str:
    if type(value) is float and value.is_integer() and abs(value) <= MAX_INTEGER:
        value = int(value)
    if isinstance(value, dict):
        value = sorted((name, token) for name, inner in value.items() if (token := _token(inner)))
    elif isinstance(value, list):
        value = list(map(_token, value))
    if value in (None, "", []):
        return ""
    return value if type(value) is str else orjson.dumps(value).decode()


def _folded(name: str) -> str:
    return "".join(filter(str.isalnum, name.casefold())) or name


def _are_figures(*columns: Collection[str]) -> bool:
    return all(token.lstrip("-")[:1].isdigit() for column in columns for token in column)
