"""A live replica for asyncio programs."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from ._document import ANONYMOUS
from ._live import FilePath, LiveDocument, Urls
from ._progress import ProgressListener


class Replica(LiveDocument):
    """A document that is kept up with its primary. Edits apply at once, with or without a network.

    Get one from `connect`.
    """

    async def synced(self) -> None:
        """Wait until its changes so far are settled, and it has all that the primary has now.

        It waits through an outage, unless that outlasts `patience`: then it raises Unreachable.
        """
        self._require_outside_block()
        await self._synced()

    async def use_token(self, token: str | None) -> None:
        """Connect anew with this token, as when the last one was revoked or is about to expire."""
        await self._use_token(token)


@asynccontextmanager
async def connect(
    url: Urls,
    path: FilePath | None = None,
    token: str | None = None,
    create: bool = False,
    *,
    author: str = ANONYMOUS,
    patience: float | None = None,
    on_progress: ProgressListener | None = None,
) -> AsyncIterator[Replica]:
    """A replica of the document at `url`, kept in the file at `path` if one is given.

    Several URLs, as a sequence or with commas between them, are nodes to fail over between.
    Entering waits for the server only when there is no replica file to start from. `create` makes
    the document if the server lacks it, from the contents of the file if it has any. `patience` is
    how many seconds to wait without a working connection; None is for ever. Leaving tries briefly
    to send what is pending. The rest stays in the file or, with no file, is named in a warning.
    """
    replica = Replica(url, path, token, create, author, patience, on_progress)
    await replica._start()
    try:
        yield replica
    finally:
        try:
            await replica._hang_up(flush=True)
        finally:
            replica.close()
