"""The fields of a request whose answer tells something of a document."""

from typing import Any, TypeVar

from baseline_engine.errors import MalformedData

from .calls import Call

_T = TypeVar("_T")


async def fields_of(call: Call, **kinds: type) -> list[Any]:
    """The token is checked again, or a body that was held back could outlast a revocation."""
    values = await call.shaped(**kinds)
    await call.elsewhere(call.name, None)
    return values


def required(value: _T | None, field: str) -> _T:
    if value is None:
        raise MalformedData(f"{field!r} is required")
    return value
