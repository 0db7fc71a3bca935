"""Sites that every system must build to the same bytes.

`python tests/reference.py FOLDER` writes their inputs there, and the hashes of what $CLOD makes of them.
The inputs travel with the hashes, since numpy's own results differ between systems.
"""

import hashlib
import json
import os
import shutil
import sys
import tempfile
import zipfile
from pathlib import Path

import numpy as np
from derived import CORNER, village, write_survey
from harness import Clod
from PIL import Image
from scanners import e57, e57_numbers, ptx_scan
from tiles import files_of, write_tile

# Each case is some commands, which run among the inputs. OUT is the folder that is compared.
CASES = {
    "laz": ["build tile.laz -o OUT/site --pack-size 1M", "query OUT/site -o OUT/back.copc.laz"],
    "random sampling": ["build tile.laz -o OUT --sampling random"],
    "folders": ["build tiles -o OUT"],
    "wildcards": ["build tiles/*/*.las -o OUT"],
    "zip": ["build tiles.zip -o OUT"],
    "append": ["build tiles/a -o OUT", "build tiles/B tiles/é -o OUT --append"],
    "degrees": ["build degrees.csv -o OUT --source-crs EPSG:4326"],
    "from degrees": ["build degrees.csv -o OUT --source-crs EPSG:4326 --crs EPSG:28992"],
    "another datum": ["build tile.laz -o OUT --crs EPSG:25831"],
    "to degrees": ["build tile.laz -o OUT --crs EPSG:4326"],
    "text": ["build table.xyz -o OUT"],
    "spherical e57": ["build scan.e57 -o OUT"],
    "ptx": ["build scan.ptx -o OUT"],
    "demo": ["demo -o OUT/demo.las"],
    "derive": [
        "build village.las -o OUT --basemap photo.tif",
        "derive color OUT --image photo.tif --image-crs site",
        *(f"derive {step} OUT" for step in ("noise", "ground", "height")),
    ],
    "exports": [
        "build village.las -o OUT/site",
        "terrain raster OUT/site --resolution 2 -o OUT/ground.tif",
        "export OUT/site --3d-tiles OUT/tiles",
    ],
}


def write_inputs(folder):
    random = np.random.default_rng(0)
    write_tile(folder / "tile.laz", 120_000)
    # Names that repeat, and that systems sort differently.
    with zipfile.ZipFile(folder / "tiles.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for seed, name in enumerate(["a/t.las", "a/U.las", "a b/t.las", "a1/t.las", "B/t.las", "é/ü.las"]):
            (path := folder / "tiles" / name).parent.mkdir(parents=True, exist_ok=True)
            archive.write(write_tile(path, 500, seed, (85_000 + 200 * seed, 446_000)), name)
    degrees = random.uniform([4.36, 52.01, 0], [4.37, 52.02, 30], (20_000, 3))
    np.savetxt(folder / "degrees.csv", degrees, "%.9f", ",", header="x,y,z", comments="")
    np.savetxt(folder / "table.xyz", random.normal(0, 50, (20_000, 4)), "%.12g", newline="\r\n")
    reach, azimuth, elevation = random.uniform([1, -3, -1], [60, 3, 1.5], (2500, 3)).T.copy()
    fields = {"sphericalRange": reach, "sphericalAzimuth": azimuth, "sphericalElevation": elevation}
    turn = e57_numbers("rotation", {"w": 0.8, "x": 0, "y": 0.36, "z": 0.48})
    shift = e57_numbers("translation", {"x": 10, "y": 20, "z": 3})
    (folder / "scan.e57").write_bytes(e57(*[(fields, f'<pose type="Structure">{turn}{shift}</pose>')] * 2))
    pose = np.array([[0.6, -0.8, 0, 5], [0.8, 0.6, 0, 7], [0, 0, 1, 1], [0, 0, 0, 1]])
    (folder / "scan.ptx").write_text(ptx_scan(random.uniform(0, [9, 9, 9, 1], (5000, 4)), pose))
    write_survey(folder / "village.las", *village(20_000, size=(120, 120)))
    (west, south), pixel_size, tie_point = CORNER.tolist(), 33550, 33922
    place = {pixel_size: (1.0, 1.0, 0.0), tie_point: (0.0, 0.0, 0.0, west, south + 120, 0.0)}
    Image.fromarray(random.integers(1, 255, (120, 120, 3), "u1")).save(folder / "photo.tif", tiffinfo=place)


def hashes(case, inputs, out):
    """The SHA-256 of each file that a case writes."""
    if case == "derive":
        # A site remembers the date of the image that coloured it, and a copy of the inputs has another.
        os.utime(inputs / "photo.tif", (1e9, 1e9))
    for command in CASES[case]:
        words = [out / word[4:] if word.startswith("OUT") else word for word in command.split()]
        Clod()(*words, cwd=inputs, timeout=1200)
    return {name: hashlib.sha256(content).hexdigest() for name, content in files_of(out).items()}


if __name__ == "__main__":
    reference = Path(sys.argv[1])
    shutil.rmtree(reference / "inputs", ignore_errors=True)
    (reference / "inputs").mkdir(parents=True)
    write_inputs(reference / "inputs")
    with tempfile.TemporaryDirectory() as outputs:
        found = {case: hashes(case, reference / "inputs", Path(outputs, case)) for case in CASES}
    (reference / "hashes.json").write_text(json.dumps(found, indent=1))
