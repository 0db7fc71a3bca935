"""Builds clod sites from lidar files, and reads their points and terrain into numpy."""

from . import derive
from ._build import build
from ._native import (
    VERSION,
    DamagedInputError,
    DamagedSiteError,
    Error,
    InputChangedError,
    NoSiteError,
    StorageError,
)
from ._site import Site, View, open
from ._terrain import Mesh, Raster, Terrain, Volume

__version__ = VERSION
__all__ = [
    "DamagedInputError",
    "DamagedSiteError",
    "Error",
    "InputChangedError",
    "Mesh",
    "NoSiteError",
    "Raster",
    "Site",
    "StorageError",
    "Terrain",
    "View",
    "Volume",
    "__version__",
    "build",
    "derive",
    "open",
]
