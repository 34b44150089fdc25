from pathlib import Path
from tempfile import TemporaryDirectory

import click

from baseline import Document

from .. import options
from ..documents import connected, exists, is_url, opened, require_accepted
from ..failures import Failure
from ..files import drafted
from ..terminal import say


@click.command()
@click.argument("doc")
@click.argument("doc2")
@options.author
def command(doc: str, doc2: str, author: str) -> None:
    """DOC2 is a new file or a new URL. It has DOC's whole history, so that 'diff', 'transfer' and
    'sync' work between the two however they change.
    """
    with opened(doc, author=author) as original:
        if is_url(doc2):
            _publish(original, doc2)
        else:
            with drafted(Path(doc2)) as draft:
                original.copy(draft).close()
    say(f"Copied {doc} to {doc2}")


def _publish(original: Document, url: str) -> None:
    if exists(url):
        raise Failure(f"{url} exists already")
    with TemporaryDirectory(prefix="baseline-copy-") as folder:
        file = Path(folder, "copy.baseline")
        with original.copy(file) as copy:
            earlier = copy.conflicts
        with connected(url, file, create=True) as replica:
            require_accepted(replica, earlier)
