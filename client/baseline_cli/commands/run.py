import sys

import click

from baseline import Document

from .. import options
from ..documents import edited, is_served, is_url
from ..failures import Failure, pointing_into


@click.command()
@click.argument("doc")
@click.argument("script")
@click.option("-m", "--message", metavar="TEXT", default="", help="Why, for the log.")
@click.option("--create", is_flag=True, help="Create DOC if it does not exist.")
@options.author
def command(doc: str, script: str, message: str, create: bool, author: str) -> None:
    """All of it applies, or none. A SCRIPT of - is read from standard input.

    \b
    baseline run acme.baseline '.orders.e1.item write "Anvil"'
    baseline run acme.baseline '.orders.*.item Rename "product"'
    """
    if script == "-":
        script = _read_input()
    if not script.strip():
        raise Failure("the script is empty")
    with pointing_into(script):
        if create and is_url(doc) and not is_served(doc):
            Document().run(script)  # first, or a bad script would leave an empty document there
        with edited(doc, author=author, create=create) as document:
            document.run(script, message=message)


def _read_input() -> str:
    try:
        return sys.stdin.buffer.read().decode("utf-8-sig")
    except UnicodeDecodeError as error:
        raise Failure("the script on standard input is not UTF-8 text") from error
