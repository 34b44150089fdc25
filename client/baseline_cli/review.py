"""Differences, and what a command did or would do, laid out to be read like a review."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from baseline import Conflict, Difference, Outcome, Skipped

from .describing import drops_remark, print_conflicts
from .terminal import count, cut, say, visible, width_of

_LONGEST_RUN = 5
_SAMPLES = 3
_LISTED = 10
_LINE_LENGTH = 160


@dataclass(frozen=True, slots=True)
class Review:
    """With `full`, nothing is summed up. In a `dry_run`, nothing has happened yet."""

    full: bool = False
    dry_run: bool = False

    def differences(self, heading: str, differences: Sequence[Difference]) -> None:
        """Each line starts with its change and author, unless they are those of the line above."""
        _print_heading(heading, differences)
        lines = list(self._lines(differences))
        width = max(width_of(visible(origin)) for origin, _ in lines)
        previous = ""
        for origin, text in lines:
            label = "" if origin == previous else origin
            say(f"  {label}{' ' * (width - width_of(visible(label)))}  {text}")
            previous = origin

    def effects(self, doc: str, differences: Sequence[Difference]) -> None:
        """What one new change did."""
        if not differences:
            say(f"Nothing {'would change' if self.dry_run else 'changed'} in {doc}")
            return
        _print_heading(self._changed(doc), differences)
        for _, text in self._lines(differences):
            say(f"  {text}")

    def outcome(self, outcome: Outcome, doc: str, doc2: str) -> None:
        """What a transfer or a sync did to each document, and the conflicts that it made."""
        for target, differences in ((doc2, outcome.sent), (doc, outcome.received)):
            if differences:
                self.differences(self._changed(target), differences)
        self.conflicts(outcome.conflicts)

    def conflicts(self, conflicts: Sequence[Conflict]) -> None:
        if not conflicts:
            return
        found = count(len(conflicts), "new conflict")
        say(f"There would be {found}:" if self.dry_run else f"{found}:", bold=True)
        say()
        listed = conflicts if self.full else conflicts[:_LISTED]
        print_conflicts(listed, full=self.full)
        say()
        if len(listed) < len(conflicts):
            say(f"and {count(len(conflicts) - len(listed), 'more conflict')}")

    def skipped(self, skipped: Sequence[Skipped]) -> None:
        if not skipped:
            return
        verb = "Would skip" if self.dry_run else "Skipped"
        say(f"{verb} {count(len(skipped), 'operation')} that cannot cross alone:", bold=True)
        listed = skipped if self.full else skipped[:_LISTED]
        for each in listed:
            say(f"  {each.change}  {each.author}  {self._cut(each.statement)}")
            say(f"    needs {self._cut(each.needs)}")
        if len(listed) < len(skipped):
            say(f"  and {len(skipped) - len(listed):,} more")

    def _changed(self, doc: str) -> str:
        return f"{'Would change' if self.dry_run else 'Changed'} in {doc}"

    def _cut(self, text: str) -> str:
        return text if self.full else cut(text, _LINE_LENGTH)

    def _lines(self, differences: Sequence[Difference]) -> Iterator[tuple[str, str]]:
        """Origins and texts. Of a topic with many, the first few and then a sum of the rest."""
        runs = defaultdict[str, list[Difference]](list)
        for difference in differences:
            runs[difference.topic].append(difference)
        seen = Counter[str]()
        for difference in differences:
            topic, run = difference.topic, runs[difference.topic]
            seen[topic] += 1
            if self.full or not topic or len(run) <= _LONGEST_RUN or seen[topic] <= _SAMPLES:
                yield _origin([difference]), difference.text
            elif seen[topic] == _SAMPLES + 1:
                rest = run[_SAMPLES:]
                yield _origin(rest), f"and {len(rest):,} more {topic}{drops_remark(dropped(rest))}"


def dropped(differences: Iterable[Difference]) -> int:
    return sum(difference.drops for difference in differences)


def has_news(outcome: Outcome) -> bool:
    return bool(outcome.sent or outcome.received or outcome.conflicts)


def _print_heading(heading: str, differences: Sequence[Difference]) -> None:
    """It totals what is dropped, if several differences drop something."""
    lossy = [difference for difference in differences if difference.drops]
    say(f"{heading}{drops_remark(dropped(lossy)) if len(lossy) > 1 else ''}:", bold=True)


def _origin(differences: Sequence[Difference]) -> str:
    changes, first = {difference.change for difference in differences}, differences[0]
    return f"{first.change}  {first.author}" if len(changes) == 1 else count(len(changes), "change")
