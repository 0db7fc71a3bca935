"""3D Tiles, read back as the specification says and held against pyproj."""

import json
import struct

import numpy as np
import pytest
from clouds import make_las, scatter, write_las
from pyproj import CRS, Transformer
from scipy.spatial import KDTree

COMPONENTS = {5121: "u1", 5123: "<u2", 5126: "<f4"}


def read_glb(path):
    """The attributes of a tile, with earth-centred positions."""
    data = path.read_bytes()
    magic, _, total, length = struct.unpack_from("<4sIII", data)
    assert (magic, total) == (b"glTF", len(data))
    gltf, buffer = json.loads(data[20 : 20 + length]), data[28 + length :]
    attributes = {}
    for name, index in gltf["meshes"][0]["primitives"][0]["attributes"].items():
        accessor = gltf["accessors"][index]
        view, kind = (
            gltf["bufferViews"][accessor["bufferView"]],
            np.dtype(COMPONENTS[accessor["componentType"]]),
        )
        shape = (accessor["count"], 3 if accessor["type"] == "VEC3" else 1)
        attributes[name] = np.ndarray(
            shape, kind, buffer, view["byteOffset"], (view["byteStride"], kind.itemsize)
        )
    x, y, z = (attributes["POSITION"] + np.array(gltf["nodes"][0]["translation"])).T
    return attributes | {"POSITION": np.column_stack([x, -z, y])}


def tiles_of(path, error=np.inf):
    """The contents of a tileset and of those that it links to, each checked against the tiles above it."""
    tileset = json.loads(path.read_text())
    assert (tileset["asset"]["version"], tileset["root"]["refine"]) == ("1.1", "ADD")

    def visit(tile, error):
        assert tile["geometricError"] <= error
        found = [part for child in tile.get("children", []) for part in visit(child, tile["geometricError"])]
        if uri := tile.get("content", {}).get("uri"):
            found += (
                tiles_of(path.parent / uri, error) if uri.endswith(".json") else [read_glb(path.parent / uri)]
            )
        middle, *axes = np.reshape(tile["boundingVolume"]["box"], (4, 3))
        inside = (np.vstack([part["POSITION"] for part in found]) - middle) @ np.linalg.inv(axes)
        assert np.abs(inside).max() <= 1
        return found

    return visit(tileset["root"], min(error, tileset["geometricError"]))


def exported(clod, site, folder, *options):
    clod("export", site, "--3d-tiles", folder, *options)
    tiles = tiles_of(folder / "tileset.json")
    assert len(tiles) == len(list(folder.rglob("*.glb")))
    return {name: np.vstack([tile[name] for tile in tiles]) for name in tiles[0]}, tiles


def test_every_point_lies_where_pyproj_says_with_its_colour_and_class(clod, tmp_path):
    las = make_las(scatter(60_000, (400_000, 260_000, 100), (400, 300, 60)), 7, crs=CRS("EPSG:2991+6360"))
    las.classification, las.red = np.arange(60_000) % 200, np.full(60_000, 128 * 257)
    las.write(tmp_path / "in.las")
    clod("build", tmp_path / "in.las", "-o", tmp_path / "site")
    points, tiles = exported(clod, tmp_path / "site", tmp_path / "globe", "--height-offset", "-22.5")

    order = np.argsort(points["_INTENSITY"][:, 0])
    latitude, longitude = Transformer.from_crs(2991, 4326).transform(las.x, las.y)
    expected = Transformer.from_crs(4979, 4978).transform(
        latitude, longitude, np.array(las.z) * 1200 / 3937 - 22.5
    )
    np.testing.assert_allclose(points["POSITION"][order].T, expected, rtol=0, atol=0.001)
    np.testing.assert_array_equal(points["_CLASSIFICATION"][order, 0], las.classification)
    np.testing.assert_allclose(points["COLOR_0"] / 65535, [[0.21586, 0, 0]] * 60_000, atol=1e-4)
    assert len(tiles) >= 4, "detail rises in steps"


def test_a_large_export_is_split_over_tilesets_that_lose_nothing(clod, tmp_path):
    # Within one cell, so that all blocks hang from one.
    positions = scatter(600_000, (2**19, 5 * 2**20, 0), (1000, 1000, 1))
    clod("build", write_las(tmp_path / "in.las", positions, 0, crs=CRS(32632)), "-o", tmp_path / "site")
    points, _ = exported(clod, tmp_path / "site", tmp_path / "globe")
    assert len(points["POSITION"]) == len(positions)
    assert list((tmp_path / "globe/tiles").rglob("*.json"))


@pytest.fixture(scope="module")
def site(clod, tmp_path_factory):
    """A site without a CRS."""
    folder = tmp_path_factory.mktemp("export")
    clod("build", write_las(folder / "in.las", scatter(40_000)), "-o", folder / "site")
    return folder / "site"


@pytest.mark.parametrize(
    "filters", ["--max-points 500", "--box 500010,5400010,500012,5400030", "--where z>109"]
)
def test_filters_select_what_they_do_in_a_query(clod, site, tmp_path, filters):
    points, _ = exported(clod, site, tmp_path, "--source-crs", "EPSG:32632", *filters.split())
    rows = clod("query", site, "-o", "-", *filters.split()).stdout.splitlines()[1:]
    selected = np.loadtxt(rows, delimiter=",", usecols=(0, 1, 2))
    expected = np.column_stack(Transformer.from_crs(CRS(32632).to_3d(), 4978).transform(*selected.T))
    assert len(points["POSITION"]) == len(expected)
    assert KDTree(points["POSITION"]).query(expected)[0].max() < 0.001


def test_an_export_replaces_only_an_export(clod, site, tmp_path):
    placed = ("--source-crs", "EPSG:32632")
    (tmp_path / "index.html").write_text("mine")
    exported(clod, site, tmp_path, *placed)
    assert len(exported(clod, site, tmp_path, *placed, "--max-points", 9)[0]["POSITION"]) == 9

    for options, cause in [((), "--source-crs"), ((*placed, "--where", "z<0"), "misses the data")]:
        assert cause in clod("export", site, "--3d-tiles", tmp_path, *options, status=1).stderr
    assert sum(len(tile["POSITION"]) for tile in tiles_of(tmp_path / "tileset.json")) == 9
    assert sorted(path.name for path in tmp_path.iterdir()) == ["index.html", "tiles", "tileset.json"]

    (tmp_path / "tileset.json").write_text("{}")
    assert "did not make" in clod("export", site, "--3d-tiles", tmp_path, *placed, status=1).stderr
