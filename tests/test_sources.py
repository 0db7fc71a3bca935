"""LAS and LAZ as they come: a corpus of real files, known faults, damage, and the ways to name inputs."""

import csv
import struct
import subprocess
import sys

import laspy
import numpy as np
import pytest
from clouds import columns_of, make_las, refusal, scatter, write_las
from harness import ROOT

CORPUS = ROOT.parent / "shared/corpus"
COUNT_AT = 107
BOUNDS_AT = 179


def table(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file, delimiter="\t"))


def corpus_rows():
    """Without the corpus there is one row, so that the `shared` fixture can skip or fail."""
    if not CORPUS.is_dir():
        return [None]
    return [pytest.param(row, id=row["file"]) for row in table(CORPUS / "expected.tsv")]


def assert_as_expected(info, row, tolerance):
    assert info["points"] == int(row["points"])
    for end in ("min", "max"):
        expected = [float(row[f"{end}_{axis}"]) for axis in "xyz"]
        assert info["bounds"][end] == pytest.approx(expected, rel=1e-14, abs=tolerance)


def overwrite(path, position, data):
    with path.open("r+b") as file:
        file.seek(position)
        file.write(data)


@pytest.mark.parametrize("row", corpus_rows())
def test_every_file_of_the_corpus_has_its_outcome(clod, shared, tmp_path, row):
    source, site = shared / "corpus" / row["file"], tmp_path / "site"
    if row["outcome"] != "ok":
        message = refusal(clod, tmp_path, source)
        assert row["file"] in message
        assert any(
            cause in message
            for cause in {"empty": ["no points"], "damaged": ["cut", "corrupt"]}[row["outcome"]]
        )
        return

    clod("build", source, "-o", site)
    info = clod.json("info", site)
    assert_as_expected(info, row, tolerance=1e-9)
    crs = "none" if info["crs"] is None else info["crs"]["code"] or "custom"
    assert crs == row["crs"]
    if row["sum_X"]:
        clod("query", site, "-o", tmp_path / "back.las")
        back = laspy.read(tmp_path / "back.las")
        for name in ("X", "Y", "Z", "intensity"):
            assert np.sum(back[name], dtype=np.int64) == int(row[f"sum_{name}"])


def test_every_awkward_case_has_its_outcome(clod, shared, tmp_path):
    subprocess.run([sys.executable, shared / "scripts/awkward.py", tmp_path], check=True)
    for row in table(tmp_path / "expected.tsv"):
        folder, site = tmp_path / row["case"], tmp_path / f"{row['case']}-site"
        if row["outcome"] == "damaged":
            message = refusal(clod, tmp_path, folder)
            assert "points.la" in message
            assert "cut short" in message
        else:
            clod("build", folder, "-o", site)
            assert_as_expected(clod.json("info", site), row, tolerance=1e-9)


@pytest.mark.parametrize("point_format", range(11))
def test_columns_have_the_names_and_values_that_laspy_reads(clod, tmp_path, point_format):
    las = make_las(scatter(300), point_format)
    las.add_extra_dim(laspy.ExtraBytesParams("width", "i2", scales=np.array([0.25]), offsets=np.array([3.0])))
    random = np.random.default_rng(point_format)
    names = list(las.point_format.standard_dimension_names)[3:]
    for name in names:
        las[name] = random.integers(
            0, min(las.point_format.dimension_by_name(name).max, 1 << 20), 300, endpoint=True
        )
    las.width = random.integers(-99, 99, 300) / 4
    las.write(tmp_path / "in.laz", laz_backend=laspy.LazBackend.Laszip)

    clod("build", tmp_path / "in.laz", "-o", tmp_path / "site")
    columns = columns_of(clod, tmp_path / "site")
    order = np.lexsort([las.Z, las.Y, las.X])
    for name in [*names, "width"]:
        np.testing.assert_array_equal(columns[name], np.asarray(las[name])[order], err_msg=name)


def test_points_beyond_a_stale_count_are_kept_but_padding_is_not(clod, tmp_path):
    stale, padded = (write_las(tmp_path / name, scatter(1000)) for name in ("stale.las", "padded.las"))
    overwrite(stale, COUNT_AT, struct.pack("<I", 400))
    padded.write_bytes(padded.read_bytes() + bytes(28 * 10))
    for path in (stale, padded):
        notes = clod("build", path, "-o", tmp_path / path.stem).stderr
        assert clod.json("info", tmp_path / path.stem)["points"] == 1000
        assert ("says 400 points" in notes) == (path == stale)


@pytest.mark.parametrize("point_format", [1, 6])
def test_laz_without_its_chunk_table_is_read_in_sequence(clod, tmp_path, point_format):
    path = write_las(tmp_path / "in.laz", scatter(60_000), point_format)
    data, start = path.read_bytes(), laspy.open(path).header.offset_to_point_data
    (table_at,) = struct.unpack_from("<q", data, start)
    streamed = data[:start] + struct.pack("<q", -1) + data[start + 8 :] + struct.pack("<q", table_at)
    stopped = data[:start] + struct.pack("<q", start) + data[start + 8 : table_at]
    for name, variant in (("streamed", streamed), ("stopped", stopped)):
        path.write_bytes(variant)
        clod("build", path, "-o", tmp_path / name)
        assert clod.json("info", tmp_path / name)["points"] == 60_000


@pytest.mark.parametrize("point_format", [1, 6])
@pytest.mark.parametrize("place", [0.1, 0.3, 0.5, 0.7, 0.9])
def test_an_overwritten_laz_chunk_is_found(clod, tmp_path, point_format, place):
    path = write_las(tmp_path / "in.laz", scatter(60_000), point_format)
    overwrite(path, int(path.stat().st_size * place), np.random.default_rng(0).bytes(512))
    message = refusal(clod, tmp_path, path)
    assert f"in.laz: chunk {1 if place < 0.8 else 2}" in message
    assert "corrupt" in message


@pytest.mark.parametrize(
    "name", ["laspy_append-bug", "laspy_fullwave", "copcjs_ellipsoid-1.4", "lasrs_autzen.copc"]
)
def test_wrong_bounds_alone_do_not_make_a_layered_chunk_damaged(clod, shared, tmp_path, name):
    path = tmp_path / "in.laz"
    path.write_bytes((shared / f"corpus/{name}.laz").read_bytes())
    overwrite(path, 179, bytes(48))
    clod("build", path, "-o", tmp_path / "site")
    assert clod.json("info", tmp_path / "site")["points"] == laspy.open(path).header.point_count


def test_a_copc_file_with_a_stale_hierarchy_is_read_as_laz(clod, shared, tmp_path):
    path = tmp_path / "stale.copc.laz"
    path.write_bytes((shared / "corpus/pdal_1.2-with-color.copc.laz").read_bytes())
    hierarchy_at = laspy.open(path).header.start_of_first_evlr + 60
    overwrite(path, hierarchy_at, bytes(range(256)))
    clod("build", path, "-o", tmp_path / "site")
    assert clod.json("info", tmp_path / "site")["points"] == 1065


@pytest.mark.parametrize(
    ("position", "data", "cause"),
    [
        (0, b"<htm", "web page"),
        (24, b"\x09", "LAS 9.2"),
        (96, struct.pack("<I", 0xFFFF_FFFF), "should start at byte 4294967295"),
        (104, b"\x2a", "point format 42"),
        (105, struct.pack("<H", 5), "records have 5 bytes"),
        (COUNT_AT, struct.pack("<I", 0xFFFF_FFFF), "says 4294967295 points"),
        (131, struct.pack("<d", 0), "scales"),
    ],
)
@pytest.mark.parametrize("name", ["in.las", "in.laz"])
def test_an_absurd_header_is_refused_with_its_values(clod, tmp_path, name, position, data, cause):
    path = write_las(tmp_path / name, scatter(10))
    overwrite(path, position, data)
    message = refusal(clod, tmp_path, path)
    assert name in message
    assert cause in message


def test_damaged_files_can_be_skipped(clod, tmp_path):
    tiles = tmp_path / "tiles"
    tiles.mkdir()
    write_las(tiles / "good.laz", scatter(100))
    whole = write_las(tiles / "cut.laz", scatter(100, seed=2)).read_bytes()
    (tiles / "cut.laz").write_bytes(whole[:-100])
    (tiles / "empty.las").touch()
    (tiles / "bad.xyz").write_text("1 2 3\n4 five 6\n")
    clod("build", tiles, "-o", tmp_path / "site", "--skip-damaged")
    (layer,) = clod.json("info", tmp_path / "site")["layers"]
    assert layer["points"] == 100
    assert sorted(skipped["name"] for skipped in layer["skipped"]) == ["bad.xyz", "cut.laz", "empty.las"]


def test_week_time_and_standard_time_mix_only_on_request(clod, tmp_path):
    week, standard = write_las(tmp_path / "week.las", scatter(10)), tmp_path / "standard.las"
    las = make_las(scatter(10, seed=2))
    las.header.global_encoding.gps_time_type = laspy.header.GpsTimeType.STANDARD
    las.write(standard)
    message = refusal(clod, tmp_path, week, standard)
    assert "week.las has GPS week time" in message
    assert "standard.las has standard GPS time" in message
    clod("build", week, standard, "-o", tmp_path / "site", "--mixed-gps-time")


def test_folders_and_lists_name_each_file_once(clod, tmp_path):
    tiles = tmp_path / "tiles"
    (tiles / "north").mkdir(parents=True)
    write_las(tiles / "a.las", scatter(1))
    write_las(tiles / "north/b b.LAZ", scatter(10))
    np.savetxt(tiles / "c.txt", scatter(100), fmt="%.3f")
    write_las(tmp_path / "Straße.las", scatter(1000))
    (tiles / "README.txt").write_text("Flown in 2020 at 900 m with 8 points a square metre.\n")
    (tiles / "._a.las").write_bytes(b"\0\5\x16\7")
    listed = '# as PowerShell writes it\r\ntiles\r\n\r\n"tiles/north/b b.LAZ"\r\nStraße.las\r\n'
    (tmp_path / "list.txt").write_bytes(listed.encode("utf-16"))

    clod("build", f"@{tmp_path / 'list.txt'}", tiles / "north/../a.las", "-o", tmp_path / "site")
    assert clod.json("info", tmp_path / "site")["points"] == 1111

    (tmp_path / "list.txt").write_text("tiles\nmissing.laz\n")
    assert "list.txt, line 2: cannot read missing.laz" in refusal(clod, tmp_path, f"@{tmp_path / 'list.txt'}")


def test_a_writer_that_was_killed_loses_no_point_in_silence(clod, tmp_path):
    path = write_las(tmp_path / "killed.las", scatter(800))
    overwrite(path, COUNT_AT, struct.pack("<I", 100))
    overwrite(path, BOUNDS_AT, bytes(48))
    clod("build", path, "-o", tmp_path / "site")
    assert clod.json("info", tmp_path / "site")["points"] == 800
    path.write_bytes(path.read_bytes()[:-5])
    assert "ends within a record" in refusal(clod, tmp_path, path)
