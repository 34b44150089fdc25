"""The clashes that law 5 allows: two refactorings that discard nothing, and cannot both apply.

Each names two kinds of operation, and a cause that is read from the two statements.
"""

import re
from collections.abc import Callable
from typing import NamedTuple


class Statement(NamedTuple):
    path: str
    kind: str
    words: list

    @classmethod
    def of(cls, text):
        path, kind, *words = text.replace(",", "").split()
        return cls(path, kind, words)

    @property
    def field(self):
        """The empty field that it fills, or the record that it adds a field to."""
        return self.words[0] if self.kind in _FILLING else self.path

    @property
    def record(self):
        """The one that it adds a field to."""
        return self.path if self.kind in _ADDING else self.path.rpartition(".")[0] or "."

    @property
    def name(self):
        return self.words[0 if self.kind in _ADDING else -1]

    def takes(self, path):
        """Whether a `Split` moves the column at a path. Without `taking`, any of its row's may."""
        names = self.words[2:] or ["[^.]+"]
        columns = "|".join([self.path.rpartition(".")[2], *names])
        return bool(re.match(rf"{re.escape(self.record)}\.({columns})(\.|$)", path))


class Known(NamedTuple):
    kinds: tuple
    others: tuple
    cause: Callable[[Statement, Statement], bool]

    def covers(self, a, b):
        return a.kind in self.kinds and b.kind in self.others and self.cause(a, b)


_FILLING = ("Split", "Extract", "Copy")
_ADDING = ("Append", "Insert")
_DERIVING = ("Cut", "Match")


def _same_path(a, b):
    return a.path == b.path


def _same_field(a, b):
    return a.field == b.field


def _column_of_either_table(union, other):
    return other.record in (f"{union.path}.*", f"{union.words[0]}.*")


KNOWN = {
    "both fill one empty field": Known(_FILLING, _FILLING, _same_field),
    "one fills an empty field, and the other gives it a type or a member": Known(
        _FILLING, (*_ADDING, "Define", "ListOf"), _same_field
    ),
    "both split off one column": Known(
        ("Split",), ("Split",), lambda a, b: a.record == b.record and a.takes(b.path)
    ),
    "one list is extracted to two places": Known(("Extract",), ("Extract",), _same_path),
    "a list is extracted, and wrapped": Known(("Extract",), ("ListOf", "RecordOf"), _same_path),
    "a table is appended to another, and wrapped in a record": Known(
        ("Union",), ("RecordOf",), _same_path
    ),
    "one table is appended to two others": Known(("Union",), ("Union",), _same_path),
    "a table is appended to one that is itself appended to another": Known(
        ("Union",), ("Union",), lambda a, b: a.words[0] == b.path
    ),
    "a union pairs a column with one that is now a record or a link": Known(
        ("Union",), ("RecordOf", "Split"), _column_of_either_table
    ),
    "both add a field of one name, with different content": Known(
        _DERIVING, (*_DERIVING, *_ADDING), lambda a, b: (a.record, a.name) == (b.record, b.name)
    ),
    "one field is given two names": Known(("Rename",), ("Rename",), _same_path),
    "one value is wrapped under two names": Known(("RecordOf",), ("RecordOf",), _same_path),
    "one column is converted to two types": Known(("Convert",), ("Convert",), _same_path),
}


def is_known(conflict, scripts):
    """Whether a conflict is one of `KNOWN`, or is about a name that both scripts give.

    A union gives its target the names of the columns that it brings.
    """
    if names := re.fullmatch(r"two fields were named '(\w+)'.*", conflict.message):
        gives = rf"(Append|Insert|Rename|into) \"?{names[1]}\b"
        unites = rf"Union {re.escape(conflict.path.removesuffix('.*'))}(;|$)"
        return all(re.search(f"{gives}|{unites}", script) for script in scripts)
    if not (texts := re.fullmatch(r"'(.*)' gave way to '(.*)'", conflict.message)):
        return False
    a, b = map(Statement.of, texts.groups())
    return any(known.covers(a, b) or known.covers(b, a) for known in KNOWN.values())
