"""Runs `clod` on generated scans, so that an instrumented binary records where its time goes.

    python scripts/train.py BINARY

The compiler makes what never runs here small rather than fast, so each heavy command has a turn.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import laspy
import numpy as np

PULSES_PER_LINE = 1000
CORNER = np.array([85_000, 446_000, 0])

COMMANDS = """
build 1.laz 3.laz -o old --memory 64M
build 6.laz -o site --layer before --source-crs EPSG:28992
build 8.laz -o site --layer after --source-crs EPSG:28992
build 6.laz -o moved --source-crs EPSG:28992 --crs EPSG:32631
check site
query old -o old.laz
query old --box 85000,446000,85100,446100 -o part.csv
query old --box 85000,446000,85100,446100 -o part.ply
query site --layer after -o after.copc.laz
query after.copc.laz --where z>3 -o high.las
build part.csv part.ply -o tables
export moved --3d-tiles tileset
derive noise site --layer after
derive ground site --layer after
derive height site --layer after
terrain raster site --layer after --resolution 0.5 -o ground.tif
terrain raster site --layer after --kind surface -o surface.png
terrain contours site --layer after --interval 1 -o contours.geojson
section site --layer after --plan 5 --thickness 2 -o plan.png
"""


def write_scan(path: Path, point_format: int, lines: int) -> None:
    """Two crossing flights over fields, roofs and trees, in the order in which they were scanned."""
    random = np.random.default_rng(point_format)
    line, pulse = np.divmod(np.arange(2 * lines * PULSES_PER_LINE), PULSES_PER_LINE)
    flight, along = line // lines, line % lines * 0.35 + pulse * 0.0004
    across = pulse * 0.35 + random.normal(0, 0.02, len(pulse))
    x, y = np.where(flight, [along + 0.1 * across, across], [across, along + 0.1 * across])
    ground = 2 * np.sin(x / 40) + np.cos(y / 25)
    is_roof = (x % 45 < 16) & (y % 30 < 11)
    is_tree = ~is_roof & (np.sin(x / 5) * np.sin(y / 7) > 0.45)

    echoes = np.where(is_tree, random.integers(1, 5, len(x)), 1)
    of = np.repeat(np.arange(len(x)), echoes)
    echo = np.arange(len(of)) - np.repeat(np.cumsum(echoes) - echoes, echoes) + 1
    crown = (echoes[of] - echo) * random.uniform(2, 5, len(of))
    z = ground[of] + is_roof[of] * (9 - abs(y[of] % 30 - 5.5) / 2) + crown + random.normal(0, 0.02, len(of))
    x, y = x[of] + crown * (pulse[of] / PULSES_PER_LINE - 0.5), y[of] + crown * 0.05

    header = laspy.LasHeader(version="1.4" if point_format >= 6 else "1.2", point_format=point_format)
    header.scales, header.offsets = np.full(3, 0.001), CORNER
    scan = laspy.LasData(header)
    scan.x, scan.y, scan.z = x + CORNER[0], y + CORNER[1], z
    scan.return_number, scan.number_of_returns = echo, echoes[of]
    scan.classification = np.select([is_roof[of], crown > 0], [6, 1], 2)
    scan.intensity = random.gamma(8, np.where(is_tree[of], 4, 20)).astype(int)
    scan.point_source_id = flight[of] + 1
    scan.gps_time = 300_000 + flight[of] * 600 + line[of] * 0.01 + np.round(pulse[of] * 5.3) * 1e-6
    scan["scan_angle" if point_format >= 6 else "scan_angle_rank"] = pulse[of] // 20 - 25
    shade = 110 + 60 * np.sin(x / 3) * np.cos(y / 4) + random.normal(0, 6, len(of))
    for band in sorted({"red", "green", "blue", "nir"} & set(header.point_format.dimension_names)):
        scan[band] = (shade + random.normal(0, 2, len(of))).astype(int) * 256
    scan.write(path)


def main(binary: Path) -> None:
    with tempfile.TemporaryDirectory() as folder:
        for point_format, lines in {1: 900, 3: 200, 6: 400, 8: 200}.items():
            write_scan(Path(folder, f"{point_format}.laz"), point_format, lines)
        for command in COMMANDS.strip().splitlines():
            subprocess.run([binary, *command.split()], cwd=folder, check=True, stdout=sys.stderr)


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
