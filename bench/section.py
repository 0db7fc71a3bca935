"""A floor plan and a section of the mosaic, against PDAL on its LAZ files and on its COPC. Needs pdal."""

import json
import math
from collections.abc import Iterator
from pathlib import Path

from measure import CLOD, Cost, fastest, mosaic, mosaic_copc, mosaic_site, print_table, run, scratch

RESOLUTION, THICKNESS, PLAN = 0.2, 1.0, 6.0


def described(cost: Cost) -> str:
    return f"{cost.wall:.2f} s, {cost.peak:.0f} MiB"


def compare(name: str, work: Path, cut: list[object], area: str | None, *stages: object) -> list[str]:
    """PDAL reads only `area` of the COPC."""
    writer = {"type": "writers.gdal", "filename": str(work / "pdal.tif"), "resolution": RESOLUTION}
    writer |= {"output_type": "count", "binmode": True, "data_type": "uint16"}
    copc: object = {"type": "readers.copc", "filename": str(mosaic_copc())} | (
        {"polygon": area} if area else {}
    )
    laz: list[object] = [f"{mosaic()}/*.laz", {"type": "filters.merge"}]
    for source, readers in [("laz", laz), ("copc", [copc])]:
        (work / f"{source}.json").write_text(json.dumps([*readers, *stages, writer]))
    flags = ["--thickness", THICKNESS, "--resolution", RESOLUTION, "-o", work / "clod.tif"]
    ours, *theirs = fastest(
        2,
        lambda: run(CLOD, "section", mosaic_site(), *cut, *flags),
        lambda: run("pdal", "pipeline", work / "laz.json"),
        lambda: run("pdal", "pipeline", work / "copc.json"),
    )
    return [name, described(ours), *(f"{described(it)}: {it.wall / ours.wall:.1f} times" for it in theirs)]


def rows(work: Path) -> Iterator[list[str]]:
    slab = {"type": "filters.range", "limits": f"Z[{PLAN - THICKNESS / 2}:{PLAN + THICKNESS / 2}]"}
    yield compare("A plan of all of it", work, ["--plan", PLAN], None, slab)

    bounds = json.loads(run(CLOD, "info", mosaic_site(), "--json").output)["bounds"]
    (x0, y0, _), (x1, y1, _) = bounds["min"], bounds["max"]
    length = math.hypot(x1 - x0, y1 - y0)
    east, north = (x1 - x0) / length, (y1 - y0) / length
    corners = [(x0, y0, 1), (x1, y1, 1), (x1, y1, -1), (x0, y0, -1), (x0, y0, 1)]
    ring = (f"{x + side * north * THICKNESS / 2} {y - side * east * THICKNESS / 2}" for x, y, side in corners)
    area = f"POLYGON (({', '.join(ring)}))"
    upright = f"{east} {north} 0 {-east * x0 - north * y0}  0 0 1 0  {north} {-east} 0 0  0 0 0 1"
    stages = [
        {"type": "filters.crop", "polygon": area},
        {"type": "filters.transformation", "matrix": upright},
    ]
    yield compare("A section along its diagonal", work, ["--line", f"{x0},{y0},{x1},{y1}"], area, *stages)


def main() -> None:
    with scratch() as folder:
        print_table(["GeoTIFF", "clod", "PDAL on LAZ", "PDAL on COPC"], rows(Path(folder)))


if __name__ == "__main__":
    main()
