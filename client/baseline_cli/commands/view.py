import click

from baseline._address import addresses_of
from baseline_protocol.names import VIEW, require_name

from .. import options
from ..failures import pointing_into
from ..requests import ask
from ..terminal import complain, say
from ..views import create_view


@click.group(invoke_without_command=True, subcommand_metavar="COMMAND [ARGS]...")
@click.pass_context
def command(context: click.Context) -> None:
    """A view is its source as a script would leave it, kept live in both directions. URL is the
    source's, which may be a view itself. It takes the admin token or the role 'design'.
    """
    if context.invoked_subcommand is None:
        click.echo(context.get_help())


@command.command()
@click.argument("url")
@click.argument("name")
@click.argument("script")
@options.author
def create(url: str, name: str, script: str, author: str) -> None:
    """Make a view, and print its URL. A SCRIPT of - is read from standard input."""
    script = options.script_in(script)
    with pointing_into(script):
        say(create_view(url, name, script, author))


@command.command("list")
@click.argument("url")
def list_(url: str) -> None:
    """List the views of URL, and the views of those, with their scripts."""
    views = ask("GET", url, "views", is_long=True)["views"]
    for view in views:
        say(addresses_of(url)[0].url + VIEW + view["name"], bold=True)
        for line in (*view["script"].strip().splitlines(), *filter(None, [view["problem"]])):
            say(f"  {line}")
    if not views:
        say("No views.")


@command.command()
@click.argument("url")
@click.argument("name")
@click.argument("script")
@options.author
def change(url: str, name: str, script: str, author: str) -> None:
    """Give a view another script. Its replicas and tokens go on working."""
    require_name(name, "view")
    script = options.script_in(script)
    with pointing_into(script):
        ask("PUT", url, f"views/{name}", {"script": script, "author": author}, is_long=True)
    say(f"Changed the view {name}")
    complain(
        "note", "its history still has all that it showed; to hide that too, drop it and create it"
    )


@command.command()
@click.argument("url")
@click.argument("name")
def drop(url: str, name: str) -> None:
    """Remove a view, with its history, tokens and views. The source keeps its data."""
    require_name(name, "view")
    say(f"Dropped {', '.join(ask('DELETE', url, f'views/{name}')['dropped'])}")
