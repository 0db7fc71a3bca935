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
from measure import CLOD, SHARED, Cost, mosaic, print_table, run, scratch

TILE = SHARED / "clouds/ahn3_delft.laz"
GROUND = ("--where", "classification in (2)")
QUERIES = 15


def built(inputs: Path, site: Path) -> Path:
    run(CLOD, "build", inputs, "-o", site)
    return site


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


def startin_seconds(files: list[Path]) -> float:
    """The time to insert the ground points, without that to read them."""
    triangulation, seconds = startinpy.DT(), 0.0
    for file in files:
        cloud = laspy.read(file)
        ground = cloud.xyz[np.array(cloud.classification) == 2]
        start = time.perf_counter()
        triangulation.insert(ground)
        seconds += time.perf_counter() - start
    return seconds


def heights(work: Path, tenfold: Path | None, files: int) -> Iterator[list[str]]:
    small = cold_height(built(TILE, work / "tile"))
    large = cold_height(tenfold or built(mosaic(tenfold=True), work / "tenfold"))
    yield [
        "Cold height, tenfold mosaic / tile",
        f"{large * 1e3:.0f} ms / {small * 1e3:.0f} ms = {large / small:.2f}",
    ]
    startin = startin_seconds(sorted(mosaic().glob("*.laz"))[:files])
    yield [
        f"Cold height, tenfold mosaic / startin on the ground of {files} of the mosaic's 9 files",
        f"{large * 1e3:.0f} ms / {startin:.1f} s = 1/{startin / large:.0f}",
    ]


def rasters(work: Path, site: Path | None) -> Iterator[list[str]]:
    site = site or built(mosaic(), work / "mosaic")
    ours = run(CLOD, "terrain", "raster", site, "--resolution", 0.5, "-o", work / "clod.tif", *GROUND)
    stages = [
        *map(str, sorted(mosaic().glob("*.laz"))),
        {"type": "filters.merge"},
        {"type": "filters.range", "limits": "Classification[2:2]"},
        {"type": "filters.delaunay"},
        {"type": "filters.faceraster", "resolution": 0.5},
        {"type": "writers.raster", "filename": str(work / "pdal.tif"), "data_type": "float32"},
    ]
    (work / "pipeline.json").write_text(json.dumps(stages))
    theirs = run("pdal", "pipeline", work / "pipeline.json")

    def described(cost: Cost) -> str:
        return f"{cost.wall:.1f} s, {cost.cpu:.1f} CPU s, {cost.peak:.0f} MiB"

    yield ["0.5 m raster of the mosaic's ground, clod", described(ours)]
    yield ["The same with PDAL", described(theirs)]
    yield [
        "PDAL / clod",
        f"{theirs.wall / ours.wall:.1f} on the clock, {theirs.cpu / ours.cpu:.1f} in CPU time",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--mosaic", type=Path, help="a site of the mosaic, to save building it")
    parser.add_argument("--tenfold", type=Path, help="a site of the tenfold mosaic, to save building it")
    parser.add_argument("--startin-files", type=int, default=9, help="gives startin only part of the mosaic")
    arguments = parser.parse_args()
    with scratch() as folder:
        work = Path(folder)
        rows = [*rasters(work, arguments.mosaic), *heights(work, arguments.tenfold, arguments.startin_files)]
        print_table(["Measure", "Result"], rows)


if __name__ == "__main__":
    main()
