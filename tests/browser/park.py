"""Writes park.las into a folder: the yard of yard.py without its shed, and with what makes measuring hard.

Crowns of 2 x 2 m stand 20 m high at (5, 5) and (35, 10). The 3 x 3 points around (20, 20) are 4 m up and of
class 1, and the one at (25, 20) is withheld. `depth` is 2.01 along y = 20, and has no data west of x = 15.
"""

import sys
from pathlib import Path

import laspy
import numpy as np
import pyproj

FOOT = 1200 / 3937
ORIGIN = np.array([6_000_000, 2_100_000])

x, y = (axis.ravel() for axis in np.mgrid[0:40.1:0.5, 0:40.1:0.5])


def around(east, north, reach):
    return (np.abs(x - east) <= reach) & (np.abs(y - north) <= reach)


is_tree, is_heap = around(5, 5, 1) | around(35, 10, 1), around(20, 20, 0.5)
las = laspy.create(point_format=6)
las.add_extra_dim(laspy.ExtraBytesParams("depth", "f4", no_data=[-9999]))
las.header.offsets, las.header.scales = [*ORIGIN, 0], [0.001] * 3
las.header.add_crs(pyproj.CRS("EPSG:2227"))
las.x, las.y, las.z = ORIGIN[0] + x / FOOT, ORIGIN[1] + y / FOOT, (100 + 20 * is_tree + 4 * is_heap) / FOOT
las.classification = np.select([is_tree, is_heap], [5, 1], 2)
las.withheld = around(25, 20, 0)
las.scan_angle = np.full(len(x), 2500)
las.depth = np.where(x < 15, -9999, (y + 0.1) / 10)
las.write(Path(sys.argv[1], "park.las"))
