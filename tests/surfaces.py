"""Sites with a known surface, and GDAL's view of what is made from them."""

import json
import subprocess

import laspy
import numpy as np
import pyproj
from harness import program


def build_site(clod, folder, x, y, z, *options, crs=None, scale=0.001, layer=None):
    """Builds `folder`/site from coordinates, or adds a layer to it."""
    header = laspy.LasHeader(version="1.4", point_format=6)
    header.scales = np.broadcast_to(scale, 3).astype(float)
    header.offsets = np.floor([np.min(x), np.min(y), 0])
    header.global_encoding.gps_time_type = laspy.header.GpsTimeType.STANDARD
    if crs:
        header.add_crs(pyproj.CRS(crs))
    cloud = laspy.LasData(header)
    cloud.x, cloud.y, cloud.z = x, y, z
    cloud.gps_time = 3e8 + np.arange(len(x)) / 100
    cloud.write(path := folder / f"{layer or 'cloud'}.las")
    clod("build", path, "-o", folder / "site", *(["--layer", layer] if layer else []), *options)
    return folder / "site"


def lattice(half, step=1.0):
    """The x and y of a square lattice around the origin, on which every circle ties."""
    along = np.arange(-half, half + step / 2, step)
    return (axis.ravel() for axis in np.meshgrid(along, along))


def table(text):
    """CSV as an array with named columns. Empty fields are NaN."""
    return np.atleast_1d(np.genfromtxt(text.splitlines(), delimiter=",", names=True))


def gdal(name, *arguments):
    """The output of one of GDAL's programs, which must not warn."""
    done = subprocess.run([program(name), *map(str, arguments)], capture_output=True, text=True, check=True)
    assert not done.stderr, done.stderr
    return done.stdout


def read_raster(path):
    """GDAL's description of a raster, its bands, and the x and y of the centre of each pixel."""
    info = json.loads(gdal("gdalinfo", "-json", path))
    gdal("gdal_translate", "-of", "ENVI", "-ot", "Float32", "-co", "INTERLEAVE=BSQ", path, f"{path}.raw")
    (width, height), (left, across, _, top, _, down) = info["size"], info["geoTransform"]
    x, y = np.meshgrid(left + across * (np.arange(width) + 0.5), top + down * (np.arange(height) + 0.5))
    return info, np.fromfile(f"{path}.raw", np.float32).reshape(-1, height, width), x, y


def read_features(path):
    """The features of a vector file in plan, as GDAL reads them."""
    return json.loads(gdal("ogr2ogr", "-f", "GeoJSON", "-dim", "XY", "/vsistdout/", path))["features"]
