"""The global grid against PROJ, and `clod change` against numpy."""

import csv
import json
from collections import Counter

import laspy
import numpy as np
import pyproj
import pytest
from PIL import Image
from surfaces import build_site, lattice, read_features, read_raster, table

US_FOOT = 1200 / 3937
EARTH = pyproj.Geod(ellps="WGS84")


def encode(clod, *place, resolution):
    return clod("cell", "encode", ",".join(map(str, place)), "--resolution", resolution).stdout.strip()


def decode(clod, codes):
    return [json.loads(line) for line in clod("cell", "decode", *codes).stdout.splitlines()]


def random_codes(count, resolution, faces=range(10)):
    random = np.random.default_rng(resolution)
    return [
        f"{face}{''.join(map(str, random.integers(4, size=resolution)))}"
        for face in faces
        for _ in range(count)
    ]


@pytest.mark.parametrize("face", range(10))
def test_cells_lie_on_the_lattice_of_projs_isea(clod, face):
    codes = random_codes(60, 20, [face])
    cells = decode(clod, codes)
    longitude, latitude = (np.array([cell[name] for cell in cells]) for name in ["longitude", "latitude"])
    cylinder = pyproj.Proj("+proj=cea +ellps=WGS84")
    authalic = np.degrees(np.arcsin(cylinder(longitude, latitude)[1] / cylinder(0, 90)[1]))
    flat = np.transpose(pyproj.Proj("+proj=isea +orient=pole +R=1")(longitude, authalic))
    digits = np.array([list(code[1:]) for code in codes], int)
    x, y = (((digits >> axis & 1) @ 2 ** np.arange(20)[::-1] + 0.5) / 2**20 for axis in (0, 1))
    # PROJ unfolds the icosahedron into a band, five edges of this length around.
    edge = np.sqrt(4 * np.pi / 5 / np.sqrt(3))
    across = (flat[:, 0] / edge - (x + y) / 2 - face / 2) % 5
    np.testing.assert_allclose(across, 2.5, rtol=0, atol=1e-8)
    np.testing.assert_allclose(flat[:, 1] / edge / np.sqrt(0.75), y - x + 0.5 - face % 2, rtol=0, atol=1e-8)


@pytest.mark.parametrize("resolution", [1, 6, 17, 21])
def test_cells_have_equal_areas_on_the_ellipsoid(clod, resolution):
    poles = [face + digit * resolution for face, digit in ["02", "91", "92", "40", "83"]]
    features = json.loads(clod("cell", "outline", *poles, *random_codes(8, resolution)).stdout)["features"]
    globe = 2 * np.pi * EARTH.a * 2 * pyproj.Proj("+proj=cea +ellps=WGS84")(0, 90)[1]
    assert {feature["geometry"]["type"] for feature in features} == {"Polygon", "MultiPolygon"}
    for feature in features:
        kind, coordinates = feature["geometry"].values()
        rings = [np.array(rings[0]) for rings in (coordinates if kind == "MultiPolygon" else [coordinates])]
        assert all(np.abs(ring[:, 0]).max() <= 180 for ring in rings)
        area = sum(EARTH.polygon_area_perimeter(*ring.T)[0] for ring in rings)
        assert area == pytest.approx(globe / 10 / 4**resolution, rel=0.001), feature["properties"]
        assert feature["properties"]["area"] == pytest.approx(globe / 10 / 4**resolution)


@pytest.mark.parametrize(
    "place", [(0, 90), (77, -90), (-180, -50), (180, 10), (-36, 60), (-70.5, -33.4, -12.5, 1e9)]
)
def test_codes_round_trip_and_cut_to_their_parents(clod, place):
    code = encode(clod, *place, resolution=32)
    (cell,) = decode(clod, [code])
    assert EARTH.inv(*place[:2], cell["longitude"], cell["latitude"])[2] < 0.002
    assert [cell[name] for name in ["height", "time"] if name in cell] == pytest.approx(place[2:], abs=0.5)
    assert encode(clod, *place, resolution=20) == code[:-12]


@pytest.mark.parametrize(("dimensions", "resolution"), [(2, 17), (3, 16), (4, 19)])
def test_the_cell_filter_keeps_the_points_with_that_code(clod, tmp_path, dimensions, resolution):
    x, y = lattice(120, 0.8)
    site = build_site(clod, tmp_path, x + 500_000, y + 5_760_000, x / 100, crs="EPSG:32631")
    column = ("--cell-resolution", resolution, "--cell-dimensions", dimensions, "--columns", "z")
    rows = list(csv.DictReader(clod("query", site, *column, "-o", "-").stdout.splitlines()))
    place = pyproj.Transformer.from_crs(32631, 4326, always_xy=True).transform(rows[0]["x"], rows[0]["y"])
    first = table(
        clod("query", site, "--near", f"{rows[0]['x']},{rows[0]['y']},0", "-k", 1, "-o", "-").stdout
    )
    place = (*place, rows[0]["z"], first["gps_time"][0] + 1e9)[:dimensions]
    assert rows[0]["cell"] == encode(clod, *place, resolution=resolution)
    counts = Counter(row["cell"] for row in rows)
    for code, count in [counts.most_common()[0], counts.most_common()[-1], ("4", len(rows))]:
        assert int(clod("query", site, "--cell", code, "--count").stdout) == count
    assert clod("query", site, "--cell", "7012", "--count", "--stats", tmp_path / "cost").stdout == "0\n"
    assert json.loads((tmp_path / "cost").read_text())["points_read"] == 0


@pytest.fixture(scope="module")
def bmx(clod, shared, tmp_path_factory):
    site, epochs = tmp_path_factory.mktemp("bmx"), []
    for year, options in [("2010", []), ("2023", ["--append"])]:
        clod("build", path := shared / f"clouds/autzen_bmx_{year}.las", "-o", site, "--layer", year, *options)
        epochs.append(laspy.read(path))
    return ("change", site, "--from", "2010", "--to", "2023"), epochs


def expected_change(epochs, cells_of, area, pick=np.mean):
    """For each cell: height, density and count, each of both epochs and as their difference."""
    cells, change = [cells_of(epoch) for epoch in epochs], {}
    for cell in {*cells[0], *cells[1]}:
        heights = [
            np.array(epoch.z)[[it == cell for it in own]] for epoch, own in zip(epochs, cells, strict=True)
        ]
        measures = [[pick(z) * US_FOOT if len(z) else np.nan, len(z) / area, len(z)] for z in heights]
        change[cell] = np.ravel([*measures, np.subtract(*measures[::-1])], "F")
    return change


@pytest.mark.parametrize("height", ["mean", "min", "max"])
def test_squares_change_as_numpy_says_in_metres(clod, bmx, tmp_path, height):
    command, epochs = bmx
    command = (*command, "--spacing", 3, "--height", height)
    expected = expected_change(
        epochs, lambda it: list(map(tuple, it.xyz[:, :2] // 3)), 9, getattr(np, height)
    )
    rows = table(clod(*command).stdout).tolist()
    assert len(rows) == len(expected)
    np.testing.assert_allclose(
        [row[2:] for row in rows], [expected[x // 3, y // 3] for x, y, *_ in rows], atol=1e-6
    )

    clod(*command, "-o", tmp_path / "change.tif")
    info, bands, x, y = read_raster(tmp_path / "change.tif")
    assert pyproj.CRS(info["coordinateSystem"]["wkt"]).to_epsg() == 2991
    assert info["bands"][2]["description"] == "height_change"
    pixels = [expected.get(cell, [np.nan] * 9) for cell in zip(x.ravel() // 3, y.ravel() // 3, strict=True)]
    np.testing.assert_allclose(bands.reshape(9, -1).T, pixels, atol=1e-4)
    assert np.nansum(bands[6:8], axis=(1, 2)).tolist() == [len(epoch) for epoch in epochs]


@pytest.mark.parametrize("options", [[], ["--wgs84"]])
def test_global_cells_change_as_the_points_within_their_outlines(clod, bmx, tmp_path, options):
    command, epochs = bmx
    clod(*command, "--resolution", 20, "-o", tmp_path / "change.geojson", *options)
    features = read_features(tmp_path / "change.geojson")
    rings = np.array([feature["geometry"]["coordinates"][0] for feature in features])
    if options:
        rings = np.dstack(pyproj.Proj("EPSG:2991")(rings[..., 0], rings[..., 1]))

    def cells_of(epoch):
        sides, offsets = np.diff(rings, axis=1), epoch.xyz[:, None, None, :2] - rings[:, :-1]
        depths = (sides[..., 0] * offsets[..., 1] - sides[..., 1] * offsets[..., 0]).min(axis=2)
        assert (depths.max(axis=1) >= 0).all()
        return depths.argmax(axis=1).tolist()

    expected = expected_change(epochs, cells_of, decode(clod, ["0" * 21])[0]["area"])
    names = [
        f"{measure}_{side}" for measure in ["height", "density", "count"] for side in ["from", "to", "change"]
    ]
    found = np.array([[feature["properties"][name] for name in names] for feature in features], float)
    np.testing.assert_allclose(found, [expected[index] for index in range(len(features))], atol=1e-6)


def test_the_map_shows_a_rise_in_red_across_two_crss(clod, tmp_path):
    x, y = lattice(39.75, 0.5)
    build_site(clod, tmp_path, x + 500_000, y + 5_760_000, 0 * x, crs="EPSG:32631", layer="before")
    moved = pyproj.Transformer.from_crs(32631, 32632).transform(x + 500_000, y + 5_760_000)
    rise = np.sign(x) * (y > 0)
    site = build_site(
        clod, tmp_path, *moved, rise, "--append", "--crs", "EPSG:32631", crs="EPSG:32632", layer="after"
    )
    done = clod(
        "change", site, "--from", "before", "--to", "after", "--spacing", 10, "--map", tmp_path / "map.png"
    )
    cells = table(done.stdout)
    np.testing.assert_array_equal(
        cells["height_change"], np.sign(cells["x"] - 500_000) * (cells["y"] > 5_760_000)
    )
    picture = np.array(Image.open(tmp_path / "map.png"), int)
    redness = picture[..., 0] - picture[..., 2]
    assert redness[100, 100] < -100 < redness[-100, 100] < 100 < redness[100, -100]


def test_the_global_grid_needs_a_crs(clod, tmp_path):
    site = build_site(clod, tmp_path, [0, 1, 2], [0, 2, 1], [0, 0, 0], layer="a")
    for command in [
        ("change", site, "--from", "a", "--to", "a", "--resolution", 17),
        ("query", site, "--cell", "4330", "--count"),
        ("query", site, "--cell-resolution", 17, "-o", "-"),
    ]:
        assert "cannot use the global grid: the site has no CRS" in clod(*command, status=1).stderr
    assert "is not a cell code" in clod("cell", "decode", "44", status=2).stderr
    assert "latitude 91" in clod("cell", "encode", "0,91", status=2).stderr
    assert "no layer `b`" in clod("change", site, "--from", "a", "--to", "b", "--spacing", 1, status=2).stderr
