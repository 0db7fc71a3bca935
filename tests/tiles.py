"""Small made-up tiles, and ways to compare what comes of them."""

import laspy
import numpy as np
import pyproj


def write_tile(path, count, seed=0, corner=(85_000, 446_000), epsg=28992):
    """Writes 200 × 200 m of rolling ground with random attributes, and returns the path."""
    random = np.random.default_rng(seed)
    header = laspy.LasHeader(version="1.4", point_format=7)
    header.scales, header.offsets = [0.001] * 3, [85_000, 446_000, 0]
    header.add_crs(pyproj.CRS.from_epsg(epsg))
    tile = laspy.LasData(header)
    x, y = random.uniform(0, 200, (2, count))
    tile.x, tile.y, tile.z = x + corner[0], y + corner[1], 5 * np.sin(x / 20) + 3 * np.cos(y / 15)
    for name in ("intensity", "red", "green", "blue"):
        tile[name] = random.integers(20_000, 65_536, count)
    tile.classification = random.choice([1, 2, 6], count)
    tile.gps_time = random.uniform(0, 1000, count)
    tile.write(path)
    return path


def files_of(folder):
    """The content of each visible file below a folder, by its path there."""
    paths = (path for path in folder.rglob("*") if path.is_file() and not path.name.startswith("."))
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}
