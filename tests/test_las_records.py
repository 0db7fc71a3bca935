"""The VLRs of a file that clod writes describe that file's own records."""

import struct

import copclib
import laspy
import numpy as np
import pytest
from clouds import make_las, scatter
from readers import head_of, read_with_pdal

COUNT = 200
OUTPUTS = ["out.las", "out.laz", "out.copc.laz"]


def descriptors(*fields):
    """An extra-bytes VLR for pairs of a name and a data type."""
    data = b"".join(struct.pack("<2xBx32s156x", kind, name.encode()) for name, kind in fields)
    return ("LASF_Spec", 4, data)


def write(path, vlrs, extra_bytes=0, point_format=3, seed=1):
    """A file with exactly these VLRs, and so many bytes after each record, which are returned."""
    make_las(scatter(COUNT, seed=seed), point_format).write(path)
    head = bytearray(head_of(path))
    records = np.frombuffer(path.read_bytes()[len(head) :], "u1").reshape(COUNT, -1)
    extra = np.random.default_rng(seed).integers(0, 256, (COUNT, extra_bytes), "u1")
    for user, record, data in vlrs:
        head += struct.pack("<2x16sHH32x", user.encode(), record, len(data)) + data
    struct.pack_into("<IIBH", head, 96, len(head), len(vlrs), point_format, records.shape[1] + extra_bytes)
    path.write_bytes(head + np.hstack([records, extra]).tobytes())
    return extra


def vlrs_of(path):
    """The user, id and data of each VLR, as the file has them."""
    head, found = head_of(path), []
    at, _, count = struct.unpack_from("<HII", head, 94)
    for _ in range(count):
        user, record, length = struct.unpack_from("<2x16sHH", head, at)
        found.append((user.rstrip(b"\0").decode(), record, head[at + 54 : at + 54 + length]))
        at += 54 + length
    return found


def assert_readable(pdal, path, count=COUNT):
    assert len(read_with_pdal(pdal, path, path.parent)) == count
    if path.name.endswith(".copc.laz"):
        assert len(copclib.FileReader(str(path)).GetAllPoints()) == count
    return laspy.read(path)


@pytest.mark.parametrize(
    ("vlrs", "extra_bytes", "names"),
    [
        pytest.param([descriptors(("Amplitude", 3))], 0, [], id="none of them there"),
        pytest.param([descriptors(("a", 3), ("b", 10))], 2, ["a"], id="one of them there"),
        pytest.param([descriptors(("a", 3)), descriptors(("b", 1))], 3, ["a", "b"], id="two records"),
        pytest.param([descriptors(("a", 1), ("b", 77))], 4, ["a"], id="an unknown type"),
        pytest.param([("LASF_Spec", 4, descriptors(("a", 1))[2] + b"rest")], 1, ["a"], id="a ragged end"),
        pytest.param([descriptors(("triple", 21))], 3, ["triple"], id="an array"),
        pytest.param([], 3, [], id="no record"),
    ],
)
def test_descriptors_fit_the_records(clod, pdal, tmp_path, vlrs, extra_bytes, names):
    extra = write(tmp_path / "in.las", vlrs, extra_bytes)
    clod("build", tmp_path / "in.las", "-o", tmp_path / "site")
    for name in OUTPUTS:
        clod("query", tmp_path / "site", "-o", tmp_path / name)
        las = assert_readable(pdal, tmp_path / name)
        records = las.points.array[np.argsort(las.intensity)].view("u1").reshape(COUNT, -1)
        assert np.array_equal(records[:, las.point_format.num_standard_bytes :], extra)
        described = [data for user, record, data in vlrs_of(tmp_path / name) if record == 4]
        if "copc" in name:
            assert len(described) == min(extra_bytes, 1)
            assert list(las.point_format.extra_dimension_names)[: len(names)] == names
        else:
            assert b"".join(described) == b"".join(data for *_, data in vlrs)[: 192 * len(names)]
    clod("query", tmp_path / "site", "--split", "source", "-o", tmp_path / "back")
    assert head_of(tmp_path / "back/in.las") == head_of(tmp_path / "in.las")


def test_a_name_gives_way_to_a_field_of_the_new_point_format(clod, pdal, tmp_path):
    write(tmp_path / "in.las", [descriptors(("overlap", 1))], 1)
    clod("build", tmp_path / "in.las", "-o", tmp_path / "site")
    clod("query", tmp_path / "site", "-o", path := tmp_path / "out.copc.laz")
    assert list(assert_readable(pdal, path).point_format.extra_dimension_names) == ["overlap_extra"]


def test_copc_has_the_flag_for_wkt_beside_keys_that_name_no_crs(clod, pdal, tmp_path):
    write(tmp_path / "in.las", [("LASF_Projection", 34735, struct.pack("<4H", 1, 1, 0, 0))])
    clod("build", tmp_path / "in.las", "-o", tmp_path / "site")
    clod("query", tmp_path / "site", "-o", path := tmp_path / "out.copc.laz")
    assert assert_readable(pdal, path).header.global_encoding.wkt


def test_long_names_stay_apart(clod, tmp_path):
    stem = "distance_to_the_nearest_neighbour"
    (tmp_path / "in.csv").write_text(f"x,y,z,{stem}_in_plan,{stem}_in_space\n1,2,3,4,5\n")
    clod("build", tmp_path / "in.csv", "-o", tmp_path / "site")
    clod("query", tmp_path / "site", "-o", tmp_path / "out.las")
    las = laspy.read(tmp_path / "out.las")
    assert [las[name][0] for name in las.point_format.extra_dimension_names] == [4, 5]


def test_a_merged_file_does_not_claim_the_limits_of_one_source(clod, tmp_path):
    for number in range(2):
        user, record, data = descriptors(("a", 1))
        data = bytearray(data)
        data[3], data[64], data[88] = 0b110, number, 100
        write(tmp_path / f"{number}.las", [(user, record, data)], 1, seed=number)
    clod("build", tmp_path, "-o", tmp_path / "site")
    clod("query", tmp_path / "site", "-o", tmp_path / "out.las")
    assert vlrs_of(tmp_path / "out.las") == [descriptors(("a", 1))]


def test_records_on_what_a_file_lacks_are_left_out(clod, pdal, tmp_path):
    wave_packets, note = ("LASF_Spec", 100, bytes(26)), ("survey", 1, b"flown twice")
    write(tmp_path / "in.las", [wave_packets, ("qgis", 0, b"{}"), note], point_format=9)
    data = bytearray((tmp_path / "in.las").read_bytes())
    data[6] |= 0b100
    (tmp_path / "in.las").write_bytes(data)
    clod("build", tmp_path / "in.las", "-o", tmp_path / "site")
    clod("query", tmp_path / "site", "--max-points", 50, "-o", tmp_path / "out.las")
    assert vlrs_of(tmp_path / "out.las") == [wave_packets, note]
    clod("query", tmp_path / "site", "-o", path := tmp_path / "out.copc.laz")
    assert not assert_readable(pdal, path).header.global_encoding.waveform_data_packets_external
    assert wave_packets not in vlrs_of(path)
    assert note in vlrs_of(path)
