"""Telling listeners of changes, at once or when a piece of work is over."""

from __future__ import annotations

import logging
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

from baseline_engine.change import Change

if TYPE_CHECKING:
    from ._document import Document

News = list[tuple["Document", Sequence[Change]]]
"""Documents that have changed, each with what its listeners are to hear of."""

_logger = logging.getLogger("baseline")


class _Held(threading.local):
    news: News | None = None


_held = _Held()


def announce(news: News) -> None:
    if (held := _held.news) is None:
        _tell(news)
    else:
        held += news


@contextmanager
def holding_news() -> Iterator[None]:
    """Listeners hear of the block's changes after it, since they may edit any document in it."""
    outer = _held.news
    _held.news = news = News()
    try:
        yield
    finally:
        _held.news = outer
        _tell(news)


def _tell(news: News) -> None:
    for document, changes in news:
        for listener in document._listeners:
            for change in changes:
                try:
                    listener(change)
                except Exception:
                    _logger.exception("a change listener failed")
