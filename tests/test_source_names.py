"""Sources that share a file name: the right one is found, or the candidates are listed."""

import re
import shutil

import laspy
import pytest
from scans import manifest, write_ground

EAST, FAR = (500, 0), (9000, 0)


@pytest.fixture
def build(clod, tmp_path):
    return lambda *arguments, **options: clod("build", *arguments, "-o", "site", cwd=tmp_path, **options)


@pytest.fixture
def counts(clod, tmp_path):
    """The points of each source, which is what tells the sources apart here."""

    def read():
        sources = clod.json("info", tmp_path / "site", "--sources")["layers"][0]["sources"]
        assert {source["name"] for source in sources} == {"t.las"}
        return sorted(source["points"] for source in sources)

    return read


@pytest.fixture
def pair(build, tmp_path):
    """`pair(corner)` builds `a/t.las` of 100 points, and `b/t.las` of 200 at that corner."""

    def make(corner=EAST, *flags):
        write_ground(tmp_path / "a/t.las", 100)
        write_ground(tmp_path / "b/t.las", 200, corner)
        build("a", "b", *flags)

    return make


@pytest.fixture
def pair_without_folders(build, tmp_path, nginx):
    """The same with bare names, as in the first release: URLs that differ only in a query give those."""

    def make(corner=EAST):
        write_ground(tmp_path / "a/t.las", 100)
        write_ground(tmp_path / "b/t.las", 200, corner)
        url = nginx(tmp_path, "location / { try_files /$args$uri =404; }")
        build(f"{url}t.las?a", f"{url}t.las?b")

    return make


@pytest.mark.parametrize("other", [EAST, (0, 0)], ids=["beside", "on top"])
@pytest.mark.parametrize("moved_to", [(0, 0), EAST, FAR], ids=["in place", "east", "far"])
def test_the_folder_decides_wherever_the_tiles_lie(build, pair, counts, tmp_path, other, moved_to):
    pair(other)
    for count in (101, 102):
        write_ground(tmp_path / "a/t.las", count, moved_to)
        build("--replace", "a/t.las")
        assert counts() == [count, 200]
    shutil.rmtree(tmp_path / "b")
    build("--remove", "b/t.las")
    assert counts() == [102]
    assert "a/t.las, 102 points" in build("--remove", "b/t.las", status=1).stderr


def test_a_tile_from_another_folder_is_known_by_its_place_in_the_sites_crs(build, pair, counts, tmp_path):
    flags = ["--source-crs", "EPSG:25832", "--crs", "EPSG:25833"]
    pair(EAST, *flags)
    write_ground(tmp_path / "fixed/t.las", 201, EAST)
    assert "--replace" in build("--append", "fixed", *flags, status=1).stderr
    assert "b/t.las" in build("--replace", "fixed", *flags).stderr
    assert counts() == [100, 201]


def test_an_append_gets_its_folder_too(build, counts, tmp_path):
    build(write_ground(tmp_path / "a/t.las", 100))
    build(write_ground(tmp_path / "b/t.las", 200, EAST), "--append")
    build(write_ground(tmp_path / "b/t.las", 201), "--replace")
    assert counts() == [100, 201]


def test_without_folders_the_content_or_the_place_decides(build, pair_without_folders, counts, tmp_path):
    pair_without_folders()
    build("--replace", write_ground(tmp_path / "a/t.las", 101))
    build("--replace", "a/t.las", "b/t.las")
    assert counts() == [101, 200]
    build("--remove", "b/t.las")
    assert counts() == [101]


@pytest.mark.parametrize(("other", "moved_to"), [(EAST, FAR), ((0, 0), (0, 0))], ids=["moved", "on top"])
@pytest.mark.parametrize("flags", [[], ["--replace"]])
def test_where_nothing_decides_the_user_does(
    clod, build, pair_without_folders, counts, tmp_path, other, moved_to, flags
):
    pair_without_folders(other)
    before = manifest(tmp_path / "site")
    write_ground(tmp_path / "a/t.las", 101, moved_to)
    for arguments in (["--remove", "t.las"], ["--remove", "a/t.las"], ["--replace", "a/t.las"]):
        message = build(*arguments, status=1).stderr
        listed = {int(count): name for name, count in re.findall(r"(t.las#\d) +(\d+) points", message)}
        assert (sorted(listed), "--append" in message) == ([100, 200], False)
    assert manifest(tmp_path / "site") == before
    assert listed[100] in clod("info", tmp_path / "site", "--sources").stdout
    build("a/t.las", "--remove", listed[100], *flags)
    assert counts() == [101, 200]


def test_a_folder_of_corrections_can_be_used_again(build, pair_without_folders, counts, tmp_path):
    pair_without_folders()
    for count, corner in [(101, (0, 0)), (201, EAST)]:
        build("--replace", write_ground(tmp_path / "fixed/t.las", count, corner))
    assert counts() == [101, 201]


def test_no_advice_doubles_a_tile(build, pair, counts, tmp_path):
    pair()
    build("--replace", shutil.copy(tmp_path / "a/t.las", tmp_path / "copy.las"))
    assert counts() == [100, 200]
    for arguments, words in [
        ([write_ground(tmp_path / "renamed.las", 101)], "a/t.las, 100 points"),
        (["a/t.las", "--layer", "mian"], 'no layer "mian"'),
    ]:
        message = build("--replace", *arguments, status=1).stderr
        assert (words in message, "--append" in message) == (True, False)


def test_two_inputs_do_not_replace_one_source(build, tmp_path):
    build(write_ground(tmp_path / "a/t.las", 100))
    write_ground(tmp_path / "b/t.las", 200, EAST)
    assert "would both replace" in build("--replace", "a", "b", status=1).stderr


def test_a_split_says_which_file_holds_which(clod, pair, tmp_path):
    pair()
    notes = clod("query", tmp_path / "site", "--split", "source", "-o", tmp_path / "out").stderr
    files = dict(re.findall(r"points of (\S+) go to (\S+)", notes))
    assert {source: len(laspy.read(tmp_path / "out" / name)) for source, name in files.items()} == {
        "a/t.las": 100,
        "b/t.las": 200,
    }
