"""What can go wrong between a client and a server."""

from baseline_engine.errors import BaselineError, ViewStopped


class PermissionDenied(BaselineError):
    """The server does not accept the token."""

    code = "permission_denied"


class Revoked(PermissionDenied):
    """The token was revoked while it was in use."""

    code = "revoked"


class Expired(PermissionDenied):
    """The token's time is up."""

    code = "expired"


class Forbidden(PermissionDenied):
    """The token is accepted, but its role does not allow this."""

    code = "forbidden"


class NotFound(BaselineError):
    """The server has no such document."""

    code = "not_found"


class Exists(BaselineError):
    """The server has a document or a view of this name already."""

    code = "exists"


class ProtocolError(BaselineError):
    """The other end sent something that the protocol does not allow."""

    code = "protocol"


class Unreachable(BaselineError):
    """The server could not be reached in the time allowed."""

    code = "unreachable"


class InvalidAddress(BaselineError):
    """A URL or a name cannot be that of a document."""

    code = "invalid_address"


class WrongDocument(BaselineError):
    """The server's document is not the one that the client has a replica of."""

    code = "wrong_document"


class Diverged(BaselineError):
    """A version is not in the primary's log, as happens when that was restored from a backup."""

    code = "diverged"


class Unavailable(BaselineError):
    """The server cannot read or store the document just now. Trying again may help."""

    code = "unavailable"


class Throttled(Unavailable):
    """There are too many requests or connections. Trying again later will help."""

    code = "throttled"


class Duplicate(BaselineError):
    """A change with this ID is part of the version that it was said to be made on."""

    code = "duplicate"


class TooLarge(BaselineError):
    """A message or a change is beyond one of the server's limits."""

    code = "too_large"


_BY_CODE = {
    kind.code: kind
    for kind in (
        *(PermissionDenied, Revoked, Expired, Forbidden),
        *(NotFound, ProtocolError, WrongDocument, Diverged, Unavailable, Throttled, TooLarge),
        *(Exists, ViewStopped),
    )
}


def error_of(code: str, message: str, hint: str | None = None) -> BaselineError:
    """The exception for a code from the wire, which may be one that this release does not know."""
    return _BY_CODE.get(code, BaselineError)(message, hint=hint)
