"""Surveys to derive columns for, and ways to read those back."""

import shutil

import laspy
import numpy as np
import pyproj
from scipy.interpolate import LinearNDInterpolator
from tiles import files_of

CORNER = np.array([85_400.0, 446_400.0])


def terrain(x, y):
    return 3 * np.sin(x / 40) + 2 * np.cos(y / 30) + x / 20


def village(count, corner=(0, 0), size=(240, 240), seed=0):
    """Rolling ground of class 2, a flat roof of class 6 in each 60 m square, and a lake without points."""
    random = np.random.default_rng(seed)
    x, y = random.uniform(corner, np.add(corner, size), (count, 2)).T
    is_dry = np.hypot(x - 215, y - 120) > 35
    x, y = x[is_dry], y[is_dry]
    is_roof = (abs(x % 60 - 30) < 8) & (abs(y % 60 - 30) < 11)
    roof = terrain(x // 60 * 60 + 30, y // 60 * 60 + 30) + 8
    z = np.where(is_roof, roof, terrain(x, y)) + random.normal(0, 0.02, len(x))
    return np.column_stack([x + CORNER[0], y + CORNER[1], z]), np.where(is_roof, 6, 2)


def write_survey(path, positions, classes, point_format=1, epsg=28992, first_time=0, **columns):
    """Its GPS times number the points."""
    header = laspy.LasHeader(version="1.4" if point_format > 5 else "1.2", point_format=point_format)
    header.scales, header.offsets = [0.001] * 3, [*np.floor(positions[0, :2]), 0]
    if epsg:
        header.add_crs(pyproj.CRS.from_epsg(epsg))
    for name in columns.keys() - set(header.point_format.dimension_names):
        header.add_extra_dim(laspy.ExtraBytesParams(name, columns[name].dtype))
    las = laspy.LasData(header)
    las.x, las.y, las.z = positions.T
    las.classification, las.gps_time = classes, first_time + np.arange(len(positions))
    for name, values in columns.items():
        las[name] = values
    las.write(path)
    return path


def in_time(las):
    las.points = las.points[np.argsort(las.gps_time, kind="stable")]
    return las


def read(clod, site, *flags):
    """All points with their derived columns, in the order of their times."""
    clod("query", site, "-o", path := site.with_name("read.las"), *flags)
    return in_time(laspy.read(path))


def lengths(las, name):
    """With NaN for no data."""
    return np.where(las[name].array == -(2**31), np.nan, las[name])


def above(points, surface):
    """By scipy, from a corner nearby so that its arithmetic is exact enough."""
    corner = surface[0, :2]
    return points[:, 2] - LinearNDInterpolator(surface[:, :2] - corner, surface[:, 2])(points[:, :2] - corner)


def refused(clod, site, step, *flags, status=1):
    """The message of a step that must fail, and leave every file as it was."""
    before = files_of(site)
    message = clod("derive", step, site, *flags, status=status).stderr
    assert files_of(site) == before
    return message


def copy_of(site, folder, name="site"):
    return shutil.copytree(site, folder / name)
