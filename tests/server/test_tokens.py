"""Issuing tokens, and the two ways in which they end."""

from hashlib import sha256

import orjson
import pytest

from baseline_protocol.rules import Role
from baseline_server.sqlite_store import SqliteStore
from baseline_server.store import StoreError
from baseline_server.tokens import Tokens
from tests.programs import wait_until
from tests.server.clients import (
    http,
    issue,
    joined,
    metric,
    revoke_all,
    run,
    start_list,
    turned_away,
    value,
    write,
)


def test_a_token_is_for_one_document_and_tells_nothing_of_others(server, todo):
    token = issue(todo, "design")
    answers = [
        http("GET", f"{url}/value", token=token)
        for url in (start_list(server.url("other")), server.url("absent"))
    ]
    answers.append(http("GET", f"{todo}/value", token=token[:-1] + "x"))
    answers.append(http("GET", f"{server.origin}/d", token=token))
    assert {(answer.status, str(answer.body)) for answer in answers} == {
        (401, str(answers[0].body))
    }
    assert http("GET", f"{todo}/value", token=token).status == 200


def test_only_a_digest_is_stored_or_listed(server, todo):
    token = issue(todo, "edit", name="Ann", expires_in=3600)
    stored = b"".join(path.read_bytes() for path in server.data.rglob("*") if path.is_file())
    digest = sha256(token.encode()).hexdigest()
    assert digest.encode() in stored and token[4:].encode() not in stored
    [listed] = http("GET", f"{todo}/tokens").body["tokens"]
    assert listed.pop("created") < listed.pop("expires")
    assert listed == {"id": digest[:16], "role": "edit", "name": "Ann"}
    assert (
        turned_away(todo, digest) == turned_away(todo, "blt_" + digest[:48]) == "permission_denied"
    )


@pytest.mark.parametrize(
    "body",
    [
        {},
        {"role": "admin"},
        {"role": ["edit"]},
        {"role": "edit", "name": ""},
        {"role": "edit", "name": "x" * 201},
        {"role": "edit", "expires": 60},
        *({"role": "edit", "expires_in": seconds} for seconds in (0, -1, "60", True, 1e300)),
    ],
    ids=str,
)
def test_a_doubtful_request_makes_no_token(todo, body):
    assert http("POST", f"{todo}/tokens", body).refusal == (400, "malformed")
    assert http("GET", f"{todo}/tokens").body == {"tokens": []}


def test_revoking_ends_idle_connections_and_spares_other_tokens(todo):
    doomed = http("POST", f"{todo}/tokens", {"role": "edit"}).body
    with (
        joined(todo, doomed["token"]) as first,
        joined(todo, doomed["token"]) as second,
        joined(todo, issue(todo, "edit")) as other,
    ):
        assert http("DELETE", f"{todo}/tokens/{doomed['id']}").status == 200
        assert first.is_turned_away() == second.is_turned_away() == "revoked"
        assert not first.error["retry"]
        assert list(other.submit(write("later", "milk"))[1]) == ["later"]
    assert turned_away(todo, doomed["token"]) == "permission_denied"
    assert run(todo, ".todo delete a", token=doomed["token"]).status == 401
    assert http("DELETE", f"{todo}/tokens/{doomed['id']}").refusal == (404, "not_found")


def test_nothing_commits_after_a_revocation_returns(todo):
    with joined(todo, issue(todo, "edit")) as client:
        for n in range(300):
            client.send("submit", base=client.version, changes=[write(str(n), str(n))])
        revoke_all(todo)
        at_revocation = http("GET", f"{todo}/value").body
        while client.next()["type"] != "error":
            pass
    with joined(todo) as admin:
        admin.send("sync", id=1)  # whatever was queued has been settled by then
        admin.receive("synced")
    assert http("GET", f"{todo}/value").body == at_revocation


def test_revoking_ends_a_connection_that_has_stopped_reading(server, todo):
    wait_until(lambda: metric(server, "baseline_connections") == 0)
    with joined(todo, issue(todo, "read")) as stalled:
        stalled.socket.close_timeout = 0
        for n in range(24):  # more than the buffers on the way to it hold
            run(todo, f'.todo.a.what write "{str(n % 10) * 900_000}"')
        assert metric(server, "baseline_connections") == 1
        revoke_all(todo)
        wait_until(lambda: metric(server, "baseline_connections") == 0)


def test_a_token_that_has_expired_is_told_so(todo):
    token = issue(todo, "edit", expires_in=0.001)
    wait_until(lambda: http("GET", f"{todo}/value", token=token).status != 200)
    assert run(todo, ".todo delete a", token=token).refusal == (401, "expired")
    assert turned_away(todo, token) == "expired"
    assert value(todo, ".todo") == [{"what": ""}]


async def test_a_record_in_a_newer_format_is_refused_and_long_expired_ones_go(tmp_path):
    store = SqliteStore(tmp_path)
    tokens = Tokens(store, "doc")
    await tokens.issue(Role.READ, "ancient", -30 * 86_400)
    await tokens.issue(Role.READ, "recent", -60)
    token, record = await tokens.issue(Role.READ, "newer", None)
    assert [each.name for each in await tokens.all()] == ["recent", "newer"]
    newer = orjson.loads(orjson.dumps(record)) | {"format": 2}
    await store.put_record("doc", record.key, orjson.dumps(newer))
    with pytest.raises(StoreError, match="format 2"):
        await tokens.find(token)
    await store.close()
