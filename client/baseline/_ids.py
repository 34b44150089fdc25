"""New IDs for changes and rows: a random prefix for each process, and a counter."""

import base64
import itertools
import os


class _Source:
    def __init__(self) -> None:
        self.renew()

    def renew(self) -> None:
        self.prefix = base64.b32encode(os.urandom(8)).decode().lower()[:12]
        self.counter = itertools.count()


_source = _Source()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_source.renew)


def new_id() -> str:
    return f"{_source.prefix}{next(_source.counter)}"


def new_ids(count: int) -> list[str]:
    prefix = _source.prefix
    return [f"{prefix}{number}" for number in itertools.islice(_source.counter, count)]
