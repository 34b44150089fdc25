"""The tokens that a server issues for one document. It keeps only their digests."""

import re
import secrets
import time
from dataclasses import dataclass
from hashlib import sha256
from hmac import compare_digest
from typing import Final, Self

import orjson

from baseline_protocol.errors import NotFound
from baseline_protocol.names import document_of, source_of
from baseline_protocol.rules import Role

from .grants import Grant
from .store import Store, StoreError
from .views import records as views

FORMAT: Final = 1

_KEY_PREFIX: Final = "token:"
_ID_LENGTH: Final = 16
_KEPT_AFTER_EXPIRY_SECONDS: Final = 7 * 86_400


def is_issued(token: str) -> bool:
    """Whether it has the form of one. The prefix lets a scanner for leaked secrets spot it."""
    return bool(re.fullmatch("blt_[0-9a-f]{48}", token))


def is_id(text: str) -> bool:
    return bool(re.fullmatch(f"[0-9a-f]{{{_ID_LENGTH}}}", text))


def id_of(token: str) -> str:
    return _digest(token)[:_ID_LENGTH]


@dataclass(frozen=True, slots=True)
class TokenRecord:
    digest: str
    role: Role
    name: str | None
    created: float
    expires: float | None
    view: str | None = None
    """The identity of the view that it is for, if it is not for the document itself."""
    format: int = FORMAT

    @classmethod
    def decode(cls, value: bytes) -> Self:
        try:
            data = orjson.loads(value)
            if data["format"] > FORMAT:  # it may have a restriction that would go unnoticed
                raise StoreError(
                    f"a token has format {data['format']}, and this release reads up to {FORMAT}",
                    hint="upgrade Baseline to serve it",
                )
            return cls(**data | {"role": Role(data["role"])})
        except (ValueError, LookupError, TypeError) as error:
            raise StoreError("the record of a token is damaged") from error

    @property
    def id(self) -> str:
        return self.digest[:_ID_LENGTH]

    @property
    def key(self) -> str:
        return _KEY_PREFIX + self.id

    @property
    def grant(self) -> Grant:
        return Grant(self.key, self.role, self.name, self.expires, record=self.key)


class Tokens:
    """Those of one document, or of one of its views. All are among the document's records."""

    def __init__(self, store: Store, document: str, view: str | None = None) -> None:
        self._store = store
        self._document = document
        self._view = view

    @classmethod
    async def at(cls, store: Store, path: str) -> Self:
        """Raises NotFound for a view that is not there."""
        view = await views.require(store, path) if source_of(path) else None
        return cls(store, document_of(path), view.identity if view else None)

    async def issue(
        self, role: Role, name: str | None, seconds: float | None
    ) -> tuple[str, TokenRecord]:
        now = time.time()
        for old in await self.all():
            if old.expires and old.expires + _KEPT_AFTER_EXPIRY_SECONDS < now:
                await self._store.delete_record(self._document, old.key)
        token = f"blt_{secrets.token_hex(24)}"
        record = TokenRecord(_digest(token), role, name, now, seconds and now + seconds, self._view)
        await self._store.put_record(self._document, record.key, orjson.dumps(record))
        return token, record

    async def find(self, token: str) -> TokenRecord | None:
        record = await self._get(id_of(token))
        return record if record and compare_digest(record.digest, _digest(token)) else None

    async def all(self) -> list[TokenRecord]:
        stored = await self._store.list_records(self._document)
        records = [TokenRecord.decode(v) for k, v in stored.items() if k.startswith(_KEY_PREFIX)]
        return sorted(
            (r for r in records if r.view == self._view), key=lambda record: record.created
        )

    async def revoke(self, identifier: str) -> TokenRecord:
        """Once this returns, no node commits a change on that token."""
        if not (is_id(identifier) and (record := await self._get(identifier))):
            raise NotFound(
                f"{'the view' if self._view else repr(self._document)} has no such token",
                hint="it may have been revoked already",
            )
        await self._store.delete_record(self._document, record.key)
        return record

    async def _get(self, identifier: str) -> TokenRecord | None:
        value = await self._store.get_record(self._document, _KEY_PREFIX + identifier)
        record = None if value is None else TokenRecord.decode(value)
        return record if record and record.view == self._view else None


def _digest(token: str) -> str:
    """A token has 192 random bits, so a salt or a slow hash would add nothing."""
    return sha256(token.encode()).hexdigest()
