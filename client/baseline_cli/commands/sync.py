import click

import baseline
from baseline import Skipped, Unreachable

from .. import options
from ..documents import edited, is_url, opened
from ..failures import Failure
from ..replicas import exchange, primary_of
from ..review import Review, has_news
from ..terminal import say
from ..watching import watch, watched


@click.command()
@click.argument("doc")
@click.argument("doc2", required=False)
@options.only
@click.option("--watch", "watching", is_flag=True, help="Go on syncing as either changes.")
@options.dry_run
@options.full
@options.author
def command(
    doc: str,
    doc2: str | None,
    only: options.Only,
    watching: bool,
    dry_run: bool,
    full: bool,
    author: str,
) -> None:
    """Each gets what only the other has, whatever has happened to the schemas. DOC wins any
    conflict.

    Without DOC2, DOC is a file that 'baseline clone' made. If its server cannot be reached, its
    offline edits stay in the file for next time.
    """
    review = Review(full, dry_run)
    if watching and dry_run:
        raise click.UsageError("--watch and --dry-run do not go together")
    if doc2 is not None:
        (_watch_pair if watching else _sync_pair)(doc, doc2, only, author, review)
    elif only:
        raise click.UsageError("--only needs two documents: a replica exchanges everything")
    elif is_url(doc):
        hint = "name a second document to sync it with; 'baseline clone' makes a replica"
        raise Failure("a URL is not a replica's file", hint=hint)
    else:
        try:
            (_watch_replica if watching else _sync_replica)(doc, primary_of(doc), review)
        except Unreachable as error:
            hint = f"nothing is lost: {doc} keeps its changes until a sync succeeds"
            raise Failure(error.message, hint=hint) from error


def _sync_pair(doc: str, doc2: str, only: options.Only, author: str, review: Review) -> None:
    access = opened if review.dry_run else edited
    with access(doc, author=author) as first, access(doc2, author=author) as second:
        outcome = baseline.sync(first, second, only=only, dry_run=review.dry_run)
    review.outcome(outcome, doc, doc2)
    review.skipped(outcome.skipped)
    if not (has_news(outcome) or outcome.skipped):
        say("Nothing to sync.")


def _watch_pair(doc: str, doc2: str, only: options.Only, author: str, review: Review) -> None:
    reported: set[Skipped] = set()

    def sync() -> None:
        with one.edited() as first, other.edited() as second:
            outcome = baseline.sync(first, second, only=only)
        review.outcome(outcome, doc, doc2)
        review.skipped([each for each in outcome.skipped if each not in reported])
        reported.update(outcome.skipped)

    with watched(doc, author=author) as one, watched(doc2, author=author) as other:
        watch([one, other], sync)


def _sync_replica(file: str, url: str, review: Review) -> None:
    done = exchange(file, url, review)
    if not (review.dry_run and (done.sent.total or done.received.total)):
        say(f"{file} is up to date with {url}")


def _watch_replica(file: str, url: str, review: Review) -> None:
    with watched(file) as replica, watched(url) as primary:
        watch([replica, primary], lambda: exchange(file, url, review))
