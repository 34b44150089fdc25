import pytest

from tests.engine.examples import ALBUMS, LINKED_PETS, check

STAFF = """. Define {staff: List {name: String, boss: Link .staff, pals: Links .staff}}
.staff extend {"a": {"name": "Ana", "pals": ["c", "b"]},
               "b": {"name": "Bo", "boss": "a"},
               "c": {"name": "Ana", "boss": "b"}}"""
HIT = f'{ALBUMS}; . Append hit as Link .albums.*.songs; .hit link ["x", "t"]'


@pytest.mark.parametrize(
    ("script", "boss", "pals"),
    [
        (".staff.a.boss link a", "a", ["c", "b"]),
        (".staff.a.boss link b; .staff.a.boss link *", None, ["c", "b"]),
        (".staff.a.pals link a", None, ["c", "b", "a"]),
        (".staff.a.pals link c", None, ["c", "b"]),
        (".staff.a.pals unlink c", None, ["b"]),
        (".staff.a.pals link *", None, []),
        (".staff.a.boss link b; .staff delete b", None, ["c"]),
        (".staff.a.boss link b; .staff.b move .staff.c", "c", ["c"]),
    ],
)
def test_links_within_one_table(script, boss, pals):
    check(STAFF, script, {"name": "Ana", "boss": boss, "pals": pals}, ".staff.a")


def test_link_defines_a_blank_link_column():
    doc = check(LINKED_PETS, ".pets.*.pet Link .owners", None, ".pets.p.pet")
    assert doc.schema(".pets.*.pet") == "Link .owners"


def test_text_converts_to_links_by_row_id():
    start = f'{LINKED_PETS}; .pets.p.pet write "q"'
    links = {"p": "q", "q": None, "r": None}
    check(start, ".pets.*.pet Convert Link .owners", links, ".pets.*.pet")


def test_a_join_to_the_same_table_keeps_it():
    bosses = {"a": "", "b": "Ana", "c": "Bo"}
    check(STAFF, ".staff.*.boss Join", bosses, ".staff.*.boss_name")


@pytest.mark.parametrize(
    ("script", "table", "row"),
    [
        ('.albums Rename "discs"', ".discs.*.songs", ["x", "t"]),
        (".albums.*.songs RecordOf all", ".albums.*.songs.all", ["x", "t"]),
        (".albums.* IntoField songs", ".albums.*", ["x", "t"]),
        (".albums.*.songs Move .albums.*.name", ".albums.*.name", ["x", "t"]),
        (".albums ListOf", ".albums.*.*.songs", ["@1", "x", "t"]),
        (".albums.*.songs ListOf", ".albums.*.songs.*", ["x", "@1", "t"]),
        (".albums.*.songs.* ListOf", ".albums.*.songs", ["x", "t"]),
        (".albums IntoFirst", ".albums.songs", "t"),
        (".albums.x move .albums.y", ".albums.*.songs", ["y", "t"]),
        (".albums.x.songs.t move .albums.x.songs.s", ".albums.*.songs", ["x", "s"]),
        (".albums.*.songs Split .songs", ".songs.*.songs", ["x", "t"]),
        (".albums.*.songs Split .songs; .albums.*.songs Join", ".albums.*.songs", ["x", "t"]),
        (".albums.*.songs Extract .songs", ".songs", "t"),
        (".albums.*.songs Extract .songs; .albums.*.songs Join keeping", ".songs", "t"),
        (".albums Copy .songs", ".albums.*.songs", ["x", "t"]),
        (".albums Copy .songs; .albums Union .songs", ".songs.*.songs", ["albums/x", "t"]),
        (".albums delete x", ".albums.*.songs", None),
    ],
)
def test_a_link_into_a_nested_table_follows_its_row(script, table, row):
    assert check(HIT, script, row, ".hit").schema(".hit") == f"Link {table}"


@pytest.mark.parametrize(
    ("script", "path", "table", "boss"),
    [
        ('.staff Rename "team"', ".team.c.boss", ".team", "b"),
        (".staff ListOf", ".staff.@1.c.boss", ".staff.*", ["@1", "b"]),
        (". IntoField staff", ".c.boss", ".", "b"),
        (".staff.*.boss ListOf", ".staff.c.boss.@1", ".staff", "b"),
        (". Append more; .staff.*.boss Split .more", ".more.c.boss", ".staff", "b"),
        (".staff sortBy name desc", ".staff.c.boss", ".staff", "b"),
        (". Append all as List {}; .staff Union .all", ".all.c.boss", ".all", "b"),
    ],
)
def test_a_link_into_its_own_table_follows_its_row(script, path, table, boss):
    assert check(STAFF, script, boss, path).schema(path) == f"Link {table}"


def test_a_link_to_a_deleted_table_reads_as_none():
    check(LINKED_PETS, ". Delete owners", dict.fromkeys("pqr"), ".pets.*.owner")
