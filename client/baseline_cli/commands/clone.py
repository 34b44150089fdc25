from pathlib import Path

import click

from baseline import WrongDocument

from ..documents import connected, is_url
from ..failures import Failure
from ..files import resumed
from ..terminal import say


@click.command()
@click.argument("url")
@click.argument("file")
def command(url: str, file: str) -> None:
    """FILE can then be read and edited with no network. 'baseline sync FILE' sends those edits,
    and fetches everyone else's. If a clone is interrupted, the same command goes on with it.
    """
    if not is_url(url) or is_url(file):
        hint = "a URL has the form http://HOST:PORT/d/NAME"
        raise Failure("clone needs a URL first, and then the name of a new file", hint=hint)
    try:
        with resumed(Path(file)) as draft, connected(url, draft):
            pass
    except WrongDocument as error:
        message = f"{draft} is an unfinished clone of another document"
        raise Failure(message, hint="remove it, or choose another name") from error
    say(f"Cloned {url} into {file}")
