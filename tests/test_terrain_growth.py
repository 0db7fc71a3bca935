"""The awkward inputs of bench/growth.py, whose shortcuts must leave the results exact."""

import numpy as np
import pytest
from PIL import Image
from scipy.spatial import ConvexHull, Delaunay
from surfaces import build_site, gdal, read_raster, table

COUNT = 130_000


def strip(along, across):
    return np.c_[along * 800 - across * 0.6, along * 600 + across * 0.8]


def ring(along, across):
    return (200 + across[:, None]) * np.c_[np.cos(2 * np.pi * along), np.sin(2 * np.pi * along)]


def field_and_stray(along, across):
    return np.r_[np.c_[along, across][1:] * 40, [[700, 500]]]


def plane(x, y):
    return x - 2 * y


def site_on_plane(clod, folder, places, **options):
    return build_site(clod, folder, *places.T, plane(*places.T), **options)


@pytest.fixture(scope="module", params=[strip, ring, field_and_stray])
def shape(request, clod, tmp_path_factory):
    """A site of several tiles that lies on one plane, and scipy's triangulation of it."""
    places = np.unique(request.param(*np.random.default_rng(3).random((2, COUNT))).round(5), axis=0)
    return site_on_plane(clod, tmp_path_factory.mktemp("shape"), places, scale=1e-5), Delaunay(places)


def test_a_mesh_has_scipys_triangles(clod, shape, tmp_path):
    site, reference = shape
    count = clod.json("terrain", "mesh", site, "-o", tmp_path / "mesh.ply")["vertices"]
    body = (tmp_path / "mesh.ply").read_bytes().partition(b"end_header\n")[2]
    vertices = np.frombuffer(body, "<f8", 3 * count).reshape(-1, 3).round(5)
    faces = np.frombuffer(body, "u1,3<u4", offset=24 * count)["f1"]
    assert (count, len(faces)) == (len(reference.points), len(reference.simplices))
    ranks = np.lexsort(vertices.T[::-1]).argsort()
    ours, theirs = ({*map(tuple, np.sort(it).tolist())} for it in (ranks[faces], reference.simplices))
    # Qhull's arithmetic is not exact, which shows among the smallest triangles only.
    differing = reference.points[np.array([*(ours ^ theirs)], int).reshape(-1, 3)]
    assert len(differing) < 100
    assert np.ptp(differing, axis=1).max(initial=0) < 0.5


@pytest.mark.parametrize("name", ["out.tif", "out.png"])
def test_a_raster_has_values_on_the_hull_only(clod, shape, tmp_path, name):
    site, reference = shape
    clod("terrain", "raster", site, "-o", tmp_path / name)
    _, bands, x, y = read_raster(tmp_path / name)
    hull = Delaunay(reference.points[np.unique(reference.convex_hull)])
    expected = np.where(hull.find_simplex(np.dstack([x, y])) < 0, np.nan, plane(x, y))
    if name == "out.tif":
        np.testing.assert_allclose(bands[0], expected, atol=1e-3)
        np.testing.assert_array_equal(Image.open(tmp_path / name), bands[0])
    else:
        shares = (expected - np.nanmin(expected)) / (np.nanmax(expected) - np.nanmin(expected))
        np.testing.assert_allclose(np.where(bands[1], bands[0], np.nan), 255 * shares, atol=0.51)


def test_a_volume_against_itself_covers_the_hull(clod, shape):
    site, reference = shape
    layer = clod.json("info", site)["layers"][0]["name"]
    volume = clod.json("terrain", "volume", site, "--layer", layer, "--against", layer)
    area = ConvexHull(reference.points).volume
    assert volume == pytest.approx({"cut": 0, "fill": 0, "net": 0, "area": area}, abs=1e-3)


def test_the_lowest_point_of_each_pile_counts(clod, tmp_path):
    random = np.random.default_rng(0)
    piles = np.array([[5, 5], [5.001, 5], [2, 7]])
    which = random.integers(0, 3, 250_000)
    places = np.r_[[[0, 0], [10, 0], [10, 10], [0, 10]], piles[which]]
    heights = np.where(which == 2, 7, random.uniform(1, 900, len(which)).round(3))
    site = build_site(clod, tmp_path, *places.T, np.r_[np.zeros(4), heights])
    found = table(clod("terrain", "height", site, *(f"--at={x},{y}" for x, y in piles)).stdout)
    assert found["z"] == pytest.approx([heights[which == pile].min() for pile in range(3)])
    assert clod.json("terrain", "mesh", site)["vertices"] == 7


def test_a_raster_wider_than_one_part_has_no_seam(clod, tmp_path):
    site = site_on_plane(clod, tmp_path, np.array([[0, 0], [17_000, 0], [17_000, 3], [0, 3]]))
    clod("terrain", "raster", site, "-o", tmp_path / "wide.tif")
    _, bands, x, y = read_raster(tmp_path / "wide.tif")
    assert bands.shape == (1, 3, 17_000)
    np.testing.assert_allclose(bands[0], plane(x, y), atol=1e-3)


def test_a_change_with_a_stray_point_has_no_data_in_between(clod, tmp_path):
    places = np.random.default_rng(0).uniform(0, 300, (2000, 2)).round(3)
    site_on_plane(clod, tmp_path, places, layer="before")
    site = site_on_plane(clod, tmp_path, np.r_[places[:1500], [[-400.5, 800.5]]], layer="after")
    command = ("change", site, "--from", "before", "--to", "after", "--spacing", 1)
    clod(*command, "-o", tmp_path / "change.tif")
    cells, (_, bands, x, y) = table(clod(*command).stdout), read_raster(tmp_path / "change.tif")
    expected = np.full(bands.shape, np.nan)
    rows, columns = (y[0, 0] - cells["y"]).astype(int), (cells["x"] - x[0, 0]).astype(int)
    expected[:, rows, columns] = [cells[name] for name in cells.dtype.names[2:]]
    np.testing.assert_allclose(bands, expected, atol=1e-3)
    stray = gdal("gdallocationinfo", "-valonly", "-geoloc", "-b", 2, tmp_path / "change.tif", -400.5, 800.5)
    assert float(stray) == plane(-400.5, 800.5)
