"""What a token that has been accepted stands for."""

from dataclasses import dataclass
from typing import Final

from baseline_engine.atoms import is_text
from baseline_engine.errors import MalformedData, brief
from baseline_protocol.errors import Expired, Forbidden, PermissionDenied
from baseline_protocol.rules import Role

_LONGEST_NAME: Final = 200


@dataclass(frozen=True, slots=True)
class Grant:
    holder: str
    """Who it is for the logs and the limits. It is no secret."""
    role: Role
    name: str | None = None
    """The author of its changes."""
    expires: float | None = None
    """In seconds since 1970."""
    record: str | None = None
    """The key of the stored record without which it is revoked."""

    @property
    def is_admin(self) -> bool:
        return self is ADMIN

    def require_admin(self, deed: str) -> None:
        if not self.is_admin:
            raise Forbidden(f"only the admin token may {deed}")


ADMIN: Final = Grant("admin", Role.DESIGN)


def unaccepted() -> PermissionDenied:
    """The same for every wrong token, so that it tells nothing of which documents there are."""
    return PermissionDenied("the server does not accept this token")


def expired() -> Expired:
    return Expired("the token has expired", hint="get a new one")


def role_of(data: object) -> Role:
    if data not in list(Role):
        raise MalformedData(f"a role is 'read', 'edit' or 'design', not {brief(data)}")
    return Role(str(data))


def name_of(data: object) -> str:
    if not isinstance(data, str) or not 0 < len(data) <= _LONGEST_NAME or not is_text(data):
        raise MalformedData(f"a name is text of 1 to {_LONGEST_NAME} characters")
    return data
