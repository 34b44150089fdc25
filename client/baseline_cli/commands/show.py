import click

from baseline_engine.notation.paths import resolve

from .. import options
from ..documents import opened
from ..failures import pointing_into
from ..internals import state_of
from ..outline import Outline


@click.command()
@click.argument("doc")
@click.argument("path", default=".")
@options.limit("rows of each table")
def command(doc: str, path: str, limit: int) -> None:
    """PATH is the whole document by default. It may be a table (.orders), a row (.orders.e1),
    a cell (.orders.e1.item) or a column (.orders.*.item).
    """
    with opened(doc) as document:
        state = state_of(document)
    with pointing_into(path):
        Outline(state, limit or None).show(resolve(state, path))
