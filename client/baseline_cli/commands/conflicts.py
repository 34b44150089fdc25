import click

from ..describing import print_conflicts
from ..documents import opened
from ..terminal import say


@click.command()
@click.argument("doc")
@click.option("--full", is_flag=True, help="Print every value whole.")
def command(doc: str, full: bool) -> None:
    """Each unresolved conflict has the ID that 'baseline resolve' takes, its place, what stands,
    what gave way, and both authors.
    """
    with opened(doc) as document:
        conflicts = document.conflicts
    if conflicts:
        print_conflicts(conflicts, full=full)
    else:
        say("No conflicts.")
