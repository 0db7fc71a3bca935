"""`clod build`: nothing is lost, the result is repeatable, and bad input leaves no site."""

import struct

import laspy
import numpy as np
import pytest
from scans import (
    ORIGIN,
    manifest,
    packs,
    read_back,
    sorted_records,
    spoil_a_late_chunk,
    write_ground,
    write_scan,
)
from scipy.spatial import KDTree


@pytest.fixture(scope="module")
def tiles(tmp_path_factory):
    """Three overlapping tiles, in random order within each."""
    folder = tmp_path_factory.mktemp("tiles")
    return [write_ground(folder / f"{seed}.las", 150_000, (60 * seed, 0), seed=seed) for seed in range(3)]


@pytest.mark.parametrize(
    "name", ["ahn3_delft.laz", "ign_rgb_nir.laz", "lone_star.copc.laz", "autzen_trim.laz"]
)
def test_a_real_scan_comes_back_in_every_field(clod, shared, tmp_path, name):
    source = laspy.read(shared / "clouds" / name)
    clod("build", shared / "clouds" / name, "-o", tmp_path / "site")
    back = read_back(clod, tmp_path / "site")
    assert list(back.point_format.dimension_names) == list(source.point_format.dimension_names)
    assert np.array_equal(
        [back.header.scales, back.header.offsets], [source.header.scales, source.header.offsets]
    )
    assert np.array_equal(sorted_records(back), sorted_records(source))

    info = clod.json("info", tmp_path / "site")
    assert info["points"] == len(source.points) == info["layers"][0]["points"]
    assert info["bounds"] == {"min": source.xyz.min(axis=0).tolist(), "max": source.xyz.max(axis=0).tolist()}
    assert sum(packs(tmp_path / "site").values()) < 9 * len(source.points)


def test_even_sampling_leaves_smaller_gaps_than_random(clod, shared, tmp_path):
    source = laspy.read(shared / "clouds/ahn3_delft.laz").xyz
    gaps = {}
    for sampling in ("even", "random"):
        clod("build", shared / "clouds/ahn3_delft.laz", "-o", tmp_path / sampling, "--sampling", sampling)
        kept = read_back(clod, tmp_path / sampling, "--max-points", len(source) // 16).xyz
        assert len(kept) == len(source) // 16
        gaps[sampling] = np.percentile(KDTree(kept).query(source[::5])[0], 99)
    assert gaps["even"] < 0.8 * gaps["random"]


@pytest.mark.parametrize("sampling", ["even", "random"])
def test_packs_depend_on_the_points_alone(clod, tiles, tmp_path, sampling):
    clod("build", *tiles, "-o", tmp_path / "a", "--sampling", sampling, "--threads", 1)
    spill = tmp_path / "spill"
    small = ["--memory", "16M", "--tmp", spill]
    clod("build", *tiles[::-1], "-o", tmp_path / "b", "--sampling", sampling, *small)
    clod("build", tiles[0].parent, "-o", tmp_path / "c", "--sampling", sampling, "--threads", 5)
    assert packs(tmp_path / "a") == packs(tmp_path / "b") == packs(tmp_path / "c")
    assert manifest(tmp_path / "a") == manifest(tmp_path / "b")
    assert spill.is_dir()
    assert not list(spill.iterdir())
    assert np.array_equal(
        sorted_records(read_back(clod, tmp_path / "b")), sorted_records(*map(laspy.read, tiles))
    )


def test_no_pack_exceeds_the_pack_size(clod, tiles, tmp_path):
    clod("build", *tiles, "-o", tmp_path / "site", "--pack-size", "200K")
    assert 100_000 < max(packs(tmp_path / "site").values()) <= 200 << 10
    clod("check", tmp_path / "site")


def test_points_at_one_position_all_stay(clod, tmp_path):
    scan = write_scan(tmp_path / "pile.las", [(1, 2, 3)] * 90_000 + [(50, 50, 0), (1, 2, 900)])
    clod("build", scan, "-o", tmp_path / "site")
    assert np.array_equal(
        sorted_records(read_back(clod, tmp_path / "site")), sorted_records(laspy.read(scan))
    )
    assert clod("query", tmp_path / "site", "--lod", 10, "--count").stdout == "3\n"


def test_noise_and_strays_spoil_neither_framing_nor_colours(clod, tmp_path):
    scan = laspy.read(write_ground(tmp_path / "scan.las", 20_000))
    scan.z[:2000], scan.classification[:1000], scan.withheld[1000:2000] = 900.0, 18, True
    scan.x[-1] = ORIGIN[0] + 3000.0
    scan.write(tmp_path / "scan.las")
    clod("build", tmp_path / "scan.las", "-o", tmp_path / "site")
    statistics = manifest(tmp_path / "site")["layers"][0]["statistics"]
    assert statistics["framing"]["max"] == pytest.approx([ORIGIN[0] + 100, ORIGIN[1] + 100, 4], abs=1)
    assert 3 < statistics["columns"]["z"]["high"] <= 4
    assert statistics["columns"]["z"]["max"] == 900
    assert statistics["classes"]["18"] == 1000


def test_columns_of_one_name_and_two_types_are_both_kept(clod, tmp_path):
    for seed, kind in enumerate([np.float32, np.uint16]):
        scan = laspy.read(write_ground(tmp_path / f"in/{seed}.las", 10, seed=seed))
        scan.add_extra_dim(laspy.ExtraBytesParams("height", kind))
        scan.height = np.full(10, 7.5).astype(kind)
        scan.write(tmp_path / f"in/{seed}.las")
    clod("build", tmp_path / "in", "-o", tmp_path / "site")
    for condition in ("height == 7.5", "height_2 == 7"):
        assert clod("query", tmp_path / "site", "--where", condition, "--count").stdout == "10\n"


def test_waveforms_of_excluded_points_are_not_published(clod, shared, tmp_path):
    scan = shared / "corpus/laspy_simple1_3.las"
    assert (
        "holds waveforms"
        in clod("build", scan, "-o", tmp_path / "site", "--where", "z > 270", status=1).stderr
    )


def test_what_is_left_out_reaches_no_pack(clod, tiles, tmp_path):
    def square(low, high):
        corners = [(low, low), (high, low), (high, high), (low, high), (low, low)]
        return "POLYGON((" + ", ".join(f"{x + ORIGIN[0]} {y + ORIGIN[1]}" for x, y in corners) + "))"

    (tmp_path / "secret.wkt").write_text(square(30, 40))
    filters = ["--polygon", square(10, 90), "--exclude-polygon", tmp_path / "secret.wkt"]
    filters += ["--where", "classification != 6 and intensity < 3000", "--drop-columns", "intensity,gps_time"]
    done = clod("build", tiles[0], "-o", tmp_path / "site", *filters)

    source = laspy.read(tiles[0])

    def within(low, high):
        return (np.minimum(source.X, source.Y) >= low * 1000) & (
            np.maximum(source.X, source.Y) <= high * 1000
        )

    keep = (
        within(10, 90) & ~within(30, 40) & (np.array(source.classification) != 6) & (source.intensity < 3000)
    )
    source.points = source.points[keep]
    source.intensity[:], source.gps_time[:] = 0, 0
    assert np.array_equal(sorted_records(read_back(clod, tmp_path / "site")), sorted_records(source))
    assert f"Excluded {np.sum(~keep):,} points" in done.stderr
    assert "intensity" not in (tmp_path / "site/clod.json").read_text()


@pytest.mark.parametrize(
    ("flags", "status", "words"),
    [
        (["--drop-columns", "intensty"], 2, "did you mean intensity"),
        (["--drop-columns", "z"], 2, "every point needs it"),
        (["--where", "clod < 3"], 2, "clod"),
        (["--where", "z > 1e6"], 1, "leave out all 150000 points"),
        (["--polygon", "missing.geojson"], 1, "missing.geojson"),
        (["--memory", "lots"], 2, "512M"),
        (["--threads", "0"], 2, "--threads"),
    ],
)
def test_a_mistaken_flag_leaves_no_site(clod, tiles, tmp_path, flags, status, words):
    assert words in clod("build", tiles[0], "-o", tmp_path / "new/site", *flags, status=status).stderr
    assert not (tmp_path / "new").exists()


SPOILERS = {
    "missing": lambda path: path.unlink(),
    "empty": lambda path: path.write_bytes(b""),
    "cut": lambda path: path.write_bytes(path.read_bytes()[:-20_000]),
    "not a cloud": lambda path: path.write_text("<html>Not found</html>"),
    "no points": lambda path: write_scan(path, np.zeros((0, 3))),
    "overwritten": spoil_a_late_chunk,
}


@pytest.mark.parametrize("fault", SPOILERS)
def test_bad_input_is_named_and_leaves_no_site(clod, tmp_path, fault):
    path = write_ground(tmp_path / "bad tile.laz", 60_000)
    SPOILERS[fault](path)
    assert "bad tile.laz" in clod("build", path, "-o", tmp_path / "site", "--memory", "16M", status=1).stderr
    assert not (tmp_path / "site").exists()


def test_skipping_damage_leaves_whole_files_out_and_records_them(clod, tiles, tmp_path):
    for name, fault in [("a.laz", "overwritten"), ("b.laz", "cut")]:
        SPOILERS[fault](write_ground(tmp_path / "in" / name, 120_000, (500, 500)))
    done = clod("build", tmp_path / "in", tiles[0], "-o", tmp_path / "site", "--skip-damaged")
    assert np.array_equal(
        sorted_records(read_back(clod, tmp_path / "site")), sorted_records(laspy.read(tiles[0]))
    )
    skipped = manifest(tmp_path / "site")["layers"][0]["skipped"]
    assert sorted(entry["name"] for entry in skipped) == ["a.laz", "b.laz"]
    assert all(f"skipped: {entry['name']}: {entry['reason']}" in done.stderr for entry in skipped)


def test_a_disk_that_is_too_small_is_named_before_any_work(clod, tmp_path):
    # A sparse file: 300 billion points that take no room.
    path = write_scan(tmp_path / "huge.las", [(0, 0, 0)], point_format=6)
    with path.open("r+b") as file:
        file.seek(247)
        file.write(struct.pack("<Q", 3 * 10**11))
        file.truncate(375 + 30 * 3 * 10**11)
    error = clod("build", path, "-o", tmp_path / "site", status=1, timeout=60).stderr
    path.unlink()
    assert "too small" in error
    assert "--tmp" in error
    assert not (tmp_path / "site").exists()
