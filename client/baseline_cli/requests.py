"""Asking a server something about a document through its HTTP API."""

import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from http.client import HTTPException, HTTPResponse
from typing import Any
from urllib.error import HTTPError, URLError
from urllib.request import HTTPRedirectHandler, ProxyHandler, Request, build_opener

from baseline._address import Address, addresses_of
from baseline_engine.errors import InvalidOperation
from baseline_protocol.errors import NotFound, PermissionDenied, Unavailable, Unreachable, error_of

from .documents import token
from .failures import Failure

_TIMEOUT_SECONDS = 30
_LONG_SECONDS = 600  # for an answer that takes a pass over the document


class _NoRedirects(HTTPRedirectHandler):
    """A redirect would take the token along to wherever it leads."""

    def redirect_request(self, *arguments: object) -> None:
        return None


def ask(
    method: str,
    url: str,
    resource: str,
    body: object = None,
    *,
    is_long: bool = False,
    secret: str | None = None,
) -> Any:
    """The server's answer, as JSON. Of several URLs, each is tried in turn."""
    data = None if body is None else json.dumps(body).encode()
    request = partial(
        exchange, timeout=_LONG_SECONDS if is_long else _TIMEOUT_SECONDS, secret=secret
    )

    def answer(address: Address) -> Any:
        with request(method, address.url, resource, data, is_local=address.is_loopback) as response:
            return json.load(response)

    *preferred, last = addresses_of(url)
    for address in preferred:
        with suppress(Unreachable, Unavailable):
            return answer(address)
    return answer(last)


@contextmanager
def exchange(
    method: str,
    url: str,
    resource: str,
    body: bytes | Iterable[bytes] | None = None,
    *,
    is_local: bool,
    timeout: float = _TIMEOUT_SECONDS,
    secret: str | None = None,
) -> Iterator[HTTPResponse]:
    """The response, for the block to read. An error in reading it is the server's fault too."""
    secret = secret or token()
    if not (secret and secret.isascii() and secret.isprintable()):
        raise Failure("the server needs a token", hint="set BASELINE_TOKEN to its admin token")
    headers = {"Authorization": f"Bearer {secret}", "Content-Type": "application/json"}
    request = Request(f"{url}/{resource}", body, headers, method=method)
    opener = build_opener(_NoRedirects, ProxyHandler({} if is_local else None))
    try:
        with opener.open(request, timeout=timeout) as response:
            yield response
    except HTTPError as error:
        with error:
            raise _refusal(error, url) from None
    except (OSError, HTTPException) as error:
        cause = error.reason if isinstance(error, URLError) else error
        words = getattr(cause, "strerror", None) or cause
        raise Unreachable(f"cannot reach {url}: {words}") from error
    except ValueError:
        raise _stranger(url, response.status) from None


def _refusal(response: HTTPError, url: str) -> Exception:
    with suppress(ValueError, LookupError, TypeError):
        found = json.load(response)["error"]
        error = error_of(found["code"], found["message"], found["hint"])
        if "line" in found:
            error = InvalidOperation(found["message"], hint=found["hint"])
            error.line, error.column = found["line"], found["column"]
        if isinstance(error, PermissionDenied):
            error.hint = error.hint or "set BASELINE_TOKEN to the server's admin token"
        return error
    return _stranger(url, response.status)


def _stranger(url: str, status: int | None) -> Exception:
    if status and status >= 500:
        return Unreachable(f"cannot reach {url}: HTTP {status}")
    return NotFound(
        f"{url} answers with HTTP {status}, not as a Baseline document", hint="check the URL"
    )
