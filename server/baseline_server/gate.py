"""Who gets in, and for how long."""

import asyncio
import time
from collections.abc import AsyncIterator, Iterator, Sequence
from contextlib import ExitStack, asynccontextmanager, contextmanager, suppress
from hashlib import sha256
from hmac import compare_digest
from typing import Final

from baseline_engine.errors import BaselineError
from baseline_protocol.errors import NotFound, PermissionDenied, Revoked
from baseline_protocol.names import document_of, require_path

from . import signed_tokens
from .grants import ADMIN, Grant, expired, unaccepted
from .hub import unavailable
from .interruption import Interrupt, interruptible
from .store import Store, StoreError
from .tokens import TokenRecord, Tokens, is_issued

_TOPIC: Final = "tokens"
_POLL_SECONDS: Final = 1.0
"""The longest that a revocation goes unnoticed here, when the notice of it does not arrive."""


class Gate:
    def __init__(
        self, store: Store, admin_token: str, keys: Sequence[signed_tokens.Key], audience: str
    ) -> None:
        self._store = store
        self._admin_digest = sha256(admin_token.encode()).digest()
        self._keys, self._audience = keys, audience
        self._watches: dict[str, _Watch] = {}

    async def authenticate(self, token: str | None, document: str | None) -> Grant:
        """What the token allows on this document or view or, for None, on the server as a whole."""
        if not token:
            raise PermissionDenied("the server needs a token")
        if document is not None:
            require_path(document)
        # Hashed first, so that the time taken does not tell the token's length either.
        if compare_digest(sha256(token.encode()).digest(), self._admin_digest):
            return ADMIN
        if not is_issued(token):
            return signed_tokens.grant_for(token, document, self._keys, self._audience)
        if document is None:
            raise unaccepted()
        try:
            record = await (await Tokens.at(self._store, document)).find(token)
        except NotFound:
            record = None
        except StoreError as error:
            raise unavailable(document, error) from error
        if record is None:
            raise unaccepted()
        if record.expires is not None and record.expires <= time.time():
            raise expired()
        return record.grant

    @asynccontextmanager
    async def while_valid(self, grant: Grant, document: str) -> AsyncIterator[None]:
        """The block is interrupted when the token expires or is revoked, on whichever node."""
        async with interruptible() as interrupt:
            with ExitStack() as stack:
                if grant.expires is not None:
                    loop, left = asyncio.get_running_loop(), grant.expires - time.time()
                    stack.callback(loop.call_later(left, interrupt, expired()).cancel)
                if grant.record is not None:
                    stack.enter_context(
                        self._watching(document_of(document), grant.record, interrupt)
                    )
                yield

    async def revoke(self, document: str, identifier: str) -> TokenRecord:
        record = await (await Tokens.at(self._store, document)).revoke(identifier)
        self._store.bus.publish(document_of(document), _TOPIC, record.key.encode())
        return record

    @contextmanager
    def _watching(self, document: str, record: str, interrupt: Interrupt) -> Iterator[None]:
        if document not in self._watches:
            self._watches[document] = _Watch(self._store, document)
        watch = self._watches[document]
        watch.holders[interrupt] = record
        try:
            yield
        finally:
            del watch.holders[interrupt]
            if not watch.holders:
                self._watches.pop(document).task.cancel()


class _Watch:
    """Looks out for the revocation of the tokens that are in use on one document."""

    def __init__(self, store: Store, document: str) -> None:
        self.holders: dict[Interrupt, str] = {}
        self.task = asyncio.create_task(self._run())
        self._store = store
        self._document = document

    async def _run(self) -> None:
        noticed = asyncio.Event()
        with self._store.bus.listen(self._document, _TOPIC, lambda notice: noticed.set()):
            while True:
                with suppress(TimeoutError):
                    async with asyncio.timeout(_POLL_SECONDS):
                        await noticed.wait()
                noticed.clear()
                await self._check()

    async def _check(self) -> None:
        holders = dict(self.holders)  # one who comes meanwhile may have a token newer than the list
        cause: BaselineError = Revoked("this token has been revoked")
        try:
            records = await self._store.list_records(self._document)
        except Exception as error:  # a token that cannot be checked is not trusted
            records, cause = {}, unavailable(self._document, error)
        for interrupt, record in holders.items():
            if record not in records and interrupt in self.holders:
                interrupt(cause)
