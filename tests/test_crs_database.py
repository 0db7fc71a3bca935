"""Systems from all over EPSG's database, held against pyproj. `bench/crs.py` goes through every one."""

import random
import re
import struct
import warnings

import laspy
import numpy as np
import pyproj
import pytest
from clouds import make_las, refusal, scatter, write_las
from pyproj import CRS, Transformer
from pyproj.aoi import AreaOfInterest
from pyproj.transformer import TransformerGroup
from test_crs import built, write_with_wkt

EARTH = pyproj.Geod(ellps="WGS84")

# Other meridians, regional shifts, turned axes, rare methods, recent and withdrawn codes.
AWKWARD = [31251, 3303, 2082, 2100, 26710, 2065, 5513, 5516, 2053, 8044, 6247, 8441, 6201, 9311, 9377, 21781]
AWKWARD += [2056, 20790, 3067, 5105, 26814, 3785, 10262, 9549]
ALL = sorted(int(it.code) for it in pyproj.database.query_crs_info("EPSG", "PROJECTED_CRS"))


def place_in(code):
    """Off the middle, where the origin often lies and hides a wrong parameter."""
    west, south, east, north = CRS(code).area_of_use.bounds
    return (west + (east - west + 360 * (east < west)) * 0.4 + 180) % 360 - 180, south + (north - south) * 0.3


def ways_of(code, longitude, latitude):
    """PROJ's transformations to WGS 84 at a place, of those that need no grid."""
    here = AreaOfInterest(longitude, latitude, longitude, latitude)
    with warnings.catch_warnings(action="ignore"):
        group = TransformerGroup(code, 4326, always_xy=True, area_of_interest=here, allow_ballpark=False)
    return group.transformers


def with_keys(path, positions, **keys):
    las, entries = make_las(positions, 1), [(int(key[1:]), 0, 1, value) for key, value in keys.items()]
    data = struct.pack(f"<{4 + 4 * len(keys)}H", 1, 1, 0, len(keys), *np.ravel(entries))
    las.vlrs.append(laspy.VLR("LASF_Projection", 34735, record_data=data))
    las.write(path)
    return path


@pytest.mark.parametrize("code", AWKWARD + random.Random(2).sample(ALL, 20))
def test_a_system_lands_where_proj_puts_it_or_is_refused_by_name(clod, tmp_path, code):
    crs, place = CRS(code), place_in(code)
    x, y = Transformer.from_crs(4326, crs, always_xy=True).transform(*place)
    positions = np.round([[x, y, 0.0]], 3)
    ways = ways_of(code, *place)
    paths = [with_keys(tmp_path / "keys.las", positions, k1024=1, k3072=code)]
    for version in ("WKT2_2019", "WKT1_GDAL", "WKT1_ESRI"):
        try:
            text = crs.to_wkt(version)
        except pyproj.exceptions.CRSError:
            continue
        # Esri's dialect cannot always say what the system is.
        if np.allclose(Transformer.from_crs(text, crs, always_xy=True).transform(x, y), (x, y), atol=1):
            paths.append(write_with_wkt(tmp_path / f"{version}.las", positions, text))
    if not ways and crs.ellipsoid.semi_major_metre != 6378137:
        done = clod("build", *paths, "-o", tmp_path / "site", "--crs", 4326, status=None)
        assert ("from the datum" if done.returncode else "outside its area of use") in done.stderr
        return

    found, notes = built(clod, tmp_path, *paths, "--crs", "EPSG:4326")
    answers = [way.transform(x, y) for way in ways] or [place]
    for longitude, latitude, _ in found:
        assert min(EARTH.inv(longitude, latitude, *answer)[2] for answer in answers) < (0.25 if ways else 5)
    for operation, accuracy in re.findall(r'by "[^"]*" \(EPSG:(\d+)\); it is accurate to ([\d.]+) m', notes):
        assert pyproj.crs.CoordinateOperation.from_epsg(operation).accuracy == float(accuracy)

    clod("build", paths[0], "-o", tmp_path / "site")
    stated = clod.json("info", tmp_path / "site")["crs"]["wkt"]
    back = Transformer.from_crs(stated, crs, always_xy=True).transform(x, y)
    np.testing.assert_allclose(back, (x, y), rtol=0, atol=0.002)


@pytest.mark.parametrize("code", [7856, 28356])
def test_of_two_as_accurate_the_transformation_that_moves_nothing_is_taken(clod, tmp_path, code):
    path = write_las(tmp_path / "in.las", np.array([[333_560.0, 6_247_460, 0]]), crs=CRS(code))
    found, _ = built(clod, tmp_path, path, "--crs", 32756)
    expected = Transformer.from_crs(code, 32756).transform(333_560, 6_247_460)
    np.testing.assert_allclose(found[0, :2], expected, rtol=0, atol=0.002)


@pytest.mark.parametrize("version", ["WKT2_2015_SIMPLIFIED", "WKT2_2019", "WKT1_GDAL", "WKT1_ESRI"])
def test_the_meridian_of_paris_is_read_in_grads_and_in_degrees(clod, tmp_path, version):
    path = write_las(tmp_path / "in.las", np.array([[3.0, 50, 0]]), scale=1e-7)
    found, _ = built(clod, tmp_path, path, "--source-crs", CRS(4807).to_wkt(version), "--crs", 4275)
    np.testing.assert_allclose(found[0, :2], (5.0372292, 45), rtol=0, atol=1e-7)


@pytest.mark.parametrize(("code", "is_torn"), [(4326, True), (3857, True), (32760, False)])
def test_a_site_that_is_torn_apart_at_180_degrees_says_so(clod, tmp_path, code, is_torn):
    x, y = Transformer.from_crs(4326, 3460, always_xy=True).transform(180, -16.8)
    path = write_las(tmp_path / "in.las", scatter(50, (x - 50, y, 0)), crs=CRS(3460))
    assert ("across 180°" in built(clod, tmp_path, path, "--crs", code)[1]) == is_torn


def test_each_input_gets_the_transformation_of_its_own_area(clod, tmp_path):
    places = {"NAD27 to WGS 84 (6)": (-120, 40), "NAD27 to WGS 84 (7)": (-150, 63)}
    paths = [
        write_las(tmp_path / f"{n}.las", np.array([[*place, 0.0]]), scale=1e-7, crs=CRS(4267))
        for n, place in enumerate(places.values())
    ]
    found, notes = built(clod, tmp_path, *paths, "--crs", "EPSG:4326")
    for name, place in places.items():
        (way,) = [way for way in ways_of(4267, *place) if name in way.description]
        assert min(EARTH.inv(*way.transform(*place), x, y)[2] for x, y, _ in found) < 0.01
        assert name in notes
    assert "may not quite meet" in notes


def test_points_outside_every_area_of_use_are_pointed_out(clod, tmp_path):
    path = write_las(tmp_path / "in.las", np.array([[100.0, -30, 0]]), scale=1e-7, crs=CRS(4289))
    assert "outside its area of use" in built(clod, tmp_path, path, "--crs", "EPSG:4326")[1]


@pytest.mark.parametrize("version", ["WKT1_GDAL", "WKT2_2019"])
def test_a_stated_shift_is_used_and_held_against_the_listed_one(clod, tmp_path, version):
    text = (
        CRS(23031)
        .to_wkt("WKT1_GDAL")
        .replace('AUTHORITY["EPSG","6230"]', 'TOWGS84[0,0,0,0,0,1,2],ID["EPSG",6230]')
    )
    text, positions = CRS(text).to_wkt(version), np.round(scatter(5), 3)
    found, notes = built(clod, tmp_path, write_with_wkt(tmp_path / "in.las", positions, text), "--crs", 32631)
    expected = Transformer.from_crs(text, 32631).transform(*positions.T[:2])
    np.testing.assert_allclose(found[:, :2].T, expected, rtol=0, atol=0.005)
    assert re.search(r"itself states; .* lands 1\d\d(\.\d+)? m from EPSG's best", notes)


def test_a_key_that_is_no_code_names_no_crs(clod, tmp_path):
    paths = [with_keys(tmp_path / f"{code}.las", scatter(5), k3072=code) for code in (65535, 25832)]
    assert "65535.las names no CRS" in built(clod, tmp_path, *paths)[1]
    assert clod.json("info", tmp_path / "site")["crs"]["code"] == "EPSG:25832"


def test_the_unit_of_a_code_is_known_or_said_to_be_a_guess(clod, tmp_path):
    clod("build", with_keys(tmp_path / "in.las", scatter(5), k3072=9749), "-o", tmp_path / "site")
    assert clod.json("info", tmp_path / "site")["units"] == pytest.approx([1200 / 3937] * 3)
    notes = built(clod, tmp_path, with_keys(tmp_path / "in.las", scatter(5), k3072=19001))[1]
    assert "EPSG:19001 is no code that clod knows, and is taken to be in metres" in notes


def test_a_projection_that_clod_lacks_is_refused_by_name(clod, tmp_path):
    path = with_keys(tmp_path / "in.las", scatter(5, (2_670_000, 6_480_000, 0)), k3072=27200)
    assert "New Zealand Map Grid (EPSG:27200)" in refusal(clod, tmp_path, path, "--crs", 2193)
