"""A reader of the site format, written from docs/format.md alone to show that the page is enough.

layer = Layer(Path("site"))
points = layer.points()
records = points.records(layer.sources[0])
"""

from .chunks import FormatError
from .layer import Layer
from .points import Points

__all__ = ["FormatError", "Layer", "Points"]
