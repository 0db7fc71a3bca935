"""Makes small inputs, and builds them and reads them back, for the tests of the readers."""

import csv
import io

import laspy
import numpy as np

CORNER = (500_000.0, 5_400_000.0, 100.0)


def scatter(count, corner=CORNER, size=(100, 100, 10), seed=1):
    """Random positions in a box, one to a row."""
    return np.random.default_rng(seed).uniform(corner, np.add(corner, size), (count, 3))


def make_las(positions, point_format=1, scale=0.001, crs=None):
    """A LAS file in memory whose intensity numbers the points."""
    header = laspy.LasHeader(point_format=point_format, version="1.4" if point_format >= 4 else "1.2")
    header.scales = np.full(3, scale)
    header.offsets = np.round(positions[0])
    if crs is not None:
        header.add_crs(crs)
    las = laspy.LasData(header)
    las.x, las.y, las.z = positions.T
    las.intensity = np.arange(len(positions)).astype(np.uint16)
    return las


def write_las(path, *arguments, **options):
    """Writes `make_las` to a path, and returns that."""
    make_las(*arguments, **options).write(path)
    return path


def columns_of(clod, site):
    """Every point of a site as a dictionary of columns, sorted by x, y and z."""
    names, *rows = csv.reader(io.StringIO(clod("query", site, "-o", "-").stdout))
    table = np.array([[float(cell or "nan") for cell in row] for row in rows])
    columns = dict(zip(names, table.T, strict=True))
    order = np.lexsort([columns[axis] for axis in "zyx"])
    return {name: values[order] for name, values in columns.items()}


def positions_in(columns):
    return np.column_stack([columns[axis] for axis in "xyz"])


def in_order(positions):
    """The order in which `columns_of` gives these positions."""
    return np.lexsort(positions.T[::-1])


def refusal(clod, tmp_path, *arguments):
    """The message of a build that must fail and leave no site."""
    site = tmp_path / "refused"
    message = clod("build", *arguments, "-o", site, status=1).stderr
    assert not (site / "clod.json").exists()
    return message
