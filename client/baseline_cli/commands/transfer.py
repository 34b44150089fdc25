import click

import baseline
from baseline import DependencyError, Difference
from baseline_engine.notation.scanner import quoted

from .. import options
from ..documents import edited, is_url, opened
from ..failures import Failure, pointing_into
from ..internals import changes_in, find_change, script_of
from ..naming import change_named, differences_named
from ..review import Review, has_news
from ..terminal import complain, say
from ..views import create_view


@click.command()
@click.argument("doc")
@click.argument("doc2")
@click.option("--change", "names", metavar="ID", multiple=True, help="Only this change of DOC.")
@click.option(
    "--difference",
    "listed",
    metavar="ID",
    multiple=True,
    help="Only what 'diff' lists under this ID, with all that it shows.",
)
@click.option("--dependencies", is_flag=True, help="Also whatever the chosen changes need.")
@click.option("--into-formula", "formula", metavar="NAME", help="Add a formula that makes them.")
@click.option("--returning", metavar="PATH", help="What in DOC the formula returns.  [default: .]")
@click.option("--into-view", "view", metavar="NAME", help="Create a view of DOC2 that makes them.")
@options.only
@options.dry_run
@options.full
@options.author
def command(
    doc: str,
    doc2: str,
    names: tuple[str, ...],
    listed: tuple[str, ...],
    dependencies: bool,
    formula: str | None,
    returning: str | None,
    view: str | None,
    only: options.Only,
    dry_run: bool,
    full: bool,
    author: str,
) -> None:
    """What only DOC has goes into DOC2, rewritten to fit its schema, and wins any conflict there.
    DOC is not changed. --change and --difference may be given several times.
    """
    if returning and not formula:
        raise click.UsageError("--returning goes with --into-formula")
    if formula or view:
        if listed:
            raise click.UsageError("give one of --difference, --into-formula and --into-view")
        if names or dependencies or (formula and view):
            raise click.UsageError("give one of --change, --into-formula and --into-view")
        if formula:
            _into_formula(doc, doc2, formula, returning or ".", only, dry_run, author)
        if view:
            _into_view(doc, doc2, view, only, dry_run, author)
        return
    access = opened if dry_run else edited
    with opened(doc) as source, access(doc2, author=author) as target:
        changes = [change_named(source, doc, name) for name in names]
        offered = baseline.diff(source, target).left if names or listed else []
        whole = [each for name in listed for each in differences_named(offered, doc, doc2, name)]
        chosen: list[str | Difference] = [*changes, *whole]
        made_as = {(found := find_change(source, each)).source or found.id for each in changes}
        try:
            outcome = baseline.transfer(
                source,
                target,
                chosen or None,
                dependencies=dependencies,
                only=only,
                dry_run=dry_run,
            )
        except DependencyError as error:
            raise Failure(error.message, hint="--dependencies transfers that too") from error
    review = Review(full, dry_run)
    review.outcome(outcome, doc, doc2)
    review.skipped(outcome.skipped)
    if not (has_news(outcome) or outcome.skipped):
        say("Nothing to transfer.")
    for each in offered:
        if each.change in made_as and not changes_in(each) <= made_as and each not in whole:
            how = f"--difference {each.change} brings that too"
            complain("note", f"later changes fill in what {each.change} added; {how}")
            break


def _into_formula(
    doc: str, doc2: str, name: str, path: str, only: options.Only, dry_run: bool, author: str
) -> None:
    with opened(doc) as source, edited(doc2, author=author, dry_run=dry_run) as target:
        with pointing_into(path):
            baseline.transfer_into_formula(source, target, name, path, only=only)
        definition = target.schema(f".{quoted(name)}")
    say(f"{'Would add' if dry_run else 'Added'} {quoted(name)}: {definition}")


def _into_view(
    doc: str, doc2: str, name: str, only: options.Only, dry_run: bool, author: str
) -> None:
    if not is_url(doc2):
        raise Failure("only a document on a server has named views", hint="try --into-formula")
    with opened(doc) as source, opened(doc2) as target:
        script = script_of(source, target, only)
    say(script if dry_run else create_view(doc2, name, script, author))
