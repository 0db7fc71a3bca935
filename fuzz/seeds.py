"""Writes a few valid inputs for each fuzz target. Usage: seeds.py CLOD FOLDER"""

import json
import subprocess
import sys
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
