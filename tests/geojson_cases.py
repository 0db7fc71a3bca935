"""The cases that hold the command and the browser to one rule for GeoJSON, with pyproj's answers.

A case says which CRS its polygons are in. Points are converted to that and tested there, so the answer needs
no converted edge. As a program, this prints the sites' points and the cases for the browser's tests.
"""

import json
from pathlib import Path

import numpy as np
import pyproj

TABLE = json.loads(Path(__file__).with_suffix(".json").read_text(encoding="utf-8"))
SITES, CASES = TABLE["sites"], TABLE["cases"]


def points_of(name):
    """A site's points, as rows of x and y, on a decimal grid."""
    site = SITES[name]
    offsets = np.random.default_rng(5).integers(-200_000, 200_000, (1006, 2))
    return np.round(site["middle"] + offsets * site["half"] / 200_000, 9)


def geojson_of(case):
    geometry = {"type": "MultiPolygon", "coordinates": case["polygons"]}
    features = [{"type": "Feature", "properties": {}, "geometry": geometry}]
    return {"type": "FeatureCollection", "crs": case.get("crs"), "features": features}


def within(points, polygons):
    """Which points lie in any polygon."""

    def crossings(ring):
        (ax, ay), (bx, by) = np.array(ring, float)[:-1, :2].T, np.array(ring, float)[1:, :2].T
        x, y = points[:, :1], points[:, 1:]
        return (((ay > y) != (by > y)) & (((x - ax) * (by - ay) < (bx - ax) * (y - ay)) == (by > ay))).sum(
            axis=1
        )

    return np.any([sum(map(crossings, rings)) % 2 == 1 for rings in polygons], axis=0)


def converted(points, source, target):
    return np.column_stack(pyproj.Transformer.from_crs(source, target, always_xy=True).transform(*points.T))


def inside(case):
    """Which of its site's points a case selects."""
    points = points_of(case["site"])
    if case["isIn"] == "site":
        return within(points, case["polygons"])
    points = converted(points, SITES[case["site"]]["crs"], case["isIn"])
    turns = (-360, 0, 360) if pyproj.CRS(case["isIn"]).is_geographic else (0,)
    return np.any([within(np.add(points, (turn, 0)), case["polygons"]) for turn in turns], axis=0)


if __name__ == "__main__":
    sites = {name: site | {"points": points_of(name).tolist()} for name, site in SITES.items()}
    answers = [{"inside": inside(case).tolist()} if "isIn" in case else {} for case in CASES]
    cases = [case | answer | {"json": geojson_of(case)} for case, answer in zip(CASES, answers, strict=True)]
    print(json.dumps({"sites": sites, "cases": cases}))
