import pytest


@pytest.fixture
def nested(cli):
    script = """
        . Define {title: String, "the owner": {name: String?}}
        . Append t as List {tags: List String, at: {x: Number}}
        .title write "Two\\nlines"
        .t extend {"a": {"tags": {"1": "red"}, "at": {"x": 1.5}}}
        .t extend {"b c": {"tags": {"1": "p", "2": "q", "3": "r", "4": "s"}}}
    """
    cli("run", "d", "--create", script).shows("")
    return "d"


def test_a_long_table_is_cut_with_a_count(cli, acme):
    cli("show", acme, ".orders", "--limit", 2).shows("""
        ID  id      item      quantity
            String  String      Number
        e1  e1      Anvil            1
        e2  e2      Dynamite         2
        (2 of 3 rows; --limit 0 shows all)
        """)
    assert cli("show", acme, ".orders", "--limit", 0).out.endswith("10\n(3 rows)\n")


def test_a_record_is_an_outline_and_nested_values_are_summarised(cli, nested):
    cli("show", nested).shows(r"""
        title: "Two\nlines"
        "the owner":
          name: null
        t:
          ID     tags         at
                 List String  {x: Number}
          a      ["red"]      {x: 1.5}
          "b c"  [4 rows]     {x: null}
          (2 rows)
        """)


def test_a_cell_is_shown_whole(cli, nested):
    cli("show", nested, ".title").shows("Two\nlines\n")


def test_a_column_has_the_ids_of_every_row_around_it(cli, nested):
    cli("show", nested, ".t.*.tags.*", "-n", 2).shows("""
        ID       value
                 String
        a.1      red
        "b c".1  p
        (2 of 5 rows; --limit 0 shows all)
        """)


def test_columns_that_do_not_fit_the_terminal_go_on_below(cli, acme, monkeypatch):
    monkeypatch.setenv("COLUMNS", "20")
    cli("show", acme, ".orders", "-n", 1, terminal=True).shows("""
        ID  id      item
            String  String
        e1  e1      Anvil

        ID  quantity
              Number
        e1         1
        (1 of 3 rows; --limit 0 shows all)
        """)


def test_markup_and_control_characters_are_only_text(cli, acme):
    cli("run", acme, r'.orders.e1.item write "[/b]:smile:\u001b[2J\u202e\n"')
    cli("run", acme, f'.orders.e2.item write "{"x" * 100}"')
    cli("show", acme, ".orders.*.item", "-n", 2).shows(r"""
        ID  item
            String
        e1  [/b]:smile:\u001b[2J\u202e\n
        e2  xxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxx...
        (2 of 3 rows; --limit 0 shows all)
        """)


def test_a_terminal_gets_escapes_and_a_program_the_exact_bytes(cli, acme):
    cli("run", acme, r'.orders.e1.item write "Köln 箱\u009b"')
    path = ".orders.e1.item"
    cli("show", acme, path, encoding="latin-1").shows("Köln \\u7bb1\\u009b\n")
    cli("export", acme, path, terminal=True).shows('"Köln 箱\\u009b"\n')
    assert cli("export", acme, path, encoding="latin-1").out.encode("latin-1").decode() == (
        '"Köln 箱\x9b"\n'
    )


def test_a_wrong_path_is_pointed_at(cli, acme):
    cli("show", acme, ".order.e1").fails("""
        error: no field 'order'
          .order.e1
           ^
        hint: did you mean 'orders'?
        """)


def test_links_show_their_table_and_the_ids_of_its_rows(cli, acme):
    script = """
        . Append items; .orders.*.item Split .items taking item
        .orders.* Append also; .orders.*.also Define Links .orders
        .orders.e1.also link e2; .orders.e1.also link e3; .items delete e2
    """
    assert cli("run", acme, script).status == 0
    cli("show", acme, ".orders").shows("""
        ID  id      item         quantity  also
            String  Link .items    Number  Links .orders
        e1  e1      e1                  1  [e2, e3]
        e2  e2      null                2  []
        e3  e3      e3                 10  []
        (3 rows)
        """)
    assert cli("show", acme, ".orders.e1").out.endswith("item: e1\nquantity: 1\nalso: [e2, e3]\n")
    cli("show", acme, ".orders.e1.also").shows("e2\ne3\n")
    cli("show", acme, ".orders.e2.item").shows("null\n")
    csv = cli("export", acme, ".orders", "--format", "csv").out.splitlines()
    assert csv[1:3] == ['e1,e1,1,"[""e2"",""e3""]"', "e2,,2,[]"]
    assert "    .orders.*.also Define Links .orders\n" in cli("log", acme).out
