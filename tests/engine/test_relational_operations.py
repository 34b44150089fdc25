from tests.engine.examples import ALBUMS, IDA, LINKED_PETS, MAX, PETS, check, document

EXTRACTED = f"{ALBUMS}; .albums.*.songs Extract .songs"


def test_split_gives_each_row_a_partner_with_its_id():
    doc = check(PETS, ".pets.*.owner Split .owners", {"p": IDA, "q": MAX, "r": IDA}, ".owners")
    assert doc.value(".pets.q") == {"pet": "Tom", "owner": "q"}
    assert doc.schema(".pets") == "List {pet: String, owner: Link .owners}"


def test_split_can_take_named_columns():
    row = {"pet": "q", "owner": "Max"}
    doc = check(PETS, ".pets.*.pet Split .owners taking pet, town", row, ".pets.q")
    assert doc.value(".owners.q") == {"pet": "Tom", "town": "Bern"}


def test_dedupe_keeps_the_first_of_each_and_forwards_links():
    start = f"{PETS}; .pets.*.owner Split .owners"
    doc = check(start, ".owners Dedupe", {"p": IDA, "q": MAX}, ".owners")
    assert doc.value(".pets.*.owner") == ["p", "q", "p"]


def test_dedupe_tells_one_from_true():
    start = '. Define List Json; . extend {"a": 1, "b": true, "c": 1, "d": [1], "e": [1]}'
    check(start, ". Dedupe", {"a": 1, "b": True, "d": [1]})


def test_join_reverses_split_and_dedupe():
    check(LINKED_PETS, ".pets.*.owner Join", {"pets": document(PETS).value(".pets", ids=True)})


def test_join_leaves_an_unlinked_row_blank():
    row = {"pet": "Tom", "owner": "", "town": ""}
    check(f"{LINKED_PETS}; .pets.q.owner link *", ".pets.*.owner Join", row, ".pets.q")


def test_join_keeps_a_table_that_is_still_linked_to():
    start = f"{LINKED_PETS}; . Append best as Link .owners; .best link q"
    doc = check(start, ".pets.*.owner Join", {"p": IDA, "q": MAX}, ".owners")
    assert doc.value(".best") == "q"


def test_join_keeps_the_table_on_request():
    check(LINKED_PETS, ".pets.*.owner Join keeping", {"p": IDA, "q": MAX}, ".owners")


def test_join_prefixes_an_incoming_name_that_is_taken():
    start = f'{LINKED_PETS}; .pets.*.pet Rename "town"'
    row = {"town": "Rex", "owner": "Ida", "owner_town": "Oslo"}
    check(start, ".pets.*.owner Join", row, ".pets.p")


def test_extract_concatenates_nested_lists():
    songs = {"s": "One", "t": "Two", "u": "Three"}
    doc = check(ALBUMS, ".albums.*.songs Extract .songs", songs, ".songs.*.song")
    assert doc.value(".albums.*.songs") == [["s", "t"], ["u"]]
    assert doc.schema(".albums.*.songs") == "Links .songs"


def test_extract_renames_rows_that_share_an_id():
    links = {"x": ["x/s", "t"], "y": ["u", "y/s"]}
    start = f"{ALBUMS}; .albums.y.songs append s"
    check(start, ".albums.*.songs Extract .songs", links, ".albums.*.songs")


def test_a_join_of_links_reverses_extract():
    albums = document(ALBUMS).value(".albums", ids=True)
    check(EXTRACTED, ".albums.*.songs Join", {"albums": albums})


def test_push_moves_a_column_into_the_linked_rows():
    names = {"s": "X", "t": "X", "u": "Y"}
    doc = check(EXTRACTED, ".albums.*.name Push .albums.*.songs", names, ".songs.*.name")
    assert doc.schema(".albums") == "List {songs: Links .songs}"


def test_pull_moves_a_column_out_of_the_linked_rows():
    towns = {"p": "Oslo", "q": "Bern", "r": "Oslo"}
    doc = check(LINKED_PETS, ".owners.*.town Pull .pets.*.owner", towns, ".pets.*.town")
    assert doc.schema(".owners") == "List {owner: String}"
