"""Grids of datums and geoids, held against PROJ with the same files."""

import numpy as np
import pytest
from clouds import refusal, scatter, write_las
from grids import by_proj, waves, write_geotiff, write_gtx, write_ntv2
from harness import IS_WINDOWS, native
from pyproj import CRS, Transformer
from scipy.spatial import KDTree
from test_crs import built
from test_export import exported

GERMANY, HOLLAND, KANSAS = (5, 47, 16, 56), (3, 50, 8, 55), (-101, 37, -97, 41)
TILED = "-co TILED=YES -co BLOCKXSIZE=16 -co BLOCKYSIZE=16 -co COMPRESS=DEFLATE -co PREDICTOR=3"


@pytest.fixture
def grids(tmp_path):
    (tmp_path / "grids").mkdir()
    return tmp_path / "grids"


def cloud(tmp_path, crs, longitude, latitude, size=30_000):
    x, y = Transformer.from_crs(4326, CRS(crs).to_2d(), always_xy=True).transform(longitude, latitude)
    positions = np.round(scatter(200, (x, y, 10), (size, size, 50)), 3)
    return write_las(tmp_path / "in.las", positions), positions


def agrees(clod, tmp_path, source, target, place, grids, judged_with=None):
    """Builds with the grids, compares with PROJ to 5 mm, and returns the notes."""
    path, positions = cloud(tmp_path, source, *place)
    found, notes = built(clod, tmp_path, path, "--source-crs", source, "--crs", target, "--grids", grids)
    expected = by_proj(source, target, positions, judged_with or grids)
    np.testing.assert_allclose(found, expected, rtol=0, atol=0.005)
    return notes


def shifts(area, step=0.125):
    return area, step, waves(area, step, -4.0, 1), waves(area, step, -3.0, 2)


def write_shifts(path, area, options="", items=None, east=None):
    area, step, rise, run = shifts(area)
    bands = {"latitude_offset": (rise, {}), "longitude_offset": (run, east or {})}
    write_geotiff(path, area, step, bands, {"TYPE": "HORIZONTAL_OFFSET"} | (items or {}), options)


def write_geoid(path, area, mean=43.0, options=TILED, **own):
    heights = waves(area, 0.125, mean, 3)
    if path.suffix == ".gtx":
        return write_gtx(path, area, 0.125, heights)
    items = {"TYPE": "VERTICAL_OFFSET_GEOGRAPHIC_TO_VERTICAL", "AREA_OR_POINT": "Point"}
    return write_geotiff(path, area, 0.125, {"geoid_undulation": (heights, own)}, items, options)


DATUM_GRIDS = {
    "NTv2": lambda folder: write_ntv2(folder / "BETA2007.gsb", shifts(GERMANY)),
    "nested, big-endian NTv2": lambda folder: write_ntv2(
        folder / "BETA2007.gsb", shifts(GERMANY), shifts((11.5, 48, 11.75, 48.25), 1 / 32), order=">"
    ),
    "GeoTIFF as PROJ has it": lambda folder: write_shifts(
        folder / "de_adv_BETA2007.tif", GERMANY, f"{TILED} -co INTERLEAVE=BAND", {"AREA_OR_POINT": "Point"}
    ),
    "GeoTIFF in strips, positive to the west": lambda folder: write_shifts(
        folder / "de_adv_BETA2007.tif", GERMANY, "-co COMPRESS=LZW", east={"positive_value": "west"}
    ),
}


@pytest.mark.parametrize("kind", DATUM_GRIDS)
@pytest.mark.parametrize("way", [1, -1])
def test_a_datum_grid_is_applied_as_proj_does(clod, tmp_path, grids, kind, way):
    DATUM_GRIDS[kind](grids)
    notes = agrees(clod, tmp_path, *["EPSG:31468", "EPSG:25832"][::way], (11.4, 47.9), grids)
    assert "DHDN to ETRS89 (8)" in notes
    assert "accurate to 0.9 m" in notes


@pytest.mark.parametrize("way", [1, -1])
def test_nadcon_5_is_biquadratic(clod, tmp_path, grids, way):
    name = "us_noaa_nadcon5_nad27_nad83_1986_conus.tif"
    write_shifts(grids / name, KANSAS, items={"interpolation_method": "biquadratic"})
    agrees(clod, tmp_path, *["EPSG:26714", "EPSG:26914"][::way], (-99.5, 38.5), grids)


def test_a_grid_that_proj_keeps_the_other_way_round(clod, tmp_path, grids):
    write_ntv2(grids / "ntf_r93.gsb", shifts((0, 45, 5, 50)))
    path, positions = cloud(tmp_path, "EPSG:27572", 2, 47)
    found, _ = built(clod, tmp_path, path, "--source-crs", "27572", "--crs", "2154", "--grids", grids)
    stated = f"{CRS(27572).to_proj4().removesuffix(' +type=crs')} +nadgrids={grids / 'ntf_r93.gsb'}"
    np.testing.assert_allclose(found, by_proj(stated, "EPSG:2154", positions, grids), rtol=0, atol=0.005)


GEOIDS = {
    "nl_nsgi_nlgeo2018.tif": ("EPSG:7415", "EPSG:4978", HOLLAND, (4.4, 52)),
    "nlgeo2018.gtx": ("EPSG:25831+5709", "EPSG:4936", HOLLAND, (4.4, 52)),
    "us_noaa_g2018u0.tif": ("EPSG:6343+6360", "EPSG:6317", (259, 37, 263, 41), (-99.5, 38.5)),
    "egm96_15.gtx": ("EPSG:32660+5773", "EPSG:4978", (-180, 8, 179.875, 12), (179.7, 10)),
}


@pytest.mark.parametrize("name", GEOIDS)
def test_a_geoid_takes_heights_to_the_ellipsoid(clod, tmp_path, grids, name):
    source, target, area, place = GEOIDS[name]
    write_geoid(grids / name, area)
    assert name in agrees(clod, tmp_path, source, target, place, grids)


def test_heights_go_from_one_geoid_to_another(clod, tmp_path, grids):
    write_geoid(grids / "us_nga_egm96_15.tif", HOLLAND, 430, "-ot Int16", Scale=0.1, Offset=1)
    write_geoid(grids / "us_nga_egm08_25.tif", HOLLAND, 140, UnitType="metre")
    agrees(clod, tmp_path, "EPSG:32631+5773", "EPSG:32632+3855", (5, 52), grids)


def test_ngvd29_becomes_navd88(clod, tmp_path, grids):
    offsets = {"vertical_offset": (waves(KANSAS, 0.125, 0.4, 1), {})}
    items = {"TYPE": "VERTICAL_OFFSET_VERTICAL_TO_VERTICAL"}
    write_geotiff(grids / "us_noaa_vertconc.tif", KANSAS, 0.125, offsets, items)
    agrees(clod, tmp_path, "EPSG:26914+5702", "EPSG:26914+5703", (-99.5, 38.5), grids)


def test_a_proj_string_names_grids_of_its_own(clod, tmp_path, grids):
    write_ntv2(grids / "mine.gsb", shifts(HOLLAND))
    write_geoid(grids / "mine.gtx", HOLLAND)
    source = "+proj=utm +zone=31 +ellps=intl +nadgrids=@absent.gsb,mine.gsb +geoidgrids=mine.gtx"
    path, positions = cloud(tmp_path, "EPSG:32631", 4.4, 52)
    options = ["--source-crs", source, "--crs", "EPSG:4978"]
    assert "mine.g" in refusal(clod, tmp_path, path, *options)
    found, _ = built(clod, tmp_path, path, *options, "--grids", grids)
    steps = "+proj=pipeline +step +inv +proj=utm +zone=31 +ellps=intl"
    steps += f" +step +proj=hgridshift +grids={grids}/mine.gsb"
    steps += f" +step +proj=vgridshift +grids={grids}/mine.gtx +multiplier=1 +step +proj=cart +ellps=WGS84"
    expected = Transformer.from_pipeline(steps).transform(*positions.T)
    np.testing.assert_allclose(found.T, expected, rtol=0, atol=0.05)


def test_3d_tiles_get_heights_above_the_ellipsoid(clod, tmp_path, grids):
    path, positions = cloud(tmp_path, "EPSG:7415", 4.4, 52, size=500)
    site, globe = tmp_path / "site", tmp_path / "globe"
    clod("build", path, "-o", site, "--source-crs", "EPSG:7415")
    assert "nl_nsgi_nlgeo2018.tif" in clod("export", site, "--3d-tiles", globe).stderr

    write_geoid(grids / "nl_nsgi_nlgeo2018.tif", HOLLAND)
    points, _ = exported(clod, site, globe, "--grids", grids)
    expected = by_proj("EPSG:7415", "EPSG:4978", positions, grids)
    assert KDTree(points["POSITION"]).query(expected)[0].max() < 0.01

    clod("export", site, "--3d-tiles", globe, "--height-offset", 1, env={"PROJ_DATA": grids})
    by_hand, _ = exported(clod, site, tmp_path / "by hand", "--height-offset", 1, "--grids", grids)
    assert 38 < KDTree(by_hand["POSITION"]).query(expected)[0].max() < 46, "an offset stands in for the geoid"


def test_the_grid_that_is_lacking_is_named(clod, tmp_path):
    path, _ = cloud(tmp_path, "EPSG:27700", -1, 53)
    notes = built(clod, tmp_path, path, "--source-crs", "27700", "--crs", "4258")[1]
    assert "an accuracy of 0.03 m takes the datum grid uk_os_OSTN15_NTv2_OSGBtoETRS.tif" in notes
    message = refusal(clod, tmp_path, path, "--source-crs", "EPSG:27700+5701", "--crs", "EPSG:4979")
    for word in ("in.las", "uk_os_OSGM15_GB.tif", "--grids", "PROJ_DATA"):
        assert word in message


def test_proj_data_is_searched_too(clod, tmp_path, grids):
    DATUM_GRIDS["NTv2"](grids)
    path, _ = cloud(tmp_path, "EPSG:31468", 11.4, 47.9)
    options = [path, "-o", tmp_path / "site", "--source-crs", "31468", "--crs", "25832"]
    folders = (";" if IS_WINDOWS else ":").join(map(native, [tmp_path / "absent", grids]))
    assert "(8)" in clod("build", *options, env={"PROJ_DATA": folders}).stderr
    assert "absent" in clod("build", *options, "--grids", tmp_path / "absent", status=1).stderr


def test_a_grid_that_ends_among_the_points_is_not_used_for_some_of_them(clod, tmp_path, grids):
    write_ntv2(grids / "BETA2007.gsb", shifts((5, 47, 11.625, 56)))
    notes = agrees(clod, tmp_path, "EPSG:31468", "EPSG:25832", (11.4, 47.9), grids, judged_with=tmp_path)
    assert "BETA2007.gsb, which does not cover all the points" in notes

    write_geoid(grids / "nlgeo2018.gtx", (3, 50, 4.75, 55))
    path, _ = cloud(tmp_path, "EPSG:7415", 4.4, 52)
    message = refusal(clod, tmp_path, path, "--source-crs", "7415", "--crs", "4979", "--grids", grids)
    assert "outside the grid nlgeo2018.gtx" in message


@pytest.mark.parametrize("kind", DATUM_GRIDS)
@pytest.mark.parametrize("length", [0, 100, 3000])
def test_a_damaged_grid_is_named(clod, tmp_path, grids, kind, length):
    DATUM_GRIDS[kind](grids)
    (grid,) = [*grids.glob("*.gsb"), *grids.glob("*.tif")]
    grid.write_bytes(grid.read_bytes()[:length])
    path, _ = cloud(tmp_path, "EPSG:31468", 11.4, 47.9)
    assert grid.name in refusal(clod, tmp_path, path, "--source-crs", 31468, "--crs", 25832, "--grids", grids)


def test_a_task_without_the_grid_of_its_plan_stops(clod, tmp_path, grids):
    DATUM_GRIDS["NTv2"](grids)
    path, site = cloud(tmp_path, "EPSG:31468", 11.4, 47.9)[0], tmp_path / "site"
    plan = clod("plan", path, "-o", site, "--source-crs", 31468, "--crs", 25832, env={"PROJ_DATA": grids})
    assert "BETA2007.gsb" in clod("task", site, plan.stdout.split()[0], status=1).stderr
