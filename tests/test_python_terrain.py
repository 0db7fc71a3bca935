"""Terrain as numpy arrays, against scipy's triangulation of the same points."""

import laspy
import numpy as np
import pytest
from clouds import make_las, scatter
from scipy.interpolate import LinearNDInterpolator
from scipy.spatial import ConvexHull, Delaunay
from surfaces import build_site, lattice, read_raster

# Near the origin, scipy's floats are exact enough to find the same triangles.
CORNER = (1000, 2000, 10)


@pytest.fixture(scope="module")
def hills(api, clod, tmp_path_factory):
    """The terrain of some random points, those points, and scipy's surface."""
    folder = tmp_path_factory.mktemp("hills")
    x, y, _ = scatter(3000, CORNER, (300, 140, 1)).T
    site = build_site(clod, folder, x, y, 10 + 5 * np.sin(x / 30) + 3 * np.cos(y / 20), crs="EPSG:28992")
    points = laspy.read(folder / "cloud.las").xyz
    return api.open(site).terrain(), points, LinearNDInterpolator(points[:, :2], points[:, 2]), site


def test_heights_keep_the_shape_of_their_places(hills):
    terrain, _, surface, _ = hills
    x, y = np.linspace(990, 1310, 50), np.linspace(1990, 2150, 30)[:, None]
    expected = surface(x, y)
    assert 0 < np.isnan(expected).mean() < 0.5
    np.testing.assert_allclose(terrain.heights(x, y), expected, atol=1e-8, strict=True)
    assert terrain.heights(1100, 2050) == pytest.approx(surface(1100, 2050))
    assert np.isnan(terrain.heights([np.nan, np.inf], 2050)).all()
    assert terrain.heights([], []).shape == (0,)


def test_slopes_are_those_of_the_triangles(hills):
    terrain, _, surface, _ = hills
    x, y, _ = scatter(20, (1020, 2020, 0), (200, 100, 1), seed=2).T
    east, north = ((surface(x + dx, y + dy) - surface(x, y)) / 1e-5 for dx, dy in [(1e-5, 0), (0, 1e-5)])
    slope, aspect = terrain.slopes(x, y)
    np.testing.assert_allclose(slope, np.degrees(np.arctan(np.hypot(east, north))), atol=1e-3)
    np.testing.assert_allclose(aspect, np.degrees(np.arctan2(-east, -north)) % 360, atol=1e-2)


def test_a_profile_has_every_bend(hills):
    terrain, _, surface, _ = hills
    line = [[1020, 2020], [1200, 2100], [1280, 2040]]
    profile = terrain.profile(line)
    x, y, z = (profile[axis] for axis in "xyz")
    np.testing.assert_allclose(z, surface(x, y), atol=1e-8)
    np.testing.assert_allclose((z[1:] + z[:-1]) / 2, surface((x[1:] + x[:-1]) / 2, (y[1:] + y[:-1]) / 2))
    assert profile["distance"][-1] == pytest.approx(np.hypot(180, 80) + 100)
    assert set(profile["part"]) == {1}
    np.testing.assert_array_equal(terrain.profile({"type": "LineString", "coordinates": line})["z"], z)
    assert terrain.profile("LINESTRING (0 0, 5 5)")["z"].shape == (0,)


def test_a_raster_lies_where_its_transform_says(hills):
    terrain, _, surface, _ = hills
    raster = terrain.raster(0.5)
    assert raster.transform == (0.5, 0, 1000, 0, -0.5, 2140)
    assert raster.values.shape == (280, 600)
    row, column = np.indices(raster.values.shape) + 0.5
    np.testing.assert_allclose(raster.values, surface(1000 + column / 2, 2140 - row / 2), atol=1e-5)


def test_a_raster_equals_the_commands(clod, hills, tmp_path):
    terrain, _, _, site = hills
    flags = ["--kind=hillshade", "--azimuth=90", "--resolution=3", "--extent=980,2010,1100,2200"]
    clod("terrain", "raster", site, *flags, "-o", tmp_path / "shade.tif")
    info, (expected,), _, _ = read_raster(tmp_path / "shade.tif")
    raster = terrain.raster(3, kind="hillshade", azimuth=90, extent=(980, 2010, 1100, 2200))
    np.testing.assert_array_equal(raster.values, expected)
    assert [raster.transform[index] for index in (2, 0, 1, 5, 3, 4)] == info["geoTransform"]


def test_a_surface_model_equals_the_commands_and_a_canopy_needs_ground(api, clod, hills, tmp_path):
    terrain, _, _, site = hills
    clod("terrain", "raster", site, "--kind=surface", "--resolution=5", "-o", tmp_path / "tops.tif")
    np.testing.assert_array_equal(
        terrain.raster(5, kind="surface").values, read_raster(tmp_path / "tops.tif")[1][0]
    )
    with pytest.raises(api.Error, match="clod derive ground"):
        terrain.raster(5, kind="canopy")


def test_contours_cross_each_edge_at_each_level(hills):
    terrain, points, surface, _ = hills
    lines = terrain.contours(2, base=0.5005)
    x, y, z = np.concatenate(lines).T
    inner = ~np.isnan(surface(x, y))
    np.testing.assert_allclose(surface(x, y)[inner], z[inner], atol=1e-7)
    levels = np.floor((points[:, 2] - 0.5005) / 2)[Delaunay(points[:, :2]).simplices]
    assert sum(len(line) - 1 for line in lines) == np.ptp(levels, axis=1).sum()


def test_the_mesh_and_the_hull_are_scipys(hills):
    terrain, points, _, _ = hills

    def as_set(triangles):
        return {frozenset(map(tuple, corners)) for corners in triangles.round(3)}

    mesh = terrain.mesh()
    assert as_set(mesh.vertices[mesh.triangles]) == as_set(points[Delaunay(points[:, :2]).simplices])
    first, second, third = mesh.vertices[mesh.triangles].transpose(1, 0, 2)
    assert (np.cross(second - first, third - first)[:, 2] > 0).all()
    assert as_set(terrain.hull()[None]) == as_set(points[ConvexHull(points[:, :2]).vertices][None])


def test_a_volume_is_that_of_scipys_prisms(hills):
    terrain, points, _, _ = hills
    first, second, third = points[Delaunay(points[:, :2]).simplices].transpose(1, 0, 2)
    areas = np.abs(np.cross(second - first, third - first)[:, 2]) / 2
    volume = terrain.volume(level=10)
    assert volume.net == pytest.approx(areas @ ((first + second + third)[:, 2] / 3 - 10))
    assert volume.area == pytest.approx(areas.sum())
    assert min(volume.cut, volume.fill) > 0


def test_layers_are_measured_against_each_other(api, clod, hills, tmp_path):
    x, y = lattice(10)
    for layer, z in [("old", 0 * x), ("new", x / 2)]:
        site = api.open(build_site(clod, tmp_path, x, y, z, layer=layer))
    new, old = site.terrain(layer="new"), site.terrain(layer="old")
    volume = new.volume("POLYGON ((-2 0, 4 0, 4 5, -2 5, -2 0))", against=old)
    assert (volume.cut, volume.fill, volume.area) == pytest.approx((20, 5, 30))
    with pytest.warns(UserWarning, match="only 100.00 of the polygon's 400.00") as heard:
        new.volume("POLYGON ((0 0, 20 0, 20 20, 0 20, 0 0))", level=0)
    with pytest.warns(UserWarning, match="mixes the points of the layers") as also_heard:
        site.terrain()
    assert heard[0].filename == also_heard[0].filename == __file__
    with pytest.raises(ValueError, match="differ in their CRS"):
        new.volume(against=hills[0])


def test_piles_are_measured_against_their_toe(api, clod, tmp_path):
    x, y = lattice(10)
    terrain = api.open(
        build_site(clod, tmp_path, x, y, x / 10 + np.maximum(4 - abs(x) - abs(y), 0))
    ).terrain()
    outline = {"type": "Polygon", "coordinates": [[[-5, -5], [9, -5], [9, 5], [-5, 5], [-5, -5]]]}
    toe, lowest = (terrain.volume(outline, base=base) for base in ["toe", "lowest"])
    assert (lowest.level, lowest.net - toe.net) == pytest.approx((-0.5, 140 * 0.7))
    pile = {"type": "Feature", "properties": {"name": "Sand"}, "geometry": outline}
    assert terrain.volumes(pile, base="toe") == [("Sand", toe)]


def test_withheld_points_and_long_edges_are_left_out(api, tmp_path):
    las = make_las(np.array([[0, 0, 0], [10, 0, 0], [0, 10, 0], [2, 2, 9], [90, 90, 0]], float))
    las.withheld = [0, 0, 0, 1, 0]
    las.write(tmp_path / "in.las")
    site = api.build(tmp_path / "in.las", tmp_path / "site")
    with pytest.warns(UserWarning, match="1 withheld point"):
        np.testing.assert_array_equal(site.terrain(max_edge=20).heights([2, 30], [2, 30]), [0, np.nan])
    np.testing.assert_allclose(site.terrain(keep_withheld=True).heights(2, 2), 9)


def test_mistakes_raise(api, hills):
    terrain, site = hills[0], api.open(hills[3])
    for mistake in [
        lambda: site.terrain(max_edge=0),
        lambda: terrain.raster(-1),
        lambda: terrain.raster(np.nan),
        lambda: terrain.raster(kind="colour"),
        lambda: terrain.raster(azimuth=10),
        lambda: terrain.raster(kind="hillshade", altitude=100),
        lambda: terrain.raster(extent=(5, 5, 0, 0)),
        lambda: terrain.raster(extent=(0, 0, 5)),
        lambda: terrain.contours(0),
        lambda: terrain.contours(base=np.inf),
        lambda: terrain.profile([[1, 2]]),
        lambda: terrain.profile([[1, 2], [1, 2]]),
        lambda: terrain.profile([[1, 2, 3], [4, 5, 6]]),
        lambda: terrain.volume(),
        lambda: terrain.volume(base="toe"),
        lambda: terrain.volume(level=np.nan),
        lambda: terrain.volume([1, 2], level=0),
        lambda: terrain.volume(against="main"),
    ]:
        with pytest.raises(ValueError, match=r"\w"):
            mistake()
    for resolution in [0.005, 1e-5]:
        with pytest.raises(api.Error, match="limit in memory"):
            terrain.raster(resolution)
    with pytest.raises(api.Error, match="too few points"):
        site.terrain(where="z > 100")
