"""What each role may put in the log, and what a change cannot bring along."""

import pytest

import baseline
from tests.server.clients import change, dial, http, issue, joined, run, value, write
from tests.servers import TOKEN

RENAME = ["Rename", "whatField", "task"]
ADD_NOTE = ["Insert", "row", ["noteField", "note", ["String", "note"]], None]


@pytest.mark.parametrize(
    ("role", "forbidden"), [("read", {"data", "schema"}), ("edit", {"schema"}), ("design", set())]
)
def test_a_role_allows_its_part_and_no_more(todo, role, forbidden):
    with joined(todo, issue(todo, role)) as client:
        assert client.welcome["role"] == role
        refused, logged = client.submit(change("schema", RENAME), write("data", "milk"))
    assert refused == dict.fromkeys(forbidden, "forbidden")
    assert set(logged) == {"data", "schema"} - forbidden


def test_a_reader_cannot_even_add_an_empty_change(todo):
    with joined(todo, issue(todo, "read")) as client:
        assert client.submit(change("empty")) == ({"empty": "forbidden"}, {})


def test_a_forbidden_change_takes_only_its_dependents_with_it(todo):
    with joined(todo, issue(todo, "edit")) as client:
        refused, logged = client.submit(
            write("before", "milk"),
            change("mixed", ["write", "what", ["a"], "hidden"], ADD_NOTE),
            change("dependent", ["write", "note", ["a"], "fragile"]),
            change("after", ["insert", "todo", [], ["b"], ""]),
        )
    assert refused == {"mixed": "forbidden", "dependent": "dependency"}
    assert list(logged) == ["before", "after"]
    assert value(todo, ".todo") == [{"what": "milk"}, {"what": ""}]


def test_an_edit_crosses_a_schema_change_that_it_could_not_have_made(todo):
    with joined(todo, issue(todo, "edit")) as client:
        run(todo, ". Append tasks; .todo.*.what Split .tasks")
        refused, _ = client.submit(
            change("new", ["insert", "todo", [], ["b"], ""]), write("cell", "milk", "b")
        )
    assert not refused
    assert value(todo, ".tasks") == [{"what": ""}, {"what": "milk"}]


def test_a_schema_change_that_the_log_has_is_context_for_an_editor(todo):
    """As when its acknowledgement was lost, and its author came back with a lesser token."""
    with joined(todo, issue(todo, "edit")) as editor, joined(todo) as designer:
        designer.submit(change("note", ADD_NOTE))
        cell = change("cell", ["write", "note", ["a"], "fragile"])
        refused, _ = editor.submit(change("note", ADD_NOTE), cell)
    assert not refused
    assert value(todo, ".todo.a.note") == "fragile"


@pytest.mark.parametrize(
    "pretence",
    [
        [change("theirs", RENAME), write("own", "milk")],
        [change("theirs", ["Delete", "whatField"]), change("own")],
        [change("theirs", ADD_NOTE), change("own", ["write", "note", ["a"], "x"])],
        [change("theirs"), write("own", "milk")],
        [write("own", "milk", source="theirs")],
        [write("own", "milk", source="other", seen=[["theirs", 0]])],
        [change("own", ["noop"], source="other", undoes="theirs", seen=[["theirs", 0]])],
    ],
    ids=range(7),
)
def test_no_claim_about_a_logged_change_lets_an_editor_change_the_schema(todo, pretence):
    with joined(todo, issue(todo, "edit")) as editor, joined(todo) as designer:
        designer.submit(change("theirs", ["ListOf", "what", "whats"]))
        schema = http("GET", f"{todo}/schema").body["type"]
        refused, logged = editor.submit(*pretence)
    assert ("own" in refused) != ("own" in logged)
    assert all(verb[0].islower() for verb, *_ in logged.get("own", {"ops": []})["ops"])
    assert http("GET", f"{todo}/schema").body["type"] == schema


def test_a_named_token_is_the_author_whatever_a_change_says(todo):
    with joined(todo, issue(todo, "edit", name="Ann")) as ann, joined(todo) as admin:
        assert ann.welcome["author"] == "Ann"
        admin.submit(write("theirs", "bread", author="Bob"))
        _, logged = ann.submit(
            write("own", "milk", author="Bob"), change("transferred", author="Bob", source="old")
        )
    assert [each["author"] for each in logged.values()] == ["Bob", "Ann", "Ann"]
    assert logged["transferred"]["source"] == "old"
    [conflict] = (op[1] for op in logged["own"]["ops"] if op[0] == "flag")
    assert (conflict["winner"], conflict["loser"]) == ("Ann", "Bob")


@pytest.mark.parametrize(("role", "keeps_meeting"), [("edit", False), ("design", True)])
def test_only_a_designer_leaves_a_meeting_and_syncing_works_either_way(todo, role, keeps_meeting):
    with baseline.connect_blocking(todo, token=issue(todo, role, name="Ann")) as replica:
        branch = replica.copy()
        branch.run('.todo.*.what Rename "task"')
        for row in ("b", "c"):
            branch.run(f'.todo append {row}; .todo.{row}.task write "from the branch"')
            replica.run(f'.todo.a.what write "{row}"')
            baseline.sync(replica, branch, only="data")
            replica.synced()
        assert not replica.conflicts and not branch.conflicts
        assert replica.value(".todo.*.what") == branch.value(".todo.*.task")
        assert value(todo, ".todo.*.what") == ["c", "from the branch", "from the branch"]
    logged = http("GET", f"{todo}/changes").body["changes"]
    assert any("meeting" in each for each in logged) == keeps_meeting


def test_a_token_cannot_make_another_document_or_another_token(server, todo):
    token = issue(todo, "design")
    with dial(server.url("unmade")) as client:
        client.send("hello", protocol=1, token=token, create=True)
        assert client.is_turned_away() == "permission_denied"
    assert http("GET", f"{server.url('unmade')}/value", token=TOKEN).status == 404
    for method, path in (("POST", "tokens"), ("GET", "tokens"), ("DELETE", "tokens/" + "0" * 16)):
        assert http(method, f"{todo}/{path}", token=token).refusal == (403, "forbidden")
