"""The `change()` block of a document that is only in memory."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import wraps
from types import TracebackType
from typing import TYPE_CHECKING, ParamSpec, TypeVar

from baseline_engine.change import Change
from baseline_engine.operations.base import Operation

if TYPE_CHECKING:
    from ._document import Document

_P = ParamSpec("_P")
_R = TypeVar("_R")
_MOST_TO_REPLAY = 1024


class Transaction:
    """Its edits change the document's state in place, and a failure rebuilds that from the history.

    A fork for each block would add a layer to each column that it writes, which costs several times
    what a few edits do. A failure replays only the small changes since the last state that was
    kept, and then keeps that state, so no change is replayed twice.
    """

    __slots__ = ("_change", "_document", "_epoch", "_inner", "_message", "_state")

    def __init__(self, document: Document, message: str) -> None:
        self._document = document
        self._message = message
        self._inner: AbstractContextManager[Change] | None = None
        """What stands in for it inside another block."""

    def __enter__(self) -> Change:
        document = self._document
        document._lock.acquire()  # until the block ends
        try:
            if document._group:
                self._inner = document._grouped(self._message, keep_empty=False)
                return self._inner.__enter__()
            operations: list[Operation] = []
            self._change = change = document._new_change(operations, self._message)
            self._state, self._epoch = document._state, document._epoch
            document._group = change, operations
        except BaseException:
            document._lock.release()
            raise
        return change

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        document = self._document
        try:
            if inner := self._inner:
                inner.__exit__(kind, error, traceback)
                return
            change = self._change
            document._group = None
            if kind is not None:
                document._state = document._journal.history.latest_state()
                document._epoch = self._epoch.reopened(document._epoch)
            elif document._state is self._state and 0 < len(change.operations) <= _MOST_TO_REPLAY:
                document._added_in_place(change)
            elif change.operations:
                document._added([change])
        finally:
            document._lock.release()

    def __call__(self, function: Callable[_P, _R]) -> Callable[_P, _R]:
        """As a decorator, it makes each call of the function one change."""

        @wraps(function)
        def grouped(*arguments: _P.args, **options: _P.kwargs) -> _R:
            with Transaction(self._document, self._message):
                return function(*arguments, **options)

        return grouped
