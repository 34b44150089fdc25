PENDING = ".orders keepWhere quantity > 1"


def test_a_view_is_created_listed_changed_and_dropped(cli, url):
    cli("view", "list", url).shows("No views.\n")
    cli("view", "create", url, "big", PENDING).shows(f"{url}/v/big\n")
    cli("run", f"{url}/v/big", ".orders.e2.quantity write 1").shows("")
    assert cli("export", f"{url}/v/big", ".orders", "--format", "csv").out.splitlines()[1:] == [
        "e3,Bird Seed,10"
    ]
    assert cli("view", "change", url, "big", "-", stdin=b".orders.* Delete id").status == 0
    cli("view", "list", url).shows(f"{url}/v/big\n  .orders.* Delete id\n")
    cli("view", "drop", url, "big").shows("Dropped big\n")
    assert "no view 'acme/v/big'" in cli("show", f"{url}/v/big").err


def test_a_mistake_in_a_script_is_pointed_at(cli, url):
    cli("view", "create", url, "big", ".orders keepWhere quantty > 1").fails("""
        error: no field 'quantty'
          .orders keepWhere quantty > 1
                            ^
        hint: did you mean 'quantity'?
    """)


def test_an_edit_with_no_way_back_fails_with_the_reason(cli, url):
    view = cli("view", "create", url, "sorted", ".orders sortBy item").out.strip()
    result = cli("run", view, ".orders reorder e1 last")
    assert result.status == 1 and "the view sorts these rows itself" in result.err


def test_differences_become_a_formula_or_a_view(cli, url):
    cli("copy", url, "draft"), cli("run", "draft", f"{PENDING}; .orders.* Delete id")
    cli("transfer", "draft", url, "--into-view", "big").shows(f"{url}/v/big\n")
    cli("transfer", "draft", url, "--into-formula", "big", "--returning", ".orders").shows(
        f"Added big: Formula({PENDING}; .orders.* Delete id; return .orders)\n"
    )
    assert cli("show", url, ".big").out == cli("show", f"{url}/v/big", ".orders").out
    assert cli("export", url, ".big", "--format", "csv").out.split() == [
        "item,quantity",
        "Dynamite,2",
        "Bird",
        "Seed,10",
    ]


def test_formulas_are_shown_with_their_errors(cli, acme):
    cli(
        "run",
        acme,
        ".orders.* Delete id; .orders.* Append each as Formula(return 9 / (quantity - 1))",
    )
    cli("run", acme, f". Append big as Formula({PENDING}; .orders.* Delete each; return .orders)")
    cli("show", acme).shows("""
        orders:
          ID  item       quantity                      each
              String       Number                   Formula
          e1  Anvil             1  #error: division by zero
          e2  Dynamite          2                         9
          e3  Bird Seed        10                         1
          (3 rows)
        big:
          ID  item       quantity
              String       Number
          e2  Dynamite          2
          e3  Bird Seed        10
          (2 rows)
    """)
