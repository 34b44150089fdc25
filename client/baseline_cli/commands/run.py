import shlex

import click

from baseline import Document

from .. import options
from ..describing import can_drop
from ..documents import edited, exists, is_url
from ..failures import Failure, pointing_into
from ..review import Review, dropped
from ..terminal import complain, count


@click.command()
@click.argument("doc")
@click.argument("script")
@click.option("-m", "--message", metavar="TEXT", default="", help="Why, for the log.")
@click.option("--create", is_flag=True, help="Create DOC if it does not exist.")
@options.dry_run
@options.full
@options.author
def command(
    doc: str, script: str, message: str, create: bool, dry_run: bool, full: bool, author: str
) -> None:
    """All of it applies, or none. A SCRIPT of - is read from standard input.

    \b
    baseline run acme.baseline '.orders.e1.item write "Anvil"'
    baseline run acme.baseline '.orders.*.item Rename "product"'
    """
    script = options.script_in(script)
    if not script.strip():
        raise Failure("the script is empty")
    with pointing_into(script):
        if create and is_url(doc) and not exists(doc):
            Document().run(script)  # first, or a bad script would leave an empty document there
        with edited(doc, author=author, create=create, dry_run=dry_run) as document:
            change = document.run(script, message=message)
            effects = document.effects(change) if dry_run or can_drop(change) else []
    if dry_run:
        Review(full, dry_run).effects(doc, effects)
    elif drops := dropped(effects):
        how = f"to take that back: baseline undo {shlex.quote(doc)} {change.id}"
        complain("note", f"dropped {count(drops, 'value')}; {how}")
