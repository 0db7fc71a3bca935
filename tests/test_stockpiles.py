"""Piles against their toe, and files of outlines, held against geometry and scipy."""

import csv
import io
import json

import ezdxf
import laspy
import numpy as np
import pyproj
import pytest
from scipy.interpolate import LinearNDInterpolator
from surfaces import build_site

ORIGIN, UTM, FOOT = np.array([600_000, 5_760_000]), "EPSG:32631", 0.3048
RADIUS, HEIGHT = 15, 9.07
CONE, WEDGE = np.pi * RADIUS**2 * HEIGHT / 3, 12 * 20 * 4 / 3
LOPSIDED = [(-17, -18), (30, -21), (27, 24), (-18, 17)]
# Its bay holds the wedge, which a base across the bay would stand on.
CONCAVE = [(-17, -18), (55, -22), (55, -14), (22, -14), (22, 14), (55, 14), (55, 22), (-18, 17)]
AROUND_WEDGE = [(33, -12), (52, -13), (49, 13), (32, 11)]
CIRCLE = [(5 * np.cos(turn), 5 * np.sin(turn)) for turn in np.arange(90) * np.pi / 45]
BOW_TIE = [(0, 0), (9, 9), (9, 0), (0, 5)]


def yard(noise=0.0, scale=1.0):
    """A cone of 2,137 m³ and a hipped wedge of 320 m³, on a slope of 5%."""
    random = np.random.default_rng(1)
    x, y = random.uniform([-24, -26], [60, 28], (25_000, 2)).T
    cone = HEIGHT * (1 - np.hypot(x, y) / RADIUS)
    wedge = 4 * (1 - np.maximum(abs(x - 41) / 6, abs(y) / 10))
    piles = scale * np.maximum(cone, 0) + np.maximum(wedge, 0)
    return x, y, 100 + 0.04 * x + 0.03 * y + piles + random.normal(0, noise, len(x))


def closed(ring, origin=ORIGIN):
    return (np.array([*ring, ring[0]]) + origin).tolist()


def wkt(*rings, origin=ORIGIN):
    texts = (", ".join(f"{x} {y}" for x, y in closed(ring, origin)) for ring in rings)
    return f"POLYGON (({'), ('.join(texts)}))"


def feature(ring, **properties):
    geometry = {"type": "Polygon", "coordinates": [closed(ring)]}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def saved(folder, *features):
    text = json.dumps({"type": "FeatureCollection", "features": features})
    (folder / "piles.geojson").write_text(text, encoding="utf-8-sig")
    return folder / "piles.geojson"


@pytest.fixture(scope="module")
def site(clod, tmp_path_factory):
    """June is noisy. May, built later, has half the cone, and its flight missed the wedge."""
    folder = tmp_path_factory.mktemp("yard")
    for layer, (x, y, z) in [("june", yard(noise=0.02)), ("may", yard(scale=0.5))]:
        kept = x < (60 if layer == "june" else 31)
        site = build_site(clod, folder, *(np.c_[x, y] + ORIGIN)[kept].T, z[kept], crs=UTM, layer=layer)
    manifest = json.loads((site / "clod.json").read_text())
    manifest.setdefault("presentation", {})["dates"] = {"june": "2026-06", "may": "2026-05-14"}
    (site / "clod.json").write_text(json.dumps(manifest))
    return site


@pytest.fixture
def volume(clod, site):
    def run(polygon, *flags, base="toe", layer="june", status=0):
        flags = [*flags, *(["--base", base] if base else []), *(["--layer", layer] if layer else [])]
        return clod("terrain", "volume", site, "--polygon", polygon, *flags, status=status)

    return run


def figures(done):
    return json.loads(done.stdout)


@pytest.mark.parametrize(
    ("rings", "truth"),
    [
        ([LOPSIDED], CONE),
        ([CONCAVE], CONE),
        ([AROUND_WEDGE], WEDGE),
        # A hole round the top takes out a cylinder under a cone, and leaves the base alone.
        ([LOPSIDED, CIRCLE], CONE - np.pi * 5**2 * HEIGHT * (2 / 3 + 1 / 9)),
    ],
)
def test_piles_on_a_noisy_slope_have_their_volume(volume, rings, truth):
    done = volume(wkt(*rings), "--json")
    assert figures(done)["net"] == pytest.approx(truth, rel=0.005)
    assert done.stderr == ""


def test_a_pile_in_feet_is_in_cubic_metres(clod, tmp_path):
    site = build_site(clod, tmp_path, *np.divide(yard(noise=0.02), FOOT), crs="EPSG:2222+8228")
    polygon = wkt(np.divide(LOPSIDED, FOOT), origin=0)
    found = clod.json("terrain", "volume", site, "--polygon", polygon, "--base", "toe")
    assert found["net"] == pytest.approx(CONE, rel=0.005)


def test_noise_on_the_outline_does_not_move_the_base_and_parts_of_a_survey_have_no_change(clod, tmp_path):
    las = laspy.create(point_format=6)
    las.x, las.y, las.z = (np.r_[it, stray] for it, stray in zip(yard(), (*LOPSIDED[0], 88), strict=True))
    las.classification = np.r_[np.full(len(las.x) - 1, 2), 7]
    las.write(tmp_path / "yard.las")
    for layer in "north", "south":
        clod("build", tmp_path / "yard.las", "-o", tmp_path / "site", "--layer", layer, "--date", "2026-05")
    command = ["terrain", "volume", tmp_path / "site", "--polygon", wkt(LOPSIDED, origin=(0, 0)), "--json"]
    north, south = figures(clod(*command, "--base", "toe", "--each-layer"))["layers"]
    assert north["net"] == pytest.approx(CONE, rel=0.005)
    assert south.get("change") is None
    named = clod(*command, "--base", "lowest", "--layer", "north", "--where", "classification in (2, 7)")
    assert figures(named)["features"][0]["level"] == pytest.approx(88, abs=0.1)


def test_the_toe_follows_the_ground_between_corners(clod, tmp_path):
    x, y = np.random.default_rng(2).uniform([-2, -8], [102, 8], (8000, 2)).T
    swell = 2 * np.sin(np.pi * x / 100)
    pile = np.maximum(3 * (1 - np.maximum(abs(x - 50) / 40, abs(y) / 5)), 0)
    site = build_site(clod, tmp_path, x, y, swell + pile)
    polygon = wkt([(0, -6), (100, -6), (100, 6), (0, 6)], origin=0)
    found = clod.json("terrain", "volume", site, "--polygon", polygon, "--base", "toe")
    assert found["net"] == pytest.approx(80 * 10 * 3 / 3, rel=0.005)


def test_lowest_and_mean_are_those_of_scipy_along_the_outline(volume):
    ring = np.array([(-20, -20), (-19, -20), (-18, -20), (25, -2), (-20, 3), (-20, -20)])
    x, y, z = yard(scale=0.5)
    along = np.r_[0, np.hypot(*np.diff(ring, axis=0).T).cumsum()]
    steps = np.linspace(0, along[-1], 20_000)
    heights = LinearNDInterpolator(np.c_[x, y].round(3), z)(*(np.interp(steps, along, it) for it in ring.T))
    for base, level in [("lowest", heights.min()), ("mean", heights.mean())]:
        found = figures(volume(wkt(ring[:-1]), "--json", base=base, layer="may"))
        assert found["features"][0]["level"] == pytest.approx(level, abs=0.002)
        flat = figures(volume(wkt(ring[:-1]), "--json", "--level", level, base=None, layer="may"))
        assert flat == pytest.approx({name: found[name] for name in flat}, abs=1)


def test_an_outline_off_the_surface_is_noted_or_refused(volume, tmp_path):
    done = volume(wkt([(-17, -18), (25, -40), (27, 24), (-18, 17)]), "--json")
    assert figures(done)["net"] == pytest.approx(CONE, rel=0.005)
    assert "have no surface" in done.stderr
    assert "have no surface" in figures(done)["features"][0]["note"]
    path = saved(tmp_path, feature([(50, 0), (150, 0), (150, 20)], name="Beyond"))
    assert '"Beyond": only 9% of the outline' in volume(path, status=1).stderr


def test_a_file_gives_a_row_for_each_pile_and_a_total(volume, tmp_path):
    piles = [feature(LOPSIDED, NAME='=Gravel, "fine"'), {**feature(AROUND_WEDGE[::-1]), "id": 7}]
    to_degrees = pyproj.Transformer.from_crs(UTM, "EPSG:4326", always_xy=True)
    for pile in piles:
        pile["geometry"]["coordinates"] = [list(to_degrees.itransform(pile["geometry"]["coordinates"][0]))]
    path = saved(tmp_path, *piles)
    found = figures(volume(path, "--json"))
    assert [it["name"] for it in found["features"]] == ['=Gravel, "fine"', "7"]
    nets = [*(it["net"] for it in found["features"]), found["net"]]
    assert nets == pytest.approx([CONE, WEDGE, CONE + WEDGE], rel=0.005)

    volume(path, "-o", tmp_path / "piles.csv")
    rows = list(csv.DictReader(io.StringIO((tmp_path / "piles.csv").read_text())))
    assert [row["name"] for row in rows] == ['\'=Gravel, "fine"', "7", "Total"]
    assert [float(row["net"]) for row in rows] == pytest.approx(nets, abs=1e-3)
    assert volume(path).stdout.splitlines()[-1].split()[::3] == ["Total", rows[-1]["net"]]
    assert len(figures(volume(path, "--json", "--level", 100, base=None))["features"]) == 2


def test_the_viewers_file_and_a_drawing_are_read(volume, tmp_path):
    pile = feature(LOPSIDED, kind="volume", name="Volume: 1 m³", title="Sand", positions=closed(LOPSIDED)[1:])
    done = volume(saved(tmp_path, feature(CONCAVE, kind="area"), pile), "--json")
    assert [it["name"] for it in figures(done)["features"]] == ["Sand"]
    assert "passed over 1 feature" in done.stderr

    drawing = ezdxf.new()
    for ring, layer in [(LOPSIDED, "0"), (AROUND_WEDGE, "Slag")]:
        drawing.modelspace().add_lwpolyline(closed(ring)[1:], close=True, dxfattribs={"layer": layer})
    drawing.modelspace().add_text("Sand", dxfattribs={"insert": ORIGIN.tolist()})
    drawing.saveas(tmp_path / "piles.dxf")
    found = {it["name"]: it["net"] for it in figures(volume(tmp_path / "piles.dxf", "--json"))["features"]}
    assert found == pytest.approx({"Sand": CONE, "Slag": WEDGE}, rel=0.005)

    with (tmp_path / "piles.dxf").open("r+b") as file:
        file.truncate(128_000_001)
    assert "the limit is 128000000" in volume(tmp_path / "piles.dxf", status=1).stderr


def test_a_pile_that_a_flight_missed_in_part_has_no_change_and_a_saved_base_is_named(volume, tmp_path):
    wide = [(-17, -18), (33, -21), (33, 24), (-18, 17)]
    features = [feature(wide, kind="volume"), feature(LOPSIDED, kind="volume", title="Blast", base="layer")]
    done = volume(saved(tmp_path, *features), "--each-layer", "--json", layer=None)
    assert ["change" in pile for pile in figures(done)["layers"][1]["features"]] == [False, True]
    assert 'saved with "Blast" are not used' in done.stderr


def test_a_crossing_is_refused_and_an_overlap_is_named(volume, tmp_path):
    path = saved(tmp_path, feature(LOPSIDED), feature(BOW_TIE, label="Slag"))
    done = volume(path, "-o", tmp_path / "piles.csv", status=1)
    assert all(word in done.stderr for word in ("piles.geojson", '2, "Slag"', "crosses"))
    assert not (tmp_path / "piles.csv").exists()

    square = np.array([(0, 0), (4, 0), (4, 4), (0, 4)])
    path = saved(tmp_path, *(feature(np.add(square, shift)) for shift in [(0, 0), (3, 1), (-4, 0)]))
    assert figures(volume(path, "--json"))["note"].endswith('overlap: "1" and "2" share 3.00 m²')


def test_months_are_measured_one_by_one_and_never_mixed(volume, tmp_path):
    path = saved(tmp_path, feature(LOPSIDED, name="Cone"), feature(AROUND_WEDGE, name="Wedge"))
    assert "may, june with --layer" in volume(path, layer=None, status=2).stderr
    may, june = figures(volume(path, "--each-layer", "--json", layer=None))["layers"]
    assert (may["layer"], may["date"], june["date"]) == ("may", "2026-05-14", "2026-06")
    assert [may["features"][0]["net"], june["features"][0]["change"]] == pytest.approx(
        [CONE / 2] * 2, rel=0.01
    )
    assert (may["features"][1]["net"], may["net"]) == (None, None)
    lines = volume(path, "--each-layer", "--csv", layer=None).stdout.splitlines()
    assert lines[0] == "layer,date,name,cut,fill,net,area,change,note"
    assert lines[2].startswith("may,2026-05-14,Wedge,,,,,,")
