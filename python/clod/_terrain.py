"""The Delaunay surface of a site's points, as numpy arrays."""

from __future__ import annotations  # So that `help` shows the names of the type aliases.

from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._flags import WHAT_A_SHAPE_IS, Numbers, Shape, is_shape, texts
from ._notes import warn

Floats: TypeAlias = NDArray[np.float64]
Base: TypeAlias = Literal["toe", "lowest", "mean"]


@dataclass(frozen=True, eq=False)
class Raster:
    """A value for each pixel."""

    values: NDArray[np.float32]
    """Rows from the top, with NaN where there is no surface."""
    transform: tuple[float, ...]
    """`(a, b, c, d, e, f)` as in `Affine`: a pixel's top left is at x = a·column + c, y = e·row + f."""


@dataclass(frozen=True, eq=False)
class Mesh:
    """All triangles of a surface."""

    vertices: Floats
    """A row of x, y and z for each vertex."""
    triangles: NDArray[np.int64]
    """A row of three indices into those for each triangle, counter-clockwise from above."""


@dataclass(frozen=True)
class Volume:
    """The space between a surface and its base."""

    cut: float
    """The cubic metres above the base."""
    fill: float
    """The cubic metres of room below the base."""
    area: float
    """The square metres on which both exist."""
    level: float | None = field(default=None, compare=False)
    """The z of a base that is "lowest" or "mean"."""

    @property
    def net(self) -> float:
        """The cut less the fill."""
        return self.cut - self.fill


class Terrain:
    """The surface that `Site.terrain` gives. It keeps what it last read, so ask one many questions.

    Coordinates are in the site's CRS. Distances, areas and volumes are in metres, and angles in degrees.
    """

    def __init__(self, native: _native.Terrain) -> None:
        self._native = native

    def heights(self, x: ArrayLike, y: ArrayLike) -> Floats:
        """The z at each place, or NaN off the surface. `x` and `y` are broadcast against each other."""
        return self._sample(x, y)[..., 0].copy()

    def slopes(self, x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
        """The steepness at each place, and the way downhill: clockwise from the y axis, or NaN if level."""
        found = self._sample(x, y)
        return found[..., 1].copy(), found[..., 2].copy()

    def profile(self, line: ArrayLike | Shape) -> dict[str, NDArray[Any]]:
        """The `distance`, `x`, `y` and `z` of a line's vertices, and of each edge that it crosses.

        The line is rows of x and y, or a shape. A new `part` starts after each stretch without a surface.
        """
        rows, notes = self._native.profile(_text_of(line) if is_shape(line) else _listed(line))
        warn(notes)
        distance, x, y, z, part = _rows(rows, 5).T.copy()
        return {"distance": distance, "x": x, "y": y, "z": z, "part": part.astype(np.int64)}

    def raster(
        self,
        resolution: float = 1,
        *,
        kind: Literal["height", "slope", "hillshade", "surface", "canopy"] = "height",
        extent: Numbers | None = None,
        azimuth: float | None = None,
        altitude: float | None = None,
    ) -> Raster:
        """Pixels of `resolution` metres over the hull, or over an `extent` of x0, y0, x1 and y1.

        A hillshade's sun stands at an `azimuth` of 315 and an `altitude` of 45, unless they are given.
        A surface is the z of the highest point in each pixel, without noise and pits. A canopy is the metres
        from the ground of the same layers up to that.
        """
        if kind != "hillshade" and (azimuth, altitude) != (None, None):
            raise ValueError('azimuth and altitude are for kind="hillshade" only')
        sun = (315 if azimuth is None else azimuth, 45 if altitude is None else altitude)
        corners = None if extent is None else [float(end) for end in extent]
        values, width, transform = self._native.raster(resolution, kind, corners, *sun)
        return Raster(np.frombuffer(values, np.float32).reshape(-1, width), tuple(transform))

    def contours(self, interval: float = 1, *, base: float = 0) -> list[Floats]:
        """Lines every `interval` metres of height, of which one level is the z `base`.

        Each has rows of x, y and z, and the higher ground on its left. A closed one ends where it starts.
        """
        return [_rows(line, 3) for line in self._native.contours(interval, base)]

    def mesh(self) -> Mesh:
        """All triangles."""
        vertices, triangles = self._native.mesh()
        return Mesh(_rows(vertices, 3), np.frombuffer(triangles, np.int64).reshape(-1, 3))

    def hull(self) -> Floats:
        """The x, y and z of the convex hull's corners, counter-clockwise."""
        return _rows(self._native.hull(), 3)

    def volume(
        self,
        polygon: Shape | None = None,
        *,
        base: Base | None = None,
        level: float | None = None,
        against: Terrain | None = None,
    ) -> Volume:
        """The cut and fill in a polygon, or else everywhere: against the z `level`, or another terrain.

        A `base` comes from the surface along the polygon's outline: triangles across that "toe", or the level
        of its "lowest" place or its "mean" height.
        """
        within = None if polygon is None else _text_of(polygon)
        return self._volumes(within, False, base, level, against)[0][1]

    def volumes(
        self,
        outlines: Shape,
        *,
        base: Base | None = None,
        level: float | None = None,
        against: Terrain | None = None,
    ) -> list[tuple[str, Volume]]:
        """The name and the `volume` of each pile in GeoJSON, or in a DXF file."""
        return self._volumes(_text_of(outlines), True, base, level, against)

    def _volumes(
        self, shape: str | None, each: bool, base: Base | None, level: float | None, against: Terrain | None
    ) -> list[tuple[str, Volume]]:
        if sum(it is not None for it in (base, level, against)) != 1:
            raise ValueError("give either base, level or against")
        if not isinstance(against, Terrain | None):
            raise ValueError("against is a Terrain, such as site.terrain(layer=...) gives")
        other = against._native if against else None
        piles, notes = self._native.volumes(shape, each, base, level or 0, other)
        warn(notes, calls_between=2)
        return [(name, Volume(cut, fill, area, z)) for name, cut, fill, area, z in piles]

    def _sample(self, x: ArrayLike, y: ArrayLike) -> Floats:
        places = np.stack(np.broadcast_arrays(np.asarray(x), np.asarray(y)), axis=-1, dtype=np.float64)
        return _rows(self._native.sample(places.tobytes()), 3).reshape(*places.shape[:-1], 3)


def _rows(numbers: bytearray, width: int) -> Floats:
    return np.frombuffer(numbers, np.float64).reshape(-1, width)


def _text_of(shape: object) -> str:
    if not is_shape(shape):
        raise ValueError(WHAT_A_SHAPE_IS)
    return texts(shape)[0]


def _listed(line: object) -> str:
    vertices = np.asarray(line, np.float64)
    if vertices.ndim != 2 or vertices.shape[1] != 2 or not vertices.size or not np.isfinite(vertices).all():
        raise ValueError("a line is rows of a finite x and y")
    return ",".join(map(str, vertices.ravel()))
