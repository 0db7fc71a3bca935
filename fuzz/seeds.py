"""Writes a few valid inputs for each fuzz target. Usage: seeds.py CLOD FOLDER"""

import gzip
import json
import struct
import subprocess
import sys
import zipfile
from pathlib import Path

POINTS = 40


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
