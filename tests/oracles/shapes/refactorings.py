"""The script for each refactoring of a story. None of them discards anything.

Each takes a `Flat` and a table or column, and gives None where it does not apply.
"""

from tests.oracles.shapes.flat import column_of, column_text, field_of
from tests.oracles.shapes.shop import LINKED_TABLES, SEPARATOR

_FIRST_COLUMNS = {table: column for column, table in LINKED_TABLES.items()}


def split(flat, table):
    field = field_of(_place(flat, _FIRST_COLUMNS[table]))
    source = "orders" if table == "customers" else "customers"
    if table in flat.value or "cities" in flat.value or "archive" in flat.value:
        return None
    return f". Append {table}; {column_text(field)} Split .{table}" if field[0] == source else None


def dedupe(flat, table):
    return f".{table} Dedupe" if table in flat.value else None


def join(flat, table):
    link = flat.links.get((_first(flat), table))
    return link and f"{column_text(link)} Join"


def push(flat, column):
    field, link = field_of(_place(flat, column)), flat.links.get((_first(flat), "customers"))
    if link is None or field[:-1] != link[:-1] or flat.shares_rows():
        return None
    return f"{column_text(field)} Push {column_text(link)}"


def extract(flat, _):
    nested = flat.homes[_first(flat)][0] == "regions"
    return ". Append orders; .regions.*.orders Extract .orders" if nested else None


def nest(flat, _):
    extracted = "regions" in flat.value and set(flat.value) == {"regions", "orders"}
    return ".regions.*.orders Join" if extracted and flat.value["orders"] else None


def union(flat, _):
    """Only while the two tables have the same columns, so that none is left half blank."""
    if not flat.value.get("archive") or not flat.value.get("orders") or len(flat.value) > 2:
        return None
    shapes = {(column, path[2:], type(flat.at(path))) for (_, column), path in flat.places.items()}
    return ".archive Union .orders" if len(shapes) == len({each[0] for each in shapes}) else None


def rename(flat, column):
    field = field_of(_place(flat, column))
    return f'{column_text(field)} Rename "{column}_new"' if field[-1] == column else None


def list_of(flat, column):
    place = _place(flat, column)
    return None if "@1" in place else f"{column_text(place)} ListOf"


def record_of(flat, column):
    place = _place(flat, column)
    return None if "value" in place else f"{column_text(place)} RecordOf value"


def cut(flat, column):
    place = _place(flat, column)
    whole = place == _place(flat, "size") and place[-1] != "@1"
    return f'{column_text(place)} Cut "{SEPARATOR}" into size' if whole else None


def convert(flat, column):
    place = _place(flat, column)
    if column != "count":
        return f"{column_text(place)} Convert String?"
    return None if isinstance(flat.at(place), str) else f"{column_text(place)} Convert String"


OF_TABLES = {
    "Split": split,
    "Dedupe": dedupe,
    "Join": join,
    "Push": push,
    "Extract": extract,
    "Nest": nest,
    "Union": union,
}
OF_COLUMNS = {
    "Rename": rename,
    "ListOf": list_of,
    "RecordOf": record_of,
    "Cut": cut,
    "Convert": convert,
}


def script(flat, kind, subject):
    if kind in OF_COLUMNS and column_of(_place(flat, subject)) != subject:
        return None
    return (OF_TABLES | OF_COLUMNS)[kind](flat, subject)


def _first(flat):
    return next(iter(flat.rows))


def _place(flat, column):
    return flat.places[_first(flat), column]
