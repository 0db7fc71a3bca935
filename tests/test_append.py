"""Appending, replacing, withdrawing, layers and separate tasks all give the sample of one build."""

import shutil
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from scans import manifest, packs, ranked_points, spoil_a_late_chunk, write_ground, write_scan


@pytest.fixture(scope="module")
def tiles(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tiles")
    tower = np.random.default_rng(9).uniform((20, 20, 0), (21, 23, 300), (60_000, 3))
    return {
        "first": write_ground(folder / "first.laz", 250_000, size=200),
        "over": write_ground(folder / "over.laz", 40_000, (150, 150), seed=1),
        "far": write_ground(folder / "far.las", 9000, (-5000, 900), seed=2, point_format=7, scale=0.0005),
        "tower": write_scan(folder / "tower.las", tower, seed=3),
    }


@pytest.fixture(scope="module")
def first_site(clod, tiles, tmp_path_factory):
    site = tmp_path_factory.mktemp("first") / "site"
    clod("build", tiles["first"], "-o", site)
    return site


@pytest.fixture
def site(first_site, tmp_path):
    return shutil.copytree(first_site, tmp_path / "site")


@pytest.fixture
def same_as_one_build(clod, site, tmp_path):
    def compare(*inputs):
        clod("check", site)
        clod("build", *inputs, "-o", tmp_path / "fresh")
        assert np.array_equal(ranked_points(clod, site), ranked_points(clod, tmp_path / "fresh"))

    return compare


def test_appends_inside_above_and_far_outside(clod, tiles, site, same_as_one_build):
    for name in ("over", "tower", "far"):
        clod("build", tiles[name], "-o", site, "--append")
    same_as_one_build(*tiles.values())

    clod("build", "-o", site, "--remove", "far.las", "--remove", tiles["first"])
    same_as_one_build(tiles["over"], tiles["tower"])


def test_an_append_keeps_the_packs_that_it_does_not_touch(clod, tiles, tmp_path):
    site = tmp_path / "site"
    apart = [write_ground(tmp_path / f"{x}.las", 120_000, (x, 70), size=50, seed=x) for x in (40, 640)]
    clod("build", *apart, "-o", site)
    before = packs(site)
    clod("build", tiles["far"], "-o", site, "--append")
    assert sum(size for name, size in packs(site).items() if name in before) > 0.9 * sum(before.values())


def test_a_tile_that_is_there_is_skipped_under_any_name(clod, tiles, site, tmp_path):
    before = manifest(site)
    copy = shutil.copy(tiles["first"], tmp_path / "copy.laz")
    assert "already has it as first.laz" in clod("build", copy, "-o", site, "--append").stderr
    assert manifest(site) == before


def test_a_corrected_tile_replaces_the_old_one(clod, tiles, site, tmp_path, same_as_one_build):
    clod("build", tiles["over"], "-o", site, "--append")
    corrected = write_ground(tmp_path / "over.laz", 30_000, (150, 150), seed=5)
    assert "--replace" in clod("build", corrected, "-o", site, "--append", status=1).stderr
    assert "Withdrew 40,000 points" in clod("build", "--replace", corrected, "-o", site).stderr
    same_as_one_build(tiles["first"], corrected)


def test_a_replacement_takes_no_other_tile_with_it(clod, tiles, site, tmp_path):
    damaged = write_ground(tmp_path / "first.laz", 120_000, size=200)
    spoil_a_late_chunk(damaged)
    assert "first.laz" in clod("build", "--replace", damaged, "-o", site, "--skip-damaged", status=1).stderr
    elsewhere = write_ground(tmp_path / "first.laz", 1000, (3000, 0))
    clod("build", elsewhere, "-o", site, "--append", "--replace")
    assert clod.json("info", site)["points"] == 251_000


def test_a_tile_that_was_filtered_out_can_be_appended(clod, tiles, tmp_path):
    site = tmp_path / "site"
    clod("build", tiles["far"], tiles["over"], "-o", site, "--where", "x > 500000")
    clod("build", tiles["far"], "-o", site, "--append")
    assert clod.json("info", site)["points"] == 49_000


def test_withdrawing_a_layer_leaves_the_crs(clod, tiles, tmp_path):
    site = tmp_path / "site"
    for layer in "ab":
        clod("build", tiles["far"], "-o", site, "--layer", layer, "--source-crs", "EPSG:2992")
    clod("build", "-o", site, "--layer", "a", "--remove-layer", "b")
    assert manifest(site)["units"][0] == 0.3048
    clod("check", site)


def test_a_withdrawn_tile_leaves_no_byte_behind(clod, tiles, site, first_site):
    clod("build", tiles["over"], "-o", site, "--append")
    clod("build", "-o", site, "--remove", "over.laz")
    stored = b"".join(path.read_bytes() for path in site.glob("packs/*"))
    assert b"over.laz" not in stored
    assert tiles["over"].read_bytes()[:227] not in stored
    assert tiles["first"].read_bytes()[:227] in stored
    assert len(stored) < 1.02 * sum(packs(first_site).values())


def test_random_sampling_survives_an_append(clod, tiles, tmp_path):
    site = tmp_path / "site"
    clod("build", tiles["first"], "-o", site, "--sampling", "random")
    clod("build", tiles["far"], tiles["over"], "-o", site, "--append")
    clod("check", site)
    assert clod.json("info", site)["layers"][0]["sampling"] == "random"
    assert len(ranked_points(clod, site)) == 299_000


def test_layers_come_and_go_without_touching_each_other(clod, tiles, site):
    def layers():
        return [(layer["name"], layer["points"]) for layer in clod.json("info", site)["layers"]]

    before = packs(site)
    clod("build", tiles["over"], "-o", site, "--layer", "2024")
    clod("build", tiles["far"], "-o", site, "--layer", "2024")
    assert layers() == [("main", 250_000), ("2024", 9000)]
    assert "--layer" in clod("build", tiles["over"], "-o", site, "--append", status=2).stderr
    clod("build", tiles["over"], "-o", site, "--append", "--layer", "2024")
    assert layers() == [("main", 250_000), ("2024", 49_000)]
    clod("build", "-o", site, "--remove-layer", "2024")
    assert layers() == [("main", 250_000)]
    assert packs(site) == before


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--remove", "other.laz"], "no source other.laz"),
        (["--remove", "first.laz"], "no points"),
        (["--remove-layer", "other"], 'no layer "other"'),
        (["--remove-layer", "main"], "a site needs one"),
    ],
)
def test_an_impossible_withdrawal_changes_nothing(clod, site, first_site, flags, words):
    assert words in clod("build", "-o", site, *flags, status=1).stderr
    assert (manifest(site), packs(site)) == (manifest(first_site), packs(first_site))


def test_a_layer_in_another_crs_changes_nothing(clod, tiles, tmp_path):
    site = tmp_path / "site"
    clod("build", tiles["far"], "-o", site, "--source-crs", "EPSG:25832")
    before = (manifest(site), packs(site))
    other = ["--layer", "other", "--source-crs", "EPSG:25833"]
    assert "over.laz" in clod("build", tiles["over"], "-o", site, *other, status=1).stderr
    assert (manifest(site), packs(site)) == before


def test_separate_tasks_write_the_packs_of_one_build(clod, tiles, tmp_path):
    site = tmp_path / "site"
    stages = [line.split() for line in clod("plan", *tiles.values(), "-o", site).stdout.splitlines()]
    assert "earlier stages" in clod("task", site, "survey", status=1).stderr
    assert "no task scatter 99" in clod("task", site, "scatter", 99, status=2).stderr
    for stage, tasks in stages:
        with ThreadPoolExecutor(1 if stage == "finish" else 3) as pool:
            list(pool.map(partial(clod, "task", site, stage), [*reversed(range(int(tasks))), 0, 0]))
    clod("build", *tiles.values(), "-o", tmp_path / "fresh")
    assert (manifest(site), packs(site)) == (manifest(tmp_path / "fresh"), packs(tmp_path / "fresh"))
    assert not (site / ".clod-work").exists()


def test_tasks_whose_packs_were_deleted_meanwhile_commit_nothing(clod, tiles, site, tmp_path):
    before = manifest(site)
    dense = [write_ground(tmp_path / f"{x}.las", 120_000, (x, 70), size=50) for x in (40, 640)]
    stages = [line.split() for line in clod("plan", *dense, "-o", site).stdout.splitlines()]
    for stage, _ in stages[:-1]:
        clod("task", site, stage)
    clod("build", tiles["first"], "-o", site, "--append")
    assert "was deleted" in clod("task", site, "finish", status=1).stderr
    assert manifest(site) == before
    clod("task", site, "build")
    clod("task", site, "finish")
    assert clod.json("info", site)["points"] == 240_000
