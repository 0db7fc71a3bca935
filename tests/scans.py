"""Made-up scans for the tests of building, and what is compared of the sites made from them."""

import io
import json

import laspy
import numpy as np

ORIGIN = (500_000, 5_400_000, 0)


def write_scan(path, points, seed=0, point_format=1, scale=0.001, offset=ORIGIN):
    """Writes positions relative to `ORIGIN`, with attributes that tell every point apart."""
    random = np.random.default_rng(seed)
    header = laspy.LasHeader(point_format=point_format, version="1.4" if point_format > 5 else "1.2")
    header.scales, header.offsets = [scale] * 3, offset
    scan = laspy.LasData(header)
    scan.x, scan.y, scan.z = (np.asarray(points) + ORIGIN).T
    scan.intensity = random.integers(0, 4000, len(points))
    scan.classification = random.choice([1, 2, 6], len(points))
    scan.gps_time = seed * 1e4 + np.arange(len(points)) / 1024
    path.parent.mkdir(parents=True, exist_ok=True)
    scan.write(path)
    return path


def write_ground(path, count, corner=(0, 0), size=100, seed=0, **options):
    """Writes a square of rolling ground, in random order."""
    x, y = (np.random.default_rng(seed).uniform(0, size, (count, 2)) + corner).T
    return write_scan(path, np.column_stack([x, y, 4 * np.sin(x / 17) * np.cos(y / 23)]), seed, **options)


def spoil_a_late_chunk(path):
    data = bytearray(path.read_bytes())
    data[-9000:-5000] = bytes(4000)
    path.write_bytes(data)


def sorted_records(*scans):
    """The bytes of every record, in an order that depends on them alone."""
    records = np.concatenate([scan.points.array for scan in scans])
    return np.sort(records.view(f"V{records.itemsize}"))


def read_back(clod, site, *filters):
    """What laspy reads of a site's points."""
    path = site.parent / f"{site.name}.las"
    clod("query", site, *filters, "-o", path)
    return laspy.read(path)


def ranked_points(clod, site, *filters):
    """Rows of x, y, z, time and cLoD, sorted."""
    header, _, body = clod("query", site, *filters, "--columns", "gps_time,clod", "-o", "-").stdout.partition(
        "\n"
    )
    columns = [header.split(",").index(name) for name in ("x", "y", "z", "gps_time", "clod")]
    rows = np.loadtxt(io.StringIO(body), delimiter=",", usecols=columns, ndmin=2)
    return rows[np.lexsort(rows.T[::-1])]


def packs(site):
    """The size of each pack, by name."""
    return {path.name: path.stat().st_size for path in (site / "packs").iterdir()}


def manifest(site):
    return json.loads((site / "clod.json").read_text())
