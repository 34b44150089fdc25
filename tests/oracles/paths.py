"""Paths into plain values, as tuples of names and IDs, and as the notation writes them."""

import json
import re

_KEY = re.compile(r'\.~?("(?:[^"\\]|\\.)*"|[^."]+)')


def atoms(value, path=()):
    """Each path in `doc.value(ids=True)` that has nothing inside it, with what is there."""
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from atoms(inner, (*path, key))
    else:
        yield path, value


def text(path):
    return "." + ".".join(map(key_text, path))


def key_text(key):
    return key if re.fullmatch(r"\w+|@1|\*", key) else json.dumps(key)


def keys(path_text):
    return tuple(json.loads(key) if key[0] == '"' else key for key in _KEY.findall(path_text))
