"""Box queries on PDAL's COPC of the mosaic, read in place by clod and by laspy, from disk and over HTTP.

Both write a LAS file, as in query.py. If the Python package is installed, both also return arrays of all
columns. Starting Python and importing are not timed; starting the clod command is.
"""

import argparse
import importlib.util
import os
import sys
from collections.abc import Iterator
from pathlib import Path

from measure import mosaic_copc, print_table, run, scratch
from query import BOX, Bench, Case, listed, slow_server

SIDES = [20, 200, 600]

TIMED = """
import sys, time, {program}, numpy
source, box = sys.argv[1], [float(number) for number in sys.argv[2].split(",")]
start = time.perf_counter()
{query}
print(time.perf_counter() - start, len(x))
"""
ARRAYS = {
    "clod": "x = clod.open(source).query(box=box)['x']",
    "laspy": """
points = laspy.CopcReader.open(source).query(laspy.Bounds(*numpy.reshape(box, (2, 2))))
x, y, z = (numpy.array(points[axis]) for axis in "xyz")
""",
}


def once(bench: Bench, output: str, program: str, source: str, box: list[float]) -> tuple[float, int, str]:
    """The seconds and the points of one query, and what the server sent for it."""
    bench.server.sent = []
    if output == "LAS":
        result = bench.once(program, source, Case("Box", ["--box", listed(box)], {"box": box}))
        seconds, points = result.seconds, result.points
    else:
        script = TIMED.format(program=program, query=ARRAYS[program])
        report = run(sys.executable, "-c", script, source, listed(box)).output.split()
        seconds, points = float(report[0]), int(report[1])
    sent = bench.server.sent
    return seconds, points, f"{sum(sent) / 1e6:.1f} in {len(sent)}" if sent else ""


def rows(bench: Bench, output: str, copc: Path) -> Iterator[list[object]]:
    sources = {"Disk": str(copc), "HTTP": f"http://127.0.0.1:{bench.server.server_port}/{copc.name}"}
    for side in SIDES:
        box = [*BOX[:2], BOX[0] + side, BOX[1] + side]
        for place, source in sources.items():
            turns = [once(bench, output, it, source, box) for it in ["clod", "laspy"] * bench.repeats]
            if len(counts := {points for _, points, _ in turns}) > 1:
                raise SystemExit(f"clod and laspy disagree on the points in {box}: {sorted(counts)}")
            (ours, points, our_bytes), (theirs, _, their_bytes) = min(turns[::2]), min(turns[1::2])
            times = [f"{ours:.3f}", f"{theirs:.3f}", f"{theirs / ours:.2f}"]
            yield [output, side, f"{points:,}", place, *times, our_bytes, their_bytes]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3, help="runs of which the fastest counts")
    repeats, copc = parser.parse_args().repeats, mosaic_copc()
    os.environ["no_proxy"] = "127.0.0.1"
    header = ["Output", "Side, m", "Points", "From", "clod s", "laspy s", "laspy / clod"]
    header += [f"{program}: MB in requests" for program in ARRAYS]
    with scratch() as work, slow_server() as server:
        bench = Bench(Path(work), server, repeats)
        print_table(header, rows(bench, "LAS", copc))
        if importlib.util.find_spec("clod"):
            print_table(header, rows(bench, "Arrays", copc))
        else:
            print("\nArrays are left out: the Python package is not installed.")


if __name__ == "__main__":
    main()
