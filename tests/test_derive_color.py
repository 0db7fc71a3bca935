"""`clod derive color`, against PDAL's `filters.colorization` on images that GDAL wrote."""

import json
import os
import subprocess

import laspy
import numpy as np
import pyproj
import pytest
from derived import CORNER, copy_of, in_time, read, refused, village, write_survey
from PIL import Image
from surfaces import gdal

X, Y = CORNER
CHANNELS = ("red", "green", "blue")
# Wide enough for its strips to be unpacked, and with edges that some points lie on.
WIDTH, HEIGHT, PIXEL = 1100, 700, 0.1


@pytest.fixture(scope="module")
def cloud(tmp_path_factory):
    """It reaches 10 m beyond the image in the east, and has colours of 8 bits."""
    positions, classes = village(6000, size=(120, 70))
    positions[::3, :2] = positions[::3, :2].round(1)
    colours = {
        name: np.full(len(classes), level, np.uint16) for name, level in zip(CHANNELS, (1, 2, 3), strict=True)
    }
    return write_survey(tmp_path_factory.mktemp("colour") / "cloud.las", positions, classes, 3, **colours)


@pytest.fixture(scope="module")
def plain(clod, cloud):
    clod("build", cloud, "-o", cloud.with_name("plain"))
    return cloud.with_name("plain")


@pytest.fixture(scope="module")
def photo(cloud):
    """Each pixel differs from its neighbours, and none has a 0."""
    y, x = np.mgrid[:HEIGHT, :WIDTH]
    light = 128 + 40 * np.sin(x / 4) + 40 * np.sin(y / 5)
    bands = np.dstack([light + 40 * np.sin(x / 50), light + 40 * np.cos(y / 60), light - 30])
    Image.fromarray(bands.astype(np.uint8)).save(cloud.with_name("bare.png"))
    corners = (X, Y + HEIGHT * PIXEL, X + WIDTH * PIXEL, Y)
    return translate(
        cloud.with_name("bare.png"), cloud.with_name("photo.tif"), "-a_srs EPSG:28992 -a_ullr", *corners
    )


@pytest.fixture
def site(plain, tmp_path):
    return copy_of(plain, tmp_path)


def translate(source, path, options="", *more):
    gdal("gdal_translate", "-q", *options.split(), *more, source, path)
    return path


def colours(las, prefix="image_"):
    return np.column_stack([las[prefix + name] for name in CHANNELS]).astype(int)


def by_pdal(pdal, cloud, image, folder, *before):
    stages = [
        str(cloud),
        *before,
        {"type": "filters.colorization", "raster": str(image)},
        str(folder / "pdal.las"),
    ]
    subprocess.run([pdal, "pipeline", "--stdin"], input=json.dumps(stages), text=True, check=True)
    return colours(in_time(laspy.read(folder / "pdal.las")), "")


@pytest.fixture(scope="module")
def expected(pdal, cloud, photo):
    return by_pdal(pdal, cloud, photo, cloud.parent)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("strips.tif", "-co COMPRESS=LZW -co PREDICTOR=2"),
        ("cog.tif", "-of COG -co COMPRESS=DEFLATE -co BLOCKSIZE=128"),
        ("world.tif", "-co PROFILE=BASELINE -co TFW=YES"),
        ("world.png", "-co WORLDFILE=YES"),
        ("auxiliary.png", ""),
    ],
)
def test_lossless_images_give_pdals_values(clod, site, photo, expected, tmp_path, name, options):
    report = clod.json("derive", "color", site, "--image", translate(photo, tmp_path / name, options))
    assert np.array_equal(colours(read(clod, site)), expected)
    outside = np.sum((expected == (1, 2, 3)).all(axis=1))
    assert report["uncovered"] == outside > 0
    assert f"{outside} of " in report["notes"][-1]


@pytest.mark.parametrize(
    ("name", "options"), [("a.jpg", "-co WORLDFILE=YES"), ("a.tif", "-of COG -co COMPRESS=JPEG")]
)
def test_jpeg_differs_only_as_decoders_do(clod, pdal, cloud, site, photo, tmp_path, name, options):
    clod("derive", "color", site, "--image", image := translate(photo, tmp_path / name, options))
    error = abs(colours(read(clod, site)) - by_pdal(pdal, cloud, image, tmp_path))
    assert error.max() <= 4
    assert error.mean() < 0.5


@pytest.mark.parametrize(("name", "white"), [("a.tif", 4095), ("a.png", 65535)])
def test_16_bits_stay_as_they_are_and_old_colours_follow(clod, site, photo, expected, tmp_path, name, white):
    clod(
        "derive",
        "color",
        site,
        "--image",
        translate(photo, tmp_path / name, f"-ot UInt16 -scale 0 255 0 {white}"),
    )
    assert np.array_equal(colours(read(clod, site)), np.round(expected * white / 255))
    clod("derive", "color", site, "--image", photo)
    assert np.array_equal(colours(read(clod, site)), expected)


def test_a_dark_tile_of_16_bits_is_not_brightened(clod, site, photo, tmp_path):
    tiles = [
        translate(
            photo,
            tmp_path / f"{level}.tif",
            f"-ot UInt16 -scale 0 255 {level} {level} -srcwin {left} 0 550 700",
        )
        for level, left in ((200, 0), (3000, 550))
    ]
    clod("derive", "color", site, "--image", *tiles)
    assert set(read(clod, site).image_red) == {200, 3000, round(4095 / 255)}


def test_a_touched_image_counts_as_new_and_a_layer_beside_it_gets_a_note(clod, site, photo, tmp_path):
    clod("build", write_survey(tmp_path / "b.las", *village(50, (900, 0))), "-o", site, "--layer", "beside")
    image = translate(photo, tmp_path / "a.tif")
    assert 'nothing changes in layer "beside"' in clod("derive", "color", site, "--image", image).stderr
    assert clod.json("derive", "color", site, "--image", image)["points"] == 0
    os.utime(image, (0, 0))
    assert clod.json("derive", "color", site, "--image", image)["points"] == 6000


def test_many_tiles_at_once_or_one_by_one(clod, plain, site, photo, expected, tmp_path):
    (folder := tmp_path / "tiles").mkdir()
    windows = [(0, 0, 500, 700), (500, 0, 600, 300), (500, 300, 600, 400)]
    tiles = [translate(photo, folder / f"{at}.tif", "-srcwin", *window) for at, window in enumerate(windows)]
    translate(photo, folder / "beside.tif", "-a_ullr 0 70 110 0")
    assert "beside.tif: beside the cloud" in clod("derive", "color", site, "--image", folder).stderr
    found = colours(read(clod, site))
    # A point on the edge between two pixels may round the other way in a tile with another corner.
    is_plain = np.arange(len(found)) % 3 > 0
    assert np.mean((found == expected).all(axis=1)[is_plain]) > 0.98
    assert abs(found - expected).max() < 30

    piecemeal = copy_of(plain, tmp_path, "piecemeal")
    for tile in reversed(tiles):
        clod("derive", "color", piecemeal, "--image", tile)
    assert np.array_equal(colours(read(clod, piecemeal)), found)


@pytest.mark.parametrize("options", ["-dstnodata 0", "-dstalpha"])
def test_another_crs_with_empty_corners(clod, pdal, cloud, site, photo, tmp_path, options):
    # The same datum, so that no shift is a matter of choice.
    turned = pyproj.CRS("+proj=tmerc +lon_0=20 +ellps=bessel").coordinate_operation
    other = pyproj.crs.ProjectedCRS(turned, geodetic_crs=pyproj.CRS(4289))
    image = tmp_path / "turned.tif"
    gdal("gdalwarp", "-q", "-t_srs", other.to_wkt("WKT1_GDAL"), *options.split(), photo, image)
    clod("derive", "color", site, "--image", image)
    moved = {"type": "filters.reprojection", "out_srs": other.to_wkt("WKT1_GDAL")}
    found, theirs = colours(read(clod, site)), by_pdal(pdal, cloud, image, tmp_path, moved)
    is_empty = (theirs == 0).all(axis=1)
    theirs[is_empty] = (1, 2, 3)
    assert is_empty.any()
    assert np.mean((found == theirs).all(axis=1)) > 0.999


def test_a_world_file_as_people_save_it(clod, site, photo, expected, tmp_path):
    image = tmp_path / "SCAN.PNG"
    image.write_bytes(photo.with_name("bare.png").read_bytes())
    assert "no world file" in refused(clod, site, "color", "--image", image)
    image.with_suffix(".PGW").write_text("0.1\n0\n")
    assert "six numbers" in refused(clod, site, "color", "--image", image)
    numbers = (PIXEL, 0, 0, -PIXEL, X + PIXEL / 2, Y + (HEIGHT - 0.5) * PIXEL)
    text = "".join(f" {number:.4f}\r\n".replace(".", ",") for number in numbers)
    image.with_suffix(".PGW").write_bytes(text.encode("utf-8-sig"))
    notes = clod("derive", "color", site, "--image", image, image.with_suffix(".PGW")).stderr
    assert "SCAN.PNG: it has no CRS, so its coordinates were taken as the site's" in notes
    assert np.array_equal(colours(read(clod, site)), expected)


def test_bad_images_are_named_and_change_nothing(clod, site, photo, tmp_path):
    def message(image, *flags):
        text = refused(clod, site, "color", "--image", image, *flags)
        assert image.name in text
        return text

    assert "misses the cloud" in message(translate(photo, tmp_path / "far.tif", "-a_ullr 0 70 110 0"))
    assert "misses the cloud" in message(photo, "--image-crs", "EPSG:32631")
    assert "no point lies on a pixel" in message(
        translate(photo, tmp_path / "void.tif", "-scale 0 255 0 0 -a_nodata 0")
    )
    assert "not a TIFF, a JPEG or a PNG" in message(site / "clod.json")
    for name in ("cut.tif", "cut.jpg", "cut.png"):
        image = translate(photo, tmp_path / name)
        image.write_bytes(image.read_bytes()[: image.stat().st_size // 2])
        assert "cut short" in message(image)
    corners = (X, Y + 70, X + 110, Y)
    nameless = translate(photo.with_name("bare.png"), tmp_path / "nameless.tif", "-a_ullr", *corners)
    assert "has no CRS" in message(nameless)
    clod("derive", "color", site, "--image", nameless, "--image-crs", "site")


def test_an_append_keeps_the_colours_and_the_site_names_no_image(clod, site, photo, expected, tmp_path):
    clod("derive", "color", site, "--image", photo)
    assert "photo" not in (site / "clod.json").read_text()
    more = write_survey(tmp_path / "more.las", *village(100, (200, 0), (10, 10)), first_time=1e6)
    assert "image_blue are stale" in clod("build", more, "-o", site, "--append").stderr
    assert "stale" not in clod("derive", "color", site, "--image", photo).stderr
    assert np.array_equal(colours(read(clod, site)), np.vstack([expected, np.zeros((100, 3))]))


def test_autzen_from_its_public_orthophoto(clod, pdal, shared, tmp_path):
    cloud, image = shared / "clouds/autzen_trim.laz", shared / "datasets/autzen.jpg"
    clod("build", cloud, "-o", tmp_path / "site")
    clod("derive", "color", tmp_path / "site", "--image", image)
    clod("query", tmp_path / "site", "-o", tmp_path / "ours.las")
    # GDAL decodes it once, where PDAL would have it start again and again.
    by_pdal(pdal, tmp_path / "ours.las", translate(image, tmp_path / "decoded.tif"), tmp_path)
    error = abs(colours(laspy.read(tmp_path / "ours.las")) - colours(laspy.read(tmp_path / "pdal.las"), ""))
    assert error.max() <= 4
    assert error.mean() < 0.5
