"""Publishing annotations, measurements and photos with `--annotations`."""

import base64
import io
import json
import re
import shutil
from urllib.parse import quote

import numpy as np
import pytest
from clouds import CORNER, scatter, write_las
from harness import fetch
from PIL import Image
from pyproj import CRS, Transformer
from test_page import presentation

X, Y, Z = CORNER
UTM = "EPSG:32632"
VIEW = f"view={X},{Y},150,{X + 50},{Y + 50},100"
SQUARE = [(10, 10, 1), (30, 10, 2), (30, 30, 3), (10, 30, 2)]
BOW_TIE = [SQUARE[index] for index in (0, 2, 1, 3)]


def at(*offsets, crs=UTM):
    """Positions from the site's corner, with or without a height."""
    convert = Transformer.from_crs(UTM, crs, always_xy=True).transform
    return [[*convert(X + x, Y + y), *(Z + it for it in z)] for x, y, *z in offsets]


def feature(kind, coordinates, properties):
    return {
        "type": "Feature",
        "properties": properties,
        "geometry": {"type": kind, "coordinates": coordinates},
    }


def pin(offset=(50, 50, 5), crs=UTM, **properties):
    return feature("Point", at(offset, crs=crs)[0], {"title": "Gate"} | properties)


def ring(offsets=SQUARE, crs=UTM, **properties):
    return feature("Polygon", [at(*offsets, offsets[0], crs=crs)], {"kind": "volume"} | properties)


def write(folder, *features, **members):
    path = folder / "notes.geojson"
    collection = {"type": "FeatureCollection", "features": features, **members}
    path.write_text(json.dumps(collection, indent=1), encoding="utf-8-sig", newline="\r\n")
    return path


def picture(kind, size=32, **options):
    pixels = np.random.default_rng(1).integers(0, 256, (size, size, 3), np.uint8)
    Image.fromarray(pixels).save(out := io.BytesIO(), kind, **options)
    return out.getvalue()


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def published(site):
    return json.loads((site / presentation(site)["annotations"]).read_bytes())


def photos(site):
    return sorted(path.read_bytes() for path in site.glob("page/photo-*"))


@pytest.fixture(scope="module")
def scan(tmp_path_factory):
    return write_las(tmp_path_factory.mktemp("annotations") / "a.las", scatter(2000), crs=CRS(UTM))


@pytest.fixture(scope="module")
def built(clod, scan):
    """A site with one annotation and its photo."""
    (scan.parent / "gate.jpg").write_bytes(picture("JPEG"))
    notes = write(scan.parent, pin(crs="EPSG:4326", photo="gate.jpg"), ring(crs="EPSG:4326"))
    clod("build", scan, "-o", scan.parent / "site", "--annotations", notes)
    return scan.parent / "site"


@pytest.fixture
def site(built, tmp_path):
    return shutil.copytree(built, tmp_path / "site")


def test_a_file_is_published_with_its_photos_and_without_local_paths(clod, site, tmp_path, serve):
    jpeg, png, webp = picture("JPEG", progressive=True), picture("PNG", 900), picture("WEBP")
    (tmp_path / "my photos").mkdir()
    (tmp_path / "my photos/a.JPEG").write_bytes(jpeg + b"what a phone appends")
    (tmp_path / "wrongly named.jpg").write_bytes(png)
    listed = [
        {"src": "my photos\\a.JPEG", "caption": "<b>North</b>"},
        str(tmp_path / "wrongly named.jpg"),
        "data:image/webp;base64," + base64.b64encode(webp).decode(),
    ]
    first = pin(
        text="**Süd**", photos=listed, view=f"file://{tmp_path}/index.html#{VIEW}&top", path=str(tmp_path)
    )
    second = pin((5, 5), title=None, Name=7, photos='["my%20photos/a.JPEG"]', view=None) | {"id": "west"}
    notes = write(tmp_path, first, second, name=str(tmp_path), view=f"{VIEW}&fly")
    told = clod("configure", site, "--annotations", notes).stderr
    assert re.search(r"wrongly named.jpg has 2\.\d+ MiB", told)
    assert "no use for `path`" in told

    one, other = published(site)["features"]
    names = [photo["src"] for photo in one["properties"]["photos"]]
    assert (one["id"], other["id"]) == ("1", "west")
    assert one["properties"] == {
        "title": "Gate",
        "description": "**Süd**",
        "photos": [{"src": names[0], "caption": "<b>North</b>"}, {"src": names[1]}, {"src": names[2]}],
        "view": f"{VIEW}&top",
        "positions": [[X + 50, Y + 50, Z + 5]],
    }
    assert other["properties"] == {"title": "7", "photos": [{"src": names[0]}]}
    assert presentation(site)["view"] == {"navigation": "fly"}
    assert not any(tmp_path.name.encode() in content for content in contents(site).values())
    url = serve(site)
    answers = [fetch(f"{url}page/{name}") for name in names]
    assert [it.headers["content-type"] for it in answers] == ["image/jpeg", "image/png", "image/webp"]
    assert [it.body for it in answers] == [jpeg + b"what a phone appends", png, webp]
    assert len(photos(site)) == 3

    # A copy of the published file finds its photos in the site.
    before = contents(site)
    clod("configure", site, "--annotations", shutil.copy(site / "page/annotations.geojson", tmp_path))
    assert contents(site) == before
    clod("configure", site, "--unset", "annotations")
    assert "annotations" not in presentation(site)
    assert [path.name for path in site.glob("page/*")] == ["geography.json"]


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3035"])
def test_positions_are_in_the_crs_of_the_site_and_follow_what_a_gis_has_moved(clod, site, tmp_path, crs):
    figures = {"name": "Volume: 12 m³", "net_volume_m3": 12.5, "ground_only": False}
    moved = [(x + 20, y, z) for x, y, z in SQUARE]
    features = [
        pin((20, 70, 3), crs),
        pin((20, 70, 3), crs, positions=at((20.5, 70, 3))),
        pin((20, 70, 3), crs, positions=at((25, 70, 3))),
        ring(SQUARE[::-1], crs, positions=at(*SQUARE), **figures),
        ring(moved, crs, positions=at(*SQUARE)),
        ring([SQUARE[0], *SQUARE], crs, name="Sand"),
    ]
    clod("configure", site, "--annotations", write(tmp_path, *features, crs=crs))
    found = [it["properties"] for it in published(site)["features"]]
    wanted = [[(20, 70, 3)], [(20.5, 70, 3)], [(20, 70, 3)], SQUARE, moved, SQUARE]
    for properties, offsets in zip(found, wanted, strict=True):
        np.testing.assert_allclose(properties["positions"], at(*offsets), rtol=0, atol=0.002)
    assert found[3] == features[3]["properties"]
    assert found[5]["title"] == "Sand"
    if crs != "EPSG:4326":
        assert published(site)["crs"]["properties"]["name"] == UTM
        assert published(site)["features"][0]["geometry"]["coordinates"] == found[0]["positions"][0]


def test_a_measurement_from_a_table_is_published_as_the_viewer_reads_it(clod, site, tmp_path):
    columns = {"BASE": "level", "Base_Level_M": "99.5", "without_classes": "[7,18]", "withheld": "True"}
    notes = write(tmp_path, ring(against="", phone="555", **columns))
    assert "no use for `phone`" in clod("configure", site, "--annotations", notes).stderr
    settings = {"base": "level", "base_level_m": 99.5, "without_classes": [7, 18], "withheld": True}
    wanted = {"kind": "volume", "positions": at(*SQUARE), **settings}
    assert published(site)["features"][0]["properties"] == wanted


def test_every_mistake_is_named_and_changes_nothing(clod, site, tmp_path):
    # The thumbnail in this photo has an end of its own.
    with_thumbnail = picture("JPEG", comment=picture("JPEG", 8))
    files = {
        "cut.jpg": with_thumbnail[:-200],
        "cut.png": picture("PNG")[:-20],
        "cut.webp": picture("WEBP")[:-9],
    }
    for name, content in (files | {"a.svg": b"<svg/>", "a.gif": picture("GIF")}).items():
        (tmp_path / name).write_bytes(content)
    with (tmp_path / "huge.jpg").open("wb") as huge:
        huge.truncate(21 << 20)
    swipe = quote(json.dumps({"swipe": {"left": "main", "right": "june", "at": 0.5}}))
    wall = [(10, 10, 0), (20, 10, 5), (20, 10, 0), (10, 10, 5)]
    of_photos = [
        (pin(photo="gone.jpg"), "gone.jpg is missing"),
        *((pin(photo=name), f"{name}: the .* is cut short") for name in files),
        (pin(photo="a.svg"), "a.svg: it is no JPEG, PNG or WebP"),
        (pin(photo="a.gif"), "a.gif: it is no JPEG, PNG or WebP"),
        (pin(photo="huge.jpg"), "the limit is 20 MiB"),
        (pin(photo="https://example.org/a.jpg"), "other hosts"),
        (pin(photo="data:image/png;base64,!"), "data: URL: it is cut short"),
    ]
    of_the_file = [
        (pin(title=" "), "has no `title`"),
        (pin() | {"id": 1}, 'same id as feature 1: "1"'),
        (pin(view="view=1,2,3"), "damaged `view`"),
        (pin(view=f"{VIEW}&style=%7B%22col"), "style is cut off"),
        (pin(positions=[1, 2, 3]), "`positions` that are not"),
        (pin() | {"geometry": None}, "has no geometry"),
        (ring(kind=None), "without a `kind`.*--overlay"),
        (ring(base="top"), "the `base`"),
        (ring(base="level"), "no `base_level_m`"),
        (ring(base_level_m="high"), "`base_level_m` that makes no sense"),
    ]
    of_the_site = [
        (pin((150, 50, 5)), "outside the site, at 500150, 5400050"),
        (pin((50, 50, -100)), "outside the site, at a z of 0"),
        (ring([(x - 200, y) for x, y, _ in SQUARE]), "outside the site"),
        (ring(BOW_TIE, title="Sand"), r'\("Sand"\) has an outline that crosses itself'),
        (ring(wall, kind="area"), "crosses itself"),
        (ring([(10, 10), (20, 20), (30, 30)]), "has no area"),
        (ring(against="june"), 'needs the layer "june"'),
        (pin(view=f"{VIEW}&style={swipe}"), 'needs the layer "june"'),
        (ring(kind="distance"), "must be one LineString"),
        (feature("LineString", at(*SQUARE), {"kind": "angle"}), "has 4 corners"),
    ]
    sound = [
        ring(sorted(wall)[:2] + sorted(wall)[:1:-1], kind="area"),
        ring([(-50, -50), (150, -50), (50, 200)]),
    ]
    before = contents(site)

    def refusal(*features, **members):
        notes = write(tmp_path, *features, **members)
        told = clod("configure", site, "--title", "New", "--annotations", notes, status=1).stderr
        assert "notes.geojson" in told
        return told

    for cases in of_photos, of_the_file, of_the_site:
        lines = refusal(*(case for case, _ in cases), *sound).splitlines()[1:]
        for number, (line, (_, cause)) in enumerate(zip(lines, cases, strict=True), 1):
            assert re.search(f"feature {number} .*{cause}", line), line
    assert "2001 annotations, and the limit is 2000" in refusal(*[pin()] * 2001)
    assert "201 measurements, and the limit is 200" in refusal(*[ring()] * 201)
    assert "start `view`" in refusal(pin(), view="view=1,2")
    assert "no features" in refusal()
    assert contents(site) == before


def test_a_build_refuses_before_it_writes_a_point(clod, scan, site, tmp_path):
    notes, before = write(tmp_path, pin((150, 50, 5))), contents(site)
    # A text file states no bounds, and a filter narrows those of a header.
    np.savetxt(tmp_path / "a.xyz", scatter(2000), fmt="%.3f")
    for command, source in ("build", scan), ("plan", scan), ("build", tmp_path / "a.xyz"):
        assert (
            "outside the site" in clod(command, source, "-o", site, "--annotations", notes, status=1).stderr
        )
    narrowed = ["--where", f"x < {X + 20}", "--annotations", write(tmp_path, pin())]
    assert "outside the site" in clod("build", scan, "-o", site, *narrowed, status=1).stderr
    assert contents(site) == before


def test_a_plan_takes_its_files_along(clod, scan, tmp_path):
    (given := tmp_path / "given").mkdir()
    (given / "a.png").write_bytes(picture("PNG"))
    flags = ["--annotations", write(given, pin(photo="a.png")), "--logo", given / "a.png"]
    stages = clod("plan", scan, "-o", tmp_path / "site", *flags).stdout
    shutil.rmtree(given)
    for stage, tasks in map(str.split, stages.splitlines()):
        for task in range(int(tasks)):
            clod("task", tmp_path / "site", stage, task)
    assert photos(tmp_path / "site") == [picture("PNG")]
    assert (tmp_path / "site" / presentation(tmp_path / "site")["logo"]).read_bytes() == picture("PNG")


def test_annotations_last_through_changes_of_the_site(clod, scan, site, tmp_path):
    document, east = (
        published(site),
        write_las(tmp_path / "b.las", scatter(500, (X + 500, Y, Z)), crs=CRS(UTM)),
    )
    clod("build", east, "-o", site, "--append")
    clod("derive", "noise", site)
    clod("publish", site, tmp_path / "copy")
    assert published(tmp_path / "copy") == document
    assert photos(tmp_path / "copy") == [picture("JPEG")]
    told = clod("build", "-o", site, "--remove", scan.name).stderr
    assert 'feature 1 ("Gate") lies outside the site' in told
    assert published(site) == document

    assert "outside" not in clod("build", scan, "-o", site, "--crs", "EPSG:32633").stderr
    gate, pile = (it["properties"]["positions"] for it in published(site)["features"])
    np.testing.assert_allclose(gate + pile, at((50, 50, 5), *SQUARE, crs="EPSG:32633"), rtol=0, atol=0.002)
    assert photos(site) == [picture("JPEG")]


def test_check_finds_what_is_lost_and_its_advice_mends_it(clod, built, site):
    (photo,), document = site.glob("page/photo-*"), site / "page/annotations.geojson"
    for path, content in (photo, None), (photo, picture("JPEG", 16)), (document, b"{]"):
        path.unlink() if content is None else path.write_bytes(content)
        fault = f"page/{path.name} is {'damaged' if content else 'missing'}"
        assert fault in clod("check", site, status=1).stdout
        if path == document:
            assert fault in clod("configure", site).stderr
            assert photo.exists()
        clod("configure", site, "--annotations", built.parent / "notes.geojson")
        assert contents(site) == contents(built)
    clod("check", site, "--strict")


def test_only_clod_view_makes_the_page_editable(clod, built, serve):
    with clod.start("view", built, "--no-open", "--port", 0) as process:
        page = fetch(process.stdout.readline().strip()).body
    on_disk = (built / "index.html").read_bytes()
    assert page == on_disk.replace(b"<clod-viewer ", b"<clod-viewer editable ") != on_disk
    assert fetch(serve(built)).body == on_disk
