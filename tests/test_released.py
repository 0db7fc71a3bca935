"""A site of each format version, kept as it was built, must open whole for ever.

Never rebuild these. `sites/N/` holds the manifest and packs that version N made of `survey()`.
"""

import shutil

import laspy
import numpy as np
import pyproj
import pytest
from harness import ROOT

SITES = sorted((ROOT / "tests/sites").iterdir())


def survey(layer):
    """Scan lines over a slope, by arithmetic alone. Layer `old` is large enough for a tree, with a double."""
    count = {"old": 50_000, "new": 300}[layer]
    header = laspy.LasHeader(version="1.4", point_format=7)
    header.scales, header.offsets = [0.01] * 3, [85_000, 446_000, 0]
    header.add_extra_dim(laspy.ExtraBytesParams("depth", "f4"))
    header.add_crs(pyproj.CRS.from_epsg(28992))
    las, index = laspy.LasData(header), np.arange(count).clip(1)
    las.X, las.Y, las.Z = index % 250 * 40, index // 250 * 40 + index % 250 * 8, index % 250 // 10
    las.gps_time, las.intensity, las.red = 1000 + index / 1024, index // 1000, index // 250 * 257
    las.classification, las.depth = np.where(index % 250 < 200, 2, 40), index // 5000 / 4
    return las


def assert_holds(clod, site, layer, tmp_path):
    clod("query", site, "--layer", layer, "-o", tmp_path / "back.las")
    found, expected = laspy.read(tmp_path / "back.las"), survey(layer)
    assert np.array_equal(np.sort(found.points.array), np.sort(expected.points.array))
    assert found.header.parse_crs().to_epsg() == 28992


@pytest.mark.parametrize("site", SITES, ids=lambda site: site.name)
def test_it_gives_back_every_point_and_can_be_changed(clod, site, tmp_path):
    clod("check", site)
    for layer in ("old", "new"):
        assert_holds(clod, site, layer, tmp_path)
    copy = shutil.copytree(site, tmp_path / "site")
    survey("new").write(tmp_path / "more.las")
    clod("build", tmp_path / "more.las", "-o", copy, "--layer", "old", "--append")
    clod("build", "-o", copy, "--layer", "old", "--remove", "more.las")
    assert_holds(clod, copy, "old", tmp_path)
