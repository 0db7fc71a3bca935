"""Writes the scene that the tests of the controls measure, and prints the degrees of four places in it.

It is a level yard of 40 x 40 m at a height of 100 m, with a shed of 10 x 10 m in the middle. The roof is 5 m
up in old.las and 8 m up in new.las. The CRS is in US survey feet, so no length is right by accident.
"""

import json
import sys
from pathlib import Path

import laspy
import numpy as np
import pyproj

CRS = pyproj.CRS("EPSG:2227")
FOOT = 1200 / 3937
ORIGIN = np.array([6_000_000, 2_100_000])

x, y = (axis.ravel() for axis in np.mgrid[0:40.1:0.5, 0:40.1:0.5])
is_roof = (np.abs(x - 20) <= 5) & (np.abs(y - 20) <= 5)
for name, roof in [("old", 5), ("new", 8)]:
    las = laspy.create(point_format=6)
    las.header.offsets, las.header.scales = [*ORIGIN, 0], [0.001] * 3
    las.header.add_crs(CRS)
    las.x, las.y, las.z = ORIGIN[0] + x / FOOT, ORIGIN[1] + y / FOOT, (100 + roof * is_roof) / FOOT
    las.classification = np.where(is_roof, 6, 2)
    las.intensity = (x * 10).astype(int)
    las.gps_time = 1000 + y
    las.write(Path(sys.argv[1], f"{name}.las"))

to_degrees = pyproj.Transformer.from_crs(CRS, CRS.geodetic_crs, always_xy=True)
corners = [(5, 5), (35, 5), (35, 35), (5, 35)]
print(json.dumps([to_degrees.transform(*(ORIGIN + np.array(corner) / FOOT)) for corner in corners]))
