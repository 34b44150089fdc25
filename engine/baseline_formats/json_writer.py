"""Writes any value as indented UTF-8 JSON."""

import orjson

from baseline_engine.notation.paths import Target
from baseline_engine.reading import read_across
from baseline_engine.state import State


def write_json(state: State, target: Target) -> bytes:
    value = read_across(state, target.node, target.rows, ids=False)
    return orjson.dumps(value, option=orjson.OPT_INDENT_2 | orjson.OPT_APPEND_NEWLINE)
