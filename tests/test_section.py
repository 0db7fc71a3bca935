"""Plans and sections of a house and a road of known shape, as GDAL and ezdxf read them."""

import json
import shutil
from itertools import pairwise

import ezdxf
import numpy as np
import pyproj
import pytest
from clouds import make_las
from harness import native
from scipy.spatial import cKDTree
from surfaces import build_site, gdal, read_raster

ORIGIN, TURN, FLOOR = 85_000 + 446_000j, np.exp(0.5j), 3.0
CORNERS = np.array([0, 12, 12 + 8j, 8j, 0])
BRICK = (200, 60, 30)
RADIUS, SURVEY_FOOT = 50, 1200 / 3937


def along(corners, step):
    """Places along a path, as complex numbers."""
    legs = pairwise(corners)
    return np.concatenate([np.linspace(a, b, round(abs(b - a) / step), endpoint=False) for a, b in legs])


def placed(local):
    return ORIGIN + TURN * np.asarray(local)


def line(places):
    return ",".join(f"{at.real},{at.imag}" for at in places)


def assert_matches(found, truth, tolerance):
    """All that is drawn is true, and all that is true is drawn."""
    found, truth = (np.c_[it.real, it.imag] for it in (found, truth))
    assert cKDTree(truth).query(found)[0].max() <= tolerance
    assert cKDTree(found).query(truth)[0].max() <= tolerance


def drawn(path):
    """The places of a drawing's points, or of the centres of its inked pixels."""
    if path.suffix == ".dxf":
        points = ezdxf.readfile(path).modelspace().query("POINT")
        return np.array([complex(*it.dxf.location.vec2) for it in points])
    _, bands, x, y = read_raster(path)
    return (x + 1j * y)[bands[3] > 0]


@pytest.fixture(scope="module")
def house(clod, tmp_path_factory):
    """Walls of 12 by 8 m and 3 m high, turned against the axes, with a noisy and a withheld point inside."""
    folder = tmp_path_factory.mktemp("house")
    at, z = (it.ravel() for it in np.meshgrid(along(CORNERS, 0.02), np.linspace(0, 3, 61)))
    at, z = placed([*at, 3 + 4j, 9 + 4j]), FLOOR + np.r_[z.real, 1.2, 1.2]
    las = make_las(np.c_[at.real, at.imag, z], 7, crs=pyproj.CRS(28992))
    las.red[:], las.green[:], las.blue[:] = np.multiply(BRICK, 257)
    las.intensity = np.round(1000 * z)
    las.classification[-1], las.withheld[-2] = 7, True
    las.write(folder / "house.las")
    clod("build", folder / "house.las", "-o", folder / "site")
    return folder / "site"


@pytest.mark.parametrize("kind", ["png", "tif", "dxf"])
def test_a_plan_has_the_walls_where_they_are(clod, house, tmp_path, kind):
    path = tmp_path / f"plan.{kind}"
    summary = clod.json(
        "section", house, "--plan", 4.2, "--thickness", 0.12, "--resolution", 0.02, "-o", path
    )
    assert summary["points"] == 3 * 2000
    assert sorted(summary["files"]) == sorted(map(native, tmp_path.iterdir()))
    assert_matches(drawn(path), placed(along(CORNERS, 0.02)), 0.001 if kind == "dxf" else 0.0152)
    if kind != "dxf":
        info = json.loads(gdal("gdalinfo", "-json", path))
        assert pyproj.CRS(info["coordinateSystem"]["wkt"]).to_epsg() == 28992
        assert [it["colorInterpretation"] for it in info["bands"]] == ["Red", "Green", "Blue", "Alpha"]


def test_the_labels_of_a_dxf_tell_the_places_of_its_ticks(clod, house, tmp_path):
    clod("section", house, "--plan", 4.2, "--thickness", 0.01, "--color", "rgb", "-o", tmp_path / "a.dxf")
    drawing = ezdxf.readfile(tmp_path / "a.dxf")
    space = drawing.modelspace()
    assert not drawing.audit().has_errors
    assert drawing.header["$INSUNITS"] == 6
    ticks, labels = space.query("LINE[layer=='TICKS']"), space.query("TEXT[layer=='LABELS']")
    assert len(ticks) > 10
    for tick, label in zip(ticks, labels, strict=True):
        axis = int(tick.dxf.start.x != tick.dxf.end.x)
        assert float(label.dxf.text) == tick.dxf.start[axis] == label.dxf.align_point[axis]
    assert ezdxf.colors.aci2rgb(space.query("POINT")[0].dxf.color) == pytest.approx(BRICK, abs=50)


@pytest.mark.parametrize("kind", ["png", "tif", "dxf"])
def test_a_bent_section_is_unrolled(clod, house, tmp_path, kind):
    path = tmp_path / f"section.{kind}"
    if kind != "dxf":
        clod("section", house, "--plan", 4.2, "--thickness", 0.1, "-o", path)
    cut = ("--line", line(placed([-2 + 4j, 10 + 4j, 10 + 9j])), "--thickness", 0.1)
    clod("section", house, *cut, "--resolution", 0.004, "-o", path)
    walls = np.add.outer([2, 16], 1j * (FLOOR + np.linspace(0, 3, 61))).ravel()
    assert_matches(drawn(path), walls, 0.001 if kind == "dxf" else 0.0038)
    assert kind == "dxf" or "coordinateSystem" not in json.loads(gdal("gdalinfo", "-json", path))


@pytest.mark.parametrize("is_copc", [False, True])
def test_colours_and_the_default_pixels_give_unbroken_walls(clod, house, tmp_path, is_copc):
    if is_copc:
        clod("query", house, "-o", house := tmp_path / "house.copc.laz")

    def pixels(color, *cut):
        clod("section", house, *cut, "--thickness", 0.12, "--color", color, "-o", tmp_path / "a.tif")
        _, bands, x, y = read_raster(tmp_path / "a.tif")
        return bands[:3, bands[3] > 0].T, (x + 1j * y)[bands[3] > 0]

    colours, places = pixels("rgb", "--plan", 4.2)
    assert (colours == BRICK).all()
    assert_matches(places, placed(along(CORNERS, 0.002)), 0.04)
    greys, places = pixels("intensity", "--line", line(placed([0, 12])))
    assert np.corrcoef(greys[:, 0], places.imag)[0, 1] > 0.99


def test_noise_and_withheld_points_are_drawn_if_named(clod, house, tmp_path):
    plan = ("section", house, "--plan", 4.2, "--thickness", 0.01, "-o", tmp_path / "a.dxf")
    assert clod.json(*plan, "--where", "classification == 7")["points"] == 1
    assert clod.json(*plan, "--keep-withheld")["points"] == 2001


@pytest.mark.parametrize(("flags", "unit"), [((), 1), (("--feet",), SURVEY_FOOT)])
def test_a_section_has_one_unit_where_the_site_has_two(clod, tmp_path, flags, unit):
    metres = np.linspace(0, 10, 101)
    x, y = 1e6 + metres / SURVEY_FOOT, np.full(101, 2e5)
    site = build_site(clod, tmp_path, x, y, 20 + metres, crs="EPSG:2263+5703")
    cut = ("--line", "1e6,2e5,1000040,2e5", "--thickness", 1)
    clod("section", site, *cut, *flags, "-o", tmp_path / "a.dxf")
    assert_matches(drawn(tmp_path / "a.dxf") * unit, metres + 1j * (20 + metres), 0.001)


@pytest.mark.parametrize("kind", ["png", "dxf"])
def test_a_series_has_the_kerbs_of_a_curved_road_left_and_right(clod, tmp_path, kind):
    # The road bends left and climbs 2%. Its left kerb is the higher, and it is not surveyed around 40 m.
    shape = along(np.array([-5 + 0.3j, -3 + 0.3j, -3, 4, 4 + 0.1j, 5 + 0.1j]), 0.02)
    metres = np.arange(0, 61, 0.5)
    across, chainage = (it.ravel() for it in np.meshgrid(shape, metres[abs(metres - 40) > 2]))
    at = ORIGIN + (RADIUS + across.real) * np.exp(1j * chainage / RADIUS)
    site = build_site(clod, tmp_path, at.real, at.imag, across.imag + 0.02 * chainage)
    centre = line(ORIGIN + RADIUS * np.exp(1j * np.arange(0, 61, 0.1) / RADIUS))
    cut = ("--line", centre, "--every", 20, "--width", 12, "--thickness", 0.2, "--resolution", 0.02)
    (tmp_path / "out").mkdir()
    (tmp_path / f"out/road-0040.{kind}").write_text("of an earlier run")
    done = clod("section", site, *cut, "--json", "-o", tmp_path / f"out/road.{kind}")
    assert "at 1 of 4 stations: 40 m" in done.stderr
    assert f"such as road-0040.{kind}" in done.stderr
    stations = json.loads(done.stdout)["stations"]
    assert [it["points"] for it in stations] == [len(shape), len(shape), 0, len(shape)]
    for station in (it for it in stations if it["file"]):
        path = tmp_path / f"out/road-{station['chainage']:04.0f}.{kind}"
        assert station["file"] == native(path)
        assert abs(complex(*station["left"]) - ORIGIN) == pytest.approx(RADIUS - 6, abs=0.001)
        assert_matches(drawn(path), shape + 0.02j * station["chainage"], 0.001 if kind == "dxf" else 0.0152)


def test_of_dated_layers_only_the_newest_is_drawn_unless_they_are_named(clod, tmp_path):
    x = np.arange(10.0)
    for layer, z in [("june", 2), ("may", 1)]:
        site = build_site(clod, tmp_path, x, 0 * x, 0 * x + z, layer=layer)
    manifest = json.loads((site / "clod.json").read_text())
    manifest["presentation"]["dates"] = {"may": "2026-05", "june": "2026-06"}
    (site / "clod.json").write_text(json.dumps(manifest))
    command = ("section", site, "--line", "0,0,9,0", "--thickness", 1, "-o", tmp_path / "a.dxf")
    assert "without the earlier may" in clod(*command).stderr
    assert set(drawn(tmp_path / "a.dxf").imag) == {2}
    assert "mixes" in clod(*command, "--layer", "may,june").stderr
    points = ezdxf.readfile(tmp_path / "a.dxf").modelspace().query("POINT")
    assert {(it.dxf.layer, it.dxf.location.y) for it in points} == {("POINTS_MAY", 1), ("POINTS_JUNE", 2)}


@pytest.mark.parametrize(
    ("flags", "status", "words"),
    [
        ("--plan 40", 1, "z 3 to 6"),
        ("--line 0,0,9,9 --every 2", 1, "the cut is empty"),
        ("--plan 4 --resolution 0.0001", 1, "choose larger pixels"),
        ("--plan 4 --resolution 1e-300", 1, "choose larger pixels"),
        ("--line 1,1,1,1", 2, "no length"),
        ("--line 0,0,1e6,0 --every 1", 2, "more than 10000"),
        ("--line 0,0,9,9 --width 3", 2, "--width is for --every"),
        ("--plan 4 --every 3", 2, "cannot be used with"),
        ("--plan 4 --feet", 2, "a plan is in the site's CRS"),
    ],
)
def test_a_refusal_leaves_nothing(clod, house, tmp_path, flags, status, words):
    done = clod(
        "section", house, *flags.split(), "--thickness", 1, "-o", tmp_path / "new/a.png", status=status
    )
    assert words in done.stderr
    assert not list(tmp_path.iterdir())


def test_no_input_is_overwritten(clod, house, tmp_path):
    (tmp_path / "a-0002.dxf").write_text(text := "LINESTRING (85000 446000, 85004 446002)")
    cut = ("section", house, "--line", tmp_path / "a-0002.dxf", "--thickness", 1)
    assert "is an input" in clod(*cut, "--every", 2, "-o", tmp_path / "a.dxf", status=1).stderr
    assert [it.read_text() for it in tmp_path.iterdir()] == [text]
    shutil.copy(house.parent / "house.las", tmp_path / "b.pgw")
    assert "built from" in clod(*cut, "-o", tmp_path / "b.png", status=1).stderr


def test_python_writes_the_commands_file(api, clod, house, tmp_path):
    ends = placed([-2 + 4j, 14 + 4j])
    with pytest.warns(UserWarning, match="withheld"):
        summary = api.open(house).section(tmp_path / "a.dxf", line=np.c_[ends.real, ends.imag], thickness=0.1)
    theirs = clod.json("section", house, "--line", line(ends), "--thickness", 0.1, "-o", tmp_path / "b.dxf")
    assert summary == theirs | {"files": [native(tmp_path / "a.dxf")]}
    assert (tmp_path / "a.dxf").read_bytes() == (tmp_path / "b.dxf").read_bytes()
