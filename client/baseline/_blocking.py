"""A live replica for scripts and notebooks. Its event loop runs in a thread of its own."""

from __future__ import annotations

import asyncio
import atexit
import threading
from collections.abc import Coroutine
from typing import Any

from baseline_engine.errors import InvalidOperation
from baseline_protocol.errors import Unreachable

from ._document import ANONYMOUS
from ._live import FilePath, LiveDocument, Urls
from ._progress import ProgressListener


class _Background:
    """An event loop in a daemon thread, and a way to wait for what runs in it."""

    def __init__(self) -> None:
        self._loop = asyncio.new_event_loop()
        self._stopping = asyncio.Event()
        self._thread = threading.Thread(target=self._run, name="baseline-replica", daemon=True)
        self._thread.start()

    @property
    def is_running(self) -> bool:
        return self._thread.is_alive()

    def require_other_thread(self) -> None:
        if threading.current_thread() is self._thread:
            raise InvalidOperation("a listener cannot wait for its own replica, or close it")

    def wait(self, work: Coroutine[Any, Any, None], timeout: float | None = None) -> None:
        future = asyncio.run_coroutine_threadsafe(work, self._loop)
        try:
            future.result(timeout)
        finally:
            future.cancel()

    def stop(self) -> None:
        """Cancel what still runs, and let it clean up."""
        self._loop.call_soon_threadsafe(self._stopping.set)
        self._thread.join()

    def _run(self) -> None:
        with asyncio.Runner(loop_factory=lambda: self._loop) as runner:
            runner.run(self._stopping.wait())


class BlockingReplica(LiveDocument):
    """A replica that needs no `await`. Use it in a `with` block, or call `close`.

    Get one from `connect_blocking`. Listeners hear of other people's changes in another thread.
    """

    _background: _Background

    def synced(self, timeout: float | None = None) -> None:
        """Wait until its changes so far are settled, and it has all that the primary has now.

        Raises Unreachable after `timeout` seconds in all, or `patience` without a connection.
        """
        self._require_outside_block()
        self._require_background()
        try:
            self._background.wait(self._synced(), timeout)
        except TimeoutError:
            raise Unreachable(f"not in sync with {self.primary} after {timeout:g} s") from None

    def use_token(self, token: str | None) -> None:
        """Connect anew with this token, as when the last one was revoked or is about to expire."""
        self._require_background()
        self._background.wait(self._use_token(token))

    def close(self) -> None:
        """Try briefly to send what is pending, then close. The value can still be read."""
        self._background.require_other_thread()
        with self._lock:
            self._require_no_group("close")
        if not self._background.is_running:
            return
        atexit.unregister(self.close)
        try:
            self._background.wait(self._hang_up(flush=True))
        finally:
            self._background.stop()
            super().close()

    def _require_background(self) -> None:
        self._background.require_other_thread()
        if not self._background.is_running:
            raise InvalidOperation("the replica is closed")


def connect_blocking(
    url: Urls,
    path: FilePath | None = None,
    token: str | None = None,
    create: bool = False,
    *,
    author: str = ANONYMOUS,
    patience: float | None = None,
    on_progress: ProgressListener | None = None,
) -> BlockingReplica:
    """As `connect`, for code that does not await. It works inside a running event loop too."""
    replica = BlockingReplica(url, path, token, create, author, patience, on_progress)
    background = replica._background = _Background()
    try:
        background.wait(replica._start())
    except BaseException:
        background.stop()
        if replica._journal.file:
            replica._journal.file.close()
        raise
    atexit.register(replica.close)
    return replica
