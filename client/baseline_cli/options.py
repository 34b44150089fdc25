"""Options that several commands take."""

import getpass
import sys
from collections.abc import Callable
from typing import Final, Literal, TypeVar

import click

from .failures import Failure

DEFAULT_PORT: Final = 8470

Only = Literal["data", "schema"] | None

_Command = TypeVar("_Command", bound=Callable[..., None])


def _login_name() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # a container's user need not have a name
        return "anonymous"


author = click.option(
    "--author",
    metavar="NAME",
    envvar="BASELINE_AUTHOR",
    default=_login_name,
    help="The author of any new change.  [default: BASELINE_AUTHOR, or your login name]",
)

port = click.option(
    "--port",
    metavar="N",
    type=click.IntRange(0, 65535),
    envvar="BASELINE_PORT",
    default=DEFAULT_PORT,
    show_default=f"BASELINE_PORT, or {DEFAULT_PORT}",
    help="The port to listen on; 0 takes a free one.",
)

at = click.option("--at", metavar="CHANGE", help="As it was after this change.")

dry_run = click.option("--dry-run", is_flag=True, help="Say what would happen, and change nothing.")

full = click.option("--full", is_flag=True, help="List everything, and sum nothing up.")

only = click.option(
    "--only", type=click.Choice(["data", "schema"]), help="Only operations of this kind."
)


def limit(what: str) -> Callable[[_Command], _Command]:
    return click.option(
        "-n",
        "--limit",
        metavar="N",
        type=click.IntRange(0),
        default=20,
        show_default=True,
        help=f"Show at most this many {what}; 0 shows all.",
    )


def script_in(argument: str) -> str:
    """The script itself or, for -, standard input."""
    try:
        return sys.stdin.buffer.read().decode("utf-8-sig") if argument == "-" else argument
    except UnicodeDecodeError as error:
        raise Failure("the script on standard input is not UTF-8 text") from error
