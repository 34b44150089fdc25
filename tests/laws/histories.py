"""Seeded random stories. A failure prints its lines, which test_found.py can take as they are."""

from tests.laws.generator import EDITS, KINDS, Generator
from tests.laws.story import OPENINGS, Story

_ACTIONS = ["edit"] * 6 + ["transfer"] * 3 + ["sync", "undo", "bring"]


def check(seed):
    generator = Generator(f"history {seed}")
    random, long = generator.random, seed % 100 == 0
    opening = "large" if long else random.choice([name for name in OPENINGS if name != "large"])
    # Most stories keep to a few kinds, so that those meet often.
    kinds = (*EDITS, *random.sample(KINDS, random.choice([2, 4, len(KINDS)])))
    with Story(opening) as story:
        for _ in range(16 if long else random.randint(4, 10)):
            if line := _next_line(story, generator, kinds):
                story.play(line)


def _next_line(story, generator, kinds):
    random = generator.random
    action, (one, other) = random.choice(_ACTIONS), random.sample("abc", 2)
    if action == "edit":
        statements, _ = generator.script(story.copies[one]._state, random.randint(1, 3), kinds)
        return f"{one}: {'; '.join(statements)}"
    if action == "sync":
        return f"sync {one} {other} {random.choice(['', 'data'])}"
    if action == "transfer":
        only = random.choice(["", "data", "data", "schema"])
        if not story.made[one] or random.random() >= 0.5:
            return f"transfer {one} {other} {only}"
        index = random.randrange(len(story.made[one]))
        return f"pick {one} {other} {index} {'dependencies' * (random.random() < 0.5)}"
    if action == "bring" and (conflicts := story.about_values(one)):
        return f"bring {one} {random.randrange(len(conflicts))}"
    changes = story.undoable(one)
    return changes and f"undo {one} {random.randrange(len(changes))}"
