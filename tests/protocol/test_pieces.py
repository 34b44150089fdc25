"""Long messages in bounded frames."""

from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from baseline_protocol.errors import ProtocolError, TooLarge
from baseline_protocol.pieces import MAX_FRAME_BYTES, Assembler, frames_of


def announcement(length):
    return f'{{"type":"pieces","bytes":{length}}}'


@pytest.mark.parametrize("length", [1, MAX_FRAME_BYTES // 3, MAX_FRAME_BYTES, MAX_FRAME_BYTES + 1])
@pytest.mark.parametrize("character", ["x", "€"])
def test_any_message_goes_through_in_bounded_frames(length, character):
    message, assembler = character * length, Assembler()
    for form in (message, message.encode()):
        frames = list(frames_of(form))
        assert max(len(f.encode() if isinstance(f, str) else f) for f in frames) <= MAX_FRAME_BYTES
        assert list(map(assembler.add, frames)) == [*[None] * (len(frames) - 1), message.encode()]


def test_a_message_that_is_too_large_is_refused_before_it_arrives():
    with pytest.raises(TooLarge, match="101 bytes"):
        Assembler(100).add(announcement(101))


@pytest.mark.parametrize(
    "frames",
    [[announcement(0)], [announcement("true")], [announcement(2), b"abc"], [announcement(2), b""]],
)
def test_pieces_must_add_up(frames):
    with pytest.raises(ProtocolError):
        list(map(Assembler().add, frames))


@settings(deadline=None, derandomize=True, database=None)
@given(st.lists(st.binary(max_size=60) | st.integers(-1, 60).map(announcement)))
def test_no_frames_make_it_hold_more_than_its_limit(frames):
    assembler = Assembler(50)
    with suppress(ProtocolError, TooLarge):
        for frame in frames:
            assert max(len(assembler.add(frame) or ""), assembler.received) <= 50
