"""Random refactorings that discard nothing, worked out from a document's public schema and values.

A table that one of them makes is named after its family, as `orders_7` is after `orders`.
"""

import re
from typing import NamedTuple

FAMILY = r"(?<!\S)\.([a-z]+)"
ATOMS = ("String", "Number", "Boolean", "Json")


class Column(NamedTuple):
    path: str
    kind: str
    """`Record`, `List`, or else the type as it is written."""

    @property
    def name(self):
        return self.path.rpartition(".")[2]

    @property
    def record(self):
        return self.path.rpartition(".")[0]

    @property
    def target(self):
        return self.kind.partition(" ")[2]


class Refactoring(NamedTuple):
    kind: str
    families: list[str]
    script: str


def columns_of(schema):
    """Every place in a schema but the top, outermost first."""
    tokens, found = re.findall(r"[{}]|[^\s{},:]+", schema)[::-1], []

    def read(path):
        kind = tokens.pop()
        kind += f" {tokens.pop()}" if kind.startswith("Link") else ""
        found.append(Column(path, "Record" if kind == "{" else kind))
        if kind == "List":
            read(f"{path}.*")
        while kind == "{" and (name := tokens.pop()) != "}":
            read(f"{path}.{name}")

    read("")
    return found[1:]


def is_made(path):
    return bool(re.fullmatch(r"\.[a-z]+_\d+", path))


class Refactorer:
    """Each method gives a script for one column, or none if it would not fit or would discard."""

    RELATIONAL = ("split", *["normalise"] * 3, "dedupe", "join", "extract", "push", "push", "union")
    KINDS = (*RELATIONAL, "rename", "reorder", "append", "list_of", "record_of", "move", "cut")
    KINDS += ("convert", "copy")

    def __init__(self, document, random):
        self.document, self.random, self.count = document, random, 0

    def choose(self, kinds):
        self.columns = columns_of(self.document.schema())
        self.count += 1
        for kind in self.random.sample(kinds, len(kinds)):
            for column in self.random.sample(self.columns, len(self.columns)):
                if script := getattr(self, kind)(column):
                    return Refactoring(kind, re.findall(FAMILY, script), script)
        return None

    def unlinked(self):
        """Each table that was split off, and its unlinked rows for each link column into it."""
        self.columns = columns_of(self.document.schema())
        for table in {each.target for each in self.columns if is_made(each.target)}:
            links = [each for each in self.columns if each.target == table]
            if all(each.kind.startswith("Link ") for each in links):
                keys = {key for each in links for key in self._cells(each.path)}
                yield table, len(self._ids(table) - keys) / len(links)

    def rename(self, column):
        name = f"{column.name.rstrip('0123456789')}{self.count}"
        return column.name != "*" and f'{column.path} Rename "{name}"'

    def reorder(self, column):
        return column.name != "*" and f"{column.record or '.'} Reorder {column.name} last"

    def append(self, column):
        return column.kind == "Record" and f"{column.path} Append {self._field} as String"

    def list_of(self, column):
        return f"{column.path} ListOf"

    def record_of(self, column):
        return f"{column.path} RecordOf {self._field}"

    def move(self, column):
        if "*" not in column.path or column.name == "*":
            return None
        rows = column.path.rpartition("*")[0]
        homes = [
            each.path
            for each in self.columns
            if each.kind == "Record" and each.path.rpartition("*")[0] == rows
            if not f"{each.path}.".startswith(f"{column.path}.")
        ]
        home = self.random.choice(homes)
        return f"{home} Append {self._field}; {column.path} Move {home}.{self._field}"

    def cut(self, column):
        """A separator with nothing after it would be discarded."""
        if column.kind != "String" or column.name == "*":
            return None
        is_safe = not any(text.endswith(" ") for text in self._cells(column.path))
        return is_safe and f'{column.path} Cut " " into {self._field}'

    def convert(self, column):
        ways = {
            "Number": ["String", "Json", "Number using (it * 4) back (it / 4)"],
            "Boolean": ["String", "Number"],
            "String": ["Json"],
        }.get(column.kind)
        return ways and f"{column.path} Convert {self.random.choice(ways)}"

    def copy(self, column):
        name = self._field if column.record else f"{column.name.rstrip('0123456789_')}{self.count}"
        script = f"{column.record or '.'} Append {name}; {column.path} Copy {column.record}.{name}"
        return column.name != "*" and "Link" not in column.kind and script

    def split(self, column):
        return (taken := self._taken(column)) and self._split(taken)

    def normalise(self, column):
        taken = self._taken(column)
        is_safe = taken and all(self._can_merge(each.path) for each in taken)
        return is_safe and f"{self._split(taken)}; .{self._table(column)} Dedupe"

    def dedupe(self, column):
        """The rows of an extracted table have IDs that the view shows."""
        links = {each.kind.split()[0] for each in self.columns if each.target == column.path}
        is_split = links == {"Link"}
        is_safe = is_made(column.path) and is_split and self._can_merge(f"{column.path}.*")
        return is_safe and f"{column.path} Dedupe"

    def join(self, column):
        """Joining a table that the view shows discards its rows, and copying one the link."""
        if column.kind.startswith("Link ") and not self._is_beside(column):
            return None
        if column.kind.startswith("Links ") and self._would_rename(column):
            return None
        is_only = sum(each.target == column.target for each in self.columns) == 1
        return is_made(column.target) and is_only and column.name != "*" and f"{column.path} Join"

    def extract(self, column):
        """Where the list is a row itself, links to that row would be discarded."""
        table = self._table(column)
        is_nested = column.kind == "List" and "*" in column.path and column.name != "*"
        return is_nested and f". Append {table}; {column.path} Extract .{table}"

    def push(self, column):
        """Rows that link to one row must agree, and none may be without a link."""
        if column.kind not in ATOMS or column.path.count("*") != 1:
            return None
        for link in self._siblings(column):
            is_free = f".*.{column.name}" not in self._inside(link.target)
            if self._is_beside(link) and is_made(link.target) and is_free:
                pairs = zip(self._cells(link.path), self._cells(column.path), strict=True)
                values = {}
                if all(key and values.setdefault(key, value) == value for key, value in pairs):
                    return f"{column.path} Push {link.path}"
        return None

    def union(self, column):
        """Columns of one name must have one type, or values would be converted."""
        tables = [each.path for each in self.columns if each.kind == "List" and not each.record]
        target = self.random.choice(tables or [""])
        if column.path not in tables or target == column.path:
            return None
        mine, theirs = self._inside(column.path), self._inside(target)
        is_alike = all(mine[path] == theirs[path] for path in mine.keys() & theirs.keys())
        is_akin = is_made(column.path) == is_made(target) and mine[".*"] == "Record"
        return is_alike and is_akin and f"{column.path} Union {target}"

    @property
    def _field(self):
        return f"f{self.count}"

    def _table(self, column):
        return f"{re.match(FAMILY, column.path)[1]}_{self.count}"

    def _siblings(self, column):
        return [each for each in self.columns if each.record == column.record and each != column]

    def _inside(self, path):
        within = (each for each in self.columns if each.path.startswith(f"{path}."))
        return {each.path.removeprefix(path): each.kind for each in within}

    def _taken(self, column):
        if column.path.count("*") != 1 or column.name == "*":
            return []
        return [column, *(each for each in self._siblings(column) if self.random.random() < 0.5)]

    def _split(self, taken):
        table, names = self._table(taken[0]), ", ".join(each.name for each in taken)
        return f". Append {table}; {taken[0].path} Split .{table} taking {names}"

    def _can_merge(self, path):
        """Dedupe discards the IDs of nested rows, and the deleted rows that links point at."""
        kinds = [each for each in self.columns if f"{each.path}.".startswith(f"{path}.")]
        return all(
            each.kind in (*ATOMS, "Record")
            or (each.kind.startswith("Link ") and is_made(each.target))
            or (each.kind == "List" and self._ids(each.path) <= {"@1"})
            for each in kinds
        ) and not any(".tags" in each.path for each in kinds)

    def _is_beside(self, link):
        """Whether it is a single link from one plain table into another."""
        is_plain = link.kind.startswith("Link ") and link.path.count("*") == 1
        return is_plain and self._inside(link.target).get(".*") == "Record"

    def _would_rename(self, links):
        """Join gives an extracted row `a/x` its ID back only if its host is still called `a`."""
        hosts = self._ids(links.path.partition(".*")[0])
        keys = {key for keys in self._cells(links.path) for key in keys}
        return any("/" in host for host in hosts) and any("/" in key for key in keys)

    def _ids(self, path):
        return {row for rows in self._cells(path) for row in rows}

    def _cells(self, path):
        found = [self.document.value(ids=True)]
        for name in path.split(".")[1:]:
            found = [v for each in found for v in (each.values() if name == "*" else [each[name]])]
        return found
