"""Appending to the tenfold mosaic, planning for 40,000 tiles, and building as separate tasks."""

import io
import os
import struct
from collections.abc import Iterator
from pathlib import Path

import laspy
import numpy as np
from measure import CLOD, SHARED, mosaic, mosaic_site, print_table, run, scratch

TILES_PER_SIDE = 200

# Byte positions in a LAS header.
OFFSETS_AT = 155


def pack_sizes(site: Path) -> dict[str, int]:
    return {pack.name: pack.stat().st_size for pack in (site / "packs").iterdir()}


def append(work: Path) -> Iterator[list[str]]:
    """Adds the Delft tile once more, against the middle of the mosaic's eastern edge."""
    site = mosaic_site(tenfold=True)
    tile = laspy.read(SHARED / "clouds/ahn3_delft.laz")
    tile.X, tile.Y = tile.X + 19 * (np.ptp(tile.X) + 1), tile.Y + 9 * (np.ptp(tile.Y) + 1)
    tile.write(work / "new.laz")
    os.sync()

    alone = run(CLOD, "build", work / "new.laz", "-o", work / "alone")
    before = pack_sizes(site)
    appended = run(CLOD, "build", work / "new.laz", "-o", site, "--append")
    kept = sum(size for name, size in pack_sizes(site).items() if name in before) / sum(before.values())
    run(CLOD, "build", "-o", site, "--remove", "new.laz")
    yield [
        "Append a tile, against building it alone",
        f"{appended.wall:.2f} s / {alone.wall:.2f} s = {appended.wall / alone.wall:.2f}",
    ]
    yield ["Pack bytes kept by the append", f"{kept:.1%}"]


def plan_many(work: Path) -> Iterator[list[str]]:
    tile = laspy.LasData(laspy.LasHeader(point_format=1))
    tile.x, tile.y, tile.z = np.random.default_rng(0).uniform(0, 50, (3, 100))
    tile.write(buffer := io.BytesIO())
    data = bytearray(buffer.getvalue())
    for x in range(TILES_PER_SIDE):
        (work / f"tiles/{x}").mkdir(parents=True)
        for y in range(TILES_PER_SIDE):
            struct.pack_into("<2d", data, OFFSETS_AT, 50 * x, 50 * y)
            (work / f"tiles/{x}/{x}_{y}.las").write_bytes(data)
    for command, verb in [("plan", "Plan"), ("build", "Build")]:
        cost = run(CLOD, command, work / "tiles", "-o", work / command)
        yield [f"{verb} {TILES_PER_SIDE**2:,} tiles of 100 points", f"{cost.wall:.1f} s, {cost.peak:.0f} MiB"]


def separate_tasks(work: Path) -> Iterator[list[str]]:
    whole = run(CLOD, "build", mosaic(), "-o", work / "whole")
    costs = [run(CLOD, "plan", mosaic(), "-o", work / "tasks")]
    for stage, tasks in map(str.split, costs[0].output.splitlines()):
        costs += [run(CLOD, "task", work / "tasks", stage, task) for task in range(int(tasks))]
    if pack_sizes(work / "tasks") != pack_sizes(work / "whole"):
        raise RuntimeError("the tasks wrote other packs than one build")
    cpu = sum(cost.cpu for cost in costs)
    yield [
        f"CPU of the mosaic as {len(costs)} processes, against one",
        f"{cpu:.1f} s / {whole.cpu:.1f} s = {cpu / whole.cpu:.2f}",
    ]


def main() -> None:
    with scratch() as folder:
        work = Path(folder)
        parts = (append(work), plan_many(work), separate_tasks(work))
        print_table(["Measure", "Result"], (row for part in parts for row in part))


if __name__ == "__main__":
    main()
