from pathlib import Path

import click

from baseline_engine.notation.scanner import quoted
from baseline_formats.csv_reader import read_csv
from baseline_formats.guessing import table_of
from baseline_formats.table import Table, add_table

from .. import options
from ..documents import edited
from ..internals import commit
from ..tables import Column, print_table
from ..terminal import complain, count, say


@click.command()
@click.argument("file", type=click.Path(path_type=Path, readable=False))
@click.argument("doc")
@click.option("--table", "name", metavar="NAME", help="The table's name.  [default: the file's]")
@click.option("--key", metavar="COLUMN", help="The column that gives the row IDs.")
@click.option("--null", "nulls", metavar="TEXT", multiple=True, help="Read such a cell as null.")
@click.option("--text", is_flag=True, help="Guess no types: every column is text.")
@options.author
def command(
    file: Path,
    doc: str,
    name: str | None,
    key: str | None,
    nulls: tuple[str, ...],
    text: bool,
    author: str,
) -> None:
    """FILE is UTF-8, with commas between its cells and the column names on its first line.
    DOC is created if need be. A column is a Number only if all of it converts without loss.
    """
    table = table_of(read_csv(str(file), file.read_bytes()), key=key, nulls=nulls, guess=not text)
    name = file.stem if name is None else name
    with edited(doc, author=author, create=True) as document:
        message = f"Import {click.format_filename(file.name)}"
        commit(document, message, lambda state, new_ids: add_table(state, name, table, new_ids))
    say(f"Imported {count(len(table), 'row')} as .{quoted(name)} into {doc}")
    _print_columns(table, key)
    for note in table.notes:
        complain("note", note)


def _print_columns(table: Table, key: str | None) -> None:
    remarks = [
        "; ".join(filter(None, ["gives the row IDs" * (column.name == key), column.remark]))
        for column in table.columns
    ]
    names = Column(["column"], [quoted(column.name) for column in table.columns])
    kinds = Column(["type"], [column.kind for column in table.columns])
    print_table([names, kinds, Column([""], remarks)], indent="  ")
