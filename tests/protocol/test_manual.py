"""docs/protocol.md names everything that can cross the wire."""

import re
from dataclasses import fields
from pathlib import Path
from typing import get_args

import pytest

from baseline_engine.operations.catalogue import KINDS
from baseline_protocol.messages import Changes, ClientMessage, ServerMessage

PAGE = (Path(__file__).parents[2] / "docs/protocol.md").read_text(encoding="utf-8")


def test_every_operation_is_listed_with_its_arguments_in_order():
    rows = re.findall(r"^\| `(\w+)` \| (`[^|]*` |)\|", PAGE.partition("### Data op")[2], re.M)
    listed = {verb: re.findall(r"`(\w+)`", arguments) for verb, arguments in rows}
    assert listed == {kind.verb: [each.name for each in fields(kind)] for kind in KINDS}


@pytest.mark.parametrize("kind", [*get_args(ClientMessage), *get_args(ServerMessage)])
def test_every_message_is_listed_with_its_fields(kind):
    names = ["changes", "version"] if kind is Changes else [each.name for each in fields(kind)]
    assert [name for name in (kind.__name__.lower(), *names) if f"`{name}`" not in PAGE] == []
