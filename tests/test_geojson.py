"""GeoJSON in and out, against pyproj: its `crs` member, its straight edges, and 180°."""

import functools
import json
import struct

import numpy as np
import pytest
from clouds import write_las
from geojson_cases import CASES, SITES, converted, geojson_of, inside, points_of, within
from surfaces import gdal, table

BY_NAME = {case["name"]: case for case in CASES}
WGS84, UTM = "EPSG:4326", SITES["utm"]["crs"]


@pytest.fixture(scope="module")
def site_of(clod, tmp_path_factory):
    """Builds a site of the table, in two equal layers. The column `n` numbers its points, and z is 2."""

    @functools.cache
    def build(name):
        folder, crs = tmp_path_factory.mktemp(name), SITES[name]["crs"]
        rows = "".join(f"{x},{y},2,{n}\n" for n, (x, y) in enumerate(points_of(name).tolist()))
        (folder / "in.csv").write_text("x,y,z,n\n" + rows)
        for layer in "ab":
            options = ["--layer", layer, *(["--source-crs", crs] if crs else [])]
            clod("build", folder / "in.csv", "-o", folder / "site", *options)
        return folder / "site"

    return build


def saved(folder, content, encoding="utf-8"):
    (folder / "shape.geojson").write_text(json.dumps(content), encoding=encoding)
    return folder / "shape.geojson"


def selected(clod, site, *filters):
    rows = clod("query", site, "--layer", "a", *filters, "--columns", "n", "-o", "-").stdout.splitlines()
    numbers = [int(row.split(",")[rows[0].split(",").index("n")]) for row in rows[1:]]
    return np.isin(np.arange(1006), numbers)


def feature(kind, coordinates, **properties):
    return {
        "type": "Feature",
        "properties": properties,
        "geometry": {"type": kind, "coordinates": coordinates},
    }


def collection(*features, crs=None):
    member = {"crs": {"type": "name", "properties": {"name": crs}}} if crs else {}
    return {"type": "FeatureCollection", **member, "features": features}


@pytest.mark.parametrize("name", [case["name"] for case in CASES if "isIn" in case])
def test_a_polygon_selects_what_lies_in_it_in_its_own_crs(clod, site_of, tmp_path, name):
    case = BY_NAME[name]
    site, path, expected = site_of(case["site"]), saved(tmp_path, geojson_of(case)), inside(case)
    assert 0 < expected.sum() < len(expected)
    np.testing.assert_array_equal(selected(clod, site, "--polygon", path), expected)
    np.testing.assert_array_equal(selected(clod, site, "--exclude-polygon", path), ~expected)


@pytest.mark.parametrize("name", [case["name"] for case in CASES if "refused" in case])
def test_a_crs_that_cannot_be_honoured_is_an_error(clod, site_of, tmp_path, name):
    case = BY_NAME[name]
    path = saved(tmp_path, geojson_of(case))
    message = clod("query", site_of(case["site"]), "--exclude-polygon", path, "--count", status=1).stderr
    assert "shape.geojson" in message
    assert case["refused"] in message


@pytest.mark.parametrize("has_true_bounds", [True, False])
def test_a_build_leaves_out_the_same_whatever_the_header_claims(clod, tmp_path, has_true_bounds):
    case = BY_NAME["Web Mercator as a code"]
    source = write_las(tmp_path / "in.las", np.pad(points_of("utm"), ((0, 0), (0, 1))))
    if not has_true_bounds:
        content = bytearray(source.read_bytes())
        content[179:227] = struct.pack("<6d", 1, 0, 1, 0, 1, 0)
        source.write_bytes(content)
    path = saved(tmp_path, geojson_of(case), "utf-16")
    clod("build", source, "-o", tmp_path / "site", "--source-crs", UTM, "--exclude-polygon", path)
    assert clod.json("info", tmp_path / "site")["points"] == (~inside(case)).sum()


def test_each_geometry_may_name_the_crs_but_not_another(clod, site_of, tmp_path):
    case = BY_NAME["Web Mercator as a code"]
    geometry = {"type": "MultiPolygon", "crs": case["crs"], "coordinates": case["polygons"]}
    member = {"type": "Feature", "geometry": geometry}
    found = selected(clod, site_of("utm"), "--polygon", saved(tmp_path, collection(member)))
    np.testing.assert_array_equal(found, inside(case))
    path = saved(tmp_path, collection(member, crs=WGS84))
    assert "names both" in clod("query", site_of("utm"), "--polygon", path, "--count", status=1).stderr


def test_a_shape_on_the_other_side_of_the_earth_holds_no_point(clod, site_of, tmp_path):
    site = site_of("stereographic")
    path = saved(tmp_path, feature("Polygon", BY_NAME["a polygon around the antipode alone"]["polygons"][0]))
    for flag, count in [("--polygon", 0), ("--exclude-polygon", 2012)]:
        result = clod("query", site, flag, path, "--count")
        assert int(result.stdout) == count
        assert "shape.geojson lies far from the points" in result.stderr
    assert clod.json("terrain", "volume", site, "--level", 0, "--polygon", path)["area"] == 0


@pytest.mark.parametrize("reach", [0.5, 120])
def test_corridors_and_profiles_follow_a_parallel(clod, site_of, tmp_path, reach):
    site, path = (
        site_of("utm"),
        saved(tmp_path, feature("LineString", [[4.5 - reach, 52], [4.5 + reach, 52]])),
    )
    parallel = converted(np.column_stack([np.linspace(4.49, 4.51, 14_000), np.full(14_000, 52)]), WGS84, UTM)
    distances = np.array([np.hypot(*(parallel - point).T).min() for point in points_of("utm")])
    np.testing.assert_array_equal(selected(clod, site, "--corridor", path, "--width", 60), distances < 30)
    profile = table(clod("terrain", "profile", site, "--layer", "a", "--line", path).stdout)
    latitudes = converted(np.column_stack([profile["x"], profile["y"]]), UTM, WGS84)[:, 1]
    assert np.ptp(profile["x"]) > 350
    np.testing.assert_allclose(latitudes, 52, rtol=0, atol=1e-8)


def test_a_line_that_is_cut_at_180_degrees_is_one_profile(clod, site_of, tmp_path):
    halves = [[[179.999, -17], [180, -17]], [[-180, -17], [-179.999, -17]]]
    path = saved(tmp_path, feature("MultiLineString", halves))
    profile = table(clod("terrain", "profile", site_of("fiji"), "--layer", "a", "--line", path).stdout)
    ends = converted(np.array([halves[0][0], halves[1][1]]), WGS84, SITES["fiji"]["crs"])
    assert profile["distance"][-1] == pytest.approx(np.hypot(*(ends[1] - ends[0])), abs=1e-3)


@pytest.mark.parametrize(
    "name",
    [
        "a box one degree wide",
        "a fork whose prongs join far away",
        "the world with a hole",
        "a box that is cut at 180°",
        "a cap",
    ],
)
def test_a_volume_has_the_area_that_the_polygon_covers(clod, site_of, tmp_path, name):
    case = BY_NAME[name]
    site, path = site_of(case["site"]), saved(tmp_path, geojson_of(case))
    ring = json.loads(clod("terrain", "hull", site, "--layer", "a").stdout)["features"][0]["geometry"][
        "coordinates"
    ]
    lattice = np.mgrid[-199.5:200, -199.5:200].reshape(2, -1).T + SITES[case["site"]]["middle"]
    degrees = converted(lattice[within(lattice, [ring])], SITES[case["site"]]["crs"], WGS84)
    volume = clod.json("terrain", "volume", site, "--layer", "a", "--level", 0, "--polygon", path)
    assert volume["area"] == pytest.approx(within(degrees, case["polygons"]).sum(), rel=0.005)


def test_heights_are_found_at_the_points_of_geojson(clod, site_of, tmp_path):
    places = np.add(SITES["utm"]["middle"], [(10, 20), (-30, 40)])
    points = (feature("Point", at) for at in converted(places, UTM, "EPSG:3857").tolist())
    path = saved(tmp_path, collection(*points, crs="EPSG:3857"))
    found = table(clod("terrain", "height", site_of("utm"), "--layer", "a", "--points", path).stdout)
    np.testing.assert_allclose(np.column_stack([found["x"], found["y"]]), places, rtol=0, atol=1e-3)
    assert found["z"].tolist() == [2, 2]


def polygons_in(geometry):
    return [geometry["coordinates"]] if geometry["type"] == "Polygon" else geometry["coordinates"]


@pytest.mark.parametrize("name", ["utm", "fiji", "pole", "degrees"])
@pytest.mark.parametrize("command", ["hull", "change"])
def test_polygons_in_degrees_hold_the_same_ground(clod, site_of, tmp_path, name, command):
    site, crs = site_of(name), SITES[name]["crs"]
    arguments = {
        "hull": ["terrain", "hull", site, "--layer", "a"],
        "change": ["change", site, "--from", "a", "--to", "b", "--spacing", 130],
    }[command]
    clod(*arguments, "-o", own := tmp_path / "own.geojson")
    clod(*arguments, "--wgs84", "-o", degrees := tmp_path / "degrees.geojson")
    probes = (
        SITES[name]["middle"] + np.random.default_rng(1).uniform(-1.5, 1.5, (3000, 2)) * SITES[name]["half"]
    )
    in_degrees = converted(probes, crs, WGS84)
    in_degrees[:, 0] = (in_degrees[:, 0] + 180) % 360 - 180
    for plain, cut in zip(
        *(json.loads(path.read_text())["features"] for path in (own, degrees)), strict=True
    ):
        polygons = polygons_in(cut["geometry"])
        np.testing.assert_array_equal(
            within(in_degrees, polygons), within(probes, polygons_in(plain["geometry"]))
        )
        for x, y, _ in (np.transpose(ring) for (ring,) in polygons):
            assert np.abs(x).max() <= 180
            assert (x - x[0])[:-1] @ (y - y[0])[1:] > (x - x[0])[1:] @ (y - y[0])[:-1]
    count = "SELECT COUNT(*) AS invalid FROM degrees WHERE NOT ST_IsValid(geometry)"
    assert "= 0" in gdal("ogrinfo", "-q", "-dialect", "sqlite", "-sql", count, degrees)


def test_contours_are_cut_at_180_degrees(clod, tmp_path):
    points, crs = points_of("fiji"), SITES["fiji"]["crs"]
    north = SITES["fiji"]["middle"][1]
    np.savetxt(tmp_path / "in.xyz", np.column_stack([points, points[:, 1] - north]), "%.3f")
    clod("build", tmp_path / "in.xyz", "-o", tmp_path / "site", "--source-crs", crs)
    contours = clod("terrain", "contours", tmp_path / "site", "--interval", 150, "--wgs84").stdout
    features = json.loads(contours)["features"]
    assert [it["geometry"]["type"] for it in features] == ["MultiLineString"] * 3
    for it in features:
        for line in map(np.array, it["geometry"]["coordinates"]):
            assert np.ptp(line[:, 0]) < 0.01
            assert np.abs(line[:, 0]).max() == 180
            heights = converted(line, WGS84, crs)[:, 1] - north
            np.testing.assert_allclose(heights, it["properties"]["height"], rtol=0, atol=2e-3)


@pytest.mark.parametrize("crs", ["EPSG:4258", "EPSG:3857", "EPSG:32632"])
def test_an_overlay_in_another_crs_is_published_in_degrees(clod, site_of, tmp_path, crs):
    site, (x, y) = site_of("utm"), converted(np.array([[4.5, 52]]), WGS84, crs)[0]
    reach = 0.5 if crs == "EPSG:4258" else 50_000
    shapes = feature("Point", [x, y, 7], name="Mill"), feature("LineString", [[x - reach, y], [x + reach, y]])
    notes = clod(
        "configure", site, "--overlay", saved(tmp_path, collection(*shapes, crs=crs), "utf-16")
    ).stderr
    assert "features" not in notes
    point, line = json.loads((site / "page/overlay-1.geojson").read_text())["features"]
    assert point == feature("Point", pytest.approx([4.5, 52, 7], abs=1e-8), name="Mill")
    vertices = np.array(line["geometry"]["coordinates"])
    middles = converted((vertices[1:] + vertices[:-1]) / 2, WGS84, crs)
    np.testing.assert_allclose(middles[:, 1], y, rtol=0, atol=reach * 4e-7)


def test_places_that_will_not_be_seen_get_a_note(clod, site_of, tmp_path):
    places = [
        feature("Point", [4.5, 52], name="Here"),
        feature("Point", [52, 4.5], name="Swapped"),
        feature("Point", [4.5, 52.1], name="Next town"),
        {"type": "Feature", "properties": {"name": "Lost"}, "geometry": None},
    ]
    notes = clod("configure", site_of("utm"), "--places", saved(tmp_path, collection(*places))).stderr
    assert '2 of the 4 features of --places lie far from the site, such as "Swapped"' in notes
    assert '1 of the 4 features of --places have no geometry, and cannot be shown, such as "Lost"' in notes
    path = saved(tmp_path, collection(feature("Point", [5e5, 6e6], name="Mill"), crs="EPSG:3857"))
    assert "cannot be shown" in clod("configure", site_of("local"), "--places", path).stderr
    path = saved(tmp_path, collection(*places, crs="EPSG:999999"))
    assert "EPSG:999999" in clod("configure", site_of("utm"), "--places", path, status=1).stderr
