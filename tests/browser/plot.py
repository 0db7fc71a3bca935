"""Writes a level plot of 40 x 40 m with the columns of `clod derive`, in a CRS in US survey feet.

old.las has none of them and no colours. new.las is unclassified and blue, and has, in metres from its corner:

- a 12-bit image that is red, but for y > 30, where it has no colours;
- a shed 4 m high on 5..15 x 5..15, which alone is not ground, and a pit 2 m deep on 25..35 x 5..15;
- no difference for x > 36;
- high noise, green in the image, 30 m above 18..22 x 18..22.
"""

import sys
from pathlib import Path

import laspy
import numpy as np
import pyproj

FOOT = 1200 / 3937
ORIGIN = np.array([6_000_000, 2_100_000])
NO_DATA = -(2**31)


def cloud(x, y, z, extra=()):
    las = laspy.create(point_format=7)
    las.header.offsets, las.header.scales = [*ORIGIN, 0], [0.001] * 3
    las.header.add_crs(pyproj.CRS("EPSG:2227"))
    if extra:
        las.add_extra_dims(extra)
    las.x, las.y, las.z = ORIGIN[0] + x / FOOT, ORIGIN[1] + y / FOOT, (100 + z) / FOOT
    return las


x, y = (axis.ravel() for axis in np.mgrid[0:40.1:0.5, 0:40.1:0.5])
cloud(x + 0.1, y + 0.1, 0 * x).write(Path(sys.argv[1], "old.las"))

is_above = (np.abs(x - 20) <= 2) & (np.abs(y - 20) <= 2)
is_noise = np.arange(len(x) + is_above.sum()) >= len(x)
x, y = np.append(x, x[is_above]), np.append(y, y[is_above])
is_shed, is_pit = ((np.abs(x - middle) <= 5) & (np.abs(y - 10) <= 5) for middle in (10, 30))
z = 4 * is_shed - 2 * is_pit + 30 * is_noise
new = cloud(
    x,
    y,
    z,
    [
        *(laspy.ExtraBytesParams(f"image_{name}", "u2") for name in ("red", "green", "blue")),
        laspy.ExtraBytesParams("derived_class", "u1"),
        *(
            laspy.ExtraBytesParams(name, "i4", scales=[0.001], offsets=[0], no_data=[NO_DATA])
            for name in ("height_above_ground", "difference")
        ),
    ],
)
new.red, new.green, new.blue = (np.full(len(x), value) for value in (20, 40, 220))
new.image_red = np.where(is_noise | (y > 30), 0, 3200)
new.image_green = np.where(is_noise, 3200, np.where(y > 30, 0, 640))
new.derived_class = np.select([is_noise, is_shed], [18, 1], 2)
new.height_above_ground = z + 2 * is_pit
new.points.array["difference"] = np.where(x > 36, NO_DATA, 1000 * z)
new.write(Path(sys.argv[1], "new.las"))
