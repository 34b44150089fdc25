from collections.abc import Sequence

import click

from baseline import Conflict, Difference, Document, InvalidOperation

from .. import options
from ..documents import edited
from ..failures import Failure
from ..internals import scratch_copy
from ..naming import conflicts_named
from ..review import Review
from ..terminal import count, say


@click.command()
@click.argument("doc")
@click.argument("conflict", nargs=-1)
@click.option("--bring-back", is_flag=True, help="Restore what gave way.")
@click.option("--all", "every", is_flag=True, help="Resolve every open conflict.")
@options.dry_run
@options.full
@options.author
def command(
    doc: str,
    conflict: tuple[str, ...],
    bring_back: bool,
    every: bool,
    dry_run: bool,
    full: bool,
    author: str,
) -> None:
    """CONFLICT is an ID from 'baseline conflicts'. What stands is kept, unless --bring-back is
    given. Each conflict is closed by a change of its own, which can be undone.
    """
    if bool(conflict) == every:
        raise click.UsageError("give either the ID of a conflict or --all")
    with edited(doc, author=author, dry_run=dry_run) as document:
        chosen = document.conflicts if every else conflicts_named(document, doc, conflict)
        if bring_back and len(chosen) > 1:
            _resolve(scratch_copy(document), chosen, bring_back)  # first, so that it is all or none
        effects = _resolve(document, chosen, bring_back)
    if not chosen:
        say("No conflicts.")
        return
    if bring_back:
        Review(full, dry_run).effects(doc, effects)
    how = "bringing back what gave way" if bring_back else "keeping what stands"
    say(f"{'Would resolve' if dry_run else 'Resolved'} {count(len(chosen), 'conflict')}, {how}")


def _resolve(
    document: Document, conflicts: Sequence[Conflict], bring_back: bool
) -> list[Difference]:
    effects = []
    for conflict in conflicts:
        try:
            change = document.resolve(conflict, bring_back=bring_back)
        except InvalidOperation as error:
            message = f"cannot resolve {conflict.id} at {conflict.path}: {error.message}"
            raise Failure(message, hint=error.hint) from error
        if bring_back:
            effects += document.effects(change)
    return effects
