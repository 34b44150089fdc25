"""JSON Web Tokens that an application signs, so that it can bring its own login."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Final, Self

import jwt
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives.asymmetric import ec, ed25519, rsa
from cryptography.hazmat.primitives.serialization import load_pem_public_key

from baseline_engine.errors import MalformedData
from baseline_protocol.errors import PermissionDenied

from .data_folder import CannotServe
from .grants import Grant, expired, name_of, role_of, unaccepted

_SHORTEST_SECRET: Final = 32
_SHORTEST_RSA_BITS: Final = 2048
_BY_CURVE: Final = {"secp256r1": "ES256", "secp384r1": "ES384", "secp521r1": "ES512"}
# What a file of key material may start with. Such a file may be public, and so is no secret.
_KEY_FORMATS: Final = (b"{", b"[", b"ssh-", b"ecdsa-", b"MII", b"MFk", b"MCow")


@dataclass(frozen=True, slots=True)
class Key:
    """The key decides the algorithm, so that a token cannot choose a weaker one."""

    material: Any = field(repr=False)
    algorithms: Sequence[str]

    @classmethod
    def read(cls, path: Path) -> Self:
        """A public key in PEM, or a shared secret."""
        try:
            data = path.read_bytes().strip()
        except OSError as error:
            raise CannotServe(f"cannot read the key {path}: {error.strerror}") from error
        if b"-----BEGIN" in data:
            with suppress(ValueError, UnsupportedAlgorithm):
                key = load_pem_public_key(data)
                if algorithms := _algorithms_for(key):
                    return cls(key, algorithms)
        elif len(data) >= _SHORTEST_SECRET and data.isascii() and not data.startswith(_KEY_FORMATS):
            return cls(data, ["HS256"])
        raise CannotServe(
            f"{path} is not a key that can check tokens",
            hint=f"give a public key in PEM (RSA of {_SHORTEST_RSA_BITS} bits or more, ECDSA or"
            f" Ed25519), or a secret of {_SHORTEST_SECRET} or more ASCII characters",
        )


def grant_for(token: str, document: str | None, keys: Sequence[Key], audience: str) -> Grant:
    claims = _verified(token, keys, audience)
    if claims["doc"] != document:
        raise PermissionDenied("the token is not for this document")
    try:
        subject, role = name_of(claims["sub"]), role_of(claims["role"])
        name = name_of(claims.get("name") or subject)
        return Grant(f"jwt:{subject}", role, name, float(claims["exp"]))
    except (MalformedData, OverflowError) as error:
        raise _miswritten(error) from None


def _verified(token: str, keys: Sequence[Key], audience: str) -> dict[str, Any]:
    for key in keys:
        try:
            return jwt.decode(
                token,
                key.material,
                key.algorithms,
                audience=audience,
                # `iat` limits nothing, and would only refuse a signer whose clock is ahead.
                options={"require": ["exp", "sub", "doc", "role"], "verify_iat": False},
            )
        except (jwt.DecodeError, jwt.InvalidAlgorithmError, RecursionError):
            continue
        except jwt.ExpiredSignatureError:
            raise expired() from None
        except (jwt.InvalidTokenError, TypeError, OverflowError) as error:
            raise _miswritten(error) from None
    raise unaccepted()


def _miswritten(error: Exception) -> PermissionDenied:
    return PermissionDenied(f"the server does not accept this token's claims: {error}")


def _algorithms_for(key: object) -> list[str]:
    if isinstance(key, rsa.RSAPublicKey) and key.key_size >= _SHORTEST_RSA_BITS:
        return ["RS256", "RS384", "RS512", "PS256", "PS384", "PS512"]
    if isinstance(key, ec.EllipticCurvePublicKey) and key.curve.name in _BY_CURVE:
        return [_BY_CURVE[key.curve.name]]
    return ["EdDSA"] if isinstance(key, ed25519.Ed25519PublicKey) else []
