"""Coordinate reference systems and units, held against pyproj."""

import laspy
import numpy as np
import pyproj
import pytest
from clouds import columns_of, make_las, positions_in, refusal, scatter, write_las
from laspy.vlrs.known import WktCoordinateSystemVlr
from pyproj import CRS, Transformer

FOOT, SURVEY_FOOT = 0.3048, 1200 / 3937

# One system for each kind of projection, datum and unit, with a longitude and latitude in it.
PLACES = {
    28992: (4.36, 52.01),
    2154: (2.35, 48.85),
    27700: (-3.2, 55.95),
    2056: (8.54, 47.37),
    31370: (4.35, 50.85),
    27572: (2.0, 47.0),
    2263: (-73.98, 40.75),
    32723: (-47.8, -15.8),
    3857: (-74.0, 40.7),
    3395: (10.0, 60.0),
    3035: (20.0, 45.0),
    5070: (-100.0, 40.0),
    3031: (166.0, -77.8),
    3375: (101.7, 3.1),
    2053: (28.2, -26.0),
}


def write_with_wkt(path, positions, wkt, scale=0.001):
    las = make_las(positions, 6, scale)
    las.vlrs.append(WktCoordinateSystemVlr(wkt))
    las.header.global_encoding.wkt = True
    las.write(path)
    return path


def near(code, count=20):
    x, y = Transformer.from_crs(4326, code, always_xy=True).transform(*PLACES[code])
    return np.round(scatter(count, (x, y, 10)), 3)


def built(clod, tmp_path, *arguments):
    """The positions in a new site, in the order of the input, and what the build said."""
    notes = clod("build", *arguments, "-o", tmp_path / "site").stderr
    columns = columns_of(clod, tmp_path / "site")
    return positions_in(columns)[np.argsort(columns["intensity"])], notes


@pytest.mark.parametrize("code", PLACES)
def test_every_spelling_of_a_crs_is_one_and_reprojects_as_pyproj_does(clod, tmp_path, code):
    crs, positions = CRS(code), near(code)
    texts = [crs.to_wkt(version) for version in ("WKT2_2019", "WKT1_GDAL", "WKT1_ESRI")]
    # Esri turns axes round with parameters of its own, which clod does not know.
    texts = texts[:2] if code == 2053 else texts
    paths = [write_with_wkt(tmp_path / f"{n}.las", positions, text) for n, text in enumerate(texts)]
    paths.append(write_las(tmp_path / "keys.las", positions, crs=crs))
    clod("build", *paths, "-o", tmp_path / "joined")
    assert clod.json("info", tmp_path / "joined")["crs"]["code"] == f"EPSG:{code}"

    found, _ = built(clod, tmp_path, *paths, "--crs", "EPSG:4326")
    longitude, latitude = Transformer.from_crs(crs, 4326, always_xy=True).transform(*positions.T[:2])
    expected = [np.repeat(angles, len(paths)) for angles in (longitude, latitude)]
    assert pyproj.Geod(ellps="WGS84").inv(*found.T[:2], *expected)[2].max() < 0.01


@pytest.mark.parametrize(
    "target",
    [
        "28992",
        "urn:ogc:def:crs:EPSG::25831",
        "+proj=utm +zone=31 +south +datum=WGS84 +units=us-ft",
        "+proj=lcc +lat_0=52 +lat_1=52 +lon_0=5 +k_0=0.9999 +x_0=1000 +ellps=intl +towgs84=-87,-98,-121",
        "+proj=laea +lat_0=50 +lon_0=4 +ellps=GRS80",
        "+proj=stere +lat_0=90 +lat_ts=70 +lon_0=-45 +datum=WGS84",
    ],
)
def test_a_typed_crs_is_reached_and_written_into_las(clod, tmp_path, target):
    degrees = np.round(scatter(20, (4.36, 52.01, 0), (0.001, 0.001, 1)), 7)
    path = write_las(tmp_path / "in.las", degrees, scale=1e-7)
    found, _ = built(clod, tmp_path, path, "--source-crs", "epsg:4326", "--crs", target)
    clod("query", tmp_path / "site", "-o", tmp_path / "back.las")
    for crs in (CRS(target), laspy.read(tmp_path / "back.las").header.parse_crs()):
        expected = Transformer.from_crs(4326, crs, always_xy=True).transform(*degrees.T[:2])
        np.testing.assert_allclose(found[:, :2].T, expected, rtol=0, atol=0.01)


def test_geotiff_keys_that_spell_out_a_projection_agree_with_the_text_beside_them(clod, shared, tmp_path):
    las = laspy.read(shared / "corpus/pdal_autzen_trim.laz")
    las.points = las.points[:20]
    las.intensity = np.arange(20)
    crs = CRS(las.vlrs.get("WktCoordinateSystemVlr")[0].string)
    las.header.vlrs = [vlr for vlr in las.vlrs if vlr.record_id != 2112]
    las.write(tmp_path / "keys.las")
    found, notes = built(clod, tmp_path, tmp_path / "keys.las", "--crs", "EPSG:3740")
    expected = Transformer.from_crs(crs, 3740, always_xy=True).transform(las.x, las.y)
    np.testing.assert_allclose(
        found, np.column_stack([*expected, np.array(las.z) * FOOT]), rtol=0, atol=0.002
    )
    assert "heights are converted from foot to metre" in notes


@pytest.mark.parametrize(
    ("name", "units"),
    [
        ("pdal_autzen-bmx-2010.las", [1, 1, SURVEY_FOOT]),
        ("lasrs_autzen.copc.laz", [FOOT, FOOT, SURVEY_FOOT]),
        ("laspy_1_4_w_evlr.las", [SURVEY_FOOT] * 3),
        ("pdal_mvk-thin.las", [SURVEY_FOOT] * 3),
        ("pdal_lots_of_vlr.las", [SURVEY_FOOT] * 3),
    ],
)
def test_feet_are_known_for_what_they_are(clod, shared, tmp_path, name, units):
    clod("build", shared / "corpus" / name, "-o", tmp_path / "site")
    assert clod.json("info", tmp_path / "site")["units"] == pytest.approx(units, rel=1e-12)


@pytest.mark.parametrize(("code", "corner", "step"), [(4326, (10, 60, 0), 1e-5), (3857, (1e6, -8.4e6, 0), 1)])
def test_units_that_vary_with_latitude_are_measured_at_the_points(clod, tmp_path, code, corner, step):
    path = write_las(
        tmp_path / "in.las", scatter(20, corner, (step, step, 1)), scale=step / 100, crs=CRS(code)
    )
    with path.open("r+b") as file:
        file.seek(179)  # The header's bounds.
        file.write(bytes(48))
    clod("build", path, "-o", tmp_path / "site")
    to_degrees, (x, y, _) = Transformer.from_crs(code, 4326, always_xy=True).transform, corner
    ends = [to_degrees(x + step, y), to_degrees(x, y + step)]
    expected = [pyproj.Geod(ellps="WGS84").inv(*to_degrees(x, y), *end)[2] / step for end in ends]
    assert clod.json("info", tmp_path / "site")["units"] == pytest.approx([*expected, 1], rel=2e-4)


@pytest.mark.parametrize(
    "codes", [("32631", "25831"), ("2991+5703", "2991+6360"), ("25832+5783", "25832+7837")]
)
def test_inputs_in_different_systems_are_refused_by_name(clod, tmp_path, codes):
    paths = [tmp_path / "one.las", tmp_path / "other.las"]
    for path, code in zip(paths, codes, strict=True):
        write_with_wkt(path, scatter(5), CRS(f"EPSG:{code}").to_wkt())
    message = refusal(clod, tmp_path, *paths)
    for word in ("one.las", "other.las", *codes, "--crs"):
        assert word in message


def test_what_needs_a_grid_or_a_crs_says_so(clod, tmp_path):
    path = write_las(tmp_path / "in.las", scatter(5))
    for options, cause in [
        ("--crs EPSG:4326", "--source-crs"),
        ("--source-crs EPSG:26910+5702 --crs EPSG:26910+5703", "datum grid"),
        ("--source-crs EPSG:4326 --crs EPSG:32631", "out of range"),
        ("--source-crs EPSG:99999", "EPSG:99999"),
        ("--source-crs Amersfoort", "give an EPSG code"),
    ]:
        assert cause in refusal(clod, tmp_path, path, *options.split())
    spain = write_las(tmp_path / "spain.las", scatter(5, (440_000, 4_474_000, 0)))
    assert "datum grid" in built(clod, tmp_path, spain, "--source-crs", "EPSG:23030", "--crs", 25830)[1]


def test_source_crs_replaces_a_stated_one_only_on_request(clod, tmp_path):
    path = write_las(tmp_path / "in.las", scatter(5), crs=CRS(32631))
    (tmp_path / "right.prj").write_text(CRS(25832).to_wkt("WKT1_GDAL", pretty=True))
    for options, code in (([], "EPSG:32631"), (["--ignore-crs"], "EPSG:25832")):
        clod("build", path, "-o", tmp_path / "site", "--source-crs", tmp_path / "right.prj", *options)
        assert clod.json("info", tmp_path / "site")["crs"]["code"] == code


def test_old_datums_on_one_ellipsoid_are_told_apart_without_codes(clod, tmp_path):
    # Where both countries have a shift, or PROJ would use none.
    positions = np.round(scatter(20, (207_000, 330_000, 10)), 3)
    path = write_with_wkt(tmp_path / "rd.las", positions, CRS(28992).to_wkt("WKT1_ESRI"))
    found, notes = built(clod, tmp_path, path, "--crs", "EPSG:31466")
    expected = Transformer.from_crs(28992, 31466, always_xy=True).transform(*positions.T[:2])
    np.testing.assert_allclose(found[:, :2], np.transpose(expected), rtol=0, atol=3)
    assert "grid" in notes


def test_reprojecting_does_not_mix_vertical_datums(clod, tmp_path):
    paths = [
        write_las(tmp_path / f"{code}.las", scatter(9), 6, crs=CRS(f"EPSG:26910+{code}"))
        for code in (5703, 7968)
    ]
    assert "datum grid" in refusal(clod, tmp_path, *paths, "--crs", "EPSG:26910")


def test_a_planned_build_carries_its_prj_file_along(clod, tmp_path):
    (tmp_path / "rd.prj").write_text(CRS(28992).to_wkt("WKT1_ESRI"))
    path, site = write_las(tmp_path / "bare.las", near(28992)), tmp_path / "site"
    stages = clod("plan", path, "-o", site, "--source-crs", "rd.prj", cwd=tmp_path).stdout
    for stage in stages.split()[::2]:
        clod("task", site, stage)
    assert "RD" in clod.json("info", site)["crs"]["name"]
