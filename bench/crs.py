"""Holds every projected system of EPSG against PROJ, in five spellings.

    python bench/crs.py [--share N]

Three points in each system's area of use go to WGS 84: the middle, and two towards opposite corners. A point
agrees if it lies within a metre of one of PROJ's transformations there that need no grid, or within the
accuracy that is stated for it. A system gets the verdict of its worst point.
"""

import argparse
import json
import subprocess
import warnings
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import pyproj
from pyproj.enums import PJType, WktVersion
from pyproj.exceptions import CRSError, ProjError
from pyproj.transformer import AreaOfInterest, TransformerGroup

ROOT = Path(__file__).resolve().parents[1]
EARTH = pyproj.Geod(ellps="WGS84")
VERDICTS = ("within 2 cm", "within the accuracy", "warned", "refused", "misplaced")
SPELLINGS = (
    WktVersion.WKT2_2019,
    WktVersion.WKT2_2015_SIMPLIFIED,
    WktVersion.WKT1_GDAL,
    WktVersion.WKT1_ESRI,
)
SHARES = (0.5, 0.1, 0.9)
"""How far the points lie from the south-west corner to the north-east one."""


@dataclass
class Case:
    code: str
    spelling: str
    text: str
    position: tuple[float, float]
    answers: list[tuple[tuple[float, float], float]]
    """Each of PROJ's places, with the metres by which clod may differ from it."""


def cases_of(code: str, share: float) -> Iterator[Case]:
    """None where PROJ cannot take the system to WGS 84."""
    crs = pyproj.CRS.from_epsg(code)
    assert crs.area_of_use
    west, south, east, north = crs.area_of_use.bounds
    place = (
        (west + (east - west + 360 * (east < west)) * share + 180) % 360 - 180,
        south + (north - south) * share,
    )
    try:
        position = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(*place, errcheck=True)
    except ProjError:
        return
    here = AreaOfInterest(*place, *place)
    ways = TransformerGroup(
        crs, 4326, always_xy=True, area_of_interest=here, allow_ballpark=False
    ).transformers
    if answers := [(way.transform(*position), max(way.accuracy, 1.0)) for way in ways]:
        yield Case(code, "code", f"EPSG:{code}", position, answers)
        for version in SPELLINGS:
            try:
                yield Case(code, version.name, crs.to_wkt(version), position, answers)
            except CRSError:
                continue


def verdict(case: Case, line: str) -> str:
    result = json.loads(line)
    if "error" in result:
        return "refused"
    longitude, latitude, _ = result["position"]
    misses = [(EARTH.inv(longitude, latitude, *place)[2], allowed) for place, allowed in case.answers]
    if any(metres <= allowed for metres, allowed in misses):
        return "within 2 cm" if min(misses)[0] < 0.02 else "within the accuracy"
    return "warned" if "accuracy is not known" in (result["note"] or "") else "misplaced"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--share", type=int, default=1, help="take one system in so many")
    step = parser.parse_args().share
    warnings.simplefilter("ignore")
    codes = sorted(info.code for info in pyproj.database.query_crs_info("EPSG", PJType.PROJECTED_CRS))
    cases = [case for code in codes[::step] for share in SHARES for case in cases_of(code, share)]

    lines = "".join(f"{it.text}\tEPSG:4326\t{it.position[0]}\t{it.position[1]}\t0\n" for it in cases)
    command = ["cargo", "run", "--quiet", "--release", "--package", "clod-crs", "--example", "convert"]
    done = subprocess.run(command, cwd=ROOT, input=lines, stdout=subprocess.PIPE, text=True, check=True)
    verdicts: dict[tuple[str, str], str] = {}
    for case, line in zip(cases, done.stdout.splitlines(), strict=True):
        earlier = verdicts.get((case.code, case.spelling), VERDICTS[0])
        verdicts[case.code, case.spelling] = max(earlier, verdict(case, line), key=VERDICTS.index)

    counts = Counter((spelling, found) for (_, spelling), found in verdicts.items())
    print(f"PROJ {pyproj.proj_version_str}", *VERDICTS, sep=" | ")
    for spelling in dict.fromkeys(case.spelling for case in cases):
        print(spelling, *(counts[spelling, found] for found in VERDICTS), sep=" | ")
    for wanted in VERDICTS[2:]:
        print(f"{wanted}:", *dict.fromkeys(code for (code, _), found in verdicts.items() if found == wanted))


if __name__ == "__main__":
    main()
