"""`clod derive height` and `difference`, against scipy's triangulation."""

import json

import numpy as np
import pytest
from derived import above, lengths, read, refused, village, write_survey
from surfaces import table

FOOT = 0.3048
HALF_A_STEP = 0.00051


def build(clod, folder, name, *survey, **options):
    scan = write_survey(folder / f"{name}.las", *survey, **options)
    clod("build", scan, "-o", folder / "site", "--layer", name)
    return folder / "site"


@pytest.mark.parametrize(("epsg", "unit"), [(28992, 1), (2992, FOOT)])
def test_heights_are_scipys_in_metres_over_the_lake_and_at_the_hull(clod, tmp_path, epsg, unit):
    positions, classes = village(20_000, size=(300, 210))
    classes[::7] = classes[positions[:, 0].argmin()] = 1
    withheld = (np.arange(len(classes)) % 50 == 3).astype(np.uint8)
    positions[withheld == 1, 2] -= 30
    site = build(clod, tmp_path, "a", positions, classes, epsg=epsg, withheld=withheld)
    report, las = clod.json("derive", "height", site), read(clod, site)
    expected = above(las.xyz, las.xyz[(classes == 2) & (withheld == 0)]) * unit
    np.testing.assert_allclose(lengths(las, "height_above_ground"), expected, atol=HALF_A_STEP)
    assert report["uncovered"] == np.isnan(expected).sum() > 0
    assert f"{report['uncovered']} of " in report["notes"][0]
    tall = clod("query", site, "--where", "height_above_ground > 1.0005", "--count").stdout
    assert int(tall) == np.sum(expected > 1.0005) > 1000


def test_derived_ground_counts_unless_the_stored_is_asked_for(clod, tmp_path):
    positions, classes = village(20_000, size=(120, 120))
    site = build(clod, tmp_path, "a", positions, np.full_like(classes, 2))
    assert "clod derive ground" in refused(clod, site, "height", "--classes", "derived")
    clod("derive", "ground", site)
    for flags, roofs in (((), 8), (("--classes", "stored"), 0)):
        clod("derive", "height", site, *flags)
        assert np.median(read(clod, site).height_above_ground[classes == 6]) == pytest.approx(roofs, abs=0.3)


def test_a_layer_without_ground_is_refused(clod, tmp_path):
    positions, classes = village(500)
    site = build(clod, tmp_path, "classified", positions, classes)
    build(clod, tmp_path, "raw", positions, np.ones_like(classes))
    message = refused(clod, site, "height")
    assert 'layer "raw"' in message
    assert "no ground" in message
    assert "clod derive ground" in message
    build(clod, tmp_path, "raw", positions, np.where(np.arange(len(classes)) < 2, 2, 1))
    assert "too few points" in refused(clod, site, "height", "--layer", "raw")


def test_a_difference_is_scipys_and_tells_of_misalignment(clod, tmp_path):
    (old, old_classes), (new, new_classes) = village(20_000), village(20_000, (20, 0), seed=1)
    old_classes[::100], old[::100, 2] = 7, -50
    new[:, 2] += 0.4 - np.clip(110 - np.hypot(*(new[:, :2] - new[:, :2].mean(axis=0)).T), 0, None) / 4
    build(clod, tmp_path, "old", old, old_classes)
    site = build(clod, tmp_path, "new", new, new_classes)
    surface = read(clod, site, "--layer", "old").xyz
    for flags, chosen in (((), old_classes != 7), (("--where", "classification == 2"), old_classes == 2)):
        done = clod("derive", "difference", site, "--layer", "new", "--against", "old", *flags)
        las = read(clod, site, "--layer", "new")
        np.testing.assert_allclose(
            lengths(las, "difference"), above(las.xyz, surface[chosen]), atol=HALF_A_STEP
        )
        assert float(done.stdout.split()[5]) == pytest.approx(0.4, abs=0.01)
        assert "misaligned" in done.stderr
    assert np.nanmedian(las.difference[new_classes == 2]) < -1, "the plain median would not have done"

    more = write_survey(tmp_path / "more.las", *village(2000, (240, 0), (40, 240), seed=2), first_time=1e6)
    notes = clod("build", more, "-o", site, "--layer", "old", "--append").stderr
    assert 'clod derive difference SITE --layer new --against old --where "classification == 2"' in notes
    report = clod.json("derive", "difference", site, "--layer", "new", "--against", "old", *flags)
    assert report["offset"]["median"] == pytest.approx(0.4, abs=0.01)
    ground = read(clod, site, "--layer", "old", "--where", "classification == 2").xyz
    found = lengths(read(clod, site, "--layer", "new"), "difference")
    np.testing.assert_allclose(found, above(las.xyz, ground), atol=HALF_A_STEP)
    assert "stale" not in clod("build", "-o", site, "--remove-layer", "old").stderr
    assert np.array_equal(lengths(read(clod, site), "difference"), found, equal_nan=True)


def test_points_that_no_step_has_seen_have_no_length(clod, tmp_path):
    site = build(clod, tmp_path, "a", *village(500, size=(50, 50)))
    clod("derive", "height", site)
    for index in (1, 2):
        more = write_survey(tmp_path / f"{index}.las", *village(100, seed=index), first_time=1e6 * index)
        clod("build", more, "-o", site, "--append")
    build(clod, tmp_path, "other", *village(100, seed=3), first_time=3e6)
    las = read(clod, site)
    assert np.array_equal(np.isnan(lengths(las, "height_above_ground")), las.gps_time >= 1e6)
    rows = table(clod("query", site, "-o", "-").stdout)
    assert np.array_equal(np.isnan(rows["height_above_ground"]), rows["gps_time"] >= 1e6)
    for condition in ("height_above_ground < 99", "intensity > x or not height_above_ground > 99"):
        assert int(clod("query", site, "--where", condition, "--count").stdout) == 500
    statistics = json.loads((site / "clod.json").read_text())["layers"][0]["statistics"]
    assert statistics["columns"]["height_above_ground"]["min"] == 0


def test_a_difference_is_stale_when_a_column_that_chose_its_surface_changes(clod, tmp_path):
    positions, classes = village(3000, size=(60, 60))
    for name in ("old", "new"):
        site = build(clod, tmp_path, name, positions, np.full_like(classes, 2))
    clod("derive", "height", site, "--layer", "old")
    flags = ("--layer", "new", "--against", "old", "--where", "height_above_ground < 1")
    clod("derive", "ground", site, "--layer", "old")
    clod("derive", "difference", site, *flags)
    assert "difference of layer" in clod("derive", "height", site, "--layer", "old").stderr
    clod("derive", "difference", site, *flags)
    assert np.array_equal(lengths(read(clod, site, "--layer", "new"), "difference") > 4, classes == 6)
    assert "difference of layer" in clod("build", tmp_path / "old.las", "-o", site, "--layer", "old").stderr


def test_aligned_layers_get_no_warning_and_layers_apart_an_error(clod, tmp_path):
    for name, corner, seed in (("a", (0, 0), 0), ("b", (0, 0), 1), ("far", (900, 0), 2)):
        site = build(clod, tmp_path, name, *village(5000, corner, (100, 100), seed))
    done = clod("derive", "difference", site, "--layer", "b", "--against", "a")
    assert abs(float(done.stdout.split()[5])) < 0.005
    assert "misaligned" not in done.stderr
    assert "none of its points lies over" in refused(
        clod, site, "difference", "--layer", "far", "--against", "a"
    )
    assert "--layer" in refused(clod, site, "difference", "--against", "a", status=2)
