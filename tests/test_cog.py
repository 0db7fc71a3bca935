"""GeoTIFFs are cloud-optimised: their layout by the bytes, and their overviews as GDAL reads them."""

import itertools
import struct

import numpy as np
import pytest
from PIL import TiffImagePlugin
from scipy import sparse
from surfaces import build_site, gdal, read_raster

OFFSETS, LENGTHS = 324, 325
# Both have odd sides at some level, and tiles without data.
COMMANDS = {
    "terrain": (["terrain", "raster", "--layer=old", "--max-edge=30", "--extent=-300,0,801,555"], 3),
    "change": (["change", "--from=old", "--to=new", "--spacing=2.6"], 1),
}


@pytest.fixture(scope="module")
def site(clod, tmp_path_factory):
    """Rough ground with a lake, and in one layer a stray point."""
    folder, random = tmp_path_factory.mktemp("cog"), np.random.default_rng(0)
    for layer, stray in [("old", [0, 0, 0]), ("new", [-1, 700, 0])]:
        points = random.uniform(0, [801, 300, 50], (20_000, 3))
        points = np.r_[points[np.hypot(*(points[:, :2] - 150).T) > 90], [stray]]
        site = build_site(clod, folder, *points.T, layer=layer, crs="EPSG:28992")
    return site


@pytest.fixture(scope="module", params=COMMANDS)
def cog(request, clod, site):
    """The command, its file, and the number of overviews that it should have."""
    (flags, overviews), path = COMMANDS[request.param], site.parent / f"{request.param}.tif"
    clod(*flags, site, "-o", path)
    return [*flags, site], path, overviews


def halved(bands):
    """The mean by area of the pixels with data, on a grid of half as many over the same extent."""

    def shares(count):
        old, new = np.arange(count + 1), np.linspace(0, count, -(-count // 2) + 1)
        overlap = np.minimum(new[1:, None], old[1:]) - np.maximum(new[:-1, None], old[:-1])
        return sparse.csr_array(np.where(overlap > 1e-9, overlap, 0))

    rows, columns = map(shares, bands.shape[1:])
    both = np.nan_to_num(bands), 1.0 * ~np.isnan(bands)
    total, area = (np.array([rows @ band @ columns.T for band in it]) for it in both)
    return total / np.where(area > 0, area, np.nan)


def test_gdal_finds_overviews_that_average_the_pixels_with_data(cog, tmp_path):
    _, path, overviews = cog
    info, finer, _, _ = read_raster(path)
    assert info["metadata"]["IMAGE_STRUCTURE"]["LAYOUT"] == "COG"
    assert [len(band["overviews"]) for band in info["bands"]] == [overviews] * len(finer)
    assert 0.1 < np.isnan(finer[0]).mean() < 0.99
    for level in range(overviews):
        gdal("gdal_translate", "-ovr", level, path, tmp_path / "level.tif")
        about, coarser, _, _ = read_raster(tmp_path / "level.tif")
        assert about["cornerCoordinates"] == info["cornerCoordinates"]
        np.testing.assert_allclose(coarser, halved(finer), atol=1e-4)
        finer = coarser
    assert max(finer.shape[1:]) <= 256


def test_directories_come_first_and_then_tiles_from_the_smallest_level(cog):
    _, path, overviews = cog
    content, levels = path.read_bytes(), []
    (offset,) = struct.unpack_from("<I", content, 4)
    note = content[8:offset].rstrip(b"\0").split(b"\n", 1)
    assert note[0] == b"GDAL_STRUCTURAL_METADATA_SIZE=%06d bytes" % len(note[1])
    with path.open("rb") as file:
        while offset:
            tags = TiffImagePlugin.ImageFileDirectory_v2(content[:8])
            file.seek(offset)
            tags.load(file)
            levels.append(tags)
            assert offset < (tags.next or 4096)
            offset = tags.next
    assert len(levels) == overviews + 1
    tiles = [tile for tags in levels[::-1] for tile in zip(tags[OFFSETS], tags[LENGTHS], strict=True)]
    for (start, length), (following, _) in itertools.pairwise([*tiles, (len(content) + 4, 0)]):
        end = start + length
        assert content[start - 4 : start] == struct.pack("<I", length)
        assert content[end : following - 4] == content[end - 4 : end]


def test_the_bytes_do_not_depend_on_the_threads(clod, cog, tmp_path):
    command, path, _ = cog
    for threads in [1, 3]:
        clod(*command, "-o", tmp_path / "again.tif", env={"RAYON_NUM_THREADS": threads})
        assert (tmp_path / "again.tif").read_bytes() == path.read_bytes()
    assert [it.name for it in tmp_path.iterdir()] == ["again.tif"]
