"""Builds clod sites from lidar files, and reads their points into numpy."""

from ._build import build
from ._native import Error, __version__
from ._site import Site, View, open

__all__ = ["Error", "Site", "View", "__version__", "build", "open"]
