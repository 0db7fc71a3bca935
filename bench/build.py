"""Time, size and memory of building the mosaic: the floor, clod, and the peers that are on PATH."""

import argparse
import json
import os
import shutil
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from measure import CLOD, Cost, fastest, mosaic, print_table, run, scratch, size

HEADER = [
    "Program",
    "Wall s",
    "CPU s",
    "× floor, wall",
    "× floor, CPU",
    "ns CPU a point",
    "Peak MiB",
    "B/point",
    "Scratch B/point",
]


def floor(files: list[Path]) -> Cost:
    cost = run(sys.executable, Path(__file__).with_name("decode.py"), *files)
    _, wall, cpu = cost.output.split()
    return replace(cost, wall=float(wall), cpu=float(cpu))


@contextmanager
def sizes_of(folder: Path) -> Iterator[list[int]]:
    """The bytes in a folder, twice a second. clod's spill only grows, until the build ends."""
    sizes, done = [0], threading.Event()

    def watch() -> None:
        while not done.wait(0.5):
            with suppress(FileNotFoundError):
                sizes.append(size(folder))

    threading.Thread(target=watch).start()
    try:
        yield sizes
    finally:
        done.set()


def programs(
    folder: Path, out: Path, options: argparse.Namespace
) -> Iterator[tuple[str, list[object], Path]]:
    """Each program's name, its command, and what to weigh of its output."""
    yield "clod --memory 256M", [CLOD, "build", folder, "-o", out, "--memory", "256M"], out / "packs"
    if folder != mosaic():
        return
    yield "clod", [CLOD, "build", folder, "-o", out], out / "packs"
    for other in options.also:
        yield str(other), [other, "build", folder, "-o", out], out / "packs"
    if options.potree:
        yield "PotreeConverter", [options.potree, folder, "-o", out], out
        yield "PotreeConverter, Brotli", [options.potree, folder, "-o", out, "--encoding", "BROTLI"], out
    if options.no_peers:
        return
    if shutil.which("pdal"):
        writer = {"type": "writers.copc", "filename": str(out / "all.copc.laz"), "forward": "all"}
        stages = [*map(str, sorted(folder.iterdir())), {"type": "filters.merge"}, writer]
        (out.parent / "copc.json").write_text(json.dumps(stages))
        yield "PDAL, COPC", ["pdal", "pipeline", out.parent / "copc.json"], out
    if shutil.which("entwine"):
        yield "Entwine", ["entwine", "build", "-i", folder, "-o", out, "-t", max(4, os.cpu_count() or 0)], out


def rows(folder: Path, options: argparse.Namespace) -> Iterator[list[str]]:
    files = sorted(folder.iterdir())
    stored: dict[str, int] = {}
    spilled: dict[str, int] = {}

    def build(name: str, command: list[object], weighed: Path) -> Cost:
        out.mkdir()
        os.sync()
        with sizes_of(out / ".clod-work") as sizes:
            cost = run(*command)
        stored[name], spilled[name] = size(weighed), max(sizes)
        shutil.rmtree(out)
        return cost

    with scratch() as work:
        out = Path(work) / "out"
        builds = (partial(build, *program) for program in programs(folder, out, options))
        least, *costs = fastest(options.repeats, partial(floor, files), *builds)
    points = int(least.output.split()[0])
    sizes = {f"Decoding {points:,} points alone": size(folder)} | stored
    for (name, weight), cost in zip(sizes.items(), [least, *costs], strict=True):
        times = [f"{cost.wall:.1f}", f"{cost.cpu:.1f}"]
        ratios = [f"{cost.wall / least.wall:.2f}", f"{cost.cpu / least.cpu:.2f}"]
        yield [
            name,
            *times,
            *ratios,
            f"{cost.cpu / points * 1e9:.0f}",
            f"{cost.peak:.0f}",
            f"{weight / points:.2f}",
            f"{spilled[name] / points:.1f}" if spilled.get(name) else "",
        ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--potree", type=Path, help="the path of PotreeConverter 2")
    parser.add_argument("--also", type=Path, nargs="*", default=[], help="other builds of clod, to compare")
    parser.add_argument("--no-peers", action="store_true", help="leave PDAL and Entwine out")
    parser.add_argument(
        "--tenfold", action="store_true", help="also build 306 million points (15 GB of disk)"
    )
    parser.add_argument("--repeats", type=int, default=2, help="runs of which the fastest counts")
    options = parser.parse_args()
    print_table(HEADER, rows(mosaic(), options))
    if options.tenfold:
        print_table(HEADER, rows(mosaic(tenfold=True), options))


if __name__ == "__main__":
    main()
