import re
import shlex
import sys
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import fields
from pathlib import Path

import click

from baseline_server import logs
from baseline_server.limits import Limits
from baseline_server.run import Serving, serve

from .. import options
from ..documents import token
from ..terminal import say

_LIMITS = {field.name.replace("_", "-"): field.name for field in fields(Limits)}
_UNITS = {"": 1, "KiB": 2**10, "MiB": 2**20, "GiB": 2**30}


def _limits(context: click.Context, option: click.Parameter, settings: Sequence[str]) -> Limits:
    chosen = {}
    for setting in settings:
        name, _, amount = setting.partition("=")
        if name not in _LIMITS:
            raise click.BadParameter(f"no limit {name!r}; there are {', '.join(_LIMITS)}")
        units = "|".join(_UNITS) if name.endswith("-bytes") else ""
        if not (match := re.fullmatch(rf"([1-9][0-9]{{0,14}})({units})", amount)):
            example = "64MiB" if units else "100"
            raise click.BadParameter(f"give a positive amount, as in {name}={example}")
        chosen[_LIMITS[name]] = int(match[1]) * _UNITS[match[2]]
    return Limits(**chosen)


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
@click.option(
    "--redis",
    metavar="URL",
    envvar="BASELINE_REDIS",
    help="Keep the documents in Redis, with other nodes.  [default: BASELINE_REDIS]",
)
@click.option(
    "--origin",
    "origins",
    metavar="URL",
    multiple=True,
    help="Let the pages of this site use the server. Repeatable.",
)
@click.option(
    "--jwt-key",
    "jwt_keys",
    metavar="FILE",
    multiple=True,
    type=click.Path(path_type=Path),
    help="Accept JWTs that this public key, or shared secret, verifies. Repeatable.",
)
@click.option(
    "--jwt-audience",
    metavar="NAME",
    default="baseline",
    show_default=True,
    help="The 'aud' that a JWT must have.",
)
@click.option(
    "--limit",
    "limits",
    metavar="NAME=N",
    multiple=True,
    callback=_limits,
    help=f"Change one of the limits: {', '.join(_LIMITS)}. Repeatable.",
)
@click.option(
    "--log-format",
    type=click.Choice(["json", "text"]),
    help="[default: text on a terminal, otherwise json]",
)
@click.option(
    "--log-level",
    type=click.Choice(["debug", "info", "warning", "error"]),
    default="info",
    show_default=True,
    help="The least that is logged, on standard error.",
)
def command(
    data: Path,
    port: int,
    host: str,
    redis: str | None,
    origins: Sequence[str],
    jwt_keys: Sequence[Path],
    jwt_audience: str,
    limits: Limits,
    log_format: logs.Format | None,
    log_level: str,
) -> None:
    """Its admin token is BASELINE_TOKEN. If that is not set, the server generates one and keeps it
    in DIR. Ctrl-C stops it.
    """

    def announce(serving: Serving) -> None:
        say(f"Serving {'from Redis' if redis else data} at {serving.url}/d/NAME")
        say(f"The browser interface is at {serving.url}/")
        if serving.token_generated:
            # Not the token itself: a service's output ends up in a log.
            say("Clients need its admin token:")
            say(
                f"  export BASELINE_TOKEN=$(cat {shlex.quote(str(data.resolve() / 'admin-token'))})"
            )

    _allow_many_sockets(2 * (limits.connections + limits.strangers))
    log_format = log_format or ("text" if sys.stderr.isatty() else "json")
    with logs.written_to(sys.stderr, log_format, log_level, secret=token()):
        serve(
            data,
            host=host,
            port=port,
            token=token(),
            redis=redis,
            origins=origins,
            jwt_keys=jwt_keys,
            jwt_audience=jwt_audience,
            limits=limits,
            on_ready=announce,
        )


def _allow_many_sockets(wanted: int) -> None:
    """A process often starts with room for 1,024 open files, though it may ask for more."""
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        wanted = wanted if hard == resource.RLIM_INFINITY else min(wanted, hard)
        with suppress(ValueError, OSError):
            if 0 <= soft < wanted:
                resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
