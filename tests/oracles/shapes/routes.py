"""Checks one seed of the shop on one route. Each function returns a tally."""

from collections import Counter
from functools import partial
from itertools import permutations

from tests.oracles import stories
from tests.oracles.copies import Branches, Replicas
from tests.oracles.shapes import generator
from tests.oracles.shapes.player import Player


def sync(seed):
    tallies = (_check(seed, generator.sync, x) for x in ("a b", "b a"))
    return sum(tallies, Counter())


def data(seed):
    return _check(seed, generator.data, ["sync"])


def transfer(seed):
    return _check(seed, generator.data, ["transfer", "transfer", "sync"])


def undo(seed):
    return _check(seed, generator.undo)


def primary(seed, server):
    names = "abc" if seed % 3 == 2 else "ab"
    copies, orders = partial(Replicas, server), map(" ".join, permutations(names))
    tallies = (_check(seed, generator.primary, x, copies=copies, names=names) for x in orders)
    return sum(tallies, Counter())


ROUTES = {route.__name__: route for route in (sync, data, transfer, undo, primary)}


def _check(seed, route, *arguments, copies=Branches, names="ab"):
    return stories.check(
        partial(Player, copies, names),
        lambda player: route(generator.Writer(seed, player), *arguments),
    )
