import re

import pytest

import baseline

NOT_A_TOKEN = """
    error: that is neither a token from 'baseline token create' nor the ID of one
    hint: 'baseline token list' has the IDs; a JWT or the admin token cannot be revoked
    """


def test_a_token_is_created_used_listed_and_revoked(cli, server, url, monkeypatch):
    cli("token", "list", url).shows("No tokens.\n")
    token = cli("token", "create", url, "--role", "edit", "--name", "Bo", "--expires", "8h").out
    cli("token", "create", url, "--role", "read")
    listing = cli("token", "list", url).out
    assert re.fullmatch(r"ID .*\n\w+ +edit +Bo +\d.*\d\n\w+ +read +\d.* never\n", listing)
    editor, reader = re.findall(r"^[0-9a-f]{16}", listing, re.M)

    with monkeypatch.context() as bo:
        bo.setenv("BASELINE_TOKEN", token.strip())
        cli("run", url, ".orders append e4").shows()
        assert cli("log", url).out.splitlines()[0].endswith("Bo")
        assert "may only edit data" in cli("run", url, ".orders.* Delete item").err
        assert "Insert" not in cli("run", url, ". Append x").err
        cli("token", "list", url).fails("""
            error: only the admin token may manage tokens
            hint: set BASELINE_TOKEN to the server's admin token
            """)

    said = [cli("token", "revoke", url, each).out for each in (token.strip(), reader)]
    assert said == [
        f"Revoked the edit token {editor} of Bo\n",
        f"Revoked the read token {reader}\n",
    ]
    cli("token", "revoke", url, reader).fails("""
        error: 'acme' has no such token
        hint: it may have been revoked already
        """)
    cli("token", "revoke", url, server.token).fails(NOT_A_TOKEN)
    cli("token", "create", server.url("absent"), "--role", "read").fails(
        "error: the server has no document 'absent'\n"
    )
    server.kill()
    assert cli("token", "list", url).err.startswith(f"error: cannot reach {url}: ")


def test_a_replica_keeps_its_edits_for_a_new_token_and_never_the_token(cli, url, tmp_path):
    old, new = (cli("token", "create", url, "--role", "edit").out.strip() for _ in range(2))
    with baseline.connect_blocking(url, "laptop", token=old) as replica:
        replica.synced()
        cli("token", "revoke", url, old)
        replica.run('.orders.e1.item write "Rope"')
        with pytest.raises(baseline.PermissionDenied):
            replica.synced()
    assert "Rope" not in cli("export", url).out
    with baseline.connect_blocking(url, "laptop", token=new) as replica:
        replica.synced()
    assert "Rope" in cli("export", url).out
    assert b"blt_" not in (tmp_path / "laptop").read_bytes()


def test_by_itself_it_lists_its_commands(cli):
    result = cli("token")
    assert (result.status, result.err) == (0, "") and "\n  revoke " in result.out


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("token create URL --role edit --expires 30", "a number and a unit"),
        ("serve --data d --limit speed=1", "there are message-bytes, "),
        ("serve --data d --limit rate=0", "a positive amount"),
        ("serve --data d --limit rate=1MiB", "as in rate=100"),
        ("serve --data d --port 0 --origin app.example", "is not an origin"),
        ("serve --data d --port 0 --jwt-key absent.pem", "cannot read the key"),
    ],
)
def test_a_wrong_setting_is_named(cli, arguments, cause):
    result = cli(*arguments.split())
    assert result.status and cause in result.err
