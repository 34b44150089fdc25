"""The pages of the manual, and the blocks of code in them."""

import re
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[2]
README = ROOT / "README.md"
PAGES = [README, *sorted((ROOT / "docs").glob("*.md"))]
SERVER = re.compile(r"https?://[^/\s]+(?=/d/)")

_BLOCK = re.compile(r"^(?:<!-- example: ([^\n]*?) -->\n+)?```(\w*)\n(.*?)^```", re.M | re.S)


class Block(NamedTuple):
    mark: str | None
    language: str
    text: str
    line: int


def blocks(page):
    text = page.read_text(encoding="utf-8")
    return [
        Block(*match.groups(), text.count("\n", 0, match.start(3)) + 1)
        for match in _BLOCK.finditer(text)
    ]
