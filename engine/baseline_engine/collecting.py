"""Holding off the garbage collector during work that makes many objects and no cycles."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def no_collections() -> Iterator[None]:
    """Millions of new objects would set it off again and again, to no end."""
    if was_enabled := gc.isenabled():  # else the thread that turned it off may just have ended
        gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
