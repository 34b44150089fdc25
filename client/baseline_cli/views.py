"""Making a view on a server, which several commands do."""

from baseline._address import addresses_of
from baseline_protocol.names import VIEW

from .requests import ask


def create_view(url: str, name: str, script: str, author: str, secret: str | None = None) -> str:
    """Returns the view's URL, on each of the nodes that the source's has."""
    body = {"name": name, "script": script, "author": author}
    ask("POST", url, "views", body, is_long=True, secret=secret)
    return ",".join(address.url + VIEW + name for address in addresses_of(url))
