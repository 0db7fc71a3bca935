"""`clod query --set` writes one column's values in another's place."""

import laspy
import numpy as np
import pytest
from derived import CORNER, in_time, lengths, read, village, write_survey
from PIL import Image
from surfaces import table

DELIVERY = ["classification=derived_class", "red=image_red", "green = image_green", "blue=257*image_blue"]
FLAGS = [flag for assignment in DELIVERY for flag in ("--set", assignment)]


@pytest.fixture(scope="module")
def site(clod, tmp_path_factory):
    """Its source has neither classes nor a place for colours."""
    folder = tmp_path_factory.mktemp("set")
    positions, classes = village(8000, size=(100, 90))
    user_data = np.full(len(classes), 40, np.uint8)
    scan = write_survey(folder / "raw.las", positions, np.zeros_like(classes), user_data=user_data)
    Image.fromarray(np.random.default_rng(0).integers(1, 256, (100, 100, 3), np.uint8)).save(folder / "a.png")
    (folder / "a.pgw").write_text(f"1 0 0 -1 {CORNER[0] + 0.5} {CORNER[1] + 99.5}")
    clod("build", scan, "-o", folder / "site")
    for step in (("color", "--image", folder / "a.png"), ("ground",), ("height",)):
        clod("derive", step[0], folder / "site", *step[1:])
    return folder / "site"


@pytest.fixture(scope="module")
def points(clod, site):
    return read(clod, site)


@pytest.mark.parametrize(
    ("output", "written", "point_format"),
    [
        (["a.laz"], "a.laz", 3),
        (["a.copc.laz"], "a.copc.laz", 7),
        (["t", "--split", "source"], "t/raw.las", 3),
    ],
)
def test_it_delivers_a_classified_coloured_file(clod, site, points, tmp_path, output, written, point_format):
    clod("query", site, *FLAGS, "-o", *output, cwd=tmp_path)
    las = in_time(laspy.read(tmp_path / written))
    assert las.point_format.id == point_format
    assert las.header.parse_crs().to_epsg() == 28992
    assert np.array_equal(las.xyz, points.xyz)
    assert np.array_equal(las.user_data, points.user_data)
    assert np.array_equal(las.classification, points.derived_class)
    assert set(points.derived_class) == {1, 2}
    assert np.array_equal(las.red, points.image_red)
    assert np.array_equal(las.blue, points.image_blue * 257)
    assert ("derived_class" in las.point_format.dimension_names) == ("--split" not in output)


def test_text_has_them_too_and_filters_see_the_values_before(clod, site, points):
    flags = ("--columns", "gps_time", "--where", "classification == 0", "-o", "-")
    rows = np.sort(table(clod("query", site, *FLAGS[:4], *flags).stdout), order="gps_time")
    assert set(rows.dtype.names) == {"x", "y", "z", "gps_time", "classification", "red", "clod"}
    assert np.array_equal(rows["classification"], points.derived_class)
    assert np.array_equal(rows["red"], points.image_red)


def test_a_source_comes_with_a_derived_column_that_is_named(clod, site, points, tmp_path):
    clod("query", site, "--split", "source", "--columns", "gps_time,derived_class", "-o", tmp_path)
    assert np.array_equal(in_time(laspy.read(tmp_path / "raw.las")).derived_class, points.derived_class)


def test_a_stored_column_with_the_name_of_a_derived_one_is_no_edit(clod, tmp_path):
    las = laspy.read(write_survey(tmp_path / "a.las", *village(500, size=(20, 20))))
    las.add_extra_dim(laspy.ExtraBytesParams("height_above_ground", "f4"))
    las.write(tmp_path / "a.las")
    clod("build", tmp_path / "a.las", "-o", tmp_path / "site")
    columns = "gps_time,height_above_ground"
    clod("query", tmp_path / "site", "--split", "source", "--columns", columns, "-o", tmp_path / "back")
    assert laspy.read(tmp_path / "back/a.las").header.generating_software == las.header.generating_software


def test_a_new_scan_angle_overrules_the_old(clod, site):
    las = read(clod, site, "--set", "scan_angle=user_data", "--set", "scan_angle_rank=derived_class")
    assert set(las.scan_angle) == {40}


def test_the_sources_own_classes_can_be_kept(clod, tmp_path):
    positions, classes = village(8000, size=(60, 60))
    positions[0, 2] += 99
    clod(
        "build",
        write_survey(tmp_path / "a.las", positions, classes * (classes == 6)),
        "-o",
        site := tmp_path / "site",
    )
    for step in ("noise", "ground"):
        clod("derive", step, site)
    assert "shown_class keeps them" in clod("query", site, *FLAGS[:2], "-o", tmp_path / "b.las").stderr
    found = read(clod, site, "--set", "classification=shown_class").classification
    assert np.array_equal(found, [18, *classes[1:]])
    assert "`derived_class == 2`" in clod("query", site, "--where", "classification == 2", "--count").stderr


def test_z_becomes_the_height_where_there_is_one(clod, site, points, tmp_path):
    heights, flags = lengths(points, "height_above_ground"), ("--set", "z=height_above_ground")
    message = clod("query", site, *flags, "-o", tmp_path / "a.las", status=1).stderr
    assert "no height_above_ground" in message
    assert not list(tmp_path.iterdir())
    las = read(clod, site, *flags, "--where", message.split('"')[1])
    np.testing.assert_allclose(las.z, heights[~np.isnan(heights)], atol=1e-9)
    assert las.header.maxs[2] == pytest.approx(np.nanmax(heights))


@pytest.mark.parametrize(
    ("assignment", "status", "words"),
    [
        ("classification", 2, "give COLUMN=OTHER"),
        ("classification=derived_clas", 2, "did you mean `derived_class`"),
        ("clasification=derived_class", 2, "did you mean `classification`"),
        ("x=z", 2, "cannot set x"),
        ("red=z*a", 2, "not a number"),
        ("z=z*1e300", 1, "z cannot hold"),
        ("user_data=image_red*2", 1, "user_data cannot hold"),
        ("classification=user_data", 1, "classification over 31"),
    ],
)
def test_what_cannot_be_written_is_refused(clod, site, tmp_path, assignment, status, words):
    assert words in clod("query", site, "--set", assignment, "-o", tmp_path / "a.laz", status=status).stderr
    assert not list(tmp_path.iterdir())
