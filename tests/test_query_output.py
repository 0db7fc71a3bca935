"""What `clod query` writes, as laspy and PDAL read it."""

import json
import subprocess

import laspy
import numpy as np
import pyproj
import pytest
from laspy.vlrs.vlrlist import VLRList
from readers import read_ply, read_with_pdal, sorted_records


def records_of(header):
    """The VLRs and EVLRs, but for those on how the points are stored."""
    records = [*header.vlrs, *(header.evlrs or [])]
    kept = [record for record in records if record.user_id not in ("copc", "laszip encoded")]
    return [(record.user_id, record.record_id, record.record_data_bytes()) for record in kept]


def assert_true_header(las):
    xyz = np.column_stack([las.x, las.y, las.z])
    np.testing.assert_allclose(
        [las.header.mins, las.header.maxs], [xyz.min(0), xyz.max(0)], rtol=0, atol=1e-9
    )
    assert las.header.point_count == len(xyz)
    assert list(las.header.number_of_points_by_return[:5]) == list(
        np.bincount(las.return_number, minlength=6)[1:6]
    )


def assert_same_file(found, source):
    for name in [
        "version",
        "point_format",
        "scales",
        "offsets",
        "uuid",
        "system_identifier",
        "creation_date",
    ]:
        assert np.all(getattr(found.header, name) == getattr(source.header, name)), name
    assert found.header.global_encoding.value == source.header.global_encoding.value
    assert records_of(found.header) == records_of(source.header)
    assert np.array_equal(sorted_records(found), sorted_records(source))


def tile(path, point_format=3, scale=0.01, offset=0.0, west=1000, count=3000, extra=(), crs=None):
    """Random bytes in every field, over a square of 100 m."""
    random = np.random.default_rng(west + point_format)
    header = laspy.LasHeader(version="1.4" if point_format > 3 else "1.2", point_format=point_format)
    header.scales, header.offsets = [scale] * 3, [west + offset, offset, offset]
    header.add_extra_dims(list(extra))
    if crs:
        header.add_crs(pyproj.CRS(crs))
    dtype = header.point_format.dtype()
    records = np.frombuffer(random.bytes(count * dtype.itemsize), dtype).copy()
    for name in dtype.names:
        if dtype[name].base.kind == "f":
            records[name] = random.uniform(0, 1000, records[name].shape)
    las = laspy.LasData(header, laspy.PackedPointRecord(records, header.point_format))
    las.X, las.Y, las.Z = random.integers(0, np.array([[100], [100], [3]]) / scale, (3, count))
    if point_format > 5:
        las.evlrs = VLRList([laspy.VLR("survey", 7, "A long note", b"n" * 70_000)])
    las.vlrs.append(laspy.VLR("survey", 1, "A note", b"flown twice"))
    las.write(path)
    return laspy.read(path)


def values(las, name):
    return (
        np.asarray(las[name])
        if name in ["x", "y", "z", *las.point_format.dimension_names]
        else np.zeros(len(las))
    )


def assert_same_values(found, sources, names, atol=1e-9):
    """`found` gives the values of a column by its name."""
    order = np.lexsort([np.round(found(axis), 7) for axis in "zyx"])
    wanted = {
        name: np.concatenate([values(las, name) for las in sources]) for name in ["x", "y", "z", *names]
    }
    wanted_order = np.lexsort([np.round(wanted[axis], 7) for axis in "zyx"])
    for name, column in wanted.items():
        np.testing.assert_allclose(found(name)[order], column[wanted_order], rtol=0, atol=atol, err_msg=name)


def fields(las):
    return [name for name in las.point_format.dimension_names if name not in "XYZ"]


EXTRA = [
    laspy.ExtraBytesParams("height", "i2", "Above the ground", scales=[0.05], offsets=[-3]),
    laspy.ExtraBytesParams("tree", "u4"),
    laspy.ExtraBytesParams("score", "f4"),
]


@pytest.fixture(scope="module")
def survey(clod, tmp_path_factory):
    """A site of one file with a CRS and extra bytes, and that file."""
    folder = tmp_path_factory.mktemp("survey")
    source = tile(folder / "survey.las", count=120_000, scale=0.001, extra=EXTRA, crs="EPSG:28992")
    clod("build", folder / "survey.las", "-o", folder / "site")
    return folder / "site", source


@pytest.mark.parametrize(
    "name", ["ahn3_delft.laz", "ign_rgb_nir.laz", "lone_star.copc.laz", "autzen_trim.laz"]
)
def test_real_scans_come_back_equal(clod, shared, tmp_path, name):
    clod("build", shared / "clouds" / name, "-o", tmp_path / "site")
    clod("query", tmp_path / "site", "-o", tmp_path / "out.las")
    found = laspy.read(tmp_path / "out.las")
    assert_same_file(found, laspy.read(shared / "clouds" / name))
    assert_true_header(found)
    assert not any(record.user_id == "copc" for record in [*found.vlrs, *(found.evlrs or [])])


@pytest.mark.parametrize("point_format", range(11))
def test_every_point_format_comes_back_as_laz(clod, tmp_path, point_format):
    source = tile(tmp_path / "in.las", point_format, extra=[*EXTRA, laspy.ExtraBytesParams("normal", "3f4")])
    clod("build", tmp_path / "in.las", "-o", tmp_path / "site")
    clod("query", tmp_path / "site", "-o", tmp_path / "out.laz")
    assert_same_file(laspy.read(tmp_path / "out.laz", laz_backend=laspy.LazBackend.Laszip), source)


def test_a_mixture_gets_a_format_and_a_grid_that_lose_nothing(clod, tmp_path):
    sources = [
        tile(tmp_path / "a.las", 1, 0.01, west=1000, extra=EXTRA[:2]),
        tile(tmp_path / "b.laz", 3, 0.001, 0.0005, west=1200),
        tile(tmp_path / "c.laz", 8, 0.00025, west=1400, extra=EXTRA[::-1]),
    ]
    clod(
        "build",
        tmp_path / "a.las",
        tmp_path / "b.laz",
        "-o",
        tmp_path / "site",
        "--layer",
        "old",
        "--source-crs",
        "EPSG:28992",
    )
    clod("build", tmp_path / "c.laz", "-o", tmp_path / "site", "--layer", "new", "--source-crs", "EPSG:28992")
    clod("query", tmp_path / "site", "-o", tmp_path / "out.laz")
    found = laspy.read(tmp_path / "out.laz")
    assert (found.point_format.id, found.header.parse_crs().to_epsg()) == (8, 28992)
    assert_true_header(found)
    assert_same_values(
        lambda name: values(found, name), sources, set(fields(found)) - {"scan_angle", "height"}
    )
    old = found.x < 1400
    ranks = np.concatenate([source.scan_angle_rank for source in sources[:2]])
    assert np.array_equal(np.sort(np.rint(found.scan_angle[old] * 0.006)), np.sort(ranks))

    clod("query", tmp_path / "site", "--layer", "new", "-o", tmp_path / "new.las")
    assert np.array_equal(sorted_records(laspy.read(tmp_path / "new.las")), sorted_records(sources[2]))
    assert clod("query", tmp_path / "site", "--layer", "new,old", "--count").stdout == "9000\n"


def test_sources_that_share_no_grid_are_refused_with_the_ways_out(clod, tmp_path):
    sources = [tile(tmp_path / f"{west}.las", scale=0.0001, west=west) for west in [0, 600_000]]
    clod("build", tmp_path, "-o", tmp_path / "site")
    refusal = clod("query", tmp_path / "site", "-o", tmp_path / "out.las", status=1).stderr
    assert "--split source" in refusal
    assert "--scale 0.001" in refusal
    assert not (tmp_path / "out.las").exists()

    clod("query", tmp_path / "site", "--scale", 0.001, "-o", tmp_path / "out.las")
    wanted = np.sort(np.concatenate([source.x for source in sources]))
    np.testing.assert_allclose(np.sort(laspy.read(tmp_path / "out.las").x), wanted, rtol=0, atol=0.000501)


def test_a_reprojected_source_gets_the_crs_of_the_site(clod, tmp_path):
    source = tile(tmp_path / "in.las", west=500_000, crs="EPSG:32631")
    clod("build", tmp_path / "in.las", "-o", tmp_path / "site", "--crs", "EPSG:3857")
    clod("query", tmp_path / "site", "-o", tmp_path / "out.las")
    found = laspy.read(tmp_path / "out.las")
    assert found.header.parse_crs().to_epsg() == 3857
    wanted, _ = pyproj.Transformer.from_crs(32631, 3857, always_xy=True).transform(source.x, source.y)
    np.testing.assert_allclose(np.sort(found.x), np.sort(wanted), rtol=0, atol=0.01)


def test_geojson_in_degrees_is_brought_into_the_crs_of_the_site(clod, tmp_path):
    source = tile(tmp_path / "in.las", west=500_000, crs="EPSG:32631")
    clod("build", tmp_path / "in.las", "-o", tmp_path / "site")
    west, east, south, north = 500_010.005, 500_060.005, 20.005, 70.005
    to_degrees = pyproj.Transformer.from_crs(32631, 4326, always_xy=True)
    ring = list(to_degrees.itransform([(west, south), (east, south), (east, north), (west, north)]))
    polygon = json.dumps({"type": "Polygon", "coordinates": [ring]})
    x, y, _ = source.xyz.T
    inside = (west < x) & (x < east) & (south < y) & (y < north)
    assert int(clod("query", tmp_path / "site", "--polygon", polygon, "--count").stdout) == inside.sum() > 0


def test_split_by_source_gives_the_tiles_back(clod, tmp_path):
    (tmp_path / "in").mkdir()
    shapes = {"a.las": (1, 0.01, 3000), "b.LAZ": (7, 0.001, 3000), "empty.las": (1, 0.01, 0)}
    sources = {
        name: tile(tmp_path / "in" / name, id, scale, count=count)
        for name, (id, scale, count) in shapes.items()
    }
    clod("build", tmp_path / "in", "-o", tmp_path / "site")
    clod("query", tmp_path / "site", "--split", "source", "-o", tmp_path / "out")
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == list(sources)
    for name, source in sources.items():
        assert_same_file(laspy.read(tmp_path / "out" / name), source)
    head = sources["a.las"].header.offset_to_point_data
    assert (tmp_path / "out/a.las").read_bytes()[:head] == (tmp_path / "in/a.las").read_bytes()[:head]


def test_split_by_size_cuts_squares(clod, survey, tmp_path):
    site, source = survey
    clod("query", site, "--split", 40, "-o", tmp_path / "tiles")
    tiles = {path.stem: laspy.read(path) for path in (tmp_path / "tiles").iterdir()}
    assert set(tiles) == {f"{x}_{y}" for x in [1000, 1040, 1080] for y in [0, 40, 80]}
    for name, las in tiles.items():
        assert {f"{x:.0f}_{y:.0f}" for x, y in np.unique(las.xyz[:, :2] // 40 * 40, axis=0)} == {name}
        assert_true_header(las)
    assert np.array_equal(
        np.sort(np.concatenate([*map(sorted_records, tiles.values())])), sorted_records(source)
    )


def test_csv_has_every_column_in_its_own_decimals(clod, survey, tmp_path):
    site, source = survey
    clod("query", site, "-o", tmp_path / "out.csv")
    header, *lines = (tmp_path / "out.csv").read_text().splitlines()
    assert header.split(",") == ["x", "y", "z", *fields(source), "clod"]
    assert all(len(line.partition(",")[0].partition(".")[2]) == 3 for line in lines)
    table = dict(zip(header.split(","), np.loadtxt(lines, delimiter=",").T, strict=True))
    table["score"] = table["score"].astype("f4")
    assert_same_values(table.get, [source], fields(source))
    assert pyproj.CRS((tmp_path / "out.prj").read_text()).to_epsg() == 28992


def test_ply_has_every_column(clod, pdal, survey, tmp_path):
    site, source = survey
    clod("query", site, "-o", tmp_path / "out.ply")
    table = read_ply(tmp_path / "out.ply")
    assert_same_values(table.__getitem__, [source], fields(source))
    assert b"28992" in (tmp_path / "out.ply").read_bytes().partition(b"end_header")[0]
    clod("query", site, "--max-points", 500, "-o", tmp_path / "few.ply")
    assert len(read_with_pdal(pdal, str(tmp_path / "few.ply"), tmp_path)) == 500


def test_copc_answers_queries_by_place_and_resolution(clod, pdal, survey, tmp_path):
    site, source = survey
    path = tmp_path / "out.copc.laz"
    clod("query", site, "-o", path)
    found = laspy.read(path)
    assert (found.point_format.id, found.header.parse_crs().to_epsg()) == (7, 28992)
    assert_true_header(found)
    assert_same_values(lambda name: values(found, name), [source], set(fields(source)) - {"scan_angle_rank"})

    low, high = np.array([1010.0005, 40.0005]), np.array([1055.0005, 60.0005])
    inside = ((low < source.xyz[:, :2]) & (source.xyz[:, :2] < high)).all(axis=1)
    reader = {"type": "readers.copc", "filename": str(path)}
    by_pdal = read_with_pdal(
        pdal, reader | {"bounds": f"([{low[0]},{high[0]}],[{low[1]},{high[1]}])"}, tmp_path
    )
    np.testing.assert_allclose(np.sort(by_pdal[:, 0]), np.sort(source.x[inside]), rtol=0, atol=1e-6)
    with laspy.CopcReader.open(path) as copc:
        inner = copc.query(laspy.Bounds(low + 0.0004, high - 0.0004))
        assert np.array_equal(np.sort(inner.X), np.sort(source.X[inside]))
        spacing = copc.copc_info.spacing
        coarse = copc.query(resolution=spacing * 1.01)
    assert (
        len(read_with_pdal(pdal, reader | {"resolution": spacing * 1.01}, tmp_path))
        == len(coarse)
        < len(source) / 2
    )
    clod("query", site, "--max-points", len(coarse), "-o", tmp_path / "sample.las")
    assert np.array_equal(np.sort(coarse.gps_time), np.sort(laspy.read(tmp_path / "sample.las").gps_time))


@pytest.mark.parametrize("name", ["out.las", "out.laz", "out.copc.laz"])
def test_an_empty_answer_is_a_valid_file(clod, pdal, survey, tmp_path, name):
    assert "misses the data" in clod("query", survey[0], "--box", "0,0,1,1", "-o", tmp_path / name).stderr
    assert len(laspy.read(tmp_path / name)) == 0
    subprocess.run([pdal, "info", "--summary", tmp_path / name], check=True, capture_output=True)


def test_the_same_query_gives_the_same_bytes_on_any_number_of_threads(clod, survey, tmp_path):
    for threads in [1, 5]:
        clod(
            "query",
            survey[0],
            "--where",
            "z > 0.2",
            "-o",
            tmp_path / f"{threads}.laz",
            env={"RAYON_NUM_THREADS": threads},
        )
    assert (tmp_path / "1.laz").read_bytes() == (tmp_path / "5.laz").read_bytes()


def test_an_original_tile_is_never_overwritten_by_its_copy(clod, tmp_path):
    (folder := tmp_path / "tiles").mkdir()
    tile(folder / "a.las")
    original = (folder / "a.las").read_bytes()
    clod("build", folder, "-o", tmp_path / "site")
    done = clod("query", tmp_path / "site", "--max-points", 9, "--split", "source", "-o", folder, status=1)
    assert "a.las is the file that the site was built from" in done.stderr
    assert (folder / "a.las").read_bytes() == original


def test_degrees_keep_their_digits_beside_heights_that_must_be_rounded(clod, tmp_path):
    (tmp_path / "walk.csv").write_text(
        "x,y,z\n4.123456789,52.123456789,0.123456789\n4.2,52.2,999.987654321\n"
    )
    clod("build", tmp_path / "walk.csv", "-o", tmp_path / "site", "--source-crs", "EPSG:4326")
    assert "z to 0.000001" in clod("query", tmp_path / "site", "-o", tmp_path / "walk.las").stderr
    assert min(laspy.read(tmp_path / "walk.las").y) == pytest.approx(52.123456789, abs=1e-12)


def test_what_would_be_ignored_or_fail_late_is_refused_first(clod, small_site, tmp_path):
    clod("query", small_site, "-o", tmp_path / "all.csv", "--scale", 0.1, status=2)
    clod("query", small_site, "-o", tmp_path / "all.laz", "--stats", tmp_path / "no/stats.json", status=1)
    assert not list(tmp_path.iterdir())
