"""JWTs, on a server that trusts several keys."""

import hmac
import time

import jwt
import pytest
from cryptography.hazmat.primitives import serialization as pem
from cryptography.hazmat.primitives.asymmetric import ec, ed25519, rsa
from jwt.utils import base64url_encode

from baseline_server.data_folder import CannotServe
from baseline_server.signed_tokens import Key
from tests.server.clients import change, http, joined, run, turned_away, write
from tests.servers import Server

SECRET = "a shared secret of at least 32 characters"
KEYS = {
    "EdDSA": ed25519.Ed25519PrivateKey.generate(),
    "ES256": ec.generate_private_key(ec.SECP256R1()),
    "RS256": rsa.generate_private_key(65537, 2048),
    "HS256": SECRET,
}


def public(key):
    if isinstance(key, str):
        return key.encode() + b"\n"
    return key.public_key().public_bytes(pem.Encoding.PEM, pem.PublicFormat.SubjectPublicKeyInfo)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("keys")
    for name, key in KEYS.items():
        (folder / name).write_bytes(public(key))
    with Server(folder / "data", jwt_keys=[folder / name for name in KEYS]) as running:
        yield running


def signed(url, algorithm="EdDSA", key=None, **changes):
    claims = {"aud": "baseline", "exp": time.time() + 3600, "sub": "u7", "role": "edit"}
    claims |= {"doc": url.rpartition("/")[2], **changes}
    present = {name: value for name, value in claims.items() if value is not None}
    return jwt.encode(present, key or KEYS.get(algorithm), algorithm)


@pytest.mark.parametrize("algorithm", KEYS)
def test_its_claims_give_the_role_and_the_author(todo, algorithm):
    with joined(todo, signed(todo, algorithm, name="Ann")) as client:
        refused, logged = client.submit(change("schema", ["Delete", "whatField"]), write("own", ""))
    assert (refused, logged["own"]["author"]) == ({"schema": "forbidden"}, "Ann")


@pytest.mark.parametrize(
    "claims",
    [
        *({name: None} for name in ("aud", "exp", "sub", "doc", "role")),
        {"aud": "another service"},
        {"doc": "another"},
        {"doc": "*"},
        {"role": "admin"},
        {"sub": 7},
        {"name": ["Ann"]},
        {"nbf": 2**40},
        {"exp": "never"},
        {"exp": []},
        {"exp": float("inf")},
        {"exp": 10**400},
    ],
    ids=lambda claims: str(claims)[:30],
)
def test_a_wrong_claim_is_refused(todo, claims):
    assert turned_away(todo, signed(todo, **claims)) == "permission_denied"


def test_only_a_trusted_signature_counts(todo):
    header, body, _ = signed(todo, "HS256").split(".")
    by_public_key = hmac.digest(
        public(KEYS["RS256"]).strip(), f"{header}.{body}".encode(), "sha256"
    )
    for token in (
        signed(todo, key=ed25519.Ed25519PrivateKey.generate()),
        signed(todo, "none"),
        f"{header}.{body}.{base64url_encode(by_public_key).decode()}",
        base64url_encode(b"[" * 9000).decode() + f".{body}.",
        base64url_encode(b'{"alg":[]}').decode() + f".{body}.",
        "a.b.c",
        "é.é.é",
    ):
        assert turned_away(todo, token) == "permission_denied"


def test_it_expires_even_while_connected(todo):
    assert turned_away(todo, signed(todo, exp=1)) == "expired"
    waiting = signed(todo, exp=int(time.time()) + 1)
    head = http("GET", f"{todo}/value").body["version"]
    answer = http("GET", f"{todo}/changes?after={head}&wait=50", token=waiting)
    assert answer.refusal == (401, "expired")


def test_a_designer_may_make_the_document_that_it_names_and_is_no_admin(server, url):
    assert run(url, ". noop", token=signed(url), create=True).refusal == (404, "not_found")
    designer = signed(url, role="design", sub="admin")
    assert run(url, ". Define String", token=designer, create=True).status == 200
    assert http("GET", f"{url}/tokens", token=designer).status == 403
    assert http("GET", f"{server.origin}/d", token=designer).status == 401


@pytest.mark.parametrize(
    "content",
    [
        b"short",
        b'{"keys": [{"kty": "OKP", "crv": "Ed25519", "x": "..."}]}',
        b"".join(public(KEYS["RS256"]).splitlines()[1:-1]),
        public(rsa.generate_private_key(65537, 1024)),
        KEYS["EdDSA"].private_bytes(pem.Encoding.PEM, pem.PrivateFormat.PKCS8, pem.NoEncryption()),
    ],
    ids=["short", "JWKS", "bare public key", "weak", "private"],
)
def test_an_unsafe_key_is_refused_at_the_start(tmp_path, content):
    (tmp_path / "key").write_bytes(content)
    with pytest.raises(CannotServe, match="not a key"):
        Key.read(tmp_path / "key")
