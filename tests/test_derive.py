"""What all steps of `clod derive` share: nothing stored changes, and a part redone is as the whole."""

import json
import signal
import time

import laspy
import numpy as np
import pytest
from derived import above, copy_of, in_time, lengths, read, refused, village, write_survey
from harness import KILL, needs_signals
from site_reader import Layer
from tiles import files_of

STEPS = ("noise", "ground", "height")
COLUMNS = ("derived_class", "height_above_ground")


@pytest.fixture(scope="module")
def tiles(tmp_path_factory):
    """The first has several tiles and squares. The second ends its lake, and the third is far off."""
    folder = tmp_path_factory.mktemp("survey")
    parts = {
        "west": village(420_000, (-400, 0), (620, 240)),
        "east": village(40_000, (220, 60), (100, 200), seed=1),
        "far": village(500, (9000, -9000), (20, 20), seed=2),
    }
    parts["west"][0][::2000, 2] += 60
    return {
        name: write_survey(folder / f"{name}.las", *part, first_time=1e6 * index)
        for index, (name, part) in enumerate(parts.items())
    }


@pytest.fixture(scope="module")
def plain(clod, tiles):
    clod("build", tiles["west"], "-o", site := tiles["west"].with_name("plain"))
    return site


@pytest.fixture(scope="module")
def derived(clod, plain):
    return derive_all(clod, copy_of(plain, plain.parent, "derived"))


@pytest.fixture(scope="module")
def points(clod, derived):
    return read(clod, derived)


@pytest.fixture
def site(derived, tmp_path):
    return copy_of(derived, tmp_path)


def derive_all(clod, site, *flags):
    for step in STEPS:
        clod("derive", step, site, *flags)
    return site


def assert_same(found, expected):
    for name in ("gps_time", *COLUMNS):
        assert np.array_equal(found.points.array[name], expected.points.array[name]), name


def test_the_originals_come_back_and_their_packs_stay(clod, tiles, plain, derived, tmp_path):
    clod("check", derived)
    assert files_of(plain / "packs").items() <= files_of(derived / "packs").items()
    for name, site in (("before", plain), ("after", derived)):
        clod("query", site, "--split", "source", "-o", tmp_path / name)
    assert files_of(tmp_path / "after") == files_of(tmp_path / "before")
    back = in_time(laspy.read(tmp_path / "after/west.las"))
    assert np.array_equal(back.points.array, laspy.read(tiles["west"]).points.array)


def test_a_reader_of_format_1_finds_the_columns(derived, points):
    layer = Layer(derived)
    raw = layer.points().raw
    order = np.argsort(raw[:, layer.columns.index("gps_time")])
    for name in COLUMNS:
        assert np.array_equal(
            raw[order, layer.columns.index(name)].astype(np.int32), points.points.array[name]
        )


def test_the_first_request_still_gives_a_picture(derived):
    layer = Layer(derived)
    opening, tops = layer.entry["opening"], [part for top in layer.root.children for part in top.slices]
    assert tops
    for chunk in (part.hot for part in tops):
        assert chunk.pack == opening["pack"]
        assert opening["start"] <= chunk.offset < opening["end"]


def test_the_steps_find_what_is_there_across_all_seams(points):
    is_stray, is_ground = points.gps_time % 2000 == 0, np.array(points.classification) == 2
    assert np.array_equal(points.derived_class == 18, is_stray)
    assert np.mean((points.derived_class == 2) == (is_ground & ~is_stray)) > 0.995
    # Tiles and squares meet at this place.
    from_seam = abs(points.xyz - (85_504, 446_464, 0))[:, :2].max(axis=1)
    expected = above(points.xyz[from_seam < 30], points.xyz[(points.derived_class == 2) & (from_seam < 50)])
    np.testing.assert_allclose(lengths(points, COLUMNS[1])[from_seam < 30], expected, atol=0.00051)


def test_threads_change_no_byte_and_a_second_run_nothing(clod, plain, derived, tmp_path):
    site = derive_all(clod, copy_of(plain, tmp_path), "--threads", 5)
    assert files_of(site) == files_of(derived)
    assert "up to date" in clod("derive", "ground", site).stderr
    assert files_of(site) == files_of(derived)


def test_an_append_keeps_the_values_and_only_its_margin_is_redone(clod, tiles, site, points, tmp_path):
    notes = clod("build", tiles["east"], "-o", site, "--append").stderr
    assert "derived_class, height_above_ground are stale; run `clod derive noise SITE`, then" in notes
    assert "stale" in clod("query", site, "--count").stderr
    assert clod.json("info", site)["layers"][0]["derived"]["height"]["stale"]
    now, count = read(clod, site), len(points)
    assert_same(now[:count], points)
    assert not now.derived_class[count:].any()
    assert np.isnan(lengths(now, COLUMNS[1])[count:]).all()

    redone = [clod.json("derive", step, site)["points"] for step in STEPS]
    assert all(len(now) - count < visited < len(now) for visited in redone[:2])
    assert redone[0] < count / 2
    assert "stale" not in clod("check", site).stderr + clod("info", site).stdout
    clod("build", tiles["west"], tiles["east"], "-o", tmp_path / "fresh")
    assert_same(read(clod, site), read(clod, derive_all(clod, tmp_path / "fresh")))

    clod("build", "-o", site, "--remove", "east.las")
    assert_same(read(clod, derive_all(clod, site)), points)


def test_a_far_tile_moves_the_hull_and_with_it_heights_along_the_edge(clod, tiles, plain, tmp_path):
    site = copy_of(plain, tmp_path)
    uncovered = clod.json("derive", "height", site)["uncovered"]
    clod("build", tiles["far"], "-o", site, "--append")
    clod("derive", "height", site)
    clod("build", tiles["west"], tiles["far"], "-o", tmp_path / "fresh")
    assert clod.json("derive", "height", tmp_path / "fresh")["uncovered"] <= uncovered
    found, expected = (lengths(read(clod, it), COLUMNS[1]) for it in (site, tmp_path / "fresh"))
    assert np.array_equal(found, expected, equal_nan=True)


def test_other_classes_make_what_read_them_stale(clod, site):
    notes = clod("derive", "ground", site, "--largest-object", 5).stderr
    assert "height_above_ground is stale; run `clod derive height SITE`" in notes
    notes = clod("derive", "noise", site, "--isolation", 80).stderr
    assert "`clod derive ground SITE --largest-object 5.0`" in notes
    assert "the last run had --largest-object 5.0" in clod("derive", "ground", site).stderr


def test_a_change_by_an_older_release_makes_all_stale(clod, site, points):
    manifest = json.loads((site / "clod.json").read_text())
    manifest["presentation"]["derived"]["main"]["noise"]["sources"]["main"] ^= 1
    (site / "clod.json").write_text(json.dumps(manifest))
    assert "noise (stale), ground, height" in clod("info", site).stdout
    assert clod.json("derive", "noise", site)["points"] == len(points)


def test_a_new_build_says_what_it_drops(clod, tiles, site):
    assert "without derived_class, height_above_ground" in clod("build", tiles["far"], "-o", site).stderr
    assert "derived" not in json.loads((site / "clod.json").read_text())["presentation"]


def test_a_stored_column_of_the_same_name_is_never_touched(clod, site, tmp_path):
    positions, classes = village(300, (0, 0), (20, 20))
    own = np.full(len(classes), 9, np.uint8)
    scan = write_survey(tmp_path / "own.las", positions, classes, first_time=5e6, derived_class=own)
    assert "becomes derived_class_2" in clod("build", scan, "-o", site, "--append").stderr
    clod("derive", "noise", site)
    clod("query", site, "--split", "source", "-o", tmp_path / "back")
    assert np.array_equal(laspy.read(tmp_path / "back/own.las").derived_class, own)

    clod("build", scan, "-o", tmp_path / "other")
    assert "--drop-columns derived_class" in refused(clod, tmp_path / "other", "ground")


@pytest.mark.parametrize("stop", [KILL, signal.SIGINT], ids=["killed", "interrupted"])
@needs_signals
def test_a_run_that_is_ended_leaves_the_site_as_it_was(clod, plain, derived, tmp_path, stop):
    site = copy_of(plain, tmp_path)
    with clod.start("derive", "ground", site, "--threads", 1) as process:
        while not (site / ".clod-lock").exists() and process.poll() is None:
            time.sleep(0.002)
        process.send_signal(stop)
        assert process.wait() == (130 if stop == signal.SIGINT else -stop)
    assert files_of(site) == files_of(plain)
    clod("derive", "noise", site)


def test_scattered_points_all_get_a_class(clod, tmp_path):
    positions = np.random.default_rng(0).uniform(0, (1e5, 1e5, 50), (300, 3))
    clod("build", write_survey(tmp_path / "a.las", positions, np.ones(300, int)), "-o", tmp_path / "site")
    for step in STEPS[:2]:
        assert sum(clod.json("derive", step, tmp_path / "site")["classes"].values()) == 300


def test_a_site_in_a_bucket(clod, tiles, bucket):
    clod("build", tiles["far"], "-o", bucket.url, env=bucket.env)
    count = clod.json("derive", "ground", bucket.url, env=bucket.env)["classes"]["2"]
    assert (
        int(clod("query", bucket.url, "--where", "derived_class == 2", "--count", env=bucket.env).stdout)
        == count
    )


def test_wrong_usage_is_named(clod, tiles, site, tmp_path):
    assert "from 1 to 89 degrees" in refused(clod, site, "ground", "--steepest-slope", 90, status=2)
    assert "did you mean `main`" in refused(clod, site, "noise", "--layer", "mian", status=2)
    assert "not a clod site" in clod("derive", "noise", tmp_path / "nothing", status=1).stderr
    assert not (tmp_path / "nothing").exists()
    assert "clod build" in clod("derive", "noise", tiles["far"], status=1).stderr


def test_python_has_the_same_calls(api, plain, derived, tmp_path):
    site = copy_of(plain, tmp_path)
    assert api.derive.noise(site)["classes"]["18"] > 100
    api.derive.ground(site, threads=2)
    api.derive.height(site)
    assert files_of(site / "packs") == files_of(derived / "packs")
    with pytest.warns(UserWarning, match="height_above_ground is stale"):
        api.derive.ground(site, largest_object=5)
    with pytest.raises(ValueError, match="one other layer"):
        api.derive.difference(site, layer="main", against="main")
    with pytest.raises(api.Error, match=r"a\.tif"):
        api.derive.color(site, [tmp_path / "a.tif"], image_crs="site")
