"""Shapes and squares mean the same to every command that takes them."""

import json

import numpy as np
import pyproj
import pytest
from surfaces import build_site, lattice, table

EAST, NORTH = 85_000, 447_000
PLOT = [(-10.5, -10.5), (9.5, -10.5), (9.5, 9.5), (-10.5, 9.5), (-10.5, -10.5)]


@pytest.fixture(scope="module")
def site(clod, tmp_path_factory):
    x, y = lattice(20)
    return build_site(
        clod, tmp_path_factory.mktemp("lattice"), x + EAST, y + NORTH, x * 0 + 2, crs="EPSG:28992"
    )


def in_degrees(kind, places):
    to_degrees = pyproj.Transformer.from_crs(28992, 4326, always_xy=True).transform
    line = [to_degrees(x + EAST, y + NORTH) for x, y in places]
    return json.dumps({"type": kind, "coordinates": [line] if kind == "Polygon" else line})


def wkt(*rings):
    texts = (", ".join(f"{x + EAST} {y + NORTH}" for x, y in ring) for ring in rings)
    return "MULTIPOLYGON (" + ", ".join(f"(({text}))" for text in texts) + ")"


def test_geojson_in_degrees_is_converted_everywhere(clod, site, tmp_path):
    plot = in_degrees("Polygon", PLOT)
    assert int(clod("query", site, "--polygon", plot, "--count").stdout) == 400
    clod("build", site.parent / "cloud.las", "-o", tmp_path, "--exclude-polygon", plot)
    assert clod.json("info", tmp_path)["points"] == 41**2 - 400
    volume = clod.json("terrain", "volume", site, "--polygon", plot, "--level", 0)
    assert volume["cut"] == pytest.approx(800, abs=0.1)
    profile = table(clod("terrain", "profile", site, "--line", in_degrees("LineString", PLOT[:2])).stdout)
    assert profile["distance"][-1] == pytest.approx(20, abs=0.01)


def test_wkt_in_another_crs_is_refused(clod, site):
    assert int(clod("query", site, "--polygon", f"SRID=28992;{wkt(PLOT)}", "--count").stdout) == 400
    foreign = "SRID=4326;POLYGON ((4 52, 5 52, 5 53, 4 52))"
    assert "EPSG:4326" in clod("query", site, "--exclude-polygon", foreign, "--count", status=2).stderr


def test_a_build_says_when_its_polygon_excludes_nothing(clod, site, tmp_path):
    far = wkt(np.add(PLOT, 500))
    assert (
        "holds no point"
        in clod("build", site.parent / "cloud.las", "-o", tmp_path, "--exclude-polygon", far).stderr
    )


def test_polygons_that_overlap_along_a_line_have_no_volume(clod, site):
    strip = np.array([(-15, 0), (5, 0), (5, 2), (-15, 2), (-15, 0)])
    arguments = ["terrain", "volume", site, "--level", 0, "--polygon"]
    assert "overlaps" in clod(*arguments, wkt(strip, strip + np.array([15, 0])), status=2).stderr
    assert clod.json(*arguments, wkt(strip, strip + np.array([0, 2])))["area"] == pytest.approx(80)


@pytest.mark.not_on("windows", "wine", reason="a command line holds 32,767 characters")
def test_a_polygon_of_many_vertices_has_its_volume(clod, site):
    angles = np.linspace(0, 2 * np.pi, 3000, endpoint=False)
    x, y = (12 + 5 * np.sin(9 * angles)) * np.array([np.cos(angles), np.sin(angles)])
    area = (x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2
    volume = clod.json(
        "terrain", "volume", site, "--level", 0, "--polygon", wkt(zip(x.round(9), y.round(9), strict=True))
    )
    assert (volume["area"], volume["cut"]) == pytest.approx((area, 2 * area))


@pytest.mark.parametrize(
    "command",
    [["query", "--count"], ["terrain", "hull"], ["export", "--3d-tiles", "tiles"]],
    ids=lambda it: it[0],
)
def test_a_region_that_misses_the_data_gives_the_bounds(clod, site, tmp_path, command):
    message = clod(*command, site, "--box", "0,0,1,1", status=None, cwd=tmp_path).stderr
    assert "the region misses the data; the site's bounds are x 84980 to 85020" in message


def test_a_point_on_the_border_of_a_square_goes_east_and_north(clod, tmp_path):
    x, y = (np.round(axis + corner, 1) for axis, corner in zip(lattice(0.5, 0.1), (EAST, NORTH), strict=True))
    for layer in "ab":
        site = build_site(clod, tmp_path, x, y, x * 0, layer=layer)
    cells = table(clod("change", site, "--from", "a", "--to", "b", "--spacing", 0.1).stdout)
    assert cells["count_from"].tolist() == [1] * 121
    clod("query", site, "--layer", "a", "--split", 0.1, "-o", tmp_path / "squares")
    assert len(list((tmp_path / "squares").iterdir())) == 121
