"""Builds clod sites from lidar files, and reads their points into numpy."""

from ._build import build
from ._native import VERSION, Error
from ._site import Site, View, open

__version__ = VERSION
__all__ = ["Error", "Site", "View", "__version__", "build", "open"]
