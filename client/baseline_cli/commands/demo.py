import shlex
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import quote

import click

import baseline
from baseline_server.run import Serving, serve

from .. import options
from ..documents import PATIENCE, token
from ..terminal import say
from ..views import create_view

_FIELDS = ("item", "quantity", "ship_date", "name", "address")
_TYPE = "{item: String, quantity: Number, ship_date: String, name: String, address: String}"
_ORDERS = {
    "e1": ("Anvil", 1, "2/3/23", "Wile E Coyote", "123 Desert Station"),
    "e2": ("Dynamite", 2, "", "Daffy Duck", "White Rock Lake"),
    "e3": ("Bird Seed", 1, "", "Wile E Coyote", "123 Desert Station"),
}
_DEPARTMENTS = {
    "fulfillment": ("the orders to ship", ".orders.*.ship_date deletePresent"),
    "relations": (
        "customers in a table of their own",
        '. Append customers; .orders.*.name Split .customers; .orders.*.name Rename "customer"\n'
        ".customers Dedupe",
    ),
    "carrier": (
        "where to deliver, and not what",
        ".orders.*.ship_date deletePresent; .orders.* Delete item; .orders.* Delete quantity",
    ),
}


@click.command()
@options.port
def command(port: int) -> None:
    """The orders are those of the Acme company in the Baseline paper. Only this machine can
    connect, and nothing is kept once Ctrl-C has stopped it.
    """
    with TemporaryDirectory(prefix="baseline-demo-") as data:
        serve(Path(data), port=port, token=token(), on_ready=_welcome)


def _welcome(serving: Serving) -> None:
    url = f"{serving.url}/d/acme"
    _publish_orders(url, serving.token)
    say(f"Open this in a browser: {serving.url}/#/?token={quote(serving.token, safe='')}")
    say()
    say(f"The Acme orders are at {url}")
    say("Each department has a view of them, which it can edit:")
    say()
    for name, (purpose, script) in _DEPARTMENTS.items():
        say(f"  {create_view(url, name, script, 'demo', serving.token)}  # {purpose}")
    say()
    say("In another terminal:")
    say()
    if (activate := Path(sys.prefix, "bin", "activate")).exists():
        say(f"  . {shlex.quote(str(activate))}")
    say(f"  export BASELINE_TOKEN={shlex.quote(serving.token)}")
    say(f"  baseline show {url}")
    say()
    say("Ctrl-C stops the server and discards its data.")


def _publish_orders(url: str, admin_token: str) -> None:
    with baseline.connect_blocking(
        url, token=admin_token, create=True, author="demo", patience=PATIENCE
    ) as acme:
        with acme.change("The Acme orders"):
            acme.run(f". Define {{orders: List {_TYPE}}}")
            acme["orders"].extend(
                {row: dict(zip(_FIELDS, cells, strict=True)) for row, cells in _ORDERS.items()}
            )
        acme.synced()
