"""A history's digests: right however they were come by, and worked out once."""

from dataclasses import replace
from itertools import accumulate

import pytest

from baseline_engine import history as module
from baseline_engine.change import Change
from baseline_engine.history import FIRST_DIGEST, History, line_of, next_digest
from baseline_engine.state import State

CHANGES = [Change(str(n), "ann", n, "", []) for n in range(10)]


def digests(changes):
    return list(accumulate(map(line_of, changes), next_digest, initial=FIRST_DIGEST))


@pytest.fixture
def encoded(monkeypatch):
    """The IDs of the changes that histories have encoded."""
    seen = []
    monkeypatch.setattr(module, "line_of", lambda change: seen.append(change.id) or line_of(change))
    return seen


@pytest.fixture
def history():
    """Four changes, and a branch that has hashed six more."""
    history = History()
    history.keep_drafts(with_lines=True)
    history.extend(CHANGES[:4], State())
    branch = history.branch().branch()
    branch.extend(CHANGES[4:], State())
    assert branch.digest(10) == digests(CHANGES)[10]
    return history


def test_what_a_branch_hashed_is_not_encoded_again(encoded, history):
    assert history.encoded(CHANGES[4:]) == (list(map(line_of, CHANGES[4:])), digests(CHANGES)[5:])
    history.extend(CHANGES[4:], State())
    assert [history.digest(n) for n in range(11)] == digests(CHANGES)
    assert encoded == [change.id for change in CHANGES]


@pytest.mark.parametrize("is_stored", [False, True])
def test_a_change_that_only_has_the_same_id_is_hashed_anew(history, is_stored):
    changes = [*CHANGES[:6], replace(CHANGES[6], message="rebased"), *CHANGES[7:]]
    if is_stored:
        assert history.encoded(changes[4:])[1] == digests(changes)[5:]
    history.extend(changes[4:], State())
    assert [history.digest(n) for n in range(11)] == digests(changes)


def test_loading_keeps_the_digests_that_are_known_and_shared(encoded, history):
    branch = history.branch(3)
    branch.extend(CHANGES[7:], State())
    encoded.clear()
    branch.load()
    assert [branch.digest(n) for n in range(6, -1, -1)] == digests(CHANGES[:3] + CHANGES[7:])[::-1]
    assert encoded == ["7", "8", "9"]
