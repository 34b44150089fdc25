import click

import baseline
from baseline import DependencyError

from .. import options
from ..documents import edited, opened
from ..failures import Failure
from ..naming import change_named
from ..review import Review, has_news
from ..terminal import say


@click.command()
@click.argument("doc")
@click.argument("doc2")
@click.option("--change", "names", metavar="ID", multiple=True, help="Only this change of DOC.")
@click.option("--dependencies", is_flag=True, help="Also whatever the chosen changes need.")
@options.only
@options.dry_run
@options.full
@options.author
def command(
    doc: str,
    doc2: str,
    names: tuple[str, ...],
    dependencies: bool,
    only: options.Only,
    dry_run: bool,
    full: bool,
    author: str,
) -> None:
    """What only DOC has goes into DOC2, rewritten to fit its schema, and wins any conflict there.
    DOC is not changed. --change may be given several times.
    """
    access = opened if dry_run else edited
    with opened(doc) as source, access(doc2, author=author) as target:
        changes = [change_named(source, doc, name) for name in names] or None
        try:
            outcome = baseline.transfer(
                source, target, changes, dependencies=dependencies, only=only, dry_run=dry_run
            )
        except DependencyError as error:
            raise Failure(error.message, hint="--dependencies transfers that too") from error
    review = Review(full, dry_run)
    review.outcome(outcome, doc, doc2)
    review.skipped(outcome.skipped)
    if not (has_news(outcome) or outcome.skipped):
        say("Nothing to transfer.")
