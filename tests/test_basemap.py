"""`--basemap`: a tile server's address, and orthophotos against what GDAL makes of them."""

import functools
import hashlib
import io
import json
import shutil

import numpy as np
import pyproj
import pytest
from clouds import CORNER, refusal, scatter, write_las
from harness import fetch
from PIL import Image
from surfaces import gdal

EPSG = 32632
X, Y, _ = CORNER
TEMPLATE = "https://tiles.example.org/{z}/{x}/{y}.png"
# Wider than a tile, with chunks that end short.
WIDTH, HEIGHT = 700, 530
NORTH_UP = (X - 20, 0.25, 0, Y + 110, 0, -0.25)


@pytest.fixture(scope="module")
def cloud(tmp_path_factory):
    path = tmp_path_factory.mktemp("basemap") / "cloud.las"
    return write_las(path, scatter(500), crs=pyproj.CRS.from_epsg(EPSG))


@pytest.fixture(scope="module")
def plain(clod, cloud):
    clod("build", cloud, "-o", cloud.with_name("plain"))
    return cloud.with_name("plain")


@pytest.fixture(scope="module")
def photo(cloud):
    return write_photo(cloud.with_name("photo.tif"), "-co TILED=YES -co COMPRESS=DEFLATE")


@pytest.fixture(scope="module")
def tiled(clod, cloud, photo):
    flags = ["--basemap", photo, "--basemap-attribution", "Flown", "--pack-size", "64K"]
    clod("build", cloud, "-o", cloud.with_name("tiled"), *flags)
    return cloud.with_name("tiled")


@pytest.fixture
def site(plain, tmp_path):
    return shutil.copytree(plain, tmp_path / "site")


@pytest.fixture
def tiled_site(tiled, tmp_path):
    return shutil.copytree(tiled, tmp_path / "site")


@functools.cache
def waves():
    """Colours that JPEG keeps well, yet change by several levels a pixel; then an alpha band with a hole."""
    y, x = np.mgrid[:HEIGHT, :WIDTH]
    light = 128 + 40 * np.sin(x / 4) + 40 * np.sin(y / 5)
    bands = [light + 40 * np.sin(x / 50), light + 40 * np.cos(y / 60), light - 30]
    is_hole = np.hypot(x - 600, y - 200) < 60
    return np.where(is_hole, 0, [*bands, np.full(x.shape, 255)]).astype(np.uint8)


def write_photo(path, options="", bands="123", transform=NORTH_UP, crs=f"EPSG:{EPSG}", palette=""):
    waves().tofile(path.with_suffix(".raw"))
    described = "".join(
        f"""<VRTRasterBand dataType="Byte" subClass="VRTRawRasterBand">
          <SourceFilename relativeToVRT="1">{path.stem}.raw</SourceFilename>{palette}
          <ImageOffset>{band * WIDTH * HEIGHT}</ImageOffset></VRTRasterBand>"""
        for band in range(4)
    )
    place = f"<GeoTransform>{str(transform)[1:-1]}</GeoTransform>" if transform else ""
    start = f'<VRTDataset rasterXSize="{WIDTH}" rasterYSize="{HEIGHT}"><SRS>{crs}</SRS>'
    path.with_suffix(".vrt").write_text(f"{start}{place}{described}</VRTDataset>")
    chosen = [word for band in bands for word in ("-b", band)]
    gdal("gdal_translate", "-q", *chosen, *options.split(), path.with_suffix(".vrt"), path)
    return path


def basemap(site):
    return json.loads((site / "clod.json").read_text(encoding="utf-8"))["presentation"].get("basemap")


def index_of(site):
    return json.loads((site / basemap(site)["path"]).read_text())


def files(site, pattern="**/*"):
    return {path.relative_to(site): path.read_bytes() for path in site.glob(pattern) if path.is_file()}


def tile_files(site):
    return files(site, "page/tiles-*")


def mosaic(site, zoom=None):
    """One zoom as a picture, read as the viewer does."""
    index = index_of(site)
    zoom = index["maxZoom"] if zoom is None else zoom
    picture = Image.new("RGBA", (512 << zoom, 512 << zoom))
    for key, (file, start, end) in index["tiles"].items():
        z, x, y = map(int, key.split("/"))
        if z == zoom:
            tile = Image.open(io.BytesIO((site / index["files"][file]).read_bytes()[start:end]))
            least, most = tile.convert("RGBA").getextrema()[3]
            assert (tile.size, tile.format) == ((512, 512), "JPEG" if least == 255 else "PNG")
            assert most > 0
            picture.paste(tile, (512 * x, 512 * y))
    return np.asarray(picture, dtype=np.int16)


def warped(photo, site, side, method="bilinear"):
    """GDAL's picture of the square that the tiles of a site cover."""
    index, out = index_of(site), site.with_name("truth.raw")
    box = [index["left"], index["top"] - index["height"], index["left"] + index["width"], index["top"]]
    options = f"-q -overwrite -of ENVI -co INTERLEAVE=BIP -dstalpha -et 0.01 -r {method} -t_srs EPSG:{EPSG}"
    gdal("gdalwarp", *options.split(), "-te", *map(str, box), "-ts", str(side), str(side), photo, out)
    return np.fromfile(out, np.uint8).reshape(side, side, -1).astype(np.int16)


def assert_alike(found, truth, mean=2.0, rim=0.0):
    """A shift of half a pixel gives a mean difference of 2.5. `rim` is the share that may differ in alpha."""
    opaque = truth[..., -1] == 255
    assert opaque.sum() > 50_000
    assert (np.abs(found[..., 3] - truth[..., -1]) > 128).sum() <= rim * opaque.sum()
    assert np.abs(found[..., :3] - truth[..., :-1])[opaque & (found[..., 3] == 255)].mean() < mean


def as_tiled(bands):
    """Bands of the north-up photo where its tiles must have them."""
    truth = np.zeros((1024, 1024, len(bands)), np.int16)
    truth[:HEIGHT, :WIDTH] = np.moveaxis(bands, 0, -1)
    return truth


@pytest.mark.parametrize(
    ("bands", "options", "has_hole"),
    [
        ("123", f"-co BLOCKYSIZE={HEIGHT}", False),
        ("123", "-co COMPRESS=LZW -co PREDICTOR=2 -co BIGTIFF=YES -mo AREA_OR_POINT=Point", False),
        ("123", "-co COMPRESS=PACKBITS -co INTERLEAVE=BAND -a_nodata 0", True),
        ("123", "-co COMPRESS=JPEG -co JPEG_QUALITY=98 -co PHOTOMETRIC=YCBCR -mask 4", True),
        ("123", "-co COMPRESS=JPEG -co JPEG_QUALITY=98 -co PHOTOMETRIC=RGB", False),
        ("1234", "-of COG -co COMPRESS=JPEG -co QUALITY=98 -co BLOCKSIZE=256 -colorinterp_4 alpha", True),
        ("1234", "-co COMPRESS=JPEG -co JPEG_QUALITY=98 -co PHOTOMETRIC=RGB -co TILED=YES", False),
        (
            "1234",
            "-co COMPRESS=ZSTD -co TILED=YES -co INTERLEAVE=BAND -co PHOTOMETRIC=RGB -co ALPHA=YES",
            True,
        ),
        ("1234", "-ot UInt16 -scale 0 255 0 4095 -co ENDIANNESS=BIG -co COMPRESS=LZW -co PREDICTOR=2", False),
        ("1234", "-ot UInt16 -scale 0 255 0 65535 -co PHOTOMETRIC=RGB -co ALPHA=YES", True),
        ("14", "-co COMPRESS=DEFLATE -co ALPHA=YES", True),
    ],
)
def test_each_layout_keeps_its_pixels(clod, site, tmp_path, bands, options, has_hole):
    clod("configure", site, "--basemap", write_photo(tmp_path / "a.tif", options, bands))
    index, truth = index_of(site), waves().copy()
    place = [index[key] for key in ("left", "top", "width", "height", "tileSize", "maxZoom")]
    assert place == pytest.approx([X - 20, Y + 110, 256, 256, 512, 1], abs=1e-5)
    truth[3] |= 0 if has_hole else 255
    assert_alike(mosaic(site), as_tiled(truth[[0, 3]] if bands == "14" else truth))


def test_a_palette_gives_its_colours(clod, site, tmp_path):
    entries = "".join(f'<Entry c1="{at}" c2="{at // 2}" c3="200" c4="255"/>' for at in range(256))
    palette = f"<ColorInterp>Palette</ColorInterp><ColorTable>{entries}</ColorTable>"
    clod("configure", site, "--basemap", write_photo(tmp_path / "a.tif", "-a_nodata 0", "1", palette=palette))
    red, _, _, alpha = waves()
    assert_alike(mosaic(site), as_tiled([red, red // 2, np.full_like(red, 200), alpha]), mean=3)


@pytest.mark.parametrize(
    ("crs", "steps"),
    [
        (f"EPSG:{EPSG}", (0.2, 0.12, 0.1, -0.22)),
        ("EPSG:4326", (3e-6, 0, 0, -2e-6)),
        ("+proj=tmerc +lon_0=15 +datum=WGS84 +units=us-ft", (0.8, 0, 0, -0.8)),
    ],
)
def test_a_turned_or_foreign_photo_lies_where_gdal_puts_it(clod, site, tmp_path, crs, steps):
    x, y = pyproj.Transformer.from_crs(EPSG, crs, always_xy=True).transform(X - 20, Y + 90)
    transform = (x, *steps[:2], y, *steps[2:])
    photo = write_photo(tmp_path / "a.tif", "-co COMPRESS=LZW -a_nodata 0", transform=transform, crs=crs)
    clod("configure", site, "--basemap", photo)
    found = mosaic(site)
    truth = warped(photo, site, len(found))
    assert_alike(found, truth, rim=0.002)
    assert (truth[..., 3] > 0).sum() == pytest.approx(np.count_nonzero(waves()[3]), rel=0.06)


def test_coarser_zooms_are_averages(tiled_site, photo):
    assert_alike(mosaic(tiled_site, 0), warped(photo, tiled_site, 512, "average"), mean=0.5)


def test_a_wide_photo_is_cut_to_the_site_and_a_margin(clod, site, tmp_path):
    photo = write_photo(tmp_path / "a.tif", transform=(X - 1400, 4, 0, Y + 1000, 0, -4))
    clod("configure", site, "--basemap", photo)
    index = index_of(site)
    assert (index["left"], index["top"], index["maxZoom"]) == pytest.approx((X - 252, Y + 352, 0))
    assert_alike(mosaic(site), warped(photo, site, 512))


def test_without_a_crs_on_either_side_the_numbers_count(clod, site, tiled, photo, tmp_path):
    said = clod("configure", site, "--basemap", write_photo(tmp_path / "a.tif", crs="")).stderr
    assert "a.tif: it has no CRS" in said
    bare = write_las(tmp_path / "bare.las", scatter(100))
    assert "the site has no CRS" in clod("build", bare, "-o", tmp_path / "bare", "--basemap", photo).stderr
    assert (mosaic(site) == mosaic(tiled)).all()
    assert (mosaic(tmp_path / "bare") == mosaic(tiled)).all()


def test_files_are_named_by_their_hash_and_keep_to_the_pack_size(tiled):
    assert basemap(tiled).keys() == {"path", "attribution"}
    index = index_of(tiled)
    assert {path.as_posix() for path in tile_files(tiled)} == {basemap(tiled)["path"], *index["files"]}
    assert 1 < len(index["files"]) < len(index["tiles"])
    for path, content in tile_files(tiled).items():
        assert hashlib.sha256(content).hexdigest()[:32] in path.name
    assert all(end <= 64 << 10 or start == 0 for _, start, end in index["tiles"].values())


def test_a_planned_build_on_one_thread_gives_the_same_tiles(clod, cloud, photo, tiled, tmp_path):
    flags = ["--basemap", photo.name, "--pack-size", "64K", "--threads", 1]
    for line in clod("plan", cloud, "-o", tmp_path, *flags, cwd=photo.parent).stdout.splitlines():
        stage, tasks = line.split()
        for task in range(int(tasks)):
            clod("task", tmp_path, stage, task)
    assert tile_files(tmp_path) == tile_files(tiled)


def test_tiles_last_until_they_are_replaced_or_unset(clod, cloud, tiled, tiled_site, tmp_path):
    site, more = (
        tiled_site,
        write_las(tmp_path / "b.las", scatter(50, seed=2), crs=pyproj.CRS.from_epsg(EPSG)),
    )
    clod("configure", site, "--basemap-attribution", "Flown again")
    clod("build", more, "-o", site, "--append")
    clod("build", cloud, "-o", site)
    assert basemap(site) == {"path": basemap(tiled)["path"], "attribution": "Flown again"}
    assert tile_files(site) == tile_files(tiled)

    clod("configure", site, "--basemap", write_photo(tmp_path / "grey.tif", bands="1"))
    assert basemap(site).keys() == {"path"}
    assert tile_files(site).keys().isdisjoint(tile_files(tiled))
    (site / "page/tiles-mine.bin").write_text("mine")
    clod("configure", site, "--unset", "basemap")
    assert basemap(site) is None
    assert list(tile_files(site).values()) == [b"mine"]


def test_tiles_go_when_the_site_changes_its_crs(clod, cloud, tiled_site):
    assert "orthophoto was dropped" in clod("build", cloud, "-o", tiled_site, "--crs", "EPSG:32633").stderr
    assert (basemap(tiled_site), tile_files(tiled_site)) == (None, {})


def test_check_finds_damage_that_publish_mends(clod, tiled, tmp_path):
    copy = tmp_path / "copy"
    clod("publish", tiled, copy)
    clod("check", copy, "--strict")
    damaged, missing = index_of(copy)["files"][:2]
    (copy / damaged).write_bytes((copy / damaged).read_bytes()[::-1])
    (copy / missing).unlink()
    report = clod("check", copy, status=1).stdout
    assert f"{damaged} is damaged" in report
    assert f"{missing} is missing" in report
    assert f"{missing} is missing" in clod("configure", copy).stderr
    clod("publish", copy, tmp_path / "other", status=1)
    clod("publish", tiled, copy)
    assert tile_files(copy) == tile_files(tiled)


def test_tiles_are_served_by_range_as_they_are(tiled, serve):
    index = index_of(tiled)
    file, start, end = max(index["tiles"].values(), key=lambda place: place[1])
    path = index["files"][file]
    answer = fetch(serve(tiled) + path, {"Range": f"bytes={start}-{end - 1}", "Accept-Encoding": "gzip"})
    assert (answer.status, answer.body) == (206, (tiled / path).read_bytes()[start:end])
    assert "immutable" in answer.headers["Cache-Control"]


def test_a_bucket_holds_the_photo_and_the_site(clod, bucket, plain, photo):
    bucket.put("photo.tif", photo.read_bytes())
    site = f"{bucket.url}/site"
    clod("publish", plain, site, env=bucket.env)
    clod("configure", site, "--basemap", f"{bucket.url}/photo.tif", env=bucket.env)
    clod("check", site, env=bucket.env)
    assert len(bucket.files("site/page/tiles-")) == 2
    clod("publish", plain, site, env=bucket.env)
    assert bucket.files("site/page/tiles-") == {}


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda path: path.write_text("a photo"), "not a TIFF"),
        (lambda path: path.write_bytes(write_photo(path).read_bytes()[:-1000]), "cut short"),
        (lambda path: path.write_bytes(write_photo(path).read_bytes()[:50]), "cut short"),
        (lambda path: write_photo(path, transform=None), "no georeference"),
        (lambda path: write_photo(path, transform=(X + 200, *NORTH_UP[1:])), "misses the site"),
        (lambda path: write_photo(path, "-co COMPRESS=LERC"), "compression, LERC,"),
        (lambda path: write_photo(path, "-ot Float32", "1"), "not unsigned integers"),
    ],
)
def test_a_bad_photo_is_refused_at_once(clod, cloud, tiled_site, tmp_path, make, cause):
    make(bad := tmp_path / "bad.tif")
    before = files(tiled_site)
    said = clod("configure", tiled_site, "--basemap", bad, status=1).stderr
    assert "bad.tif" in said
    assert cause in said
    assert files(tiled_site) == before
    # A plan reads no points.
    assert cause in clod("plan", cloud, "-o", tmp_path / "new", "--basemap", bad, status=1).stderr


def test_damage_that_shows_late_leaves_no_tiles(clod, cloud, tmp_path):
    # More tiles than one batch, so that some are written before the damage is met.
    photo = write_photo(tmp_path / "a.tif", "-outsize 600 9500 -co COMPRESS=DEFLATE -co ZLEVEL=1", "1")
    photo.write_bytes(photo.read_bytes()[:-30] + bytes(30))
    said = refusal(clod, tmp_path, cloud, "--basemap", photo, "--pack-size", "64K")
    assert "a.tif: its block at column 0" in said
    assert tile_files(tmp_path / "refused") == {}


def test_a_tile_server_is_named_in_the_manifest(clod, tiled_site):
    site, keyed = tiled_site, "http://tiles.example.org/{z}/{x}/{-y}?key=abc"
    assert "--basemap-attribution" in clod("configure", site, "--basemap", keyed).stderr
    assert (basemap(site), tile_files(site)) == ({"tiles": keyed}, {})
    said = clod("configure", site, "--basemap-attribution", "© Us", "--basemap-max-zoom", 17).stderr
    assert "note" not in said
    assert basemap(site) == {"tiles": keyed, "attribution": "© Us", "maxZoom": 17}


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--basemap", TEMPLATE.replace("tiles.", "{s}.")], "subdomains"),
        (["--basemap", TEMPLATE.replace(".png", "{r}.png")], "instead of {r}"),
        (["--basemap", TEMPLATE.replace("{y}", "0")], "needs {z}, {x} and {y}"),
        (["--basemap", TEMPLATE.replace("//", "//ann:secret@")], "password"),
        (["--basemap", TEMPLATE.replace(".org", ".org:99999")], "port"),
        (["--basemap", TEMPLATE.removeprefix("https://")], "start with https://"),
        (["--basemap", TEMPLATE, "--basemap-max-zoom", 31], "the most is 30"),
        (["--basemap", "photo.tif", "--basemap-max-zoom", 9], "not for a file"),
        (["--basemap-attribution", "Us"], "no base map"),
    ],
)
def test_wrong_flags_say_what_to_do(clod, site, flags, cause):
    said = clod("configure", site, *flags, status=2).stderr
    assert cause in said
    assert "secret" not in said
    assert basemap(site) is None
