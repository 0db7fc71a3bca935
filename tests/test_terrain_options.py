"""Which points terrain and change use, what they say about that, and the options that they refuse."""

import json

import laspy
import numpy as np
import pytest
from surfaces import lattice, read_raster, table

CHANGE = ("change", "--from", "old", "--to", "new", "--spacing", 5)


@pytest.fixture(scope="module")
def site(clod, tmp_path_factory):
    """Level ground at 30 m. The layer `new` also has 20 withheld points at 130 m, one of them outside it."""
    folder, ground = tmp_path_factory.mktemp("withheld"), np.c_[*lattice(10), np.full(441, 30)]
    spikes = np.c_[np.r_[np.arange(19) - 9.5, 15], np.full(20, 0.5), np.full(20, 130)]
    for layer, points in [("old", ground), ("new", np.r_[ground, spikes])]:
        cloud = laspy.LasData(laspy.LasHeader(version="1.4", point_format=6))
        cloud.xyz = points
        cloud.withheld = points[:, 2] > 30
        cloud.write(folder / f"{layer}.las")
        clod("build", folder / f"{layer}.las", "-o", folder / "site", "--layer", layer)
    return folder / "site"


def highest(output):
    return table(output)["z"].max()


def features(output):
    return json.loads(output)["features"]


# Each has its flags, a measure of its output, and the measure of the level ground.
PRODUCTS = {
    "height": (["--at", "0.5,0.5"], highest, 30),
    "profile": (["--line", "-9,0.5,9,0.5"], highest, 30),
    "raster": (["-o", "out.tif"], lambda _: np.nanmax(read_raster("out.tif")[1]), 30),
    "contours": (["--base", 0.5], lambda output: len(features(output)), 0),
    "mesh": (["--json"], lambda output: json.loads(output)["vertices"], 441),
    "volume": (["--level", 30, "--json"], lambda output: json.loads(output)["cut"], 0),
    "hull": ([], lambda output: features(output)[0]["properties"]["area"], 400),
}


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("product", PRODUCTS)
def test_withheld_points_are_left_out_and_counted_unless_asked_for(clod, site, product):
    flags, measure, level = PRODUCTS[product]
    command = ("terrain", product, site, *flags, "--layer", "new")
    done = clod(*command)
    assert measure(done.stdout) == level
    assert "left out 20 withheld points" in done.stderr
    assert "mixes" not in done.stderr
    for keep in (["--keep-withheld"], ["--where", "withheld <= 1"]):
        done = clod(*command, *keep)
        assert measure(done.stdout) > level
        assert "withheld" not in done.stderr


def test_the_count_is_of_the_points_that_the_filters_pass(clod, site):
    assert "left out 10 withheld points" in clod("terrain", "mesh", site, "--where", "x < 0").stderr
    assert "withheld" not in clod("terrain", "mesh", site, "--where", "y < 0").stderr
    assert "withheld" not in clod("terrain", "mesh", site, "--layer", "old").stderr


def test_comparisons_leave_out_withheld_points_on_either_side(clod, site):
    done = clod("terrain", "volume", site, "--layer", "old", "--against", "new", "--json")
    assert json.loads(done.stdout)["fill"] == 0
    assert "20 withheld points of new" in done.stderr
    done = clod(*CHANGE, site)
    assert not table(done.stdout)["height_change"].any()
    assert "20 withheld points of new" in done.stderr
    assert table(clod(*CHANGE, site, "--keep-withheld").stdout)["count_change"].sum() == 20


@pytest.mark.parametrize("product", PRODUCTS)
def test_a_surface_of_several_layers_says_so(clod, site, product):
    notes = clod("terrain", product, site, *PRODUCTS[product][0]).stderr
    assert all(word in notes for word in ("mixes", "old", "new", "--layer"))


@pytest.mark.parametrize(
    ("command", "flag", "value"),
    [
        (("terrain", "raster", "-o", "out.tif"), "--azimuth", 315),
        (("terrain", "raster", "-o", "out.tif", "--kind", "slope"), "--altitude", 30),
        (("terrain", "raster", "-o", "out.tif"), "--extent", "0,0,0,5,5,5"),
        (("terrain", "hull"), "--max-edge", 3),
        (("terrain", "contours", "-o", "out.dxf"), "--wgs84", None),
        (CHANGE, "--color", "density"),
        ((*CHANGE, "-o", "out.tif"), "--color", "height"),
        ((*CHANGE, "-o", "out.png", "--color", "density"), "--height", "max"),
        ((*CHANGE, "-o", "out.png"), "--wgs84", None),
        (CHANGE, "--layer", "old"),
    ],
)
def test_an_option_without_effect_is_refused(clod, site, tmp_path, command, flag, value):
    assert flag in clod(*command, site, flag, *filter(None, [value]), status=2).stderr
    assert not any(tmp_path.iterdir())
    clod(*command, site)
