"""`clod terrain` against scipy's triangulation of all points, against known shapes, and against GDAL."""

import json
import struct
from xml.etree import ElementTree

import laspy
import numpy as np
import pyproj
import pytest
from PIL import Image
from scipy.spatial import ConvexHull, Delaunay
from surfaces import build_site, lattice, read_features, read_raster, table

GROUND = ("--where", "classification in (2)")
FOOT = 0.3048


class Reference:
    """scipy's triangulation of the lowest point at each place, in centred coordinates."""

    def __init__(self, points):
        points = points[np.lexsort(points.T[::-1])]
        self.points = points[np.r_[True, np.diff(points[:, :2], axis=0).any(axis=1)]]
        self.centre = self.points[:, :2].mean(axis=0)
        self.mesh = Delaunay(self.points[:, :2] - self.centre)
        triangles, flat = self.mesh.simplices, self.mesh.points
        self.is_tied = np.zeros(len(triangles), bool)
        for side, others in enumerate(self.mesh.neighbors.T):
            far = triangles[others].sum(axis=1) - triangles.sum(axis=1) + triangles[:, side]
            offsets = flat[triangles] - flat[np.where(others < 0, 0, far), None]
            lifted = np.dstack([offsets, (offsets**2).sum(axis=2)])
            self.is_tied |= (others >= 0) & (np.abs(np.linalg.det(lifted)) < 1e-8)

    def assert_heights(self, x, y, z):
        places = np.c_[x.ravel(), y.ravel()] - self.centre
        found = self.mesh.find_simplex(places)
        transforms = self.mesh.transform[found]
        weights = np.einsum("nij,nj->ni", transforms[:, :2], places - transforms[:, 2])
        heights = (np.c_[weights, 1 - weights.sum(axis=1)] * self.points[self.mesh.simplices[found], 2]).sum(
            1
        )
        compared = (found < 0) | ~self.is_tied[found]
        assert compared.mean() > 0.99
        expected = np.where(found < 0, np.nan, heights)
        np.testing.assert_allclose(z.ravel()[compared], expected[compared], rtol=0, atol=0.001)


@pytest.fixture(scope="module")
def delft(clod, shared, tmp_path_factory):
    site, tile = tmp_path_factory.mktemp("delft"), shared / "clouds/ahn3_delft.laz"
    clod("build", tile, "-o", site, "--source-crs", "EPSG:7415")
    cloud = laspy.read(tile)
    return site, Reference(cloud.xyz[np.array(cloud.classification) == 2])


@pytest.fixture(scope="module")
def cone(clod, tmp_path_factory):
    """50 m high, with a slope of 1 in 2, on a lattice that needs several tiles."""
    x, y = lattice(100, 0.5)
    return build_site(clod, tmp_path_factory.mktemp("cone"), x, y, 50 - np.hypot(x, y) / 2)


@pytest.mark.parametrize("count", [150, 20_000], ids=["searched one by one", "triangulated in tiles"])
def test_heights_are_those_of_one_triangulation_of_all_points(clod, delft, tmp_path, count):
    site, reference = delft
    low, high = reference.points.min(axis=0)[:2] - 2, reference.points.max(axis=0)[:2] + 2
    np.savetxt(tmp_path / "places.txt", np.random.default_rng(1).uniform(low, high, (count, 2)))
    found = table(clod("terrain", "height", site, "--points", tmp_path / "places.txt", *GROUND).stdout)
    assert len(found) == count
    assert np.isnan(found["z"]).any()
    reference.assert_heights(found["x"], found["y"], found["z"])


def test_a_raster_is_in_place_and_has_no_seams(clod, delft, tmp_path):
    site, reference = delft
    clod("terrain", "raster", site, "--resolution", 0.2, "-o", tmp_path / "ground.tif", *GROUND)
    info, bands, x, y = read_raster(tmp_path / "ground.tif")
    assert pyproj.CRS(info["coordinateSystem"]["wkt"]).to_epsg() == 7415
    assert bands.shape[1] > 1024
    reference.assert_heights(x, y, bands[0])


def test_the_hull_is_scipys_and_its_corners_have_heights(clod, delft):
    site, reference = delft
    hull = ConvexHull(reference.mesh.points)
    (feature,) = json.loads(clod("terrain", "hull", site, *GROUND).stdout)["features"]
    ring = feature["geometry"]["coordinates"][0]
    np.testing.assert_allclose(
        sorted(ring[1:]), sorted(reference.points[hull.vertices].tolist()), rtol=0, atol=1e-6
    )
    assert feature["properties"]["area"] == pytest.approx(hull.volume)
    found = clod.json("terrain", "height", site, *(f"--at={x},{y}" for x, y, _ in ring), *GROUND)
    assert [spot["z"] for spot in found] == pytest.approx([z for _, _, z in ring], abs=1e-3)


def test_stars_are_scipys_neighbours(clod, delft, serve):
    site, reference = delft
    (spot,) = clod.json("terrain", "height", serve(site), "--at", "84940,447520", "--stars", *GROUND)
    starts, neighbours = reference.mesh.vertex_neighbor_vertices
    for corner, star in zip(spot["triangle"], spot["stars"], strict=True):
        vertex = np.abs(reference.points - corner).sum(axis=1).argmin()
        expected = reference.points[neighbours[starts[vertex] : starts[vertex + 1]]]
        np.testing.assert_allclose(sorted(star), sorted(expected.tolist()), rtol=0, atol=1e-6)


def test_a_profile_has_every_crossing(clod, delft, tmp_path):
    site, reference = delft
    start, end = np.array([84700.0, 447400.3]), np.array([85200.0, 447661.7])
    line = ("--line", ",".join(map(str, [*start, *end])))
    found = table(clod("terrain", "profile", site, *line, *GROUND).stdout)
    is_left = (reference.points[:, :2] - start) @ [start[1] - end[1], end[0] - start[0]] > 0
    assert len(found) == (is_left[reference.mesh.simplices].sum(axis=1) % 3 > 0).sum() + 1
    np.testing.assert_allclose(
        found["distance"], np.hypot(found["x"] - start[0], found["y"] - start[1]), atol=1e-5
    )
    reference.assert_heights(*(found[name][1:-1] for name in "xyz"))

    parts = table(clod("terrain", "profile", site, *line, *GROUND, "--max-edge", 3).stdout)["part"].max()
    clod("terrain", "profile", site, *line, *GROUND, "--max-edge", 3, "-o", tmp_path / "chart.svg")
    assert len(ElementTree.parse(tmp_path / "chart.svg").findall("{*}path[@fill='none']")) == parts > 1


def test_a_mesh_has_scipys_triangles_whatever_the_threads(clod, delft, tmp_path):
    site, reference = delft
    found = clod.json("terrain", "mesh", site, "-o", tmp_path / "a.ply", *GROUND)
    clod("terrain", "mesh", site, "-o", tmp_path / "b.ply", *GROUND, env={"RAYON_NUM_THREADS": 1})
    assert (tmp_path / "a.ply").read_bytes() == (tmp_path / "b.ply").read_bytes()

    body = (tmp_path / "a.ply").read_bytes().partition(b"end_header\n")[2]
    vertices = np.frombuffer(body, "<3f8", found["vertices"])
    faces = np.frombuffer(body[vertices.nbytes :], "u1, <3u4")["f1"]
    order = np.lexsort(vertices.T[::-1])
    np.testing.assert_array_equal(vertices[order], reference.points)
    assert len(faces) == found["triangles"] == len(reference.mesh.simplices)
    ours = set(map(tuple, np.sort(order.argsort()[faces]).tolist()))
    assert ours.issuperset(map(tuple, np.sort(reference.mesh.simplices[~reference.is_tied]).tolist()))
    assert found["mean_degree"] == pytest.approx(
        len(reference.mesh.vertex_neighbor_vertices[1]) / len(vertices)
    )


@pytest.mark.parametrize("sample", [("--spacing", 3), ("--max-points", 2000)])
def test_a_coarser_surface_is_that_of_the_same_query(clod, delft, sample):
    site, _ = delft
    points = table(clod("query", site, *GROUND, *sample, "--columns", "z", "-o", "-").stdout)
    found = clod.json("terrain", "mesh", site, *GROUND, *sample)
    assert 1000 < found["vertices"] == len(np.unique(points[["x", "y"]])) < 10_000


def test_a_cone_has_its_volume_slope_and_rings(clod, cone, tmp_path):
    cut = clod.json("terrain", "volume", cone, "--level", 10)
    assert cut["cut"] == pytest.approx(np.pi * 80**2 * 40 / 3, rel=1e-4)
    assert cut["area"] == pytest.approx(200**2)
    east, outside = clod.json("terrain", "height", cone, "--at", "60.2,0.1", "--at", "-101,0")
    assert (east["slope"], east["aspect"]) == pytest.approx((np.degrees(np.arctan(0.5)), 90), abs=0.5)
    assert (outside["x"], outside["z"], outside["slope"], outside["aspect"]) == (-101, None, None, None)

    for name in ["lines.geojson", "lines.dxf"]:
        clod("terrain", "contours", cone, "--interval", 10, "--base", 5, "-o", tmp_path / name)
        lines = [np.array(feature["geometry"]["coordinates"]) for feature in read_features(tmp_path / name)]
        radii = [np.hypot(*line.T[:2]) for line in lines]
        assert sorted(round(radius.mean()) for radius in radii) == [
            10,
            30,
            50,
            70,
            90,
            *[110] * 4,
            *[130] * 4,
        ]
        assert all(np.ptp(radius) < 0.02 for radius in radii)
        assert sum((line[0] == line[-1]).all() for line in lines) == 5


def test_a_hillshade_is_lit_from_the_north_west(clod, cone, tmp_path):
    clod(
        "terrain",
        "raster",
        cone,
        "--kind",
        "hillshade",
        "--extent",
        "-50,-50,110,50",
        "-o",
        tmp_path / "a.png",
    )
    _, (grey, alpha), x, y = read_raster(tmp_path / "a.png")
    facing = ((y - x) / np.hypot(x, y) / 4 + np.sqrt(0.5)) / np.sqrt(1.25)
    np.testing.assert_array_equal(alpha > 0, x < 100)
    assert np.abs(grey - 255 * facing)[(x < 100) & (np.hypot(x, y) > 10)].max() < 4
    assert Image.open(tmp_path / "a.png").size == (160, 100)


def test_gltf_is_in_metres_with_y_up(clod, cone, tmp_path):
    for name in ["a.glb", "a b.gltf"]:
        clod("terrain", "mesh", cone, "--box", "0,0,40,20", "-o", tmp_path / name)
    glb = (tmp_path / "a.glb").read_bytes()
    magic, version, total, length = struct.unpack_from("<4s3I", glb)
    assert (magic, version, total) == (b"glTF", 2, len(glb))
    scene, buffer = json.loads(glb[20 : 20 + length]), glb[28 + length :]
    assert buffer == (tmp_path / "a b.bin").read_bytes()
    assert json.loads((tmp_path / "a b.gltf").read_text())["buffers"][0]["uri"] == "a%20b.bin"
    local = np.frombuffer(buffer, "<3f4", 81 * 41)
    x, y, z = (local[:, [0, 2, 1]] * [1, -1, 1] + scene["asset"]["extras"]["origin"]).T
    np.testing.assert_allclose(z, 50 - np.hypot(x, y) / 2, atol=0.001)
    a, b, c = local[np.frombuffer(buffer[local.nbytes :], "<3u4").T]
    np.testing.assert_allclose(np.cross(b - a, c - a)[:, 1], np.full(80 * 40 * 2, 0.25))


@pytest.mark.parametrize("crs", ["EPSG:2994", "+proj=tmerc +lat_0=44 +lon_0=-123 +ellps=GRS80 +units=ft"])
def test_planes_in_feet_are_measured_in_metres(clod, tmp_path, crs):
    x, y = lattice(50)
    build_site(clod, tmp_path, x, y, x / 4, crs=crs, layer="ramp")
    site = build_site(clod, tmp_path, x + 0.3, y + 0.4, y * 0 + 5, "--append", crs=crs, layer="floor")
    plot = "POLYGON ((0 0, 40 0, 40 30.5, 0 30.5, 0 0), (1 1, 3 1, 3 2, 1 2, 1 1))"
    for base in [("--level", 5), ("--against", "floor")]:
        found = clod.json("terrain", "volume", site, "--layer", "ramp", "--polygon", plot, *base)
        cut, fill = 50 * 30.5 * FOOT**3, (50 * 30.5 - 9) * FOOT**3
        expected = {"cut": cut, "fill": fill, "net": cut - fill, "area": 1218 * FOOT**2}
        assert found == pytest.approx(expected, abs=1e-6)

    clod("terrain", "raster", site, "--layer", "ramp", "--kind", "slope", "-o", tmp_path / "slope.tif")
    info, (slope,), x, y = read_raster(tmp_path / "slope.tif")
    assert info["geoTransform"][1] == pytest.approx(1 / FOOT)
    np.testing.assert_allclose(
        slope, np.where(np.maximum(abs(x), abs(y)) < 50, np.degrees(np.arctan(0.25)), np.nan)
    )
    into_gdals = pyproj.Transformer.from_crs(crs, info["coordinateSystem"]["wkt"], always_xy=True)
    assert into_gdals.transform(40, 30) == pytest.approx((40, 30), abs=0.01)


def test_circles_are_round_on_the_ground_where_coordinates_are_degrees(clod, tmp_path):
    # At 70° north the diagonal from west to east is the shorter one, though it spans more degrees.
    x, y = 20 + np.array([-2e-4, 2e-4, 0, 0]), 70 + np.array([0, 0, -1e-4, 1e-4])
    site = build_site(clod, tmp_path, x, y, [0, 0, 9, 9], crs="EPSG:4326", scale=[1e-7, 1e-7, 0.01])
    (spot,) = clod.json("terrain", "height", site, "--at", "20,70.00005")
    metres = pyproj.Geod(ellps="WGS84").inv(20, 70, 20, 70.0001)[2]
    assert (spot["z"], spot["slope"]) == pytest.approx((4.5, np.degrees(np.arctan(9 / metres))), abs=0.05)


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["height", "--at", "0,0", "--box", "0,0,0.5,0"], 1, "too few points: a surface needs 3"),
        (["hull", "--where", "z > 99"], 1, "the selection has 0"),
        (["raster", "-o", "a.tif", "--where", "x - y == 0"], 1, "lie on one line"),
        (["raster", "-o", "a.tif", "--resolution", "0.0001"], 1, "2000000 × 2000000 pixels"),
        (["raster", "-o", "a.jpg"], 2, "one of .tif, .tiff, .png"),
        (["contours", "-o", "a.dxf", "--interval", "1e-9"], 1, "the limit is 100000"),
        (["mesh", "-o", "a.ply", "--max-edge", "0.1", "--lod", "1"], 1, "no triangle is left"),
        (["profile", "--line", "1,1,1,1"], 2, "no length"),
        (
            ["volume", "--level", "0", "--polygon", "POLYGON ((0 0, 9 9, 9 0, 0 5, 0 0))"],
            2,
            "crosses or overlaps",
        ),
        (["hull", "--wgs84", "-o", "a.geojson"], 1, "has no CRS"),
    ],
)
def test_questions_without_an_answer_say_why_and_leave_nothing(
    clod, cone, tmp_path, arguments, status, message
):
    assert message in clod("terrain", arguments[0], cone, *arguments[1:], status=status, cwd=tmp_path).stderr
    assert not list(tmp_path.iterdir())


def test_each_corner_of_the_hull_has_a_height_when_asked_alone(clod, tmp_path):
    # Along a nearly straight side, many slivers meet at each corner.
    random = np.random.default_rng(3)
    x, y = np.round(random.uniform([84_800, 447_412.8], [85_000, 447_413.8], (4000, 2)), 3).T
    site = build_site(clod, tmp_path, x, y, x * 0 + 1)
    (feature,) = json.loads(clod("terrain", "hull", site).stdout)["features"]
    for east, north, _ in feature["geometry"]["coordinates"][0]:
        assert clod.json("terrain", "height", site, "--at", f"{east},{north}")[0]["z"] == 1
