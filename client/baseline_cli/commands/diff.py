from collections.abc import Sequence

import click
import orjson

import baseline
from baseline import Difference

from .. import options
from ..documents import opened
from ..failures import DIFFERENT, pointing_into
from ..internals import name_of
from ..review import Review
from ..terminal import complain, emit, say

_JSON_FIELDS = ("text", "statement", "kind", "change", "author", "drops", "alters")


@click.command()
@click.argument("doc")
@click.argument("doc2")
@options.full
@click.option("--json", "as_json", is_flag=True, help="Write JSON, for programs.")
@click.option("--locate", metavar="PATH", help="Only say where this place of DOC is in DOC2.")
@click.option("--exit-code", is_flag=True, help=f"Exit with {DIFFERENT} if the two differ.")
def command(
    doc: str, doc2: str, full: bool, as_json: bool, locate: str | None, exit_code: bool
) -> None:
    """Each difference has the change that made it, which 'transfer' and 'undo' accept.
    Cells and rows are named as DOC names them now.
    """
    with opened(doc) as left, opened(doc2) as right:
        diff = baseline.diff(left, right)
    if locate is not None:
        with pointing_into(locate):
            paths = diff.locate(locate)
        if as_json:
            _print_json(paths)
        else:
            _print_paths(paths, f"{locate} has no counterpart in {doc2}")
    elif as_json:
        _print_json({"left": _plain(diff.left), "right": _plain(diff.right)})
    elif diff:
        for name, differences in ((doc, diff.left), (doc2, diff.right)):
            if differences:
                Review(full).differences(f"Only in {name}", differences)
    else:
        say("No differences.")
    if exit_code and diff:
        click.get_current_context().exit(DIFFERENT)


def _print_paths(paths: Sequence[str], otherwise: str) -> None:
    for path in paths:
        say(path)
    if not paths:
        complain("note", otherwise)


def _plain(differences: Sequence[Difference]) -> list[dict[str, object]]:
    return [
        {"id": name_of(each), **{name: getattr(each, name) for name in _JSON_FIELDS}}
        for each in differences
    ]


def _print_json(value: object) -> None:
    emit(orjson.dumps(value, option=orjson.OPT_INDENT_2 | orjson.OPT_APPEND_NEWLINE))
