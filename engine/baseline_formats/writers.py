"""The formats that a value can be exported in, each under its usual file suffix."""

from collections.abc import Callable
from typing import Final

from baseline_engine.notation.paths import Target
from baseline_engine.state import State

from .csv_writer import write_csv
from .json_writer import write_json

WRITERS: Final[dict[str, Callable[[State, Target], bytes]]] = {"json": write_json, "csv": write_csv}
