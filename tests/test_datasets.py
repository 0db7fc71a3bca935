"""COPC, EPT, Potree and catalogues give the points that other readers find, in place and through a build."""

import json
import re
import subprocess

import laspy
import numpy as np
import pytest
from datasets import (
    COLOURS,
    CORNER,
    MAKERS,
    SCALE,
    assert_same_points,
    collection,
    datasets_of_run,
    las_columns,
    packed,
    part_of,
    put,
    quarters,
    queried,
    rows_of,
    run_pdal,
    stac_item,
    write_catalogue,
    write_copc,
    write_potree2,
)
from harness import program
from PIL import Image
from surfaces import table

IN_PLACE = [kind for kind in MAKERS if kind != "potree1"]
FAMILIES = ["copc", "ept_binary", "potree2", "vpc"]
# No point lies on an edge of these.
BOX = (85_040.0005, 446_070.0005, 85_130.0005, 446_140.0005)
CORNERS = "85020.0005 446020.0005, 85190.0002 446020.0005, 85020.0005 446190.0002, 85020.0005 446020.0005"
TRIANGLE = f"POLYGON (({CORNERS}))"


@pytest.fixture
def made(tmp_path_factory):
    return datasets_of_run(tmp_path_factory)


@pytest.fixture
def points(clod, tmp_path):
    """`points(dataset, *filters)` are the columns of a query."""
    return lambda dataset, *filters: queried(clod, dataset, tmp_path, *filters)


@pytest.fixture
def built(clod, points, tmp_path):
    """`built(dataset)` are the columns of the site that is built from it."""

    def build(*arguments):
        clod("build", *arguments, "-o", tmp_path / "site")
        return points(tmp_path / "site")

    return build


def in_box(columns):
    x, y = columns["x"], columns["y"]
    return (x > BOX[0]) & (y > BOX[1]) & (x < BOX[2]) & (y < BOX[3])


def test_laspy_reads_the_copc_that_is_written_here(made):
    assert_same_points(las_columns(laspy.read(made["copc"])), made.columns("copc"))
    with laspy.CopcReader.open(made["copc"]) as reader:
        assert np.array_equal(np.sort(reader.query().gps_time), made.cloud.gps_time)


@pytest.mark.parametrize("kind", IN_PLACE)
def test_every_point_and_field_is_read_in_place(clod, made, points, kind):
    assert_same_points(points(made[kind]), made.columns(kind))
    info = clod.json("info", made[kind])
    assert info["points"] == len(made.cloud)
    assert "RD New" in info["crs"]["name"]
    # EPT rounds its bounds outwards.
    np.testing.assert_allclose(info["bounds"]["min"], made.cloud.xyz.min(0), 0, 1.01)
    np.testing.assert_allclose(info["bounds"]["max"], made.cloud.xyz.max(0), 0, 1.01)


@pytest.mark.parametrize("kind", ["copc_pdal", "ept_zstandard", "potree2_brotli", "stac"])
def test_every_point_and_field_is_built(made, built, kind):
    assert_same_points(built(made[kind]), made.columns(kind))


@pytest.mark.parametrize("kind", ["ept_laszip", "potree2", "potree1"])
def test_so_it_is_from_the_folder_of_a_dataset(made, built, kind):
    assert_same_points(built(made[kind].parent), made.columns(kind))


@pytest.mark.parametrize("kind", FAMILIES)
def test_filters_select_what_numpy_does(clod, made, points, kind):
    columns, box = made.columns(kind), ",".join(map(str, BOX))
    x, y, z = columns["x"] - 85_020.0005, columns["y"] - 446_020.0005, columns["z"]
    where = "classification == 6 and z > 1.0005 and Echo < 0.5"
    for filters, wanted in [
        (["--box", box], in_box(columns)),
        (["--polygon", TRIANGLE], (x > 0) & (y > 0) & (x + y < 169.9997)),
        (["--where", where], (columns["classification"] == 6) & (z > 1.0005) & (columns["Echo"] < 0.5)),
    ]:
        assert_same_points(points(made[kind], *filters), rows_of(columns, wanted))
        assert int(clod("query", made[kind], *filters, "--count").stdout) == wanted.sum()
    assert int(clod("query", made[kind], "--count").stdout) == len(x)
    assert f"{len(x):,}" in clod("info", made[kind]).stdout
    assert int(clod("query", made[kind], "--box", "0,0,1,1", "--count").stdout) == 0


@pytest.mark.parametrize("kind", FAMILIES)
def test_a_sample_is_the_points_of_lowest_clod(made, points, kind):
    everything = points(made[kind], "--columns", "gps_time,clod")
    sample = points(made[kind], "--columns", "gps_time,clod", "--max-points", 1500)
    assert_same_points(sample, rows_of(everything, np.argsort(everything["clod"])[:1500]))
    squares, *_ = np.histogram2d(sample["x"], sample["y"], 3)
    assert squares.max() < 2 * squares.min()


@pytest.mark.parametrize("kind", ["copc", "ept_binary", "potree2"])
def test_laz_and_csv_hold_the_points(clod, made, tmp_path, kind):
    expected, box = rows_of(made.columns(kind), in_box(made.columns(kind))), ",".join(map(str, BOX))
    clod("query", made[kind], "--box", box, "-o", tmp_path / "box.laz")
    las = laspy.read(tmp_path / "box.laz")
    assert_same_points(las_columns(las), expected)
    assert las.header.parse_crs().to_epsg() == 28992
    rows = table(clod("query", made[kind], "--box", box, "-o", "-").stdout)
    text = {name: rows[name] for name in rows.dtype.names}
    assert_same_points(text | {"Echo": text["Echo"].astype("f4")}, expected)


@pytest.fixture(scope="module")
def site(clod, tmp_path_factory):
    site = tmp_path_factory.mktemp("hills") / "site"
    clod("build", datasets_of_run(tmp_path_factory).source, "-o", site)
    return site


@pytest.mark.parametrize("kind", FAMILIES)
def test_terrain_is_that_of_a_site(clod, made, site, tmp_path, kind):
    def answers(dataset):
        ground, tif = ["--where", "classification == 2"], tmp_path / "ground.tif"
        places = ["--at", "85100,446100", "--at", "85128,446064", "--at", "85001,446199", "--at", "0,0"]
        heights = table(clod("terrain", "height", dataset, *ground, *places).stdout)["z"]
        clod("terrain", "raster", dataset, *ground, "--resolution", 4, "-o", tif)
        return heights, np.array(Image.open(tif))

    for found, expected in zip(answers(made[kind]), answers(site), strict=True):
        assert np.isfinite(expected).any()
        np.testing.assert_allclose(found, expected, 0, 1e-5)


@pytest.mark.parametrize("kind", FAMILIES)
def test_python_opens_a_dataset(api, clod, made, site, kind):
    dataset, columns = api.open(made[kind]), made.columns(kind)
    assert dataset.info == clod.json("info", made[kind])
    assert_same_points(dataset.query(), columns)
    assert dataset.count(box=BOX) == in_box(columns).sum()
    heights = [it.terrain().heights([85_100, 85_128], 446_064) for it in (dataset, api.open(site))]
    np.testing.assert_allclose(*heights, 0, 1e-6)


def test_python_builds_a_dataset_and_raises_its_faults(api, made, tmp_path):
    assert_same_points(api.build(made["potree1"], tmp_path / "site").query(), made.columns("potree1"))
    entry = made.copy("ept_binary", tmp_path)
    (entry.parent / "ept-data/1-0-0-0.bin").unlink()
    with pytest.raises(api.Error, match="1-0-0-0"):
        api.open(entry).query()


def test_ept_may_have_positions_as_doubles(made, points, built, tmp_path):
    entry = made.copy("ept_binary", tmp_path)
    description = json.loads(entry.read_text())
    schema = description["schema"]
    layout = [("position", "i4", 3), ("rest", "u1", sum(field["size"] for field in schema[3:]))]
    for path in entry.parent.glob("ept-data/*.bin"):
        records = np.fromfile(path, layout)
        position = records["position"] * SCALE + [field.get("offset", 0) for field in schema[:3]]
        put(path, packed([position, records["rest"]]))
    schema[:3] = [{"name": axis, "type": "float", "size": 8} for axis in "XYZ"]
    put(entry, description)
    assert_same_points(points(entry), made.columns("ept"))
    assert_same_points(built(entry), made.columns("ept"))


@pytest.mark.parametrize("write", [write_copc, write_potree2])
def test_nodes_without_points_hide_none_below_them(made, points, tmp_path, write):
    few = part_of(made.cloud, np.arange(12))
    entry = write(tmp_path / "few.copc.laz", few, depth=6)
    assert np.array_equal(np.sort(points(entry)["gps_time"]), few.gps_time)


def test_members_may_differ_in_offset_and_point_format(made, points, built, tmp_path):
    tiles = quarters(made.cloud)
    tiles["se"].change_scaling(offsets=CORNER + 100.5)
    tiles["nw"] = laspy.convert(tiles["nw"], point_format_id=6)
    tiles["ne"] = laspy.convert(tiles["ne"], point_format_id=8)
    tiles["ne"].nir = tiles["ne"].intensity
    entry = write_catalogue(tmp_path / "mixed.vpc", tiles)
    tiles["sw"].write(tmp_path / "sw.las")
    run_pdal(tmp_path / "tiles/sw.copc.laz", tmp_path / "sw.las")

    expected = made.columns("vpc")
    east, north = expected["x"] >= 85_100, expected["y"] >= 446_100
    expected |= {name: np.where(north & ~east, 0, expected[name]) for name in COLOURS}
    expected["nir"] = np.where(north & east, expected["intensity"], 0)
    assert_same_points(points(entry), expected)
    assert_same_points(points(entry, "--where", "nir > 0"), rows_of(expected, north & east))
    assert_same_points(built(entry), expected)


def test_a_build_takes_a_catalogue_of_plain_files(made, built, tmp_path):
    names = ["a.las", "b.laz", "with space.laz", "d.laz"]
    tiles = dict(zip(names, quarters(made.cloud).values(), strict=True))
    for name, tile in tiles.items():
        tile.write(tmp_path / name)
    items = [stac_item(str(tmp_path / name) if name == "d.laz" else name, it) for name, it in tiles.items()]
    assert_same_points(built(put(tmp_path / "plain.vpc", collection(items))), made.columns("vpc"))


# Datasets of real scans


def ept_of_laz(entry):
    return las_columns(*map(laspy.read, entry.parent.glob("ept-data/*.laz")))


def ept_of_zstandard(entry):
    schema = json.loads(entry.read_text())["schema"]
    kinds = [(it["name"], {"s": "i"}.get(it["type"][0], it["type"][0]) + str(it["size"])) for it in schema]
    raw = subprocess.check_output([program("zstd"), "-dc", *entry.parent.glob("ept-data/*.zst")])
    records = np.frombuffer(raw, kinds)
    columns = {re.sub("(?<=.)([A-Z])", r"_\1", name).lower(): records[name] for name, _ in kinds}
    for axis, field in zip("xyz", schema, strict=False):
        columns[axis] = columns[axis] * field["scale"] + field.get("offset", 0)
    columns["scan_angle"] = np.round(columns.pop("scan_angle_rank") / 0.006)
    columns["OriginId"] = columns.pop("origin_id")
    return columns


def copc(entry):
    return las_columns(laspy.read(entry))


def potree2_of_autzen(entry):
    """The source's fields. PotreeConverter drops the flags, and truncates most positions by a step."""
    source = laspy.read(entry.parents[2] / "clouds/autzen_trim.laz")
    columns = rows_of(las_columns(source), np.lexsort([source.return_number, source.gps_time]))
    layout = [("position", "i4", 3), ("a", "V2"), ("return", "u1"), ("b", "V6"), ("time", "f8"), ("c", "V6")]
    records = np.fromfile(entry.parents[1] / "potree2_default/octree.bin", layout)
    steps = records["position"][np.lexsort([records["return"], records["time"]])]
    # With Brotli, it adds one to each.
    steps += entry.parent.name == "potree2_brotli"
    for axis, values in zip("xyz", (steps * 0.01 + source.header.mins).T, strict=True):
        np.testing.assert_allclose(values, columns[axis], 0, 0.0101)
        columns[axis] = values
    flags = ("scan_direction_flag", "edge_of_flight_line", "synthetic", "key_point", "withheld")
    return {name: values for name, values in columns.items() if name not in flags}


@pytest.mark.parametrize(
    ("name", "read"),
    [
        ("clouds/lone_star.copc.laz", copc),
        ("corpus/laspy_simple_with_page.copc.laz", copc),
        ("corpus/copcjs_ellipsoid.copc.laz", copc),
        ("corpus/lasrs_autzen.copc.laz", copc),
        ("datasets/ept_laszip/ept.json", ept_of_laz),
        ("datasets/ept_zstandard/ept.json", ept_of_zstandard),
        ("datasets/potree2_default/metadata.json", potree2_of_autzen),
        ("datasets/potree2_brotli/metadata.json", potree2_of_autzen),
    ],
)
def test_real_datasets_are_read_exactly(shared, points, built, name, read):
    expected = read(shared / name)
    assert_same_points(points(shared / name), expected)
    if read is copc:
        return
    # A strip is enough for a build.
    x, y = expected["x"], expected["y"]
    left, right, low, high = x.min() - 1, np.quantile(x, 0.1) + 1e-5, y.min() - 1, y.max() + 1
    strip = f"POLYGON (({left} {low}, {right} {low}, {right} {high}, {left} {high}, {left} {low}))"
    assert_same_points(built(shared / name, "--polygon", strip), rows_of(expected, x < right))


def test_a_real_potree_1_of_laz_gives_its_points_back(shared, built):
    folder = shared / "datasets/potree14_laz"
    assert_same_points(built(folder / "cloud.js"), las_columns(*map(laspy.read, folder.glob("data/*.laz"))))


def test_a_real_potree_1_of_bin_gives_its_points_and_normals_back(shared, built):
    entry = shared / "datasets/potree17_bin/cloud.js"
    box = json.loads(entry.read_text())["boundingBox"]
    corner, side = np.array([box["lx"], box["ly"], box["lz"]]), box["ux"] - box["lx"]
    nodes = []
    for path in entry.parent.rglob("*.bin"):
        records = np.fromfile(path, [("position", "u4", 3), ("rgba", "u1", 4), ("normal", "u1", 2)])
        halves = [[int(digit) >> 2, int(digit) >> 1 & 1, int(digit) & 1] for digit in path.stem[1:]]
        low = corner + sum(np.array(half) * side / 2 ** (level + 1) for level, half in enumerate(halves))
        nodes.append(np.hstack([low + records["position"] * 0.001, records["rgba"], records["normal"]]))
    rows, found = np.vstack(nodes), built(entry)

    expected = dict(zip(COLOURS, rows.T[3:], strict=False))
    for axis, values in zip("xyz", rows.T, strict=False):
        expected[axis] = found[axis][0] + np.round(values - found[axis][0], 4)
    # Normals are mapped from a sphere to a disc.
    u, v = rows.T[7:] / 255 * 2 - 1
    rest = np.maximum(1 - u * u - v * v, 0)
    expected |= {
        "nx": 2 * u * np.sqrt(rest),
        "ny": 2 * v * np.sqrt(rest),
        "nz": 2 * rest - 1,
    }
    assert_same_points(found, expected)
