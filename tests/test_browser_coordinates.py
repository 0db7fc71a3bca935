"""The wasm module that places datasets in the browser, run under node and held against pyproj."""

import json
import shutil
import struct
import subprocess

import laspy
import numpy as np
import pyproj
import pytest
from clouds import make_las, write_las
from harness import program, running
from pyproj import CRS, Transformer
from scipy.interpolate import BarycentricInterpolator

EARTH = pyproj.Geod(ellps="WGS84")
FOOT, SURVEY_FOOT = 0.3048, 1200 / 3937

# Answers a line with a line. A file is first described by the foreign engine, as when a visitor opens one.
SERVICE = """
    import { readFileSync } from 'node:fs';
    import { createInterface } from 'node:readline';
    const load = async (name) => {
      const bindings = await import(`./${name}.js`);
      bindings.initSync({ module: readFileSync(`${name}_bg.wasm`) });
      return bindings;
    };
    const [{ geography }, { LocalFile }] = [await load('coordinates'), await load('foreign-engine')];
    function describe(path) {
      const bytes = readFileSync(path);
      const file = new LocalFile('in.las', bytes.length, 1e6, (start, end) => bytes.subarray(start, end));
      while (file.readOn() < 1);
      return JSON.stringify(JSON.parse(file.describe()));
    }
    for await (const line of createInterface(process.stdin)) {
      const [path, crs] = JSON.parse(line);
      const manifest = path.endsWith('.las') ? describe(path) : readFileSync(path, 'utf8');
      try {
        console.log(geography(manifest, crs));
      } catch (error) {
        console.log(JSON.stringify({ error: error.message }));
      }
    }
"""


@pytest.fixture(scope="module")
def geography(small_site, tmp_path_factory):
    """`geography(path, crs)` is the module's answer for a LAS file or a manifest, or its `error`."""
    folder = shutil.copytree(small_site / "viewer", tmp_path_factory.mktemp("modules") / "viewer")
    (folder / "package.json").write_text('{"type": "module"}')
    command = [program("node"), "--input-type=module", "--eval", SERVICE]
    with running(command, cwd=folder, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as node:

        def ask(path, crs=None):
            print(json.dumps([str(path), crs]), file=node.stdin, flush=True)
            return json.loads(node.stdout.readline())

        yield ask


def square(middle, side):
    xs, ys = np.meshgrid(*(np.linspace(it - side / 2, it + side / 2, 13) for it in middle))
    return np.column_stack([xs.ravel(), ys.ravel(), np.zeros(xs.size)])


def las_with(folder, positions, text=None, keys=None, scale=0.01):
    """A file with any text for its CRS, or with GeoTIFF keys, whose floats go to the record of numbers."""
    las, entries, numbers = make_las(positions, 6 if text else 1, scale), [], []
    for key, value in sorted((keys or {}).items()):
        entries += [key, 34736, 1, len(numbers)] if isinstance(value, float) else [key, 0, 1, value]
        numbers += [value] * isinstance(value, float)
    records = {
        2112: text and text.encode(),
        34735: keys and struct.pack(f"<{4 + len(entries)}H", 1, 1, 0, len(keys), *entries),
        34736: struct.pack(f"<{len(numbers)}d", *numbers),
    }
    las.vlrs += [laspy.VLR("LASF_Projection", id, record_data=data) for id, data in records.items() if data]
    las.write(folder / "in.las")
    return folder / "in.las"


def miss(answer, crs, positions):
    """The most metres between where a table and PROJ put some positions."""
    assert answer.get("globe"), answer
    globe, (x, y, _) = answer["globe"], positions.T
    across, up = (BarycentricInterpolator(globe[it], np.eye(len(globe[it]))) for it in ("xs", "ys"))
    vectors = np.reshape(globe["vectors"], (len(globe["ys"]), len(globe["xs"]), 3))
    a, b, c = np.einsum("pj,pi,jik->kp", up(y), across(x), vectors)
    found = np.degrees([np.arctan2(b, a), np.arctan2(c, np.hypot(a, b))])
    return EARTH.inv(*found, *Transformer.from_crs(crs, 4326, always_xy=True).transform(x, y))[2].max()


@pytest.mark.parametrize(
    ("code", "middle", "side"),
    [
        pytest.param(32631, (600e3, 5700e3), 300e3, id="UTM"),
        pytest.param(2154, (700e3, 6600e3), 300e3, id="Lambert 93"),
        pytest.param(28992, (140e3, 460e3), 300e3, id="RD"),
        pytest.param(2277, (2.3e6, 10.4e6), 1e6, id="feet"),
        pytest.param(3857, (-8.2e6, 4.9e6), 400e3, id="Web Mercator"),
        pytest.param(4326, (5, 52), 4.4, id="degrees"),
        pytest.param(4326, (180, -17), 3, id="degrees across 180"),
        pytest.param(32760, (820e3, 8100e3), 300e3, id="UTM across 180"),
        pytest.param(3031, (20e3, -30e3), 300e3, id="pole"),
    ],
)
def test_300_km_lie_where_proj_puts_them(geography, tmp_path, code, middle, side):
    positions = square(middle, side)
    for text in (f"EPSG:{code}", CRS(code).to_wkt(), CRS(code).to_wkt("WKT1_GDAL")):
        answer = geography(las_with(tmp_path, positions, text, scale=side / 1e8))
        assert answer["epsg"] == code
        assert miss(answer, code, positions) < 0.005


OWN_MAP = "+proj=tmerc +lat_0=40 +lon_0=11.5 +k=0.9999 +x_0=70000 +y_0=0 +datum=WGS84"
OWN_KEYS = {1024: 1, 2048: 4326, 3072: 32767, 3075: 1, 3080: 11.5, 3081: 40.0, 3082: 70e3, 3092: 0.9999}
MERCATOR = "+proj=merc +lon_0=100 +lat_ts=-41 +x_0=5000 +datum=WGS84 +units=ft"


@pytest.mark.parametrize(
    ("stated", "meant", "rest"),
    [
        ({"keys": OWN_KEYS}, OWN_MAP, (None, None, 1)),
        ({"keys": {1024: 1, 3072: 26943, 3076: 9003}}, 2227, (2227, None, SURVEY_FOOT)),
        ({"keys": {1024: 1, 3072: 26943, 4096: 6360}}, 26943, (26943, 6360, SURVEY_FOOT)),
        ({"text": OWN_MAP}, OWN_MAP, (None, None, 1)),
        ({"text": MERCATOR}, MERCATOR, (None, None, FOOT)),
        ({"text": "EPSG:2992"}, 2992, (2992, None, FOOT)),
    ],
)
def test_nothing_that_a_file_states_is_lost(geography, tmp_path, stated, meant, rest):
    positions = square({2227: (6.3e6, 2e6), 26943: (1.9e6, 6e5)}.get(meant, (6e5, 8e5)), 10e3)
    answer = geography(las_with(tmp_path, positions, **stated))
    assert miss(answer, meant, positions) < 0.005
    assert (answer["epsg"], answer["vertical"], answer["heightUnit"]) == pytest.approx(rest)


def test_the_users_crs_counts_before_the_files(geography, tmp_path):
    positions = square((6e5, 8e5), 10e3)
    for text in (None, "EPSG:32631", "nonsense"):
        answer = geography(las_with(tmp_path, positions, text), "EPSG:2992")
        assert miss(answer, 2992, positions) < 0.005
        assert answer["heightUnit"] == FOOT


def test_a_site_gets_the_builders_table(geography, clod, tmp_path):
    source = write_las(tmp_path / "in.las", square((85e3, 447e3), 2e3), 6, crs=CRS("EPSG:28992+5709"))
    clod("build", source, "-o", tmp_path / "site")
    built = json.loads((tmp_path / "site/page/geography.json").read_text())
    answer = geography(tmp_path / "site/clod.json")
    assert (answer["epsg"], answer["vertical"]) == (built["epsg"], built["vertical"]) == (28992, 5709)
    for name, values in built["globe"].items():
        np.testing.assert_allclose(answer["globe"][name], values, rtol=1e-12)


@pytest.mark.parametrize(
    ("stated", "unit"),
    [
        ({}, 1),
        ({"text": 'LOCAL_CS["yard",UNIT["foot",0.3048]]'}, FOOT),
        ({"keys": {1024: 1, 3076: 9002}}, FOOT),
    ],
)
def test_a_local_grid_has_no_globe(geography, tmp_path, stated, unit):
    answer = geography(las_with(tmp_path, square((0, 0), 100), **stated))
    assert answer == {"epsg": None, "vertical": None, "globe": None, "heightUnit": unit}


UNKNOWN_MAP = CRS(OWN_MAP).to_wkt("WKT1_GDAL").replace("Transverse_Mercator", "Orange_Peel")


@pytest.mark.parametrize(
    ("stated", "why"),
    [
        ({"text": "nonsense"}, "the CRS cannot be read"),
        ({"text": "EPSG:4326"}, "cannot hold x from 595000 to 605000"),
        ({"text": "EPSG:4978"}, "the Earth's centre"),
        ({"text": UNKNOWN_MAP}, "does not know where"),
        ({"text": "+proj=utm +zone=31 +ellps=intl +nadgrids=/own.gsb"}, "/own.gsb, which is lacking"),
        ({"keys": {1024: 1, 3072: 3785}}, "does not know where EPSG:3785"),
        ({"keys": OWN_KEYS | {3075: 99}}, "GeoTIFF keys"),
        ({"keys": OWN_KEYS | {3075: 99, 3076: 9002}}, "GeoTIFF keys"),
    ],
)
def test_what_cannot_be_placed_says_why(geography, tmp_path, stated, why):
    assert why in geography(las_with(tmp_path, square((6e5, 8e5), 10e3), **stated))["error"]


def test_a_dataset_too_wide_for_one_table_is_refused(geography, tmp_path):
    assert "too wide" in geography(las_with(tmp_path, square((0, 0), 150), "EPSG:4326"))["error"]
