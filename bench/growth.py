"""Jobs on awkward inputs, at one size and at ten times that. Fails if one takes over 15 times the CPU."""

import argparse
import math
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import laspy
import numpy as np
from measure import CLOD, Cost, print_table, run, scratch

MOST_GROWTH = 15
CORNER = np.array([85_000, 447_000, 0])

Places = Callable[[int], np.ndarray]
Prepare = Callable[[Path, int], list[object]]


def uniform(count: int) -> np.ndarray:
    """Two rows of numbers from 0 to 1."""
    return np.random.default_rng(0).random((2, count))


# Shapes have 100 points a square metre, so more points make them larger.
def field(count: int) -> np.ndarray:
    return np.transpose(uniform(count) * math.sqrt(count / 100))


def strip(count: int) -> np.ndarray:
    along, across = uniform(count) * [[count / 100], [1]] / math.sqrt(2)
    return np.column_stack([along + across, along - across])


def lattice(count: int) -> np.ndarray:
    """The strip as a model has it, so that its edges are straight but for rounding."""
    along, across = np.divmod(np.arange(count), 10)
    return np.column_stack([0.08 * along - 0.06 * across, 0.06 * along + 0.08 * across])


def arc(count: int, turn: float) -> np.ndarray:
    along, across = uniform(count)
    radius = count / 100 / turn + across
    return np.column_stack([radius * np.cos(along * turn), radius * np.sin(along * turn)])


def islands(count: int) -> np.ndarray:
    return np.vstack([field(count // 2), field(count // 2) + count / 100])


def pile(count: int) -> np.ndarray:
    return np.vstack([field(10_000), np.full((count, 2), 5.0)])


def pole(count: int, height: float) -> np.ndarray:
    return np.column_stack([np.zeros((count, 2)), uniform(count)[0] * height])


def stray(metres: int) -> np.ndarray:
    """A field of fixed size, and one point this far from it."""
    return np.vstack([field(100_000), np.full((1, 2), metres / math.sqrt(2))])


def site_of(folder: Path, places: np.ndarray, *flags: object) -> Path:
    """Builds a site of rolling, slightly rough ground, unless the places have heights."""
    if places.shape[1] == 2:
        places = np.column_stack([places, np.sin(places / 20).sum(axis=1) + uniform(len(places))[1] / 50])
    header = laspy.LasHeader(version="1.4", point_format=6)
    header.scales, header.offsets = np.full(3, 0.001), CORNER
    cloud = laspy.LasData(header)
    cloud.xyz = places + CORNER
    cloud.write(folder / "points.las")
    run(CLOD, "build", folder / "points.las", "-o", folder / "site", "--source-crs", "EPSG:28992", *flags)
    return folder / "site"


def terrain(product: str, shape: Places, folder: Path, size: int) -> list[object]:
    places = shape(size)
    ends = np.array([places.min(axis=0), places.max(axis=0)]) + CORNER[:2]
    flags: dict[str, list[object]] = {
        "mesh": ["-o", folder / "out.ply"],
        "raster": ["-o", folder / "out.tif"],
        "contours": ["-o", folder / "out.dxf"],
        "volume": ["--level", 0],
        "profile": ["--line", ",".join(map(str, ends.flat)), "-o", folder / "out.csv"],
    }
    return ["terrain", product, site_of(folder, places), *flags[product]]


def change(extension: str, folder: Path, metres: int) -> list[object]:
    site_of(folder, stray(metres)[:-1], "--layer", "before")
    site = site_of(folder, stray(metres), "--layer", "after")
    return [
        "change",
        site,
        "--from",
        "before",
        "--to",
        "after",
        "--spacing",
        1,
        "-o",
        folder / f"out.{extension}",
    ]


def copc(shape: Places, folder: Path, size: int) -> list[object]:
    return ["query", site_of(folder, shape(size)), "-o", folder / "out.copc.laz"]


# Outlines are lists of paths with so many vertices in all, in a square of side 1.
def around(radii: np.ndarray, turns: float = 1) -> np.ndarray:
    angles = np.linspace(0, 2 * np.pi * turns, len(radii), endpoint=False)
    return np.column_stack([0.5 + radii * np.cos(angles), 0.5 + radii * np.sin(angles)])


def star(vertices: int) -> list[np.ndarray]:
    return [around(np.where(np.arange(vertices) % 2, 0.05, 0.3 + 0.2 * uniform(vertices)[0]))]


def zigzag(vertices: int) -> list[np.ndarray]:
    across, up = np.linspace(0, 0.5, vertices), np.arange(vertices) % 2
    return [np.column_stack([across + up / 2, up])]


def spiral(vertices: int) -> list[np.ndarray]:
    return [around(np.linspace(0, 0.5, vertices), math.sqrt(vertices) / 10)]


def plots(vertices: int) -> list[np.ndarray]:
    plot = (around(np.ones(10)) - 0.5) / math.sqrt(vertices)
    return [centre + plot for centre in uniform(vertices // 10).T]


def cut(
    flag: str,
    outline: Callable[[int], list[np.ndarray]],
    folder: Path,
    size: int,
    points: int | None = None,
    vertices: int | None = None,
) -> list[object]:
    """A field under an outline. Unless one is given, there are `size` points and a tenth as many vertices."""
    places = field(points or size)
    paths = [
        path * places.max() + CORNER[:2] for path in outline(vertices or (size if points else size // 10))
    ]
    texts = [", ".join(f"{x:.6f} {y:.6f}" for x, y in path) for path in paths]
    kind, form = ("MULTILINESTRING", "({})") if flag == "--corridor" else ("MULTIPOLYGON", "(({}))")
    (folder / "shape.wkt").write_text(f"{kind} ({', '.join(map(form.format, texts))})")
    width = ["--width", 0.05] if flag == "--corridor" else []
    return ["query", site_of(folder, places), flag, folder / "shape.wkt", *width, "--count"]


@dataclass(frozen=True)
class Case:
    """`prepare` makes the input of one size in a folder, and returns the arguments of the command to time."""

    prepare: Prepare
    size: int = 300_000
    unit: str = "points"


CASES = {
    "mesh-field": Case(partial(terrain, "mesh", field)),
    "mesh-strip": Case(partial(terrain, "mesh", strip)),
    "raster-strip": Case(partial(terrain, "raster", strip)),
    "contours-strip": Case(partial(terrain, "contours", strip)),
    "volume-strip": Case(partial(terrain, "volume", strip)),
    "profile-strip": Case(partial(terrain, "profile", strip)),
    "mesh-lattice": Case(partial(terrain, "mesh", lattice)),
    "mesh-curve": Case(partial(terrain, "mesh", partial(arc, turn=np.pi / 2))),
    "mesh-ring": Case(partial(terrain, "mesh", partial(arc, turn=2 * np.pi))),
    "mesh-islands": Case(partial(terrain, "mesh", islands)),
    "raster-pile": Case(partial(terrain, "raster", pile)),
    "mesh-pile": Case(partial(terrain, "mesh", pile)),
    "raster-stray": Case(partial(terrain, "raster", stray), 1000, "m"),
    "change-stray": Case(partial(change, "tif"), 1000, "m"),
    "copc-pile": Case(partial(copc, pile)),
    "copc-pole": Case(partial(copc, partial(pole, height=10))),
    "copc-spot": Case(partial(copc, partial(pole, height=0))),
    "polygon-star": Case(partial(cut, "--polygon", star), 100_000),
    "polygon-star-points": Case(partial(cut, "--polygon", star, vertices=100_000), 100_000),
    "polygon-star-vertices": Case(partial(cut, "--polygon", star, points=10**6), 10_000, "vertices"),
    "polygon-plots": Case(partial(cut, "--polygon", plots), 100_000),
    "polygon-spiral": Case(partial(cut, "--polygon", spiral), 100_000),
    "exclude-zigzag": Case(partial(cut, "--exclude-polygon", zigzag), 100_000),
    "corridor-star": Case(partial(cut, "--corridor", star), 100_000),
    "corridor-spiral": Case(partial(cut, "--corridor", spiral), 100_000),
}


def cost(case: Case, size: int, repeats: int) -> Cost:
    """The run with the least CPU time."""
    # A command's peak counts the memory of the process that starts it, so another one makes the input.
    with scratch() as folder, ProcessPoolExecutor(1) as pool:
        arguments = pool.submit(case.prepare, Path(folder), size).result()
        return min((run(CLOD, *arguments) for _ in range(repeats)), key=lambda cost: cost.cpu)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"{', '.join(CASES)} [default: all]")
    parser.add_argument("--scale", type=float, default=1, help="multiplies all sizes")
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    if unknown := set(options.cases) - set(CASES):
        parser.error(f"there is no case {', '.join(sorted(unknown))}")
    ratios = []

    def row(name: str) -> list[str]:
        case = CASES[name]
        size = round(case.size * options.scale)
        small, large = (cost(case, size * factor, options.repeats) for factor in (1, 10))
        ratios.append(large.cpu / small.cpu)
        return [
            f"`{name}`",
            f"{size:,} {case.unit}",
            f"{small.cpu:.2f}, {large.cpu:.2f}",
            f"{ratios[-1]:.1f}",
            f"{small.peak:.0f}, {large.peak:.0f}",
        ]

    print_table(
        ["Case", "Smaller size", "CPU seconds", "Ratio", "Peak MiB"], map(row, options.cases or CASES)
    )
    sys.exit(max(ratios) > MOST_GROWTH)


if __name__ == "__main__":
    main()
