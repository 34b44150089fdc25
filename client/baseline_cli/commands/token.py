import re
from datetime import UTC, datetime
from typing import Any

import click

from baseline_protocol.rules import Role
from baseline_server.tokens import id_of, is_id, is_issued

from ..failures import Failure
from ..requests import ask
from ..tables import Column, print_table
from ..terminal import say

_SECONDS = {"s": 1, "m": 60, "h": 3600, "d": 86_400, "w": 604_800}


def _seconds(context: click.Context, option: click.Parameter, text: str | None) -> int | None:
    if text is None:
        return None
    if not (match := re.fullmatch(r"([1-9][0-9]{0,8})([smhdw])", text)):
        raise click.BadParameter("give a number and a unit, such as 90s, 15m, 8h, 30d or 2w")
    return int(match[1]) * _SECONDS[match[2]]


@click.group(invoke_without_command=True, subcommand_metavar="COMMAND [ARGS]...")
@click.pass_context
def command(context: click.Context) -> None:
    """A token is for one document or one view. BASELINE_TOKEN must be the server's admin token."""
    if context.invoked_subcommand is None:
        click.echo(context.get_help())


@command.command()
@click.argument("url")
@click.option(
    "--role",
    required=True,
    type=click.Choice([role.value for role in Role]),
    help="'edit' allows data operations, and 'design' schema operations too.",
)
@click.option("--name", metavar="NAME", help="The author of every change made with it.")
@click.option(
    "--expires", metavar="TIME", callback=_seconds, help="How long it lasts: 15m, 8h, 30d, ..."
)
def create(url: str, role: str, name: str | None, expires: int | None) -> None:
    """Print a new token. The server cannot show it again."""
    say(ask("POST", url, "tokens", {"role": role, "name": name, "expires_in": expires})["token"])


@command.command("list")
@click.argument("url")
def list_(url: str) -> None:
    """List a document's tokens by ID, oldest first."""
    tokens = ask("GET", url, "tokens")["tokens"]
    if not tokens:
        say("No tokens.")
        return
    print_table(
        [
            Column(["ID"], [token["id"] for token in tokens]),
            Column(["role"], [token["role"] for token in tokens]),
            Column(["name"], [token["name"] or "" for token in tokens]),
            Column(["created"], [_local(token["created"]) for token in tokens]),
            Column(["expires"], [_expiry(token) for token in tokens]),
        ]
    )


@command.command()
@click.argument("url")
@click.argument("token")
def revoke(url: str, token: str) -> None:
    """Revoke a token, given in full or by its ID."""
    if not (is_issued(token) or is_id(token)):
        raise Failure(
            "that is neither a token from 'baseline token create' nor the ID of one",
            hint="'baseline token list' has the IDs; a JWT or the admin token cannot be revoked",
        )
    revoked = ask("DELETE", url, f"tokens/{token if is_id(token) else id_of(token)}")
    whose = f" of {revoked['name']}" if revoked["name"] else ""
    say(f"Revoked the {revoked['role']} token {revoked['id']}{whose}")


def _expiry(token: dict[str, Any]) -> str:
    if token["expires"] is None:
        return "never"
    is_past = datetime.fromisoformat(token["expires"]) <= datetime.now(UTC)
    return _local(token["expires"]) + (" (expired)" if is_past else "")


def _local(time: str) -> str:
    return f"{datetime.fromisoformat(time).astimezone():%Y-%m-%d %H:%M:%S %z}"
