"""Random statements of every kind, lossy ones too, within one part of a document.

They are guessed from plain values, so some do not fit and the document refuses them.
"""

import json

from tests.oracles.paths import atoms, key_text, text

_TEXTS = ("Anvil, large", "Bolt, small", "Cog", "7", "")
_TYPES = ("String", "String?", "Number", "Boolean", "Json")
_NEW_NAMES = ("p", "q", "r")


def base(part):
    rows = {
        "e1": {"x": "Anvil, large", "n": 3, "y": "Wile", "z": "Desert", "sub": {"s1": {"w": "7"}}},
        "e2": {"x": "Bolt", "n": 1, "y": "Daffy", "z": "", "sub": {"s1": {"w": "Cog"}, "s2": {}}},
        "e3": {"x": "Cog, small", "n": 2, "y": "Wile", "z": "Desert"},
    }
    columns = "x: String, n: Number, sub: List {w: String}, y: String, z: String"
    return [
        f". Append {part}rows as List {{{columns}}}; .{part}rows extend {json.dumps(rows)}",
        f". Append {part}more as List {{x: String, n: Number}}; "
        f'.{part}more extend {{"e3": {{"x": "Drum, big", "n": 4}}, "e4": {{"x": "Cog"}}}}',
        f". Append {part}title as String",
    ]


def is_row(key):
    """Rows are e1, s1 or @1, or are named after those by a merge. No field's name has a digit."""
    return any(letter.isdigit() for letter in key) and not key.startswith("t")


class Statements:
    """Each statement is about one cell, picked at random, and what is around it."""

    def __init__(self, random, part, value):
        self._random, self._part, self._value = random, part, value
        self._cells = [path for path, _ in atoms(value)]

    def guess(self):
        if not self._cells:
            return f". Append {self._part}title as String"
        cell = self._random.choice(self._cells)
        if self._random.random() < 0.3:  # so that the two sides often meet
            cell = self._cells[0]
        kinds = [self._edits, self._column_changes, self._table_changes]
        [kind] = self._random.choices(kinds, [4, 4, 2])
        return self._random.choice(kind(cell))

    def _edits(self, cell):
        choice, place = self._random.choice, text(cell)
        value = choice([*_TEXTS, f"M{self._random.randrange(100)}"])
        writes = [f"{place} write {json.dumps(value)}", f"{place} write {choice([1, 2, 9])}"]
        depths = [depth for depth, key in enumerate(cell) if is_row(key)]
        if not depths:
            return writes
        depth = choice(depths)
        table, row, new = text(cell[:depth]), key_text(cell[depth]), choice(["e7", "e8"])
        other, field = key_text(choice(list(self._at(cell[:depth])))), key_text(cell[-1])
        in_new_row = text((*cell[:depth], new, *cell[depth + 1 :]))
        return [
            *writes * 6,
            f"{table} append {new}; {in_new_row} write {json.dumps(value)}",
            f"{table} insert {new} before {row}",
            f"{table} delete {row}",
            f"{table} delete {row} forwarding to {other}",
            f"{table} reorder {row} before {other}",
            f"{table} reorder {row} last",
            f"{table}.{row} move {table}.{other}",
            f"{table} sortBy {field} {choice(['asc', 'desc'])}",
            f'{table} deleteWhere {field} == "Cog"',
            f"{table} keepWhere n < 3",
            f"{self._column(cell)} {choice(['deletePresent', 'deleteAbsent'])}",
            f"{place} link {choice(['e1', 'e2', '*'])}",
            f"{place} unlink s1",
        ]

    def _column_changes(self, cell):
        choice = self._random.choice
        cell = cell if self._random.random() < 0.75 else cell[: self._random.randint(1, len(cell))]
        column, record, field = self._column(cell), self._column(cell[:-1]), key_text(cell[-1])
        new = (self._part if len(cell) == 1 else "") + choice(_NEW_NAMES)
        other = key_text(choice(list(self._at(cell[:-1]))))
        beside = record.rstrip(".")
        return [
            *[f"{column} ListOf", f'{column} Cut ", " into {new}'] * 2,
            f"{column} RecordOf {choice(_NEW_NAMES)}",
            f"{column} Convert {choice(_TYPES)}",
            f"{column} Convert Number using (it * 2) back (it / 2)",
            f"{column} Define {choice(_TYPES)}",
            f"{column} Link .{self._part}more",
            f'{column} Rename "{new}"',
            f"{column} IntoFirst",
            f"{column} IntoField {choice(_NEW_NAMES)}",
            f"{column} Move {beside}.{other}",
            f'{column} Glue ", " with {other}',
            f'{column} Match "^(.)" into {new}',
            f"{record} Append {new}; {column} Copy {beside}.{new}",
            f"{record} Append {new} as {choice(_TYPES)}",
            f"{record} Append {new} as Formula(return {column if len(cell) == 1 else field})",
            f"{record} Insert {new} before {field} as String",
            f"{record} Reorder {field} {choice(['last', f'before {other}'])}",
            f"{record} Delete {field}",
        ]

    def _table_changes(self, cell):
        choice, column = self._random.choice, self._column(cell)
        new, table = self._part + choice(_NEW_NAMES), text(cell[:1])
        other = self._column(choice(self._cells))
        if len(cell) == 1:  # a Join here would put fields among those of other parts
            return [f"{table} Dedupe", f". Append {new}; {table} Copy .{new}"]
        return [
            f". Append {new}; {column} Split .{new}",
            f". Append {new}; {column} Split .{new}; .{new} Dedupe",
            f". Append {new}; {self._column(cell[:3])} Extract .{new}",
            f"{table} Dedupe",
            f"{table} Union {text([choice(list(self._value))])}",
            *[f"{column} Join", f"{column} Push {other}", f"{column} Pull {other}"] * 2,
            f"{column} Join keeping",
        ]

    def _at(self, path):
        value = self._value
        for key in path:
            value = value[key]
        return value

    @staticmethod
    def _column(path):
        return text("*" if is_row(key) else key for key in path)
