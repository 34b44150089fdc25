"""A story is a list of lines that a player acts out. One that fails is shrunk and printed.

A player is a context manager. Its `play(line)` returns the script that it ran, or None if the
line does not apply, so that any part of a story is a story too. It raises `Broken` for a broken
law. Its `tally` counts the merges, and the exemptions that they needed.
"""

import os
import traceback

SCALE = int(os.environ.get("BASELINE_TEST_SCALE", "1"))


class Broken(AssertionError):
    """A law does not hold. Shrinking keeps to the same `kind` of failure."""

    def __init__(self, kind, detail):
        super().__init__(f"{kind}: {detail}")
        self.kind = kind


def parse(text):
    """The lines of a printed story, without the scripts that follow them as comments."""
    lines = (line.partition("  #")[0].strip() for line in text.splitlines())
    return [line for line in lines if line]


def check(new_player, write):
    """Plays the lines that `write(player)` gives, and returns the player's tally."""
    played, error, tally = attempt(new_player, write)
    if error is None:
        return tally
    played, error = _shrink(new_player, played, error)
    story = "\n".join(f"{line:<32}  # {script}" if script else line for line, script in played)
    detail = (
        error if isinstance(error, Broken) else "".join(traceback.format_exception(error, limit=-6))
    )
    raise Broken(_kind(error), f"in this story\n\n{story}\n\n{detail}") from None


def replay(new_player, text):
    """Plays a printed story, every line of which must apply. Returns the player's tally."""
    with new_player() as player:
        for line in parse(text):
            assert player.play(line) is not None, f"this line does not apply: {line}"
        return player.tally


def attempt(new_player, write):
    """Returns each line that applied with its script, the error if there was one, and the tally."""
    played = []
    with new_player() as player:
        for line in write(player):
            try:
                script = player.play(line)
            except TimeoutError:
                raise
            except Exception as error:
                return [*played, (line, "")], error, player.tally
            if script is not None:
                played.append((line, script))
        return played, None, player.tally


def _shrink(new_player, played, error):
    """Drops runs of lines, and at last single ones, while the story fails in the same way."""
    size = max(len(played) // 2, 1)
    while size:
        length, start = len(played), 0
        while start < len(played):
            rest = [line for line, _ in played[:start] + played[start + size :]]
            shorter, again, _ = attempt(new_player, lambda _, rest=rest: rest)
            if again is not None and _kind(again) == _kind(error):
                played, error = shorter, again
            else:
                start += size
        if size > 1 or len(played) == length:
            size //= 2
    return played, error


def _kind(error):
    return error.kind if isinstance(error, Broken) else type(error).__name__
