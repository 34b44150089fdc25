"""One table behind one interface, for each library. The CRDTs hold it as a map of maps."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, Self

from .edits import NUMBERS, TEXTS, Changes, Edit, Rows


class Table(ABC):
    def __init__(self, document: Any) -> None:
        self.document = document

    @classmethod
    @abstractmethod
    def of(cls, rows: Rows) -> Self: ...

    @classmethod
    @abstractmethod
    def opened(cls, path: Path) -> Self: ...

    @abstractmethod
    def write(self, writes: Iterable[Edit]) -> None:
        """Each as a change of its own."""

    @abstractmethod
    def edit(self, changes: Changes) -> None:
        """Each change in one transaction."""

    @abstractmethod
    def cell(self, row: str, column: str) -> Any: ...

    @abstractmethod
    def rows(self, name: str = "t") -> Rows: ...

    @abstractmethod
    def copy(self) -> Self: ...

    @abstractmethod
    def sync(self, other: Self) -> None: ...

    @abstractmethod
    def save(self, path: Path) -> None:
        """With its history."""

    @abstractmethod
    def split(self, columns: Sequence[str]) -> None:
        """Move these to the table `places`, where each row keeps its ID."""


class Baseline(Table):
    @classmethod
    def of(cls, rows: Rows) -> Self:
        import baseline

        fields = [*(f"{n}: String" for n in TEXTS), *(f"{n}: Number" for n in NUMBERS)]
        document = baseline.Document()
        document.run(f". Define {{t: List {{{', '.join(fields)}}}}}")
        document["t"].extend(rows)
        return cls(document)

    @classmethod
    def opened(cls, path: Path) -> Self:
        import baseline

        return cls(baseline.open(path))

    def write(self, writes: Iterable[Edit]) -> None:
        table = self.document["t"]
        for row, column, value in writes:
            table[row][column] = value

    def edit(self, changes: Changes) -> None:
        document, table = self.document, self.document["t"]
        for change in changes:
            with document.change():
                for row, column, value in change:
                    if column:
                        table[row][column] = value
                    elif value:
                        table.append(value, id=row)
                    else:
                        del table[row]

    def cell(self, row: str, column: str) -> Any:
        return self.document["t"][row][column]

    def rows(self, name: str = "t") -> Rows:
        return self.document[name].value(ids=True)

    def copy(self) -> Self:
        return type(self)(self.document.copy())

    def sync(self, other: Self) -> None:
        import baseline

        baseline.sync(self.document, other.document)

    def save(self, path: Path) -> None:
        self.document.copy(path).close()

    def split(self, columns: Sequence[str]) -> None:
        taking = ", ".join(columns)
        self.document.run(f". Append places; .t.*.{columns[0]} Split .places taking {taking}")


class Pycrdt(Table):
    @classmethod
    def of(cls, rows: Rows) -> Self:
        from pycrdt import Doc, Map

        table = cls(Doc())
        with table.document.transaction():
            rowmap = table._map("t")
            for row, cells in rows.items():
                rowmap[row] = Map(cells)
        return table

    @classmethod
    def opened(cls, path: Path) -> Self:
        return cls._from(path.read_bytes())

    def write(self, writes: Iterable[Edit]) -> None:
        table = self._map("t")
        for row, column, value in writes:
            table[row][column] = value

    def edit(self, changes: Changes) -> None:
        from pycrdt import Map

        document, table = self.document, self._map("t")
        for change in changes:
            with document.transaction():
                for row, column, value in change:
                    if column:
                        table[row][column] = value
                    elif value:
                        table[row] = Map(value)
                    else:
                        del table[row]

    def cell(self, row: str, column: str) -> Any:
        return self._map("t")[row][column]

    def rows(self, name: str = "t") -> Rows:
        return self._map(name).to_py()

    def copy(self) -> Self:
        return self._from(self.document.get_update())

    def sync(self, other: Self) -> None:
        a, b = self.document, other.document
        for_b, for_a = a.get_update(b.get_state()), b.get_update(a.get_state())
        a.apply_update(for_a)
        b.apply_update(for_b)

    def save(self, path: Path) -> None:
        path.write_bytes(self.document.get_update())

    def split(self, columns: Sequence[str]) -> None:
        from pycrdt import Map

        with self.document.transaction():
            places = self._map("places")
            for row, cells in self._map("t").items():
                places[row] = Map({column: cells.pop(column) for column in columns})

    @classmethod
    def _from(cls, update: bytes) -> Self:
        from pycrdt import Doc

        table = cls(Doc())
        table.document.apply_update(update)
        return table

    def _map(self, name: str) -> Any:
        from pycrdt import Map

        return self.document.get(name, type=Map)


class Loro(Table):
    @classmethod
    def of(cls, rows: Rows) -> Self:
        from loro import LoroDoc, LoroMap

        document = LoroDoc()
        table = document.get_map("t")
        for row, cells in rows.items():
            inner = table.insert_container(row, LoroMap())
            for column, value in cells.items():
                inner.insert(column, value)
        document.commit()
        return cls(document)

    @classmethod
    def opened(cls, path: Path) -> Self:
        from loro import LoroDoc

        document = LoroDoc()
        document.import_(path.read_bytes())
        return cls(document)

    def write(self, writes: Iterable[Edit]) -> None:
        document, table = self.document, self.document.get_map("t")
        for row, column, value in writes:
            table.get(row).container.insert(column, value)
            document.commit()

    def edit(self, changes: Changes) -> None:
        from loro import LoroMap

        document, table = self.document, self.document.get_map("t")
        for change in changes:
            for row, column, value in change:
                if column:
                    table.get(row).container.insert(column, value)
                elif value:
                    inner = table.insert_container(row, LoroMap())
                    for name, cell in value.items():
                        inner.insert(name, cell)
                else:
                    table.delete(row)
            document.commit()

    def cell(self, row: str, column: str) -> Any:
        return self.document.get_map("t").get(row).container.get(column).value

    def rows(self, name: str = "t") -> Rows:
        return self.document.get_map(name).get_deep_value()

    def copy(self) -> Self:
        return type(self)(self.document.fork())

    def sync(self, other: Self) -> None:
        from loro import ExportMode

        a, b = self.document, other.document
        for_b, for_a = (x.export(ExportMode.Updates(y.oplog_vv)) for x, y in ((a, b), (b, a)))
        a.import_(for_a)
        b.import_(for_b)

    def save(self, path: Path) -> None:
        from loro import ExportMode

        path.write_bytes(self.document.export(ExportMode.Snapshot()))

    def split(self, columns: Sequence[str]) -> None:
        from loro import LoroMap

        table, places = self.document.get_map("t"), self.document.get_map("places")
        for row in table.keys():  # noqa: SIM118 (it is no dict)
            cells, inner = table.get(row).container, places.insert_container(row, LoroMap())
            for column in columns:
                inner.insert(column, cells.get(column).value)
                cells.delete(column)
        self.document.commit()


CONTESTANTS: dict[str, type[Table]] = {"baseline": Baseline, "pycrdt": Pycrdt, "loro": Loro}
