"""Boxes in clod's COPC, as three readers find them. Each has its own idea of where the octree lies."""

import copclib
import laspy
import numpy as np
import pytest
from readers import read_with_pdal

# The sides of each cloud in millimetres, and its points.
CLOUDS = {
    "field": ((90_001, 60_000, 7_000), 60_000),
    "flat": ((50_000, 80_003, 0), 60_000),
    "wall": ((0, 70_001, 20_000), 40_000),
    "strip": ((900_007, 300, 100), 40_000),
    "pole": ((0, 0, 777), 40_000),
    "two places": ((1, 0, 0), 30_000),
    "one place": ((0, 0, 0), 230_000),
    "one point": ((0, 0, 0), 1),
}


@pytest.mark.parametrize("name", CLOUDS)
def test_every_reader_finds_the_points_of_a_box(clod, pdal, tmp_path, name):
    (sides, count), random = CLOUDS[name], np.random.default_rng(len(name))
    header = laspy.LasHeader(version="1.4", point_format=6)
    header.scales, header.offsets = [0.001] * 3, [524_270, 5_800_000, -3]
    source = laspy.LasData(header)
    steps = random.integers(0, 9_999, 3) + random.integers(0, np.add(sides, 1), (count, 3))
    source.X, source.Y, source.Z = steps.T
    source.write(tmp_path / "in.las")
    clod("build", tmp_path / "in.las", "-o", tmp_path / "site")
    clod("query", tmp_path / "site", "-o", path := tmp_path / "out.copc.laz")

    by_copclib, xyz = copclib.FileReader(str(path)), source.xyz
    assert by_copclib.ValidateSpatialBounds()
    counts = [node.point_count for node in by_copclib.GetAllNodes()]
    assert (sum(counts), min(counts) > 0, max(counts) <= 100_000) == (count, True, True)
    with laspy.CopcReader.open(path) as by_laspy:
        info = by_laspy.copc_info
        np.testing.assert_allclose(info.center - info.halfsize, xyz.min(axis=0), rtol=0, atol=1e-8)
        assert len(by_laspy.query(laspy.Bounds(xyz.min(axis=0), xyz.max(axis=0)), resolution=1e-12)) == count
        for attempt in range(3):
            corners = np.sort(xyz[random.integers(0, count, 2)], axis=0)
            low, high = corners[0] - 0.0004, corners[1] + 0.0004
            inside = ((low < xyz) & (xyz < high)).all(axis=1).sum()
            assert len(by_copclib.GetPointsWithinBox(copclib.Box(*low, *high))) == inside
            assert len(by_laspy.query(laspy.Bounds(low, high))) == inside
            if attempt == 0:
                bounds = ",".join(f"[{a},{b}]" for a, b in zip(low, high, strict=True))
                reader = {"type": "readers.copc", "filename": str(path), "bounds": f"({bounds})"}
                assert len(read_with_pdal(pdal, reader, tmp_path)) == inside
