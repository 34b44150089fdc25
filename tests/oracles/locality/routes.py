"""Checks one seed of law 8 on one route. Each function returns a tally."""

from functools import partial

from tests.oracles import stories
from tests.oracles.copies import Replicas
from tests.oracles.locality import generator
from tests.oracles.locality.generator import Writer
from tests.oracles.locality.player import Player


def sync(seed):
    return stories.check(Player, lambda player: generator.sync(Writer(seed, player)))


def data(seed):
    return stories.check(Player, lambda player: generator.data(Writer(seed, player)))


def undo(seed):
    return stories.check(Player, lambda player: generator.undo(Writer(seed, player)))


def primary(seed, server):
    """With few parts, since each is a document on the server."""
    names = "abc" if seed % 3 == 2 else "ab"
    return stories.check(
        partial(Player, partial(Replicas, server), names),
        lambda player: generator.primary(Writer(seed, player, sizes=(2, 3)), names),
    )


ROUTES = {route.__name__: route for route in (sync, data, undo, primary)}
