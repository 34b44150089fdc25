import click

from ..describing import print_conflicts
from ..documents import opened
from ..internals import open_conflicts
from ..terminal import say


@click.command()
@click.argument("doc")
@click.option("--full", is_flag=True, help="Print every value whole.")
def command(doc: str, full: bool) -> None:
    """Each unresolved conflict has the ID that 'baseline resolve' takes, its place, what stands,
    what gave way, and both authors.
    """
    with opened(doc) as document:
        found = open_conflicts(document)
    if found:
        since = {each.conflict.id: each.since for each in found}
        print_conflicts([each.conflict for each in found], full=full, since=since)
    else:
        say("No conflicts.")
