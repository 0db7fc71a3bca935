"""Writes a few valid inputs for each fuzz target. Usage: seeds.py CLOD FOLDER"""

import gzip
import json
import struct
import subprocess
import sys
import zipfile
from collections.abc import Iterator
from pathlib import Path

POINTS = 40
# Between the files of a dataset.
SEPARATOR = b"\n--FILE\n"


def ept_seeds(laz: bytes) -> Iterator[tuple[str, list[object]]]:
    schema = [{"name": axis, "type": "signed", "size": 4, "scale": 0.01, "offset": 0} for axis in "XYZ"]
    schema += [{"name": "ScanAngleRank", "type": "float", "size": 4}]
    schema += [{"name": "OriginId", "type": "unsigned", "size": 2}]
    records = b"".join(struct.pack("<3ifH", n * 125, n * n % 17, -(n % 7), n / 2, n) for n in range(POINTS))
    # One frame of one block that is not compressed.
    frame = b"\x28\xb5\x2f\xfd\0\0" + (len(records) << 3 | 1).to_bytes(3, "little") + records
    cube = [0, 0, -32, 64, 64, 32]
    entry = {"version": "1.0.0", "hierarchyType": "json", "span": 4, "schema": schema, "points": POINTS}
    entry |= {"bounds": cube, "boundsConforming": cube, "srs": {"authority": "EPSG", "horizontal": "2991"}}
    for kind, node in (("binary", records), ("zstandard", frame), ("laszip", laz)):
        yield f"ept_{kind}", [entry | {"dataType": kind}, {"0-0-0-0": POINTS}, node]
    pages = [{"0-0-0-0": 0, "1-0-0-0": -1}, {"1-0-0-0": 1}]
    yield "ept_linked", [entry | {"dataType": "binary", "points": 1}, *pages, records[18:36]]


def potree2_seeds() -> Iterator[tuple[str, list[object]]]:
    attributes = [
        {"name": name, "type": kind, "numElements": count, "elementSize": size, "size": count * size}
        | {"min": [0] * count, "max": [64] * count}
        for name, kind, count, size in (("position", "int32", 3, 4), ("rgb", "uint16", 3, 2))
    ]
    entry = {"version": "2.0", "points": POINTS, "projection": "", "spacing": 16, "attributes": attributes}
    entry |= {"offset": [0] * 3, "scale": [0.01] * 3, "boundingBox": {"min": [0] * 3, "max": [64] * 3}}
    entry |= {"hierarchy": {"firstChunkSize": 44, "stepSize": 1, "depth": 1}}
    records = b"".join(struct.pack("<3i3H", n * 50, n * n % 17, n % 7, n, n, n) for n in range(POINTS))
    codes = b"".join(struct.pack("<2Q", 0, n**3) for n in range(POINTS)) + bytes(range(8)) * POINTS
    # One block that is not compressed, and an empty last one.
    brotli = ((len(codes) - 1) << 4 | 1 << 20).to_bytes(3, "little") + codes + b"\3"
    for encoding, node in (("DEFAULT", records), ("BROTLI", brotli)):
        # An empty root, a proxy, and the leaf that it stands for.
        nodes = [(0, 1, 0, 0, 0), (2, 0, POINTS, 44, 22), (1, 0, POINTS, 0, len(node))]
        hierarchy = b"".join(struct.pack("<BBIQQ", *it) for it in nodes)
        yield f"potree2_{encoding.lower()}", [entry | {"encoding": encoding}, hierarchy, node]


def potree1_seeds(laz: bytes) -> Iterator[tuple[str, list[object]]]:
    box = {"lx": 0, "ly": 0, "lz": -32, "ux": 64, "uy": 64, "uz": 32}
    entry = {"octreeDir": "data", "boundingBox": box, "tightBoundingBox": box, "spacing": 16, "scale": 0.01}
    names = ["POSITION_CARTESIAN", "COLOR_PACKED", "INTENSITY", "NORMAL_SPHEREMAPPED"]
    records = b"".join(struct.pack("<4IH2B", n * 50, n % 17, n % 7, n**5, n, 99, 99) for n in range(POINTS))
    binary = entry | {"version": "1.7", "pointAttributes": names, "hierarchyStepSize": 5}
    yield "potree1_bin", [binary, struct.pack("<BI", 0, POINTS), records]
    listed = entry | {"version": "1.4", "pointAttributes": "LAZ", "hierarchy": [["r", POINTS]]}
    yield "potree1_laz", [listed, laz]


def dataset_seeds(laz: bytes, copc: bytes) -> Iterator[tuple[str, list[object]]]:
    """The files of tiny datasets, as bytes or JSON, in the order in which a reader first asks for them."""
    properties = {"pc:count": POINTS, "proj:bbox": [0, 0, -6, 49, 17, 0]}
    item = {
        "type": "Feature",
        "id": "a",
        "properties": properties,
        "assets": {"data": {"href": "a.copc.laz"}},
    }
    yield "copc", [copc]
    yield "catalogue", [{"type": "FeatureCollection", "features": [item], "links": []}, copc]
    yield from ept_seeds(laz)
    yield from potree2_seeds()
    yield from potree1_seeds(laz)


def main(clod: str, folder: Path) -> None:
    def seed(target: str, name: str, content: bytes = b"") -> Path:
        path = folder / "corpus" / target / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
        return path

    rows = "".join(f"{n * 1.25},{n * n % 17}.5,-{n % 7},{n * 9},{n % 3},{n}e3\n" for n in range(POINTS))
    table = "x,y,z,intensity,class,gps_time\n" + rows
    seed("text", "european", ("Title\r\n" + table.replace(",", ";").replace(".", ",")).encode("utf-16"))
    seed("text", "counted", f"{POINTS}\n{rows.replace(',', ' ')}".encode())
    properties = "".join(f"property float {name}\n" for name in ("x", "y", "z", "red", "green", "blue"))
    header = f"ply\nformat ascii 1.0\ncomment crs +proj=utm +zone=3\nelement vertex {POINTS}\n{properties}"
    seed("ply", "ascii", f"{header}end_header\n{rows.replace(',', ' ')}".encode())

    cells = "".join(f"{n % 5} {n % 3} {n / 4} 0.5 {n} {n} {n}\n" for n in range(POINTS))
    pose = "5 6 7\n0 1 0\n-1 0 0\n0 0 1\n0 1 0 0\n-1 0 0 0\n0 0 1 0\n5 6 7 1\n"
    seed("ptx", "two", f"2\n{POINTS // 2}\n{pose}{cells}".encode() * 2)
    fields = f"FIELDS x y z _ rgb h\nSIZE 4 4 4 4 4 4\nTYPE F F F U F I\nCOUNT 1 1 1 1 1 2\nPOINTS {POINTS}\n"
    # Four bytes as they are, and then references to them.
    lzf = b"\3\0\0\x80?" + bytes([7 << 5, 31 * 4 - 9, 3]) * 9
    seed("pcd", "ascii", f"{fields}DATA ascii\n{cells}".encode())
    seed("pcd", "binary", f"{fields}DATA binary\n".encode() + b"\0\0\x80?" * 7 * POINTS)
    sizes = struct.pack("<II", len(lzf), 28 * POINTS)
    seed("pcd", "compressed", f"{fields}DATA binary_compressed\n".encode() + sizes + lzf)
    joined = seed("archive", "joined", gzip.compress(table.encode()) + gzip.compress(rows.encode()))
    with zipfile.ZipFile(seed("archive", "zip"), "w") as archive:
        archive.writestr("in/a.csv", table, zipfile.ZIP_DEFLATED)
        with archive.open("b.csv.gz", "w", force_zip64=True) as member:
            member.write(joined.read_bytes())

    site, source = folder / "site", seed("text", "plain.csv", table.encode())
    subprocess.run([clod, "build", source, "-o", site, "--source-crs", "EPSG:2991+6360"], check=True)
    for target, name in (
        ("las", "plain.las"),
        ("las", "packed.laz"),
        ("las", "tree.copc.laz"),
        ("ply", "binary.ply"),
    ):
        subprocess.run([clod, "query", site, "-o", seed(target, name)], check=True)

    laz, copc = ((folder / "corpus/las" / name).read_bytes() for name in ("packed.laz", "tree.copc.laz"))
    for name, files in dataset_seeds(laz, copc):
        contents = (file if isinstance(file, bytes) else json.dumps(file).encode() for file in files)
        seed("dataset", name, SEPARATOR.join(contents))

    manifest = seed("manifest", "clod.json", (site / "clod.json").read_bytes())
    layer = json.loads(manifest.read_bytes())["layers"][0]
    page, opening = layer["index"], layer["opening"]
    pack = (site / "packs" / f"{page['pack']}.bin").read_bytes()
    page_end = page["offset"] + page["length"]
    seed("index", "root", pack[page["offset"] : page_end])
    hot = pack[opening["start"] : page["offset"]] + pack[page_end : opening["end"]]
    seed("slice", "hot", bytes([POINTS - 1]) + hot)


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
