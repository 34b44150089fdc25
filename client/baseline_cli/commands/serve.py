from pathlib import Path

import click

from baseline_server.run import Serving, serve

from .. import options
from ..documents import token
from ..terminal import say


@click.command()
@click.option(
    "--data",
    metavar="DIR",
    required=True,
    type=click.Path(path_type=Path, file_okay=False),
    help="The folder that holds the documents. It is created if need be.",
)
@options.port
@click.option(
    "--host", metavar="H", default="127.0.0.1", show_default=True, help="The address to listen on."
)
def command(data: Path, port: int, host: str) -> None:
    """Its admin token is BASELINE_TOKEN. If that is not set, the server generates one, keeps it
    in DIR and prints it. Ctrl-C stops it.
    """

    def announce(serving: Serving) -> None:
        say(f"Serving {data} at {serving.url}/d/NAME")
        if serving.token_generated:
            say("Clients need its admin token:")
            say(f"  export BASELINE_TOKEN={serving.token}")

    serve(data, host=host, port=port, token=token(), on_ready=announce)
