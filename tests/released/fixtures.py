"""The files that the released code made."""

import json
import shutil
from pathlib import Path

FIXTURES = Path(__file__).parent / "stored"


def unpack(name, folder):
    """Returns what the released code read from them."""
    shutil.unpack_archive(FIXTURES / f"{name}.zip", folder)
    return json.loads((FIXTURES / f"{name}.json").read_text())
