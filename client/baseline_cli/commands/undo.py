import click

from baseline_engine.versions.withdrawals import closes_transfer

from .. import options
from ..documents import edited
from ..failures import Failure
from ..internals import find_change
from ..naming import change_named
from ..review import Review
from ..terminal import complain, say


@click.command()
@click.argument("doc")
@click.argument("change")
@options.dry_run
@options.full
@options.author
def command(doc: str, change: str, dry_run: bool, full: bool, author: str) -> None:
    """CHANGE is an ID from 'baseline log', of any age and by anyone. What was done since stays.
    The undo is a new change, which can be undone in turn. Undoing a transfer's closing note takes
    the whole transfer back.
    """
    with edited(doc, author=author, dry_run=dry_run) as document:
        found = find_change(document, change_named(document, doc, change))
        if not (found.operations or closes_transfer(found)):
            hint = "to take back a transfer, undo its note 'transferred from'"
            raise Failure(f"{found.id} is only a note, and changed nothing", hint=hint)
        undo = document.undo(found)
        effects = document.effects(undo)
    if not undo.operations:
        say(f"Undoing {found.id} has no effect on {doc}, so no change is logged")
        return
    Review(full, dry_run).effects(doc, effects)
    if found.source:
        how = "to take back only the transfer, undo its note 'transferred from' instead"
        complain("note", f"a sync will undo this change where it was made too; {how}")
