"""Queries on the mosaic, from disk and over HTTP with a delay, beside PDAL and laspy on a COPC of it.

Every program writes the points to a LAS file. Sites and the COPC are kept between runs: delete them from the
data folder after changing the builder.
"""

import argparse
import contextlib
import json
import os
import sys
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any

import laspy
import numpy as np
from measure import CLOD, DATA, mosaic_site, print_table, run, scratch, size

DELAY = 0.05
BOX = [85500.0, 448000.0, 85780.0, 448280.0]


class SlowHandler(BaseHTTPRequestHandler):
    """Serves the data folder with ranges, each answer after a delay, and notes the size of each."""

    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    server: "SlowServer"

    def do_GET(self) -> None:
        time.sleep(DELAY)
        path = DATA / self.path.lstrip("/")
        length = path.stat().st_size
        first, _, last = self.headers.get("Range", "bytes=0-").removeprefix("bytes=").partition("-")
        start, end = int(first), min(int(last or length) + 1, length)
        self.send_response(206 if "Range" in self.headers else 200)
        self.send_header("Content-Range", f"bytes {start}-{end - 1}/{length}")
        self.send_header("Content-Length", str(end - start))
        self.end_headers()
        self.server.sent.append(end - start if self.command == "GET" else 0)
        if self.command == "GET":
            with path.open("rb") as file:
                self.connection.sendfile(file, start, end - start)

    do_HEAD = do_GET

    def log_message(self, format: str, *args: Any) -> None:
        pass


class SlowServer(ThreadingHTTPServer):
    request_queue_size = 128
    sent: list[int]


@contextlib.contextmanager
def slow_server() -> Iterator[SlowServer]:
    with SlowServer(("127.0.0.1", 0), SlowHandler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


@dataclass
class Case:
    name: str
    filters: list[object]
    # The same for a COPC reader: a box, a resolution, and faces a·(x, y, z, time) ≤ b.
    peer: dict[str, Any] = field(default_factory=dict)
    # The filters of its bounding box, in all its dimensions.
    bounding: list[object] = field(default_factory=list)


@dataclass
class Result:
    seconds: float
    points: int
    points_read: int | None
    bytes: int = 0
    requests: int = 0
    remote_seconds: float = 0


def listed(numbers: Any) -> str:
    return ",".join(map(str, numbers))


def conditions(faces: list[list[float]], names: tuple[str, ...] = ("x", "y", "z", "gps_time")) -> list[str]:
    sums = [
        " + ".join(f"{a:.12f} * {name}" for a, name in zip(face, names, strict=False) if a) for face in faces
    ]
    return [f"{total} <= {face[4]:.6f}" for total, face in zip(sums, faces, strict=True)]


class Bench:
    def __init__(self, work: Path, server: SlowServer, repeats: int) -> None:
        self.output, self.stats, self.server, self.repeats = (
            work / "out.las",
            work / "stats.json",
            server,
            repeats,
        )

    def once(self, program: str, source: str, case: Case) -> Result:
        if program == "clod":
            seconds = run(CLOD, "query", source, *case.filters, "-o", self.output, "--stats", self.stats).wall
            points_read = json.loads(self.stats.read_text())["points_read"]
        elif program == "laspy":
            peer = Path(__file__).with_name("query_peer.py")
            report = json.loads(run(sys.executable, peer, source, self.output, json.dumps(case.peer)).output)
            seconds, points_read = report["seconds"], report["points_read"]
        else:
            self.stats.write_text(json.dumps(self.pipeline(source, case.peer)))
            seconds, points_read = run("pdal", "pipeline", self.stats).wall, None
        with laspy.open(self.output) as written:
            result = Result(seconds, written.header.point_count, points_read)
        self.output.unlink()
        return result

    def pipeline(self, source: str, query: dict[str, Any]) -> list[dict[str, Any]]:
        reader = {"type": "readers.copc", "filename": source, "resolution": query.get("resolution", 0)}
        writer = {"type": "writers.las", "filename": str(self.output), "forward": "scale,offset,format"}
        if "box" in query:
            reader["bounds"] = "([{0},{2}],[{1},{3}])".format(*query["box"])
        if "polygon" in query:
            reader["polygon"] = query["polygon"]
        if "faces" in query:
            writer["where"] = " && ".join(conditions(query["faces"], ("X", "Y", "Z", "GpsTime")))
        return [reader, writer | {"minor_version": 4}]

    def measure(self, program: str, path: Path, case: Case, repeats: int | None = None) -> Result:
        """The best of a few runs from disk, and of as many over HTTP."""
        runs = range(repeats or self.repeats)
        result = min((self.once(program, str(path), case) for _ in runs), key=lambda result: result.seconds)
        url, remote = f"http://127.0.0.1:{self.server.server_port}/{path.name}", []
        for _ in runs:
            self.server.sent = []
            remote.append(self.once(program, url, case).seconds)
        result.remote_seconds, result.bytes, result.requests = (
            min(remote),
            sum(self.server.sent),
            len(self.server.sent),
        )
        return result

    def cost(self, site: Path, *filters: object) -> dict[str, int]:
        """What clod reads over HTTP for a query."""
        url = f"http://127.0.0.1:{self.server.server_port}/{site.name}"
        self.once("clod", url, Case("", list(filters)))
        return dict(json.loads(self.stats.read_text()))


def band(start: Any, end: Any, width: float) -> tuple[list[list[float]], str]:
    """The two long faces of a straight band, and its outline."""
    across = np.array([start[1] - end[1], end[0] - start[0]]) / np.linalg.norm(end - start)
    faces = [[*(side * across), 0, 0, side * across @ start + width / 2] for side in (1, -1)]
    ring = [
        start + across * width / 2,
        end + across * width / 2,
        end - across * width / 2,
        start - across * width / 2,
    ]
    return faces, "POLYGON ((" + ", ".join(f"{x} {y}" for x, y in [*ring, ring[0]]) + "))"


def cases_for(copc: Path) -> list[Case]:
    with laspy.CopcReader.open(copc) as reader:
        header, info = reader.header, reader.copc_info

    # The middle three fifths of the mosaic, whose copies follow each other in time from west to east.
    start, end = (header.mins[:2] + share * (header.maxs - header.mins)[:2] for share in (0.2, 0.8))
    around = [*start, *end]
    corridor_faces, corridor_outline = band(start, end, 2)
    slab, slab_outline = band(start, end, 40)
    pace = (info.gps_max - info.gps_min) / (header.maxs[0] - header.mins[0])
    lead = info.gps_min - pace * header.mins[0]
    slab += [[-pace, 0, 0, 1, lead + 100 * pace], [pace, 0, 0, -1, -lead + 100 * pace], [0, 0, 1, 0, 15]]
    slab_box = f"z <= 15 and {pace * (start[0] - 100) + lead} <= gps_time <= {pace * (end[0] + 100) + lead}"
    line = "LINESTRING ({} {}, {} {})".format(*around)
    return [
        Case("Box", ["--box", listed(BOX)], {"box": BOX}),
        Case(
            "Corridor",
            ["--box", listed(around), "--corridor", line, "--width", 2],
            {"box": around, "faces": corridor_faces, "polygon": corridor_outline},
            bounding=["--box", listed(around)],
        ),
        Case(
            "Polytope",
            ["--box", listed(around), "--where", " and ".join(conditions(slab))],
            {"box": around, "faces": slab, "polygon": slab_outline},
            bounding=["--box", listed(around), "--where", slab_box],
        ),
        Case("Sample", ["--max-points", header.point_count // 100], {"resolution": info.spacing / 3.99}),
        Case("Neighbours", ["--near", listed([*BOX[:2], 3]), "-k", 100]),
    ]


def row(case: Case, program: str, result: Result) -> list[object]:
    times = [f"{result.seconds:.2f}", f"{result.remote_seconds:.2f}"]
    ratio = f"{result.points_read / result.points:,.2f}" if result.points_read else ""
    return [
        case.name,
        program,
        f"{result.points:,}",
        *times,
        f"{result.bytes / 1e6:.1f}",
        result.requests,
        ratio,
    ]


def targets(
    bench: Bench, cases: list[Case], found: dict[tuple[str, str], Result], tenfold: bool
) -> Iterator[list[str]]:
    site, box, peers = (
        mosaic_site(),
        found["Box", "clod"],
        [found["Box", "PDAL"], found["Box", "laspy"]],
    )
    disk = min(peer.seconds for peer in peers) / box.seconds
    http = min(peer.remote_seconds for peer in peers) / box.remote_seconds
    yield ["Box: times as fast as the faster peer", "≥ 2", f"{disk:.1f} from disk, {http:.1f} over HTTP"]
    yield ["Box: points read per point", "≤ 2", f"{(box.points_read or 0) / box.points:.2f}"]
    for case in cases:
        if case.bounding:
            share = found[case.name, "clod"].bytes / bench.cost(site, *case.bounding)["bytes_read"]
            yield [f"{case.name}: share of its bounding box's bytes", "≤ 25%", f"{share:.1%}"]
    share = found["Sample", "clod"].bytes / size(site / "packs")
    yield ["Sample: share of the site's bytes", "≤ 2%", f"{share:.2%}"]
    places = np.random.default_rng(1).uniform([84850, 447450, 0], [86350, 448750, 10], (20, 3))
    requests = sorted(bench.cost(site, "--near", listed(place), "-k", 100)["requests"] for place in places)
    yield ["Neighbours: requests at 20 places", "≤ 20", f"median {requests[10]}, most {requests[-1]}"]
    if tenfold:
        large = bench.measure("clod", mosaic_site(tenfold=True), cases[0])
        disk, http = large.seconds / box.seconds, large.remote_seconds / box.remote_seconds
        yield [
            "Box on the tenfold mosaic: times as long",
            "≤ 1.3",
            f"{disk:.2f} from disk, {http:.2f} over HTTP",
        ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3, help="runs of which the fastest counts")
    parser.add_argument("--box-peers-only", action="store_true", help="skip the peers' other, slow queries")
    parser.add_argument("--no-tenfold", action="store_true", help="skip the tenfold mosaic")
    arguments = parser.parse_args()
    os.environ["no_proxy"] = "127.0.0.1"

    site, copc = mosaic_site(), DATA / "mosaic.copc.laz"
    if not copc.exists():
        run(CLOD, "query", site, "-o", copc)
    cases = cases_for(copc)

    with scratch() as work, slow_server() as server:
        bench, found = Bench(Path(work), server, arguments.repeats), {}

        def rows() -> Iterator[list[object]]:
            for case in cases:
                has_peers = case.name == "Box" or (case.peer and not arguments.box_peers_only)
                for program in ["clod", "PDAL", "laspy"] if has_peers else ["clod"]:
                    repeats = None if program == "clod" or case.name == "Box" else 1
                    found[case.name, program] = bench.measure(
                        program, site if program == "clod" else copc, case, repeats
                    )
                    yield row(case, program, found[case.name, program])

        print_table(
            ["Query", "Program", "Points", "Disk s", "HTTP s", "MB", "Requests", "Read per point"], rows()
        )
        print_table(["Measure", "Target", "Found"], targets(bench, cases, found, not arguments.no_tenfold))


if __name__ == "__main__":
    main()
