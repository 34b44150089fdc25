import re

import click
import pytest

from baseline_cli.main import COMMANDS, baseline
from tests.docs.pages import ROOT

PAGE = (ROOT / "docs/commands.md").read_text(encoding="utf-8")
SECTIONS = dict(re.findall(r"^## (\S+)\n(.*?)(?=^## |\Z)", PAGE, re.M | re.S))


def test_every_command_has_a_section():
    assert list(SECTIONS) == list(COMMANDS)


@pytest.mark.parametrize("name", COMMANDS)
def test_a_section_has_every_argument_and_option_and_no_others(name):
    command = baseline.get_command(click.Context(baseline), name)
    subcommands = {f"{name} {key}": each for key, each in getattr(command, "commands", {}).items()}
    options = []
    for words, each in (subcommands or {name: command}).items():
        usage = re.search(rf"^    baseline {words}\b.*", SECTIONS[name], re.M)[0]
        options += [param for param in each.params if isinstance(param, click.Option)]
        arguments = [param.name.upper() for param in each.params if param not in options]
        assert set(arguments) <= set(re.findall(r"[A-Z][A-Z0-9]*", usage))

    assert set(re.findall(r"(?<![\w-])--?[a-z][a-z-]*", SECTIONS[name])) == {
        spelling for option in options for spelling in option.opts
    }


def test_every_environment_variable_is_explained():
    source = "".join(p.read_text("utf-8") for p in (ROOT / "client/baseline_cli").rglob("*.py"))
    assert set(re.findall(r"BASELINE_[A-Z]+", source)) == set(
        re.findall(r"\| `(BASELINE_\w+)", PAGE)
    )
