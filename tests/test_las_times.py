"""LAS 1.5: its longer header, and times that count from an offset."""

import laspy
import numpy as np
import pyproj
import pytest
from clouds import CORNER, columns_of, scatter
from readers import head_of, read_with_pdal, sorted_records

COUNT = 400
# Standard GPS time in 2024.
START = 1_400_000_000


def flight(path, number, offset=None, version="1.5", point_format=6, **options):
    """Points whose intensity numbers them through all flights, flown a millisecond apart in that order."""
    header = laspy.LasHeader(version=version, point_format=point_format)
    header.scales, header.offsets = [0.001] * 3, CORNER
    header.add_crs(pyproj.CRS(32631))
    header.global_encoding.gps_time_type = laspy.header.GpsTimeType.STANDARD
    header.global_encoding.gps_time_offset, header.gps_time_offset = offset is not None, offset or 0
    las = laspy.LasData(header)
    las.xyz = scatter(COUNT, seed=number)
    las.intensity = index = number * COUNT + np.arange(COUNT)
    las.gps_time = START - (1000 if offset is None else offset) * 10**6 + (index + 1) / 1000
    las.write(path, **options)
    return las


def assert_right_times(intensity, adjusted):
    np.testing.assert_allclose(adjusted, START - 1e9 + (intensity + 1) / 1000, rtol=0, atol=3e-7)


def assert_valid(path, version, offset, count):
    las = laspy.read(path, laz_backend=laspy.LazBackend.Laszip)
    header = las.header
    assert (str(header.version), len(las), header.parse_crs().to_epsg()) == (version, count, 32631)
    assert int.from_bytes(head_of(path)[94:96], "little") == {"1.4": 375, "1.5": 393}[version]
    assert header.global_encoding.value == (0b1_0001 if offset is None else 0b101_0001)
    assert header.gps_time_offset == (offset or 0)
    assert_right_times(las.intensity, las.gps_time + (0 if offset is None else offset - 1000) * 10**6)
    if version == "1.5":
        assert (header.min_gps_time, header.max_gps_time) == (las.gps_time.min(), las.gps_time.max())
    assert not list(las.point_format.extra_dimensions)
    return las


@pytest.mark.parametrize("offset", [None, 0, 1000, 1400])
def test_one_file_gives_valid_output_of_every_kind(clod, pdal, tmp_path, offset):
    source, site = flight(tmp_path / "in.las", 0, offset), tmp_path / "site"
    clod("build", tmp_path / "in.las", "-o", site)
    for name in ["out.las", "out.laz"]:
        clod("query", site, "-o", tmp_path / name)
        found = assert_valid(tmp_path / name, "1.5", offset, COUNT)
        assert np.array_equal(sorted_records(found), sorted_records(source))
    clod("query", site, "--where", "100 <= intensity < 200", "-o", tmp_path / "part.las")
    assert_valid(tmp_path / "part.las", "1.5", offset, 100)

    clod("query", site, "-o", copc := tmp_path / "out.copc.laz")
    times = assert_valid(copc, "1.4", None, COUNT).gps_time
    with laspy.CopcReader.open(copc) as reader:
        assert (reader.copc_info.gps_min, reader.copc_info.gps_max) == (times.min(), times.max())
    assert_right_times(*read_with_pdal(pdal, copc, tmp_path, "Intensity,GpsTime").T)

    clod("query", site, "--box", "0,0,1,1", "-o", tmp_path / "none.las")
    assert head_of(tmp_path / "none.las")[375:393] == bytes(18)


def test_files_with_different_offsets_are_comparable_and_come_back(clod, tmp_path):
    (tiles := tmp_path / "tiles").mkdir()
    shapes = {"a.las": (1400, "1.5", 6), "b.las": (None, "1.4", 6), "c.las": (1399, "1.5", 7)}
    shapes |= {"d.las": (None, "1.2", 1), "e.las": (1400, "1.5", 8)}
    sources = {name: flight(tiles / name, at, *shape) for at, (name, shape) in enumerate(shapes.items())}
    site = tmp_path / "site"
    clod("build", *(tiles / name for name in ["a.las", "b.las", "d.las"]), "-o", site)
    clod("build", tiles / "c.las", tiles / "e.las", "-o", site, "--append")
    clod("check", site)

    columns = columns_of(clod, site)
    assert_right_times(columns["intensity"], columns["gps_time"])
    window = "400000000.1005 < gps_time < 400000001.9005"
    clod("query", site, "--where", window, "-o", tmp_path / "merged.laz")
    assert sorted(assert_valid(tmp_path / "merged.laz", "1.4", None, 1800).intensity) == [*range(100, 1900)]

    clod("query", site, "--split", "source", "-o", tmp_path / "back")
    for name, source in sources.items():
        assert head_of(tmp_path / "back" / name) == head_of(tiles / name)
        assert np.array_equal(sorted_records(laspy.read(tmp_path / "back" / name)), sorted_records(source))


@pytest.mark.parametrize(("second", "merged"), [(1400, 1400), (1300, None)])
def test_a_merged_file_keeps_only_an_offset_that_all_share(clod, tmp_path, second, merged):
    for number, offset in enumerate([1400, second]):
        flight(tmp_path / f"{number}.las", number, offset, point_format=6 + number)
        clod("build", tmp_path / f"{number}.las", "-o", tmp_path / "site", "--layer", number)
    columns = ["--columns", "gps_time,intensity"]
    notes = clod("query", tmp_path / "site", *columns, "-o", tmp_path / "out.las").stderr
    assert_valid(tmp_path / "out.las", "1.5", merged, 2 * COUNT)
    assert ("adjusted standard time" in notes) == (merged is None)


def test_a_build_filters_by_adjusted_time_and_drops_every_form_of_it(clod, tmp_path):
    flight(tmp_path / "in.las", 0, 1400)
    leaving_out = ["--where", "gps_time > 400000000.1005", "--drop-columns", "gps_time"]
    clod("build", tmp_path / "in.las", "-o", tmp_path / "site", *leaving_out)
    columns = columns_of(clod, tmp_path / "site")
    assert sorted(columns["intensity"]) == [*range(100, COUNT)]
    assert not [name for name in columns if "time" in name]


def test_laszips_newer_coding_of_scanner_channels_is_read(clod, tmp_path):
    las, random = flight(tmp_path / "in.las", 0, 1400, point_format=8), np.random.default_rng(0)
    las.scanner_channel, las.red, las.nir = random.integers(0, [[4], [9999], [9999]], (3, COUNT))
    las.write(tmp_path / "in.laz", laz_backend=laspy.LazBackend.Laszip)
    clod("build", tmp_path / "in.laz", "-o", tmp_path / "site")
    clod("query", tmp_path / "site", "-o", tmp_path / "out.laz")
    assert np.array_equal(
        sorted_records(assert_valid(tmp_path / "out.laz", "1.5", 1400, COUNT)), sorted_records(las)
    )


def test_an_offset_without_its_flag_is_pointed_out(clod, tmp_path):
    las = flight(tmp_path / "in.las", 0)
    las.header.gps_time_offset = 1400
    las.write(tmp_path / "in.las")
    assert "time offset 1400" in clod("build", tmp_path / "in.las", "-o", tmp_path / "site").stderr
    columns = columns_of(clod, tmp_path / "site")
    assert_right_times(columns["intensity"], columns["gps_time"])
