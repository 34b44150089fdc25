"""docs/protocol.md names everything that can cross the wire."""

import re
from dataclasses import fields
from pathlib import Path
from typing import get_args

import pytest

from baseline_engine.change import Change
from baseline_engine.codec import decode_change, encode_change
from baseline_engine.operations.catalogue import KINDS
from baseline_engine.operations.edits import Delete, Restore
from baseline_protocol.messages import Changes, ClientMessage, ServerMessage

PAGE = (Path(__file__).parents[2] / "docs/protocol.md").read_text(encoding="utf-8")


def test_every_operation_is_listed_with_its_arguments_in_order():
    rows = re.findall(r"^\| `(\w+)` \| (`[^|]*` |)\|", PAGE.partition("### Data op")[2], re.M)
    listed = {verb: re.findall(r"`(\w+)`", arguments) for verb, arguments in rows}
    encoded = {kind.verb: [each.name for each in fields(kind)] for kind in KINDS}
    for kind in Delete, Restore:
        encoded[kind.verb].remove("part_of")  # it is a key of the change
    assert listed == encoded


def test_every_key_of_a_change_is_listed():
    restore = ["restore", "rows", [], ["r"]]
    data = {"id": "c", "time": 0, "ops": [restore], "part_of": [[0, "whole"]]}
    written = encode_change(decode_change(data))
    assert (len(written["ops"][0]), written["part_of"]) == (len(restore), [(0, "whole")])
    # Marks go in `seen`, and these two have shorter names on the wire.
    keys = {each.name for each in fields(Change)} - {"marks", "millis", "operations"}
    table = PAGE.partition("| Field of a change")[2].partition("\n\n")[0]
    cells = "".join(re.findall(r"^\|[^|]*", table, re.M))
    assert set(re.findall(r"`(\w+)`", cells)) == keys | written.keys()


@pytest.mark.parametrize("kind", [*get_args(ClientMessage), *get_args(ServerMessage)])
def test_every_message_is_listed_with_its_fields(kind):
    names = ["changes", "version"] if kind is Changes else [each.name for each in fields(kind)]
    assert [name for name in (kind.__name__.lower(), *names) if f"`{name}`" not in PAGE] == []
