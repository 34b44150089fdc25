import click

from baseline_engine.notation.looking import look

from .. import options
from ..documents import state_at
from ..failures import pointing_into
from ..outline import Outline


@click.command()
@click.argument("doc")
@click.argument("path", default=".")
@options.limit("rows of each table")
@options.at
def command(doc: str, path: str, limit: int, at: str | None) -> None:
    """PATH is the whole document by default. It may be a table (.orders), a row (.orders.e1),
    a cell (.orders.e1.item) or a column (.orders.*.item).
    """
    state = state_at(doc, at)
    with pointing_into(path):
        state, target = look(state, path, opening=True)
        Outline(state, limit or None).show(target)
