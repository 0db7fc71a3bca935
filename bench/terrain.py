"""A cold height query against startin, and a terrain raster against PDAL. Needs startinpy and pdal."""

import argparse
import json
import os
import statistics
import time
from collections.abc import Iterator
from pathlib import Path

import laspy
import numpy as np
import startinpy
from measure import CLOD, SHARED, Cost, fastest, mosaic, mosaic_site, print_table, run, scratch

TILE = SHARED / "clouds/ahn3_delft.laz"
GROUND = ("--where", "classification in (2)")
QUERIES = 15


def forget(site: Path) -> None:
    """Drops a site's files from the system's cache."""
    for pack in (site / "packs").iterdir():
        with pack.open("rb") as file:
            os.fsync(file.fileno())
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def cold_height(site: Path) -> float:
    """The median time of a new process, with nothing cached, at random places."""
    bounds = json.loads(run(CLOD, "info", site, "--json").output)["bounds"]
    times = []
    for x, y, _ in np.random.default_rng(0).uniform(bounds["min"], bounds["max"], (QUERIES, 3)):
        forget(site)
        times.append(run(CLOD, "terrain", "height", site, "--at", f"{x},{y}", *GROUND).wall)
    return statistics.median(times)


def startin_seconds() -> float:
    """The time to insert the ground points, without that to read them."""
    triangulation, seconds = startinpy.DT(), 0.0
    for file in sorted(mosaic().glob("*.laz")):
        cloud = laspy.read(file)
        ground = cloud.xyz[np.array(cloud.classification) == 2]
        start = time.perf_counter()
        triangulation.insert(ground)
        seconds += time.perf_counter() - start
    return seconds


def heights(work: Path) -> Iterator[list[str]]:
    run(CLOD, "build", TILE, "-o", work / "tile")
    tile, tenfold = cold_height(work / "tile"), cold_height(mosaic_site(tenfold=True))
    for other, seconds in [("the same on the tile", tile), ("startin on the mosaic", startin_seconds())]:
        yield [
            f"Cold height on the tenfold mosaic / {other}",
            f"{tenfold:.3f} s / {seconds:.3f} s = {tenfold / seconds:.2g}",
        ]


def rasters(work: Path) -> Iterator[list[str]]:
    command = [
        CLOD,
        "terrain",
        "raster",
        mosaic_site(),
        "--resolution",
        0.5,
        "-o",
        work / "clod.tif",
        *GROUND,
    ]
    stages = [
        *map(str, sorted(mosaic().glob("*.laz"))),
        {"type": "filters.merge"},
        {"type": "filters.range", "limits": "Classification[2:2]"},
        {"type": "filters.delaunay"},
        {"type": "filters.faceraster", "resolution": 0.5},
        {"type": "writers.raster", "filename": str(work / "pdal.tif"), "data_type": "float32"},
    ]
    (work / "pipeline.json").write_text(json.dumps(stages))
    ours, theirs = fastest(3, lambda: run(*command), lambda: run("pdal", "pipeline", work / "pipeline.json"))

    def described(cost: Cost) -> str:
        return f"{cost.wall:.1f} s, {cost.cpu:.1f} CPU s, {cost.peak:.0f} MiB"

    yield ["0.5 m raster of the mosaic's ground, clod", described(ours)]
    yield ["The same with PDAL", described(theirs)]
    yield [
        "PDAL / clod",
        f"{theirs.wall / ours.wall:.1f} on the clock, {theirs.cpu / ours.cpu:.1f} in CPU time",
    ]
    for kind in ["surface", "canopy"]:
        cost = run(*command[: -len(GROUND)], "--kind", kind)
        yield [f"0.5 m {kind} model of the mosaic", described(cost)]


def main() -> None:
    parts = {"raster": rasters, "height": heights}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    only = parser.parse_args().only
    with scratch() as folder:
        chosen = [parts[only]] if only else parts.values()
        print_table(["Measure", "Result"], (row for part in chosen for row in part(Path(folder))))


if __name__ == "__main__":
    main()
