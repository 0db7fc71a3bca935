"""Folders and zips as agencies send them: tiles among indexes, trajectories, copies and `.prj` files."""

import shutil

import pytest
from clouds import refusal, scatter, write_las
from pyproj import CRS


def build(clod, tmp_path, *arguments):
    """The number of points, and the notes."""
    notes = clod("build", *arguments, "-o", tmp_path / "site", cwd=tmp_path).stderr
    return clod.json("info", tmp_path / "site")["points"], notes


def note_with(words, notes):
    (note,) = (line for line in notes.splitlines() if words in line)
    return note


@pytest.fixture
def delivery(tmp_path):
    """`agency/` and `agency.zip`. Counts of points are powers of two, so a sum tells what was read."""
    (folder := tmp_path / "agency/t").mkdir(parents=True)
    write_las(folder / "a.las", scatter(8))
    write_las(folder.parent / "b.las", scatter(16, seed=2))
    (folder / "a.prj").write_text(CRS(2227).to_wkt("WKT1_ESRI"))
    (folder.parent / "control.csv").write_text("Name,Easting,Northing,Height\nG1,500001.1,5400001.2,31.1\n")
    (folder.parent / "index.csv").write_text(
        "xmin,ymin,xmax,ymax,name\n500000,5400000,501000,5401000,a.las\n"
    )
    (folder.parent / "pegs.txt").write_text("P0,500001.5,5400001.5,3.5\nP1,500002.5,5400001.5,3.5\n")
    shutil.make_archive(folder.parent, "zip", folder.parent)


@pytest.mark.usefixtures("delivery")
@pytest.mark.parametrize("place", ["agency", "agency.zip"])
def test_tables_beside_tiles_are_named_and_the_advice_works(clod, tmp_path, place):
    points, notes = build(clod, tmp_path, place)
    assert points == 25
    assert "control.csv" in note_with("read as points too", notes)
    assert "**/*.las" in note_with("read as points too", notes)
    assert all(it in note_with("no header names", notes) for it in ("index.csv", "pegs.txt", "--columns"))
    assert build(clod, tmp_path, f"{place}/**/*.las")[0] == 24
    assert build(clod, tmp_path, f"{place}/pegs.txt", "--columns", "id,x,y,z")[0] == 2
    assert "do not name all" in refusal(clod, tmp_path, tmp_path / place / "index.csv")
    assert "points too" not in build(clod, tmp_path, place, f"{place}/control.csv")[1]


@pytest.mark.usefixtures("delivery")
@pytest.mark.parametrize(
    ("names", "points"),
    [
        (["agency.zip/t/a.las"], 8),
        (["agency.zip/t/"], 8),
        (["*.zip/*.las"], 16),
        (["agency.zip/**"], 25),
        (["agency.zip/b.las", "agency.zip/*.las", "agency.zip/control.csv"], 17),
        (["agency.zip/b.las", "agency.zip"], 25),
        (["@list.txt"], 8),
    ],
)
def test_a_path_goes_on_into_a_zip(clod, tmp_path, names, points):
    (tmp_path / "list.txt").write_text("agency.zip/t/*.las\n")
    assert build(clod, tmp_path, *names)[0] == points


@pytest.mark.usefixtures("delivery")
def test_a_member_that_is_not_there_is_no_damage(clod, tmp_path):
    names = [tmp_path / "agency.zip" / name for name in ("b.las", "a.las")]
    assert "no file in it matches a.las" in refusal(clod, tmp_path, *names, "--skip-damaged")


@pytest.mark.usefixtures("delivery")
@pytest.mark.parametrize("place", ["agency", "agency.zip"])
def test_a_prj_beside_a_file_without_a_crs_is_named(clod, tmp_path, place):
    assert "a.prj" in note_with("--source-crs", build(clod, tmp_path, f"{place}/t/a.las")[1])
    assert ".prj" not in build(clod, tmp_path, f"{place}/t/a.las", "--source-crs", "agency/t/a.prj")[1]
    assert ".prj" not in build(clod, tmp_path, f"{place}/b.las")[1]


def test_a_prj_beside_a_file_with_a_crs_needs_no_note(clod, tmp_path):
    (tmp_path / "a.prj").write_text(CRS(2227).to_wkt("WKT1_ESRI"))
    assert ".prj" not in build(clod, tmp_path, write_las(tmp_path / "a.las", scatter(8), crs=CRS(2227)))[1]


def test_a_found_table_that_names_some_coordinates_is_not_passed_over(clod, tmp_path):
    (folder := tmp_path / "in").mkdir()
    write_las(folder / "a.las", scatter(8))
    (folder / "b.csv").write_text("Easting,Northing,Top,Quality\n1.5,2.5,3.5,4\n")
    assert "--columns" in refusal(clod, tmp_path, folder)


def test_a_tile_in_two_formats_gets_a_note(clod, tmp_path):
    files = [write_las(tmp_path / name, scatter(8)) for name in ("a.las", "a.laz")]
    points, notes = build(clod, tmp_path, *files)
    assert points == 16
    assert f"{files[0]} and {files[1]}" in note_with("twice", notes)
    write_las(files[1], scatter(8, seed=2))
    assert "twice" not in build(clod, tmp_path, *files)[1]
