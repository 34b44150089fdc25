"""Finding changes in a history, most of which may still be in its file."""

from collections.abc import Callable, Iterator

from ..change import Change
from ..history import History


def find(history: History, wanted: Callable[[Change], bool]) -> Iterator[tuple[int, Change]]:
    """The wanted changes with their indexes, latest first. Old ones are read only if reached."""
    stop, stride = len(history), 64
    while stop:
        start = max(stop - stride, 0)
        found = [
            entry for entry in enumerate(history.changes(start, stop), start) if wanted(entry[1])
        ]
        yield from reversed(found)
        stop, stride = start, stride * 2
