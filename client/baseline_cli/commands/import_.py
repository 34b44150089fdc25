import sys
from pathlib import Path
from typing import Any

import click

from baseline import Imported
from baseline._files import bring_in, content_of, options_of
from baseline_engine.notation.scanner import quoted
from baseline_formats.importing import ImportedTable
from baseline_formats.options import DATE_ORDERS, READ_FORMATS

from .. import options
from ..documents import edited, exists
from ..failures import Failure
from ..progress import ProgressLine
from ..review import Review
from ..tables import Column, print_table
from ..terminal import complain, count, cut, say

_LONGEST_TYPE = 60


def _pairs(
    context: click.Context, option: click.Parameter, given: tuple[str, ...]
) -> list[tuple[str, str]]:
    for text in given:
        if "=" not in text or text == "=":
            raise click.BadParameter(f"write {option.metavar}")
    return [(left, right) for left, _, right in (text.rpartition("=") for text in given)]


@click.command()
@click.argument("file", type=click.Path(path_type=Path, readable=False, allow_dash=True))
@click.argument("doc")
@click.option("--table", metavar="NAME", help="The table's name.  [default: the file's]")
@click.option("--key", metavar="COLUMN", help="The column that gives the row IDs.")
@click.option(
    "--null", "nulls", metavar="TEXT", multiple=True, help="Read such a cell as null. Repeatable."
)
@click.option("--text", is_flag=True, help="Guess no types: every column is text.")
@click.option(
    "--type",
    "types",
    metavar="COLUMN=TYPE",
    multiple=True,
    callback=_pairs,
    help="Give a column this type. Repeatable.",
)
@click.option("--dates", type=click.Choice(DATE_ORDERS), help="The order in 03/04/2025.")
@click.option("--decimal", metavar="MARK", help="The decimal mark: . or ,")
@click.option("--format", type=click.Choice(READ_FORMATS), help="What the file is.")
@click.option("--encoding", metavar="NAME", help="Such as cp1250 or utf-16.")
@click.option("--delimiter", metavar="CHARACTER", help="What is between cells, or 'tab'.")
@click.option(
    "--header", metavar="LINE", type=click.IntRange(0), help="The line with the names; 0 for none."
)
@click.option("--last-line", metavar="LINE", type=click.IntRange(1), help="Where the table ends.")
@click.option(
    "--sheet", "sheets", metavar="NAME", multiple=True, help="Only this sheet or table. Repeatable."
)
@click.option("--update", is_flag=True, help="Bring a table up to date, keeping its IDs.")
@click.option(
    "--match",
    "matches",
    metavar="OLD=NEW",
    multiple=True,
    callback=_pairs,
    help="These are one column. Leave a side out for none. Repeatable.",
)
@click.option(
    "--keep", metavar="COLUMN", multiple=True, help="Keep it though the file lacks it. Repeatable."
)
@click.option(
    "--overwrite", is_flag=True, help="Do not merge an exported workbook: take all of it."
)
@options.dry_run
@options.full
@options.author
def command(file: Path, doc: str, dry_run: bool, full: bool, author: str, **given: Any) -> None:
    """FILE is CSV, TSV, JSON, JSON Lines, xlsx or SQLite, or - for standard input. DOC is created
    if need be. What is not given is guessed where nothing is lost by it, and printed. A workbook
    that was exported from DOC is merged: only what was edited in it changes.
    """
    chosen = options_of(given | {"types": dict(given["types"])})
    line = ProgressLine()
    source, name = (sys.stdin.buffer, "input") if str(file) == "-" else (file, None)
    try:
        content = content_of(source, name, chosen, line.show_reading)
    finally:
        line.erase()
    if chosen.update and not exists(doc):
        raise Failure(f"there is no {doc} to update", hint="leave out --update to create it")
    with edited(doc, author=author, create=not chosen.update, dry_run=dry_run) as document:
        done = bring_in(document, content, chosen, dry_run=False)
    _report(done, doc, Review(full, dry_run), dry_run)


def _report(done: Imported, doc: str, review: Review, dry_run: bool) -> None:
    verb = "Would import" if dry_run else "Imported"
    updated = [table for table in done.tables if not table.is_new]
    for table in done.tables:
        if table.is_new:
            what = "a value" if table.rows is None else count(table.rows, "row")
            say(f"{verb} {what} as .{quoted(table.name)} into {doc}")
            _print_columns(table)
    if done.change is None:
        say(f"{doc} has all of it already.")
    elif updated:
        review.effects(doc, done.differences)
        review.conflicts(done.conflicts)
    for column in (column for table in updated for column in table.columns):
        if "ambiguous" in column.remark:
            complain("note", f"{column.name}: {column.remark}")
    for note in done.notes:
        complain("note", note)


def _print_columns(table: ImportedTable) -> None:
    if table.columns:
        names = Column(["column"], [quoted(column.name) for column in table.columns])
        kinds = Column(["type"], [cut(column.type, _LONGEST_TYPE) for column in table.columns])
        print_table([names, kinds, Column([""], [c.remark for c in table.columns])], indent="  ")
