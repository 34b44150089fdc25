"""The guided tour, by real clicks and keys."""

from playwright.sync_api import expect

from tests.server.clients import value
from tests.web import recording
from tests.web.visiting import Screen


def is_at(visitor, title):
    expect(visitor.page.get_by_label("Tour", exact=True).get_by_role("heading")).to_have_text(title)


def started(visit, server):
    visitor = visit(server.origin)
    visitor.button("Take the tour").click()
    is_at(visitor, "Edit like a spreadsheet")
    visitor.has_status("Live")
    return visitor, server.url(visitor.page.url.rpartition("/")[2])


def test_the_recording_is_what_the_engine_gives():
    assert recording.FILE.read_text() == recording.recorded()


def test_the_whole_tour(visit, server):
    you, main = started(visit, server)
    expect(you.cell("2")).to_have_attribute("data-pointed", "")
    you.type_in("2", "3")

    is_at(you, "Make a branch")
    you.button("Branch").click()
    you.answer("Branch")

    is_at(you, "Give customers a table")
    you.has_status("Live")
    you.column_menu("name", "Move to its own table")
    you.answer("Move", {"Name of the new table": "customers", "Take “address” along": True})

    is_at(you, "Edit in the new shape")
    you.cell("2 rows").click()
    you.type_in("White Rock Lake", "1 Pond Lane")

    is_at(you, "Compare the two")
    you.button("Compare").click()
    you.answer("Compare")
    draft, original = you.half(f"{main}-draft"), you.half(main)
    draft.cell("2 rows").click()
    draft.cell("1 Pond Lane").click()
    expect(original.scope.locator(".counterpart")).to_have_text("White Rock Lake")

    is_at(you, "Transfer one difference")
    draft.scope.get_by_role("button", name="Transfer: customers.e2.address").click()
    expect(original.cell("1 Pond Lane")).to_be_visible()

    is_at(you, "Show what you mean")
    draft.cell("3 rows").click()
    draft.column_menu("ship_date", "Delete the rows where this is filled in")
    you.answer("Discard 4 values")

    is_at(you, "Save it as a view")
    draft.scope.get_by_role("button", name="Transfer to").click()
    you.choose("Save as view")
    you.answer("Save", {"Name": "pending"})

    is_at(you, "Go offline")
    expect(you.cell("Dynamite")).to_be_visible()
    you.button("Take me there").click()
    expect(you.cell("Anvil")).to_be_visible()
    you.button("Live").click()
    you.choose("Work offline")
    you.type_in("Bird Seed", "Rocket")

    is_at(you, "Come back")
    you.button("Offline · 1 waiting").click()
    you.choose("Go back online")

    is_at(you, "Your rocket has landed")
    assert value(main, ".orders.e3.items") == ["Rocket"]
    assert value(f"{main}/v/pending", ".orders.*.item") == ["Dynamite", "Rocket"]
    you.button("Finish").click()
    expect(you.page.get_by_label("Tour", exact=True)).to_be_hidden()


def test_wandering_off_returning_and_fast_forwarding(visit, server):
    you, first = started(visit, server)
    you.button("Fast-forward").click()
    is_at(you, "Make a branch")
    you.type_in("Anvil", "Piano")
    you.button("Return to the path").click()
    expect(you.cell("Anvil")).to_be_visible()
    assert value(first, ".orders.e1.item") == "Piano"

    you.page.reload()
    tour = Screen(you.page, you.page.get_by_label("Tour", exact=True))
    for step in range(2, 11):
        expect(tour.scope).to_contain_text(f"Step {step} of 10")
        tour.button("Fast-forward").click()
    is_at(you, "Your rocket has landed")
    expect(you.header("items")).to_be_visible()
    expect(you.cell("Rocket")).to_be_visible()
