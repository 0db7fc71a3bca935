"""Units, vertical datums and depths in all that clod writes, as other programs read them."""

import json
import subprocess

import ezdxf
import laspy
import numpy as np
import pytest
from clouds import columns_of, positions_in, refusal, scatter, write_las
from harness import environment, program
from pyproj import CRS, Transformer
from test_crs import FOOT, SURVEY_FOOT, built, write_with_wkt
from test_crs_database import with_keys
from test_export import exported

POSITIONS = np.round(scatter(300, (500_000, 2_000_000, 30), (50, 40, 5)), 3)


def keys(**values):
    return lambda path: with_keys(path, POSITIONS, k1024=1, **values)


def text(wkt):
    return lambda path: write_with_wkt(path, POSITIONS, wkt)


IN_FEET = CRS(2227).to_wkt("WKT1_GDAL").replace('"2227"', '"26943"')

# How a file states it; the horizontal system and the vertical datum that it means; the units of x and z.
SYSTEMS = {
    "a metric code with a key for feet": (
        keys(k3072=26943, k3076=9003),
        2227,
        None,
        SURVEY_FOOT,
        SURVEY_FOOT,
    ),
    "a metric code in a text in feet": (text(IN_FEET), 2227, None, SURVEY_FOOT, SURVEY_FOOT),
    "feet that EPSG has no code for": (keys(k3072=26910, k3076=9002), None, None, FOOT, FOOT),
    "only z in feet": (keys(k3072=26910, k4099=9002), 26910, None, 1, FOOT),
    "a metric vertical code in feet": (
        keys(k3072=26910, k4096=5703, k4099=9003),
        26910,
        "North American",
        1,
        SURVEY_FOOT,
    ),
    "no code for either": (
        keys(k3072=32631, k3076=9002, k4096=5709, k4099=9002),
        None,
        "Amsterdams",
        FOOT,
        FOOT,
    ),
    "a compound code": (text(CRS(7415).to_wkt()), 28992, "Amsterdams", 1, 1),
    "Esri's text": (text(CRS("EPSG:2991+6360").to_wkt("WKT1_ESRI")), 2991, "North American", 1, SURVEY_FOOT),
}


def in_ply(path):
    (line,) = [
        it for it in path.read_bytes().split(b"end_header")[0].decode().splitlines() if "comment crs" in it
    ]
    return CRS(line.removeprefix("comment crs "))


def in_raster(path):
    done = subprocess.run(
        [program("gdalinfo"), "-json", path], capture_output=True, check=True, env=environment()
    )
    return json.loads(done.stdout)


@pytest.mark.parametrize("name", SYSTEMS)
def test_units_and_heights_survive_every_output(clod, tmp_path, name):
    write, code, datum, unit, height_unit = SYSTEMS[name]
    site, out = tmp_path / "site", tmp_path.joinpath
    clod("build", write(tmp_path / "in.las"), "-o", site)
    for file in ("out.ply", "out.csv", "out.copc.laz"):
        clod("query", site, "-o", out(file))
    clod("terrain", "mesh", site, "-o", out("mesh.ply"))
    clod("terrain", "raster", site, "--resolution", 1, "-o", out("out.tif"))
    for file in ("out.dxf", "out.geojson"):
        clod("terrain", "contours", site, "--interval", 1, "-o", out(file))
    raster = in_raster(out("out.tif"))

    for crs in (
        in_ply(out("out.ply")),
        in_ply(out("mesh.ply")),
        CRS(out("out.prj").read_text()),
        laspy.read(out("out.copc.laz")).header.parse_crs(),
        CRS(json.loads(out("out.geojson").read_text())["crs"]["properties"]["name"]),
        CRS(raster["coordinateSystem"]["wkt"]),
    ):
        units = [axis.unit_conversion_factor for axis in crs.axis_info]
        assert (units[0], units[-1]) == pytest.approx((unit, height_unit), rel=1e-9)
        horizontal, *vertical = crs.sub_crs_list or [crs]
        if code:
            assert horizontal.equals(CRS(code), ignore_axis_order=True)
        if datum:
            assert datum in vertical[0].datum.name.replace("_", " ")
    words = {1: "metre", FOOT: "foot", SURVEY_FOOT: "US survey foot"}
    assert raster["bands"][0]["unit"] == words[height_unit]
    assert ezdxf.readfile(out("out.dxf")).units == {1: 6, FOOT: 2, SURVEY_FOOT: 21}[unit]

    clod("build", out("out.ply"), "-o", out("again"))
    assert clod.json("info", out("again"))["units"] == clod.json("info", site)["units"]


def test_a_slope_is_no_height(clod, tmp_path):
    clod("build", text(CRS("EPSG:2991+6360").to_wkt())(tmp_path / "in.las"), "-o", tmp_path / "site")
    clod(
        "terrain",
        "raster",
        tmp_path / "site",
        "--resolution",
        1,
        "--kind",
        "slope",
        "-o",
        tmp_path / "out.tif",
    )
    raster = in_raster(tmp_path / "out.tif")
    assert CRS(raster["coordinateSystem"]["wkt"]).to_epsg() == 2991
    assert "unit" not in raster["bands"][0]


DEPTHS = {
    "WKT 1": text(CRS("EPSG:32631+5715").to_wkt("WKT1_GDAL")),
    "WKT 2": text(CRS("EPSG:32631+5715").to_wkt()),
    "Esri": text(CRS("EPSG:32631+5715").to_wkt("WKT1_ESRI")),
    "keys": keys(k3072=32631, k4096=5715),
}


@pytest.mark.parametrize("name", DEPTHS)
def test_soundings_lie_below_the_sea_and_come_back_as_they_were(clod, tmp_path, name):
    path, site = DEPTHS[name](tmp_path / "in.las"), tmp_path / "site"
    for options in (["--crs", "EPSG:32631+5714"], []):
        found, notes = built(clod, tmp_path, path, *options)
        np.testing.assert_allclose(found, POSITIONS * (1, 1, -1), rtol=0, atol=1e-9)
        assert "depths" in notes

    points, _ = exported(clod, site, tmp_path / "globe")
    heights = Transformer.from_crs(4978, 4979).transform(*points["POSITION"].T)[2]
    np.testing.assert_allclose(np.sort(heights), np.sort(-POSITIONS[:, 2]), rtol=0, atol=0.002)
    outline = "POLYGON((500010 2000010,500030 2000010,500030 2000030,500010 2000030,500010 2000010))"
    volume = clod.json("terrain", "volume", site, "--polygon", outline, "--level", 0)
    assert (volume["cut"], 30 * 400 < volume["fill"] < 35 * 400) == (0, True)

    clod("query", site, "-o", tmp_path / "out.las")
    out = laspy.read(tmp_path / "out.las")
    assert (out.header.parse_crs().axis_info[2].direction, out.header.scales[2]) == ("up", 0.001)
    np.testing.assert_allclose(np.sort(out.z), np.sort(-POSITIONS[:, 2]), rtol=0, atol=1e-9)

    clod("query", site, "--split", "source", "-o", tmp_path / "back")
    back, original = laspy.read(tmp_path / "back/in.las"), laspy.read(path)
    np.testing.assert_array_equal(np.sort(back.points.array), np.sort(original.points.array))
    start = original.header.offset_to_point_data
    assert (tmp_path / "back/in.las").read_bytes()[:start] == path.read_bytes()[:start]


def test_depths_and_heights_on_one_datum_make_one_site(clod, tmp_path):
    sea, land = DEPTHS["keys"](tmp_path / "sea.las"), keys(k3072=32631, k4096=5714)(tmp_path / "land.las")
    clod("build", land, "-o", tmp_path / "site")
    clod("build", sea, "-o", tmp_path / "site", "--append")
    heights = positions_in(columns_of(clod, tmp_path / "site"))[:, 2]
    np.testing.assert_allclose(np.sort(heights), np.sort([*POSITIONS[:, 2], *-POSITIONS[:, 2]]), atol=1e-9)
    assert "bare.las" in refusal(clod, tmp_path, sea, write_las(tmp_path / "bare.las", POSITIONS))


def test_a_site_that_is_asked_to_keep_depths_says_what_follows(clod, tmp_path):
    land = keys(k3072=32631, k4096=5714)(tmp_path / "land.las")
    found, notes = built(clod, tmp_path, land, "--crs", "EPSG:32631+5715")
    np.testing.assert_allclose(found, POSITIONS * (1, 1, -1), rtol=0, atol=1e-6)
    assert "upside down" in notes
    assert "other way round" in clod("terrain", "mesh", tmp_path / "site").stderr


@pytest.mark.parametrize("write", [text(IN_FEET), keys(k3072=26943, k3076=9003)])
def test_a_site_records_a_metric_code_for_feet_but_does_not_pass_it_on(clod, tmp_path, write):
    assert "(EPSG:2227)" in clod("build", write(tmp_path / "in.las"), "-o", tmp_path / "site").stderr
    assert "(EPSG:2227)" in clod("info", tmp_path / "site").stdout
    manifest = json.loads((tmp_path / "site/clod.json").read_text())
    assert (manifest["crs"]["code"], CRS(manifest["crs"]["wkt"]).to_epsg()) == ("EPSG:26943", 2227)

    # A site may have that code in its text too.
    manifest["crs"]["wkt"] = IN_FEET
    (tmp_path / "site/clod.json").write_text(json.dumps(manifest))
    clod("query", tmp_path / "site", "-o", tmp_path / "out.ply")
    assert in_ply(tmp_path / "out.ply").to_epsg() == 2227


def test_soundings_in_text_come_back_as_heights_that_say_so(clod, tmp_path):
    (tmp_path / "sea.csv").write_text("x,y,z\n500000,2000000,30\n")
    clod("build", tmp_path / "sea.csv", "-o", tmp_path / "site", "--source-crs", "EPSG:32631+5715")
    clod("query", tmp_path / "site", "--split", "source", "-o", tmp_path / "back")
    assert np.loadtxt(tmp_path / "back/sea.csv", delimiter=",", skiprows=1)[2] == -30
    assert CRS((tmp_path / "back/sea.prj").read_text()).axis_info[2].direction == "up"
