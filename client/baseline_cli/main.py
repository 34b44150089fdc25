"""The entry point. A command's module is imported only when that command is asked for."""

import signal
import sys
from collections.abc import Sequence
from copy import copy
from importlib import import_module
from inspect import cleandoc
from keyword import iskeyword
from typing import Final, NoReturn

import click

from . import terminal
from .failures import report

COMMANDS: Final = {
    "demo": "Start a server with sample orders, and say how to connect.",
    "serve": "Start a server.",
    "token": "Create, list or revoke the tokens for a document or a view.",
    "view": "Create, list, change or drop the views of a document on a server.",
    "backup": "Save a running server's documents and tokens in a file.",
    "restore": "Put a backup's documents and tokens on a running server.",
    "import": "Bring a CSV, JSON, xlsx or SQLite file into a document.",
    "export": "Write a document, or a part of it, as JSON, CSV, xlsx or SQLite.",
    "run": "Run a script on a document as one change.",
    "show": "Show a document, or a part of it, as a table or an outline.",
    "log": "List a document's changes, newest first.",
    "undo": "Take back any past change.",
    "conflicts": "List what gave way when changes were merged.",
    "resolve": "Close a conflict: keep what stands, or bring back what gave way.",
    "copy": "Copy a document with its history, as a branch.",
    "diff": "List what each of two documents has that the other lacks.",
    "transfer": "Bring one document's changes into another.",
    "clone": "Make an offline replica of a document on a server.",
    "sync": "Exchange changes between two documents, or a replica and its server.",
}


class LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        module = f"{cmd_name}_" if iskeyword(cmd_name) else cmd_name
        command: click.Command = copy(import_module(f".commands.{module}", __package__).command)
        command.name = cmd_name
        command.help = f"{COMMANDS[cmd_name]}\n\n{cleandoc(command.help or '')}"
        return command

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        if args[0] not in COMMANDS and not ctx.resilient_parsing:
            from baseline_engine.errors import did_you_mean

            hint = did_you_mean(args[0], COMMANDS)
            ctx.fail(f"no command {args[0]!r}" + (f"; {hint}" if hint else ""))
        return super().resolve_command(ctx, args)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))


@click.group(
    "baseline",
    cls=LazyGroup,
    invoke_without_command=True,
    subcommand_metavar="COMMAND [ARGS]...",
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(package_name="baseline-sync", message="baseline %(version)s")
@click.pass_context
def baseline(context: click.Context) -> None:
    """Edit structured data together, live or offline, while its schema changes.

    DOC is a file, or a URL such as http://HOST:PORT/d/NAME. BASELINE_TOKEN holds the token that
    a server asks for.
    """
    if context.invoked_subcommand is None:
        click.echo(context.get_help())


def execute(arguments: Sequence[str]) -> int:
    """Run one command line, and return its exit status."""
    try:
        return baseline.main(arguments, "baseline", standalone_mode=False) or 0
    except Exception as error:
        return report(error)


def main() -> NoReturn:
    terminal.prepare()
    # By unwinding, a command that is told to stop still removes its unfinished files.
    signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(128 + number))
    sys.exit(execute(sys.argv[1:]))
