"""An opened site: what it holds, its points, its terrain and its page."""

from __future__ import annotations  # So that `help` shows the names of the type aliases.

import html
import json
import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias
from urllib.parse import urlencode

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._flags import Address, Numbers, Shape, Texts, flags, is_shape, refuses_unknown_keywords, without
from ._notes import warn
from ._terrain import Terrain, _listed

Columns: TypeAlias = dict[str, NDArray[Any]]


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

    @refuses_unknown_keywords
    def query(
        self,
        columns: Sequence[str] | None = None,
        *,
        box: Numbers | str | None = None,
        polygon: Shape | None = None,
        exclude_polygon: Shape | Iterable[Shape] | None = None,
        corridor: Shape | None = None,
        width: float | None = None,
        where: Texts | None = None,
        lod: float | None = None,
        spacing: float | None = None,
        max_points: float | None = None,
        eye: Numbers | str | None = None,
        target: Numbers | str | None = None,
        fov: float | None = None,
        aspect: float | None = None,
        near: Numbers | str | None = None,
        k: int | None = None,
        cell: str | None = None,
        layer: str | None = None,
    ) -> Columns:
        """The points that pass the filters, as an array for each column: by default, for all.

        The filters are those of `clod query`. Coordinates are in the site's CRS, and distances in metres.
        """
        _, points = _next_of(self._tables(without(locals(), "columns"), columns, sys.maxsize))
        return points

    @refuses_unknown_keywords
    def batches(
        self,
        columns: Sequence[str] | None = None,
        *,
        size: float = 1_000_000,
        box: Numbers | str | None = None,
        polygon: Shape | None = None,
        exclude_polygon: Shape | Iterable[Shape] | None = None,
        corridor: Shape | None = None,
        width: float | None = None,
        where: Texts | None = None,
        lod: float | None = None,
        spacing: float | None = None,
        max_points: float | None = None,
        eye: Numbers | str | None = None,
        target: Numbers | str | None = None,
        fov: float | None = None,
        aspect: float | None = None,
        near: Numbers | str | None = None,
        k: int | None = None,
        cell: str | None = None,
        layer: str | None = None,
    ) -> Iterator[Columns]:
        """What `query` gives, `size` points at a time, in bounded memory. Only the last batch has fewer."""
        if not 1 <= size <= sys.maxsize or size % 1:
            raise ValueError(f"size must be a whole number from 1, not {size}")
        size = int(size)
        return _batches_of(self._tables(without(locals(), "columns", "size"), columns, size), size)

    @refuses_unknown_keywords
    def count(
        self,
        *,
        box: Numbers | str | None = None,
        polygon: Shape | None = None,
        exclude_polygon: Shape | Iterable[Shape] | None = None,
        corridor: Shape | None = None,
        width: float | None = None,
        where: Texts | None = None,
        lod: float | None = None,
        spacing: float | None = None,
        max_points: float | None = None,
        eye: Numbers | str | None = None,
        target: Numbers | str | None = None,
        fov: float | None = None,
        aspect: float | None = None,
        near: Numbers | str | None = None,
        k: int | None = None,
        cell: str | None = None,
        layer: str | None = None,
    ) -> int:
        """The number of points that pass the filters of `query`."""
        return self._native.count(flags(without(locals())))

    @refuses_unknown_keywords
    def terrain(
        self,
        *,
        max_edge: float | None = None,
        keep_withheld: bool = False,
        box: Numbers | str | None = None,
        polygon: Shape | None = None,
        exclude_polygon: Shape | Iterable[Shape] | None = None,
        corridor: Shape | None = None,
        width: float | None = None,
        where: Texts | None = None,
        lod: float | None = None,
        spacing: float | None = None,
        max_points: float | None = None,
        eye: Numbers | str | None = None,
        target: Numbers | str | None = None,
        fov: float | None = None,
        aspect: float | None = None,
        near: Numbers | str | None = None,
        k: int | None = None,
        cell: str | None = None,
        layer: str | None = None,
    ) -> Terrain:
        """The Delaunay surface of the points that pass the filters of `query`, less the withheld ones.

        It has a hole for each triangle with an edge of more than `max_edge` metres.
        """
        filters = flags(without(locals(), "max_edge", "keep_withheld"))
        native = _native.Terrain(self._native, filters, max_edge, keep_withheld)
        warn(native.notes, calls_between=2)
        return Terrain(native)

    @refuses_unknown_keywords
    def section(
        self,
        output: Address,
        *,
        thickness: float,
        line: ArrayLike | Shape | None = None,
        plan: float | None = None,
        every: float | None = None,
        resolution: float | None = None,
        color: Literal["ink", "rgb", "intensity", "height"] = "ink",
        feet: bool = False,
        keep_withheld: bool = False,
        box: Numbers | str | None = None,
        polygon: Shape | None = None,
        exclude_polygon: Shape | Iterable[Shape] | None = None,
        corridor: Shape | None = None,
        width: float | None = None,
        where: Texts | None = None,
        lod: float | None = None,
        spacing: float | None = None,
        max_points: float | None = None,
        eye: Numbers | str | None = None,
        target: Numbers | str | None = None,
        fov: float | None = None,
        aspect: float | None = None,
        near: Numbers | str | None = None,
        k: int | None = None,
        cell: str | None = None,
        layer: str | None = None,
    ) -> dict[str, Any]:
        """Draws a cut along a `line`, or round the z `plan`, to scale as `.png`, `.tif` or `.dxf`.

        The line is rows of x and y, or a shape. With `every`, it is the centre line of cross-sections of some
        `width`. The result is what `clod section --json` prints.
        """
        if line is not None and not is_shape(line):
            line = _listed(line)
        outcome, notes = self._native.section(flags(without(locals())))
        warn(notes, calls_between=2)
        summary: dict[str, Any] = json.loads(outcome)
        return summary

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

    def _tables(self, filters: dict[str, object], columns: Sequence[str] | None, size: int) -> _native.Tables:
        names = [columns] if isinstance(columns, str) else columns
        return self._native.tables(flags(filters), None if names is None else list(names), size)


def _next_of(tables: _native.Tables) -> tuple[int, Columns]:
    count, columns = tables.next()
    return count, {name: np.frombuffer(values, dtype) for name, dtype, values in columns}


def _batches_of(tables: _native.Tables, size: int) -> Iterator[Columns]:
    count = size
    while count == size:
        count, points = _next_of(tables)
        if count:
            yield points


def open(address: Address) -> Site:
    """Opens a site, COPC, EPT, Potree 2 or a catalogue, at a path, an `http(s)://` URL or an `s3://` URL."""
    return Site(address)
