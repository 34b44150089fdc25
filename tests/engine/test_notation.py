import json

import pytest

import baseline
from baseline_engine.codec import encode_operation
from tests.engine.examples import BOOKS, EMMA, check, document, picture

ODD_NAMES = [
    *("two words", "BRK.B", "a-b", "*", "@1", "@2", "$1f", "~x", "a;b", "#", "7", "x?", "a,b"),
    *("it", "desc", "last", "before", "as", "List", "größe", "🦉", '"', "\\", "a\nb", "\u2028"),
]


@pytest.mark.parametrize("name", ODD_NAMES)
def test_any_text_is_a_name_an_id_and_a_value(name):
    text = json.dumps(name)
    start = f". Define List {{}}; .* Append {text} as String; . append z; .z.{text} write {text}"
    script = f". insert {text} before z; . reorder {text} last"
    doc = check(start, script, {"z": {name: name}, name: {name: ""}})
    check(f"{start}; . append {text}", f". sortBy {text}", {name: {name: ""}, "z": {name: name}})
    check(BOOKS, f".*.title Rename {text}; .* Reorder {text} last", "Emma", f".a.{text}")
    check(BOOKS, f".*.title RecordOf {text}", {name: "Emma"}, ".a.title")
    assert doc.value(doc["z"].path) == {name: name}
    assert doc.value(doc[name].path) == {name: ""}
    assert document(f". Define {doc.schema()}").schema() == doc.schema()


def test_separators_comments_and_line_ends():
    script = '\ufeff# a comment\r\n;; .a.title write "x;#y" # another\r.a.year write 1;\n'
    check(BOOKS, script, {"title": "x;#y", "year": 1}, ".a")


def test_a_record_type_may_span_lines():
    doc = document(". Define {\n  a: String?,  # a comment\n  b: List {c: Links .b},\n}")
    assert doc.schema() == "{a: String?, b: List {c: Links .b}}"


def test_a_script_gives_the_same_ids_on_every_copy():
    one, other = document(BOOKS), document(BOOKS)
    other.run(baseline.project(one, ".a.year write 1", "")[0])
    assert other.value(".a") == {**EMMA, "year": 1}


def test_a_deleted_field_is_restored_in_place_by_its_id():
    start = ". Define {a$f1: Number, b: Number}; .$f1 write 3; . Delete $f1"
    check(start, ". Restore a$f1 as String", {"a": "", "b": None})
    check(start, ". Insert c before $f1", {"c": {}, "b": None})


def test_an_encoded_operation_runs_as_raw():
    [operation] = document(BOOKS).run(".*.year ListOf").operations
    check(BOOKS, f". raw {json.dumps(encode_operation(operation))}", {"@1": 1815}, ".a.year")


def test_a_schema_prints_as_it_can_be_defined_after_its_linked_table_has_gone():
    doc = document(". Define {a: List {}, to: Link .a}; . Delete a")
    assert picture(document(f". Define {doc.schema()}")) == picture(doc)
