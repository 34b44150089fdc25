"""The script for each edit of a story, in whatever shape the document has.

An edit names orders and columns of the flat table. It gives None where it does not apply.
"""

import json

from tests.oracles.paths import key_text, text
from tests.oracles.shapes.flat import cells_in, column_of, is_link
from tests.oracles.shapes.shop import LINKED_TABLES, SEPARATOR


def written_cells(flat, order, column, word):
    """A label that is not cut is written whole, so that both of its cells change."""
    place = flat.places[order, column]
    if len(cells_in(place, flat.at(place))) == 2:
        return {"label": word, "size": f"{word}x"}
    return {column: int(word) if column == "count" else word}


def write(flat, order, column, cells):
    place = flat.places[order, column]
    return f"{text(place)} write {json.dumps(_atom(place, flat.at(place), cells))}"


def delete(flat, order):
    return f"{text(flat.homes[order][:-1])} delete {order}"


def link(flat, order, other):
    """Links an order to the customer of another."""
    customer = flat.at(flat.links[other, "customers"])
    return f"{text(flat.links[order, 'customers'])} link {key_text(customer)}"


def add(flat, order, neighbour, cells, linked):
    """Adds an order to a neighbour's list, with a new customer or `linked` to the neighbour's."""
    statements = []

    def filled(path):
        like = flat.at(path)
        if isinstance(like, dict):
            return {key: filled((*path, key)) for key in like}
        if not is_link(path, like):
            return _atom(path, like, cells)
        if linked:
            return like
        row_id = "c" + order[1:]
        extend((LINKED_TABLES[column_of(path)], like), row_id)
        return row_id

    def extend(like, row_id):
        row = filled(like)
        statements.append(f"{text(like[:-1])} extend {json.dumps({row_id: row})}")

    home, region = flat.homes[neighbour], flat.rows[neighbour]["region"]
    extend(home, order)
    if region and home[0] != "regions":
        statements.append(f".regions.{region}.orders link {order}")
    return "; ".join(statements)


def _atom(path, like, cells):
    """The atom that holds these cells as `like` holds its own."""
    columns = list(cells_in(path, like))
    if not columns:
        return like
    if isinstance(like, str):
        return SEPARATOR.join(str(cells[column]) for column in columns)
    return cells[columns[0]]
