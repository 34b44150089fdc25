import io
import sys
from pathlib import Path

import click

import baseline
from baseline_formats.exporting import MEDIA_TYPES, format_for

from .. import options
from ..documents import is_url, opened
from ..failures import Failure, pointing_into
from ..files import write_whole
from ..internals import unsent
from ..naming import change_named
from ..terminal import complain, emit


@click.command()
@click.argument("doc")
@click.argument("path", default=".")
@click.option(
    "--format",
    "format_name",
    type=click.Choice(list(MEDIA_TYPES)),
    help="[default: by the suffix of FILE, or json]",
)
@click.option(
    "-o",
    "--output",
    metavar="FILE",
    type=click.Path(path_type=Path, dir_okay=False, readable=False),
    help="Write this file, and not standard output.",
)
@options.at
@click.option("--raw", is_flag=True, help="No apostrophes in CSV, and no IDs in a workbook.")
def command(
    doc: str, path: str, format_name: str | None, output: Path | None, at: str | None, raw: bool
) -> None:
    """PATH is the whole document by default. For CSV and JSON Lines it must be a table or a
    column. A workbook can be edited and imported again, which merges what was changed in it.
    """
    output = None if output == Path("-") else output
    format_name = format_name or format_for(str(output or ""))
    data = io.BytesIO()
    if output is None and format_name in ("xlsx", "sqlite") and sys.stdout.isatty():
        raise Failure(f"{format_name} is not for a terminal", hint="give -o FILE")
    with opened(doc) as document, pointing_into(path):
        chosen = document if at is None else document.at(change_named(document, doc, at))
        baseline.export_file(chosen, data, path, format=format_name, raw=raw)
        if format_name == "xlsx" and not raw and unsent(chosen):
            complain("note", f"the workbook has unsent changes, so sync {doc} before it comes back")
    if output is None:
        emit(data.getvalue())
    elif not is_url(doc) and output.exists() and output.samefile(doc):
        raise Failure(f"{output} is the document itself", hint="export to another file")
    else:
        write_whole(output, data.getvalue())
