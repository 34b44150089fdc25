import click

from .. import options
from ..documents import edited
from ..failures import Failure
from ..internals import find_change
from ..naming import change_named
from ..review import Review


@click.command()
@click.argument("doc")
@click.argument("change")
@options.dry_run
@options.full
@options.author
def command(doc: str, change: str, dry_run: bool, full: bool, author: str) -> None:
    """CHANGE is an ID from 'baseline log', of any age and by anyone. What was done since stays.
    The undo is a new change, which can be undone in turn.
    """
    with edited(doc, author=author, dry_run=dry_run) as document:
        found = find_change(document, change_named(document, doc, change))
        if not found.operations:
            hint = "to take back a transfer, undo the changes that came with it"
            raise Failure(f"{found.id} is only a note, and changed nothing", hint=hint)
        effects = document.effects(document.undo(found))
    Review(full, dry_run).effects(doc, effects)
