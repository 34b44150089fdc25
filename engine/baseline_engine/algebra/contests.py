"""What the squares of a merge found that both sides wanted."""

from dataclasses import dataclass, field

from ..change import Origin
from ..column import Rows
from ..state import Place
from .clashes import Clash
from .timeline import Run


@dataclass(slots=True)
class Contests:
    clashes: list[Clash] = field(default_factory=list)
    overridden: list[tuple[Run, str, list[Rows]]] = field(default_factory=list)
    """The cells of a node that a run changed, and that the other side's value took."""
    overridden_in_parts: set[tuple[Origin, Place]] = field(default_factory=set)
    """The writes that gave way in a part of a merged row, each with its cell there."""

    def overrides(self) -> set[tuple[Origin, str]]:
        """The writes that gave way to another, each with its node."""
        return {(origin, place.node) for origin, place in self.overridden_in_parts} | {
            (run.origin(run.writes[n][at]), n) for run, n, cells in self.overridden for at in cells
        }
