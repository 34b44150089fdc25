"""What can go wrong between a client and a server."""

from baseline_engine.errors import BaselineError


class PermissionDenied(BaselineError):
    """The server does not accept the token."""

    code = "permission_denied"


class NotFound(BaselineError):
    """The server has no such document."""

    code = "not_found"


class ProtocolError(BaselineError):
    """The other end sent something that the protocol does not allow."""

    code = "protocol"


class Unreachable(BaselineError):
    """The server could not be reached in the time allowed."""

    code = "unreachable"
