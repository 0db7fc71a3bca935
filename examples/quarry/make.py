"""Writes two monthly surveys of an imagined quarry into the current folder, as april.laz and may.laz.

The piles are cones and ridges on a yard that slopes by 5%, so their true volumes are known, and are printed.
An optional argument is the distance between points in metres.
"""

import sys
from dataclasses import dataclass

import laspy
import numpy as np
import pyproj
from numpy.typing import NDArray

Values = NDArray[np.float64]
Colour = tuple[int, int, int]

ORIGIN, SIZE = (512_000, 5_403_000), (240, 200)
BENCH_HEIGHT, BENCH_WIDTH, FACE_WIDTH = 8.0, 11.0, 3.0
REPOSE = 0.7
GRASS, ROCK, YARD, ROAD = (98, 122, 66), (196, 180, 152), (170, 160, 142), (120, 116, 112)


@dataclass
class Pile:
    """A cone, or with a `length` a ridge that runs east and has half a cone at each end."""

    name: str
    centre: tuple[float, float]
    length: float
    colour: Colour
    radii: dict[str, float]

    def height(self, x: Values, y: Values, month: str) -> Values:
        along = np.maximum(np.abs(x - self.centre[0]) - self.length / 2, 0)
        return np.asarray(REPOSE * np.maximum(self.radii[month] - np.hypot(along, y - self.centre[1]), 0))

    def volume(self, month: str) -> float:
        radius = self.radii[month]
        return REPOSE * radius**2 * (np.pi * radius / 3 + self.length)


PILES = [
    Pile("Gravel", (62, 62), 0, (138, 142, 150), {"april": 11.5, "may": 14.285}),
    Pile("Sand", (124, 58), 28, (222, 190, 128), {"april": 10.5, "may": 8.5}),
    Pile("Crushed rock", (184, 64), 0, (172, 138, 118), {"april": 9, "may": 12}),
]


def mottle(x: Values, y: Values, size: float) -> Values:
    """Smooth noise from about −1 to 1, with patches of some `size`, which is the same each month."""
    waves = np.random.default_rng(round(size * 10)).normal(size=(12, 3))
    return np.asarray(sum(np.sin((a * x + b * y) / size + 9 * phase) for a, b, phase in waves) / 5)


def surface(x: Values, y: Values, month: str) -> tuple[Values, Values]:
    """The height and the colour of the ground."""
    yard = 310 + 0.05 * x
    rise = np.clip((y - 75) / 95, 0, 1)
    hill = yard + 36 * rise**2 * (3 - 2 * rise) * (0.7 + 0.3 * np.sin(np.pi * x / SIZE[0])) + mottle(x, y, 14)
    # The metres beyond the foot of the lowest face. In May that face has been blasted back.
    beyond = np.hypot(np.maximum(np.abs(x - 122) - 52, 0), np.maximum(np.abs(y - 72) - 12, 0)) - 36
    beyond += 1.2 * mottle(x, y, 6) + 0.3 * mottle(x, y, 1.3)
    blasted = 6 * np.clip((24 - np.abs(x - 135)) / 8, 0, 1) * (y > 100) * (month == "may")
    faces = [beyond - blasted, *(beyond - bench * BENCH_WIDTH for bench in range(1, 5))]
    pit = yard + BENCH_HEIGHT * sum(np.clip(face / FACE_WIDTH, 0, 1) for face in faces)
    is_dug = (pit < hill) | (beyond < 0)
    z = np.where(is_dug, pit, hill)

    off_road = np.abs(y - 20 - 8 * np.sin(x / 45))
    road = np.clip((7 - off_road) / 3, 0, 1)
    z += road * (yard + 0.6 - 0.025 * off_road - z)

    strata = 1 + 0.09 * np.sin(2.2 * z + 0.04 * x) + 0.05 * np.sin(6.1 * z)
    colour = np.where(is_dug[:, None], np.outer(strata, ROCK), np.outer(1 + 0.1 * mottle(x, y, 2.5), GRASS))
    colour[pit == yard] = YARD
    colour[off_road < 4] = ROAD
    for pile in PILES:
        height = pile.height(x, y, month)
        z += height
        colour[height > 0] = pile.colour
    return z, colour * (1 + 0.04 * mottle(x, y, 5))[:, None]


def survey(month: str, spacing: float, random: np.random.Generator) -> laspy.LasData:
    """What a drone sees from above, with a centimetre of noise."""
    count = round(SIZE[0] * SIZE[1] / spacing**2)
    x, y = (random.uniform(0, side, 4 * count) for side in SIZE)
    z, colour = surface(x, y, month)
    # Steep faces get as many points for their area as level ground, up to four times as many on the map.
    slope = np.hypot(surface(x + 0.1, y, month)[0] - z, surface(x, y + 0.1, month)[0] - z) / 0.1
    seen = random.uniform(0, 4, len(x)) < np.hypot(1, slope)
    las = laspy.create(point_format=7)
    las.header.offsets, las.header.scales = np.array([*ORIGIN, 0]), np.array([0.001] * 3)
    las.header.add_crs(pyproj.CRS("EPSG:25832"))
    las.x, las.y, las.z = ORIGIN[0] + x[seen], ORIGIN[1] + y[seen], random.normal(z[seen], 0.01)
    grain = random.normal(1, 0.03, (seen.sum(), 1))
    las.red, las.green, las.blue = 257 * np.clip(colour[seen] * grain, 0, 255).astype(np.uint16).T
    las.classification = np.full(seen.sum(), 2)
    return las


if __name__ == "__main__":
    for seed, month in enumerate(["april", "may"]):
        spacing = float(sys.argv[1]) if len(sys.argv) > 1 else 0.25
        survey(month, spacing, np.random.default_rng(seed)).write(f"{month}.laz")
        for pile in PILES:
            print(f"{month}, {pile.name}: {pile.volume(month):.1f} m³")
