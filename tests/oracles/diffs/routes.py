"""Checks the diffs of one seed's story. Each function returns a tally."""

from functools import partial

from tests.oracles import stories
from tests.oracles.diffs.player import Parts, Player, Shop
from tests.oracles.locality import generator as locality
from tests.oracles.shapes import generator as shapes


def shop_story(seed, player):
    """Refactorings that discard nothing, of tables with duplicates and links."""
    writer = shapes.Writer(seed, player.cast)
    if seed % 4 == 3:
        return shapes.undo(writer)
    return shapes.data(writer, ["transfer", "sync", "sync"])


def parts_story(seed, player):
    """Statements of every kind, lossy ones too."""
    writer = locality.Writer(seed, player.cast, sizes=(1, 1, 2))
    return locality.undo(writer) if seed % 4 == 3 else locality.data(writer)


def shop(seed):
    return stories.check(partial(Player, Shop), partial(shop_story, seed))


def parts(seed):
    return stories.check(partial(Player, Parts), partial(parts_story, seed))


ROUTES = {route.__name__: route for route in (shop, parts)}
