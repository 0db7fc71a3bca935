"""What the benchmarks share: the mosaic, timing a command, and printing a table."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"
CLOD = Path(os.environ.get("CLOD") or ROOT / "target/release/clod")

# Generated inputs are kept here between runs.
DATA = Path(os.environ.get("CLOD_BENCH_DATA") or ROOT / "target/bench")


@dataclass(frozen=True)
class Cost:
    """Seconds on the clock, seconds on all cores together, and the peak of resident memory in MiB."""

    wall: float
    cpu: float
    peak: float
    output: str


def run(*command: object) -> Cost:
    """Runs a command to its end, and fails if it does."""
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        start = time.perf_counter()
        process = subprocess.Popen([str(part) for part in command], stdout=output, stderr=errors)
        _, status, usage = os.wait4(process.pid, 0)
        wall = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        errors.seek(0)
        if process.returncode:
            raise RuntimeError(f"{command[0]} failed: {errors.read()[-2000:]}")
        peak = usage.ru_maxrss / (1 << (20 if sys.platform == "darwin" else 10))
        return Cost(wall, usage.ru_utime + usage.ru_stime, peak, output.read())


def fastest(repeats: int, *measures: Callable[[], Cost]) -> list[Cost]:
    """The quickest run of each. They take turns, so that a slow spell of the machine falls on all alike."""
    rounds = [[measure() for measure in measures] for _ in range(repeats)]
    return [min(costs, key=lambda cost: cost.wall) for costs in zip(*rounds, strict=True)]


def mosaic(tenfold: bool = False) -> Path:
    """The folder of the benchmark mosaic, which is made on first use."""
    folder = DATA / ("tenfold" if tenfold else "mosaic")
    if not folder.exists():
        partial = folder.with_suffix(".partial")
        tile = SHARED / "clouds/ahn3_delft.laz"
        run(sys.executable, SHARED / "scripts/mosaic.py", tile, partial, 19 if tenfold else 6)
        partial.rename(folder)
    return folder


def mosaic_site(tenfold: bool = False) -> Path:
    """The site of a mosaic, which is built on first use."""
    site = DATA / ("tenfold-site" if tenfold else "mosaic-site")
    if not (site / "clod.json").exists():
        run(CLOD, "build", mosaic(tenfold), "-o", site)
    return site


def mosaic_copc() -> Path:
    """The mosaic as PDAL writes a COPC, made on first use. It gets the CRS that a viewer on a map needs."""
    copc = DATA / "pdal-mosaic.copc.laz"
    if not copc.exists():
        with scratch() as work:
            partial, pipeline = Path(work, copc.name), Path(work, "pipeline.json")
            writer = {
                "type": "writers.copc",
                "filename": str(partial),
                "forward": "all",
                "a_srs": "EPSG:28992",
            }
            pipeline.write_text(json.dumps([f"{mosaic()}/*.laz", {"type": "filters.merge"}, writer]))
            run("pdal", "pipeline", pipeline)
            partial.rename(copc)
    return copc


def scratch() -> tempfile.TemporaryDirectory[str]:
    """A temporary folder on a real disk, which the system's own may not be."""
    DATA.mkdir(parents=True, exist_ok=True)
    return tempfile.TemporaryDirectory(dir=DATA)


def size(path: Path) -> int:
    """The bytes of a file, or of all files below a folder."""
    return sum(file.stat().st_size for file in (path, *path.rglob("*")) if file.is_file())


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Prints Markdown, each row as soon as it is there."""
    print("\n| " + " | ".join(header) + " |\n|" + " --- |" * len(header), flush=True)
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
