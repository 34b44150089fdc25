"""Placing a group of submits at the end of a primary's log, ready to be stored."""

import logging
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import groupby

from baseline_engine.errors import BaselineError
from baseline_protocol.messages import Submit
from baseline_protocol.primary import Onward, Primary, Receipt
from baseline_protocol.trails import Trail

from .reading import read_tail
from .store import Log
from .subscriber import Subscriber
from .threads import off_loop

Submits = Mapping[int, tuple[Subscriber, Submit]]
Outcomes = dict[int, Receipt | BaselineError]

_logger = logging.getLogger("baseline.server")


async def stage(
    name: str, primary: Primary, log: Log, submits: Submits, onward: Onward | None = None
) -> Outcomes:
    """The outcome of each submit that was tried. One that fails stops its sender's later ones.

    Subscribers are left as they were, since the group may have to be staged again.
    """
    if not submits:
        return {}
    if (reach := _reach(primary, submits)) < primary.tail.start.length:
        longer = await read_tail(log, reach, primary.tail.start)
        longer.continue_with(primary.tail)
        primary.tail = longer
    # In a thread: a submit of a few bytes can reshape a million rows.
    return await off_loop(_place, name, primary, submits, await log.known(ids_in(submits)), onward)


def stage_at_once(primary: Primary, submits: Submits) -> Outcomes | None:
    """Stage edits that need no rebasing, with no wait for a thread or for the store.

    It presumes that the stored log has none of their IDs, which the append has to check.
    None, with nothing staged, if any submit takes more.
    """
    if not submits or _reach(primary, submits) < primary.tail.start.length:
        return None
    outcomes: Outcomes = {}
    trails: dict[Subscriber, Trail] = {}
    with suppress(Exception):  # `stage` meets it again, and fails only that submit's sender
        for sender, chain in _chains(submits):
            trail = trails.get(sender, sender.trail)
            receipt = primary.submit_untouched(list(chain.values()), trail, (), sender.rules)
            if not receipt:
                break
            outcomes |= dict.fromkeys(chain, receipt)
            trails[sender] = receipt.trail
        else:
            return outcomes
    primary.roll_back()
    return None


def ids_in(submits: Submits) -> list[str]:
    return [change["id"] for _, submit in submits.values() for change in submit.changes]


def _place(
    name: str, primary: Primary, submits: Submits, known: set[str], onward: Onward | None
) -> Outcomes:
    outcomes: Outcomes = {}
    trails: dict[Subscriber, Trail] = {}
    failed: set[Subscriber] = set()
    for sender, chain in _chains(submits):
        if sender in failed:
            continue
        trail, rules = trails.get(sender, sender.trail), sender.rules
        index = next(iter(chain))
        try:
            if len(chain) > 1 and not onward:  # a client that does not wait for answers
                together = primary.submit_untouched(list(chain.values()), trail, known, rules)
                if together:
                    outcomes |= dict.fromkeys(chain, together)
                    trails[sender] = together.trail
                    continue
            for index, submit in chain.items():
                outcomes[index] = receipt = primary.submit(submit, trail, known, rules, onward)
                trail = trails[sender] = receipt.trail
        except BaselineError as error:
            outcomes[index] = error
        except Exception:
            _logger.exception("cannot place a submit in %r", name)
            outcomes[index] = BaselineError("the server failed on these changes; see its log")
        else:
            continue
        failed.add(sender)
    return outcomes


def _chains(submits: Submits) -> Iterator[tuple[Subscriber, dict[int, Submit]]]:
    """Each stretch of submits that has one sender and one base."""
    for (sender, _), run in groupby(submits, lambda n: (submits[n][0], submits[n][1].base)):
        yield sender, {index: submits[index][1] for index in run}


def _reach(primary: Primary, submits: Submits) -> int:
    return min(primary.reach(submit, sender.trail) for sender, submit in submits.values())
