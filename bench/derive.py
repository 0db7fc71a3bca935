"""Each step of `clod derive` on the mosaic, against PDAL's nearest filter. Needs pdal and gdal_translate."""

import argparse
import json
import os
import shutil
import time
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import laspy
import numpy as np
from measure import CLOD, SHARED, Cost, mosaic, print_table, run, scratch, size
from PIL import Image

PIXEL = 0.25


def orthophoto(work: Path, bounds: Mapping[str, Sequence[float]]) -> Path:
    """A COG in JPEG over the mosaic: the public photo of Autzen, repeated."""
    (left, bottom, _), (right, top, _) = bounds["min"], bounds["max"]
    width, height = int((right - left) / PIXEL) + 1, int((top - bottom) / PIXEL) + 1
    photo, plain = Image.open(SHARED / "datasets/autzen.jpg"), Image.new("RGB", (width, height))
    for x in range(0, width, photo.width):
        for y in range(0, height, photo.height):
            plain.paste(photo, (x, y))
    plain.save(work / "plain.tif")
    corners = (left, top, left + width * PIXEL, top - height * PIXEL)
    options = ("-of", "COG", "-co", "COMPRESS=JPEG", "-a_ullr", *corners)
    run("gdal_translate", *options, work / "plain.tif", work / "ortho.tif")
    return work / "ortho.tif"


def pdal(work: Path, *filters: Mapping[str, object]) -> Cost:
    """A process for each file, on all cores. It writes nothing."""

    def one(file: Path) -> Cost:
        pipeline = work / f"{file.stem}.json"
        pipeline.write_text(json.dumps([str(file), *filters, {"type": "writers.null"}]))
        return run("pdal", "pipeline", pipeline)

    start = time.perf_counter()
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        costs = list(pool.map(one, sorted(mosaic().glob("*.laz"))))
    peak = sum(sorted(cost.peak for cost in costs)[-(os.cpu_count() or 1) :])
    return Cost(time.perf_counter() - start, sum(cost.cpu for cost in costs), peak, "")


def speeds(work: Path, with_peers: bool) -> Iterator[list[str]]:
    site = work / "site"
    for layer in ("a", "b"):
        run(CLOD, "build", mosaic(), "-o", site, "--layer", layer)
    info = json.loads(run(CLOD, "info", site, "--json").output)
    image, points = orthophoto(work, info["bounds"]), info["layers"][0]["points"]
    delaunay = {"type": "filters.hag_delaunay"}
    steps: list[tuple[list[object], Mapping[str, object]]] = [
        (["color", "--image", image], {"type": "filters.colorization", "raster": str(image)}),
        (["noise"], {"type": "filters.outlier"}),
        (["ground"], {"type": "filters.smrf"}),
        (["height", "--classes", "stored"], delaunay),
        (["difference", "--against", "b"], delaunay),
    ]
    reading = pdal(work) if with_peers else None
    peers: dict[object, Cost] = {}
    for (step, *flags), peer in steps:
        before = size(site / "packs")
        ours = run(CLOD, "derive", step, site, "--layer", "a", *flags)
        added = (size(site / "packs") - before) / points
        row = [str(step), f"{ours.wall:.1f}", f"{ours.peak:.0f}", f"{added:.2f}", f"`{peer['type']}`"]
        if reading:
            theirs = peers[peer["type"]] = peers.get(peer["type"]) or pdal(work, peer)
            alone = theirs.wall - reading.wall
            row += [
                f"{theirs.wall:.1f}",
                f"{alone:.1f}",
                f"{theirs.peak:.0f}",
                f"{ours.wall / theirs.wall:.2f}",
            ]
        yield row


def kappa(ours: np.typing.ArrayLike, theirs: np.typing.ArrayLike) -> float:
    """Cohen's, for class 2."""
    one, other = np.asarray(ours) == 2, np.asarray(theirs) == 2
    by_chance = one.mean() * other.mean() + (1 - one.mean()) * (1 - other.mean())
    return float((np.mean(one == other) - by_chance) / (1 - by_chance))


def kappas(work: Path, scan: Path) -> list[float]:
    """Of clod's ground and of SMRF's, each at its defaults."""
    shutil.rmtree(work / "one", ignore_errors=True)
    run(CLOD, "build", scan, "-o", work / "one")
    run(CLOD, "derive", "ground", work / "one")
    run(CLOD, "query", work / "one", "-o", work / "clod.las")
    ours = laspy.read(work / "clod.las")
    forget = ("assign", "--filters.assign.value=Classification=1")
    run("pdal", "translate", scan, work / "pdal.las", forget[0], "smrf", forget[1])
    theirs = laspy.read(work / "pdal.las").classification
    return [kappa(ours.derived_class, ours.classification), kappa(theirs, laspy.read(scan).classification)]


def grounds(work: Path) -> Iterator[list[str]]:
    samples = {scan.stem: kappas(work, scan) for scan in sorted((SHARED / "datasets/isprs").glob("*.laz"))}
    samples["Their mean"] = list(np.mean(list(samples.values()), axis=0))
    samples |= {name: kappas(work, SHARED / f"clouds/{name}.laz") for name in ("ahn3_delft", "ign_rgb_nir")}
    for name, values in samples.items():
        yield [name, *(f"{value:.3f}" for value in values)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["speed", "ground"])
    parser.add_argument("--no-peers", action="store_true", help="time clod alone")
    arguments = parser.parse_args()
    with scratch() as folder:
        if arguments.only != "ground":
            ours = ["Step", "Seconds", "Peak MiB", "Bytes a point", "PDAL's filter"]
            theirs = [] if arguments.no_peers else ["Seconds", "Less its reading", "Peak MiB", "clod / PDAL"]
            print_table(ours + theirs, speeds(Path(folder), not arguments.no_peers))
        if arguments.only != "speed":
            print_table(["Kappa of the ground", "clod", "PDAL's SMRF"], grounds(Path(folder)))


if __name__ == "__main__":
    main()
