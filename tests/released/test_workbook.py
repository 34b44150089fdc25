"""A workbook that the released code exported merges back."""

import baseline
from tests.released.fixtures import unpack
from tests.released.orders import CUSTOMER, LINKED
from tests.released.readings import losses, reading, table, text


def test_it_brings_only_the_edits_that_have_not_been_imported(tmp_path):
    read = unpack("workbook", tmp_path)["files"]
    with baseline.open(tmp_path / "orders.baseline") as doc:
        assert reading(doc) == read["orders.baseline"]
        baseline.import_file(doc, tmp_path / "orders.xlsx")

        added = doc["orders"].keys()[-1]
        assert text(doc.value(ids=True)) == text(
            {
                "orders": table(
                    LINKED,
                    e1=("Skates", 10, "e1"),
                    e2=("Dynamite", 2, "e2"),
                    e3=("Rice", 3, "e1"),
                    **{added: ("Rope", 5, "e2")},
                ),
                "customers": table(CUSTOMER, e1=("Wile", "Mesa"), e2=("Daffy", "Pond")),
            }
        )
        assert losses(doc) == [["Rice", ["Corn"]]]
        assert baseline.import_file(doc, tmp_path / "orders.xlsx").change is None
