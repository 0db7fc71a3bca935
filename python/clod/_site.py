"""An opened site: what it holds, its points, and its page."""

import html
import json
import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypedDict, Unpack
from urllib.parse import urlencode

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._flags import Address, flags


class Filters(TypedDict, total=False):
    """The filters of `clod query`. Coordinates are in the site's CRS, and distances in metres."""

    box: Sequence[float]
    polygon: object
    exclude_polygon: object
    corridor: object
    width: float
    where: str | Sequence[str]
    lod: float
    spacing: float
    max_points: int
    eye: Sequence[float]
    target: Sequence[float]
    fov: float
    aspect: float
    near: Sequence[float]
    k: int
    layer: str
    cell: str


@dataclass(frozen=True)
class View:
    """A site's page, which a notebook shows in a frame."""

    url: str
    height: int

    def _repr_html_(self) -> str:
        source, style = html.escape(self.url), f"width: 100%; height: {self.height:d}px; border: 0"
        return f'<iframe src="{source}" title="Point cloud" style="{style}" allowfullscreen></iframe>'


class Site:
    """A site in a folder, on a web host or in a bucket."""

    def __init__(self, address: Address) -> None:
        self.address = os.fspath(address)
        self._native = _native.Site(self.address)
        self._url: str | None = None

    @property
    def info(self) -> dict[str, Any]:
        """What `clod info --json` prints."""
        info: dict[str, Any] = json.loads(self._native.info())
        return info

    def query(
        self, columns: Sequence[str] | None = None, **filters: Unpack[Filters]
    ) -> dict[str, NDArray[Any]]:
        """The points that pass the filters, as an array for each column: by default, for all."""
        names = [columns] if isinstance(columns, str) else columns
        found = self._native.query(flags(filters), None if names is None else list(names))
        return {name: np.frombuffer(values, dtype) for name, dtype, values in found}

    def count(self, **filters: Unpack[Filters]) -> int:
        """The number of points that pass the filters."""
        return self._native.count(flags(filters))

    def show(self, height: int = 600, **attributes: str | int) -> View:
        """The viewer, served from this process. `color="height"` and the like set its attributes."""
        self._url = self._url or self._native.serve()
        query = urlencode(
            {
                name.replace("_", "-"): str(value).lower() if isinstance(value, bool) else value
                for name, value in attributes.items()
            }
        )
        return View(f"{self._url}?{query}".rstrip("?"), height)

    def __repr__(self) -> str:
        return f"<clod.Site of {self.info['points']:,} points at {self._native}>"


def open(address: Address) -> Site:
    """Opens the site at a path, an `http(s)://` URL or an `s3://` URL."""
    return Site(address)
