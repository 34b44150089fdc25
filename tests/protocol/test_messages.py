"""Messages survive the wire, and nothing that a client can send does more than get an error."""

from contextlib import suppress
from dataclasses import fields
from typing import get_args

import orjson
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from baseline_engine.codec import encode_change
from baseline_engine.errors import BaselineError
from baseline_engine.snapshots import encode_state
from baseline_protocol import messages
from baseline_protocol.errors import ProtocolError
from baseline_protocol.messages import (
    EMPTY,
    Refusal,
    Visitor,
    decode_client_message,
    decode_server_message,
    encode,
)
from tests.laws.generator import SCALE
from tests.protocol.wire import ORDERS, Host, Peer, shown

JSON = st.recursive(
    st.none() | st.booleans() | st.integers(-(2**63), 2**63) | st.floats() | st.text(max_size=4),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner),
    max_leaves=5,
)
SCRIPTS = (
    '.orders.e1.item write "x"',
    ".orders insert e3 before e1; .orders reorder e2 before e1; .orders delete e1",
    ".orders.e1 move .orders.e2; .orders append e1",
    ".orders.*.item ListOf; .orders.*.item IntoFirst",
    ".orders.*.item RecordOf a; .orders.*.item IntoField a",
    '.orders.* Append b; .orders.*.b Define Json; .orders.*.b Rename "c"; .orders.* Delete c',
    ".orders.*.quantity Convert String; .orders.*.item Move .orders.*.quantity",
)


@pytest.mark.parametrize(
    "message",
    [
        messages.Hello(1, "token", "identity", True, [EMPTY], True),
        messages.Submit(EMPTY, [{"id": "a"}], "b"),
        messages.Sync(7),
        messages.Here("ann", "node", ("e1",)),
    ],
)
def test_a_client_message_survives_the_wire(message):
    assert decode_client_message(encode(message)) == message


@pytest.mark.parametrize(
    "message",
    [
        messages.Welcome(1, "identity", EMPTY, EMPTY, 100),
        messages.Snapshot(EMPTY, {"schema": []}),
        messages.Changes(EMPTY, [b'{"n":1e16, "future":"a\\n,"}', b"{}"]),
        messages.Refused([messages.Refusal("a", "code", "why")]),
        messages.Synced(7),
        messages.Presence([messages.Visitor("1", "ann", "node", ("e1",))], ("2",)),
        messages.Error("code", "why", "hint", True),
    ],
)
def test_a_server_message_survives_the_wire_and_is_json(message):
    assert decode_server_message(encode(message)) == message
    assert orjson.loads(encode(message))["type"] == type(message).__name__.lower()


def test_what_a_later_release_adds_is_ignored():
    assert decode_server_message(b'{"type":"weather"}') is None
    assert decode_client_message('{"type":"sync","id":1,"more":true}') == messages.Sync(1)


def test_a_token_is_never_quoted():
    assert "secret" not in repr(messages.Hello(1, "secret"))
    with pytest.raises(ProtocolError, match="'token' of hello") as error:
        decode_client_message('{"type":"hello","protocol":1,"token":["secret"]}')
    assert "secret" not in str(error.value)


def lookalikes(kinds):
    """Objects with the type and the field names of a message, and anything as values."""
    names = [each.name for kind in (*kinds, Refusal, Visitor) for each in fields(kind)]
    inner = st.dictionaries(st.sampled_from(names), JSON, max_size=4)
    values = JSON | st.just([0, "digest"]) | st.lists(inner, max_size=2)
    return st.one_of(
        st.fixed_dictionaries(
            {"type": st.just(kind.__name__.lower())},
            optional=dict.fromkeys((each.name for each in fields(kind)), values),
        )
        for kind in kinds
    ).map(orjson.dumps)


def spliced(frames):
    """Frames with some of their bytes replaced."""
    cuts = st.tuples(frames, st.integers(0, 80), st.integers(0, 5), st.binary(max_size=5))
    return cuts.map(lambda cut: cut[0][: cut[1]] + cut[3] + cut[0][cut[1] + cut[2] :])


CHANGES = st.just(encode(messages.Changes(EMPTY, [b'{"id":"a"}', b'{"id":"b"}'])))
FRAMES = lookalikes((*get_args(messages.ClientMessage), *get_args(messages.ServerMessage)))


@settings(max_examples=300 * SCALE, deadline=None, derandomize=True, database=None)
@given(FRAMES | spliced(FRAMES | CHANGES) | st.binary())
@example(b'{"type":"snapshot","version":[0,""],"state":' + b"[" * 5000 + b"]" * 5000 + b"}")
def test_any_frame_is_a_protocol_error_or_a_message_that_survives_the_wire(frame):
    for decode in (decode_client_message, decode_server_message):
        try:
            message = decode(frame)
        except ProtocolError:
            continue
        assert message is None or encode(decode(encode(message))) == encode(message)


def parts(value):
    """Every place inside a JSON value, as its container and its key."""
    keys = value if isinstance(value, dict) else range(len(value))
    for key in keys:
        yield value, key
        if isinstance(value[key], dict | list):
            yield from parts(value[key])


@settings(max_examples=250, deadline=None, derandomize=True, database=None)
@given(st.sampled_from(SCRIPTS), st.sampled_from(SCRIPTS), st.data())
def test_a_mangled_submit_leaves_a_log_that_every_replica_can_follow(script, concurrent, data):
    host = Host(ORDERS)
    change = encode_change(host.document().run(script)) | {"id": "mangled", "time": 0}
    submit = orjson.loads(encode(messages.Submit(host.head, [change])))
    host.run(concurrent)
    places = list(parts(submit))
    container, key = places[data.draw(st.integers(0, len(places) - 1))]
    donor, index = places[data.draw(st.integers(0, len(places) - 1))]
    container[key] = data.draw(JSON | st.just(orjson.loads(orjson.dumps(donor[index]))))

    with suppress(BaselineError):
        host.take(decode_client_message(orjson.dumps(submit)))
    assert not host.primary.staged()
    replica = Peer(host).doc
    assert shown(replica) == shown(host.document())
    assert encode_state(replica._state) == encode_state(host.primary.state)
