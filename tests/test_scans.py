"""PTX, PCD and E57 as scanners and their programs write them, and clouds whose height is not in z."""

import csv
import subprocess

import laspy
import numpy as np
import pytest
from clouds import columns_of, in_order, make_las, positions_in, refusal, scatter
from scanners import e57, e57_numbers, pcd, ptx_scan
from scipy.spatial.transform import Rotation

ENCODINGS = ["ascii", "binary", "binary_compressed"]


def write(path, content):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def build(clod, path, *options):
    clod("build", path, "-o", path.with_name("site"), *options)
    return columns_of(clod, path.with_name("site"))


def stack(columns, *names):
    return np.column_stack([columns[name] for name in names])


def room(count, seed=1):
    return np.round(scatter(count, (-3, -2, 0), (6, 4, 2.5), seed), 4)


@pytest.mark.parametrize("name", ["1.2-with-color.ptx", "multiple-and-transform.ptx", "autzen-utm.pcd"])
def test_real_files_agree_with_pdal(clod, pdal, shared, tmp_path, name):
    path, table = shared / "datasets" / name, tmp_path / "pdal.csv"
    subprocess.run([pdal, "translate", path, table, "--writers.text.precision=6"], check=True)
    rows = list(csv.DictReader(table.open()))
    names = [name for name in ("X", "Y", "Z", "Red", "Green", "Blue", "Classification") if name in rows[0]]
    clod("build", path, "-o", tmp_path / "site")
    found = stack(columns_of(clod, tmp_path / "site"), *map(str.lower, names))
    expected = np.array([[float(row[name]) for name in names] for row in rows])
    np.testing.assert_allclose(
        found[in_order(found.round(3))], expected[in_order(expected)], rtol=0, atol=2e-6
    )


@pytest.mark.parametrize(
    ("encoding", "line_end"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n\r\n")]
)
def test_ptx_scans_are_moved_by_their_poses_and_lose_their_empty_cells(clod, tmp_path, encoding, line_end):
    text, expected = "", []
    for scan, width in enumerate((7, 4, 10), 1):
        random, local, pose = np.random.default_rng(scan), room(60, scan), np.eye(4)
        turn = Rotation.random(random_state=scan)
        pose[:3, :3], pose[:3, 3] = turn.as_matrix(), (500_000 + 10 * scan, 5_400_000, 30)
        values = np.column_stack([random.random(60).round(3), random.integers(0, 256, (60, 3))])
        cells = [list(cell[:width]) for cell in np.column_stack([local, values, np.tile([0, 0, 1], (60, 1))])]
        cells[::5] = [[0, 0, 0, 0.5]] * 12
        text += ptx_scan(cells, pose, columns=6)
        values[:, 1:] *= width > 4
        normals = np.tile(turn.apply([0, 0, 1]) if width == 10 else [np.nan] * 3, (60, 1))
        moved = np.column_stack([turn.apply(local) + pose[:3, 3], values, normals, np.full(60, scan)])
        expected += list(moved[np.arange(60) % 5 > 0])

    path = write(tmp_path / "scan.txt", text.replace("\n", line_end).encode(encoding))
    assert "36 of its 180" in clod("build", tmp_path, "-o", tmp_path / "site").stderr
    names = ["x", "y", "z", "original_intensity", "red", "green", "blue", "nx", "ny", "nz", "point_source_id"]
    expected = np.array(expected)
    np.testing.assert_allclose(
        stack(build(clod, path), *names), expected[in_order(expected[:, :3])], rtol=0, atol=1e-6
    )


SCAN = ptx_scan([[1, 2, 3, 0.5], [4, 5, 6, 0.5], [7, 8, 9, 0.5]])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (SCAN.removesuffix("7 8 9 0.5\n"), "scan 1 lacks 1 of its cells"),
        (SCAN + "1\n3\n0 0 0\n", "cut short in the header of scan 2"),
        (SCAN + "1 2 3 0.5\n", "line 14 is not line 1 of the PTX header of scan 2"),
        (SCAN.replace("4 5 6", "4 6"), "line 12 is not a cell of 4 numbers"),
        (SCAN.replace("1 0 0 0\n", "1 0 0 250\n"), "line 7 is not line 7"),
        (SCAN.replace("1\n3\n", "99999999999\n99999999999\n", 1), "cut short"),
    ],
    ids=lambda value: value[-20:],
)
def test_a_faulty_ptx_is_refused_with_the_cause(clod, tmp_path, text, cause):
    message = refusal(clod, tmp_path, write(tmp_path / "in.ptx", text))
    assert "in.ptx" in message
    assert cause in message


@pytest.mark.parametrize(("colour", "kind"), [("rgb", "f4"), ("rgb", "u4"), ("rgba", "u4")])
@pytest.mark.parametrize("encoding", ENCODINGS)
def test_pcd_keeps_every_field(clod, tmp_path, encoding, colour, kind):
    fields = [
        ("x", "f4"),
        ("y", "f4"),
        ("z", "f8"),
        ("_1", "u1", 4),
        (colour, kind),
        ("ring", "i2"),
        ("_2", "u1", 3),
    ]
    points, random = np.zeros(300, [*fields, ("moments", "f4", 3)]), np.random.default_rng(1)
    points["x"], points["y"], points["z"] = (room(300) + 4).T
    channels = random.integers(0, 256, (300, 4)) * [1, 1, 1, colour == "rgba"]
    points[colour] = (channels @ [1 << 16, 1 << 8, 1, 1 << 24]).astype("u4").view(kind)
    points["ring"], points["moments"], points["_1"] = np.arange(300) - 150, random.random((300, 3)), 7
    points["x"][::10] = np.nan
    content = pcd(points, encoding, height=20, viewpoint="5 5 5 0 1 0 0")

    columns = build(clod, write(tmp_path / "in.pcd", content + bytes(4096 * (encoding == "binary"))))
    order = np.lexsort([points[axis] for axis in "zyx"])[:270]
    np.testing.assert_allclose(positions_in(columns), positions_in(points)[order], rtol=0, atol=1e-7)
    names = ["red", "green", "blue", "alpha"][: len(colour)]
    np.testing.assert_array_equal(stack(columns, *names), channels[order, : len(colour)])
    np.testing.assert_array_equal(columns["ring"], points["ring"][order])
    moments = stack(columns, "moments_0", "moments_1", "moments_2")
    np.testing.assert_array_equal(moments.astype("f4"), points["moments"][order])
    assert len(columns) == len("xyz") + len(colour) + 5

    message = refusal(clod, tmp_path, write(tmp_path / "cut.pcd", content[: content.index(b"\n", -900) + 1]))
    assert "cut.pcd: it is cut short" in message


def test_pcd_text_with_a_low_count_and_whole_numbers_for_floats_loses_nothing(clod, tmp_path):
    text = f"FIELDS x y z rgb\nTYPE F F F F\nPOINTS 1\nDATA ascii\n1 2 3 {0xFF102031}\n4 5 6 {0x405061}\n"
    notes = clod("build", write(tmp_path / "in.pcd", text), "-o", tmp_path / "site").stderr
    assert "says 1 points, but it holds 2" in notes
    found = stack(columns_of(clod, tmp_path / "site"), "red", "green", "blue")
    assert found.tolist() == [[0x10, 0x20, 0x31], [0x40, 0x50, 0x61]]


def test_compressed_pcd_is_whole_across_the_pieces_that_it_is_unpacked_in(clod, tmp_path):
    points = np.zeros(400_000, [("x", "u4"), ("y", "u4"), ("z", "u4")])
    index = np.arange(len(points))
    points["x"], points["y"], points["z"] = index % 2000, index // 2000, index % 1999
    content = pcd(points, "binary_compressed")
    clod("build", write(tmp_path / "in.pcd", content), "-o", tmp_path / "site")
    clod("query", tmp_path / "site", "-o", tmp_path / "back.las")
    back = laspy.read(tmp_path / "back.las").xyz
    np.testing.assert_array_equal(back[np.lexsort(back.T[:2])], positions_in(points))

    start = content.index(b"binary_compressed\n") + 26
    spoiled = write(tmp_path / "spoiled.pcd", content[:start] + b"\xff" + content[start + 1 :])
    assert "spoiled.pcd: its compressed points are corrupt" in refusal(clod, tmp_path, spoiled)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (b"POINTS 4", b"POINTS 5", "WIDTH and HEIGHT make 4"),
        (b"SIZE 4 4 4", b"SIZE 4 4", "not understood at SIZE 4 4"),
        (b"SIZE 4 4 4", b"SIZE 4 4 3", "field z has TYPE F and SIZE 3"),
        (b"COUNT 1 1 1", b"COUNT 1 1 60000", "the limit is 1024"),
        (b"x y z", b"j1 j2 j3", "x, y and z are not all among its columns"),
        (b"DATA binary", b"DATA zipped", "DATA zipped"),
        (b"SIZE 4 4 4\nTYPE F F F", b"SIZE 2 2 2\nTYPE U U U", "more than the 4 points"),
    ],
)
def test_a_faulty_pcd_header_is_refused_with_the_cause(clod, tmp_path, old, new, cause):
    content = pcd(np.ones(4, [(axis, "f4") for axis in "xyz"]), "binary").replace(old, new)
    assert cause in refusal(clod, tmp_path, write(tmp_path / "in.pcd", content))


def line_scan(start, **fields):
    """The fields of a scan of three points along x."""
    return {
        "cartesianX": start + np.arange(3.0),
        "cartesianY": np.zeros(3),
        "cartesianZ": np.zeros(3),
    } | fields


def lit_scan(start, kind, values, full=None, intensity_limits=None):
    names = ["colorRed", "colorGreen", "colorBlue"]
    limits = {name + end: limit for name in names for end, limit in (("Minimum", 0), ("Maximum", full))}
    more = e57_numbers("colorLimits", limits) if full else ""
    if intensity_limits:
        ends = dict(zip(["intensityMinimum", "intensityMaximum"], intensity_limits, strict=True))
        more += e57_numbers("intensityLimits", ends)
    return line_scan(start, **dict.fromkeys([*names, "intensity"], np.array(values, kind))), more


def test_each_e57_scan_is_as_bright_as_its_own_limits_say(clod, tmp_path):
    scans = [
        lit_scan(0, "u1", [0, 51, 255], 255, (0, 255)),
        lit_scan(3, "u2", [0, 13107, 65535]),
        lit_scan(6, "u2", [0, 819, 4095], 4095, (-4095, 4095)),
        lit_scan(9, "f4", [0, 0.2, 1]),
    ]
    columns = build(clod, write(tmp_path / "in.e57", e57(*scans)))
    assert stack(columns, "red", "green", "blue").T.tolist() == [[0, 13107, 65535] * 4] * 3
    assert columns["intensity"].tolist() == [0, 13107, 65535] * 2 + [32768, 39321, 65535, 0, 13107, 65535]
    for name in ("original_red", "original_intensity"):
        np.testing.assert_allclose(
            columns[name], np.concatenate([fields["intensity"] for fields, _ in scans])
        )


def test_real_e57_scans_with_their_own_limits_agree_with_pdal(clod, pdal, shared, tmp_path):
    path, table = shared / "corpus/pdal_A_B.e57", tmp_path / "pdal.csv"
    subprocess.run([pdal, "translate", path, table], check=True)
    expected = np.sort(np.genfromtxt(table, delimiter=",", names=True), order="X")["Intensity"]
    clod("build", path, "-o", tmp_path / "site")
    np.testing.assert_allclose(columns_of(clod, tmp_path / "site")["intensity"], expected, rtol=0, atol=1)


def test_e57_limits_that_are_only_the_extremes_of_the_data_change_nothing(clod, tmp_path):
    scans = [lit_scan(0, "u1", [3, 51, 250], 250, (3, 250)), lit_scan(3, "u1", [1, 51, 254], 254, (1, 254))]
    columns = build(clod, write(tmp_path / "in.e57", e57(*scans)))
    assert columns["red"].tolist() == columns["intensity"].tolist() == [3, 51, 250, 1, 51, 254]


def test_e57_intensity_that_needs_stretching_spans_its_limits_and_not_its_values(clod, tmp_path):
    columns = build(clod, write(tmp_path / "in.e57", e57(lit_scan(0, "f4", [0.5, 1, 2], None, (0, 2.5)))))
    assert columns["intensity"].tolist() == [13107, 26214, 52428]


def test_e57_normals_turn_with_their_scan(clod, tmp_path):
    scans, expected = [], []
    for scan in (1, 2):
        turn, normals = (
            Rotation.random(random_state=scan),
            Rotation.random(3, random_state=9).apply([0, 0, 1]),
        )
        pose = e57_numbers("rotation", dict(zip("xyzw", turn.as_quat(), strict=True)))
        pose += e57_numbers("translation", {"x": 100 * scan, "y": 0, "z": 0})
        fields = {f"nor:normal{axis}": normals[:, index].astype("f4") for index, axis in enumerate("XYZ")}
        fields["intensity"] = np.arange(3, dtype="u1") + 3 * scan
        scans.append((line_scan(0, **fields), f'<pose type="Structure">{pose}</pose>'))
        expected += list(turn.apply(normals))
    columns = build(clod, write(tmp_path / "in.e57", e57(*scans)))
    found = stack(columns, "nor_normalX", "nor_normalY", "nor_normalZ")[np.argsort(columns["intensity"])]
    np.testing.assert_allclose(found, expected, atol=2e-7)


def test_the_fields_of_e57_extensions_take_no_other_field_s_place(clod, tmp_path):
    names = ["point:source_id", "intensity", "ext:intensity", "ext:cartesianZ", "ext:isIntensityInvalid"]
    fields = {name: np.full(3, 10 + index, "u1") for index, name in enumerate(names)}
    columns = build(
        clod, write(tmp_path / "in.e57", e57((line_scan(0, **fields), ""), (line_scan(3, **fields), "")))
    )
    assert columns.pop("point_source_id").tolist() == [1, 1, 1, 2, 2, 2]
    assert {name: set(values) for name, values in columns.items() if name not in ("x", "clod")} == {
        "y": {0},
        "z": {0},
        "point_source_id_extra": {10},
        "intensity": {11},
        "ext_intensity": {12},
        "ext_cartesianZ": {13},
        "ext_isIntensityInvalid": {14},
    }


def lying(folder, kind, positions, normals):
    """A file of that kind, and the names of its normals."""
    if kind == "laz":
        las = make_las(positions, scale=0.0001)
        las.add_extra_dims([laspy.ExtraBytesParams(f"Normal{axis}", "f8") for axis in "XYZ"])
        las.NormalX, las.NormalY, las.NormalZ = normals.T
        las.write(folder / "in.laz")
        return folder / "in.laz", ["NormalX", "NormalY", "NormalZ"]
    rows = np.column_stack([positions, normals])
    if kind == "e57":
        names = [f"{field}{axis}" for field in ("cartesian", "nor:normal") for axis in "XYZ"]
        content = e57((dict(zip(names, rows.T, strict=True)), ""))
        return write(folder / "in.e57", content), [name.replace(":", "_") for name in names[3:]]
    names = ["x", "y", "z", "nx", "ny", "nz"]
    properties = "".join(f"property float {name}\n" for name in names)
    header = f"ply\nformat ascii 1.0\nelement vertex {len(rows)}\n{properties}end_header"
    np.savetxt(folder / "in.ply", rows, "%.10g", header=header, comments="")
    return folder / "in.ply", names[3:]


@pytest.mark.parametrize(
    ("kind", "up"), [("laz", "y"), ("e57", "y"), *(("ply", up) for up in ("x", "y", "z", "-x", "-y", "-z"))]
)
def test_up_stands_a_cloud_up_by_the_shortest_turn(clod, tmp_path, kind, up):
    positions, angles = np.add(room(40), (100, 200, 300)), np.arange(40)
    # One component is whole, so that text gives the three different types.
    normals = np.column_stack([np.cos(angles), np.sin(angles), np.ones(40)])
    path, names = lying(tmp_path, kind, positions, normals)
    axis = np.eye(3)["xyz".index(up[-1])] * (-1 if "-" in up else 1)
    turn = Rotation.from_euler("x", np.pi) if up == "-z" else Rotation.align_vectors([0, 0, 1], axis)[0]
    expected = np.column_stack([turn.apply(positions), turn.apply(normals)]).round(9)
    expected = expected[in_order(expected[:, :3])]
    np.testing.assert_allclose(stack(build(clod, path, "--up", up), *"xyz", *names), expected, atol=1e-8)

    clod("query", tmp_path / "site", "--split", "source", "-o", tmp_path / "back", "--format", "las")
    las = laspy.read(tmp_path / "back/in.las")
    back = np.column_stack([las.xyz, *(las[name] for name in names)])
    np.testing.assert_allclose(back[in_order(las.xyz)], expected, atol=1e-8)
    np.testing.assert_allclose([las.header.mins, las.header.maxs], [las.xyz.min(0), las.xyz.max(0)])


def test_a_normal_without_a_value_has_none_when_it_is_stood_up(clod, tmp_path):
    las = make_las(np.array([[1.0, 0, 0], [2, 0, 0]]))
    for name, no_data in (("nx", 77), ("ny", 88), ("nz", 99)):
        las.add_extra_dims([laspy.ExtraBytesParams(name, "i2", no_data=np.array([no_data]))])
        las[name] = [no_data // 11, no_data]
    las.write(tmp_path / "in.las")
    found = stack(build(clod, tmp_path / "in.las", "--up", "y"), "nx", "ny", "nz")
    np.testing.assert_array_equal(found, [[7, -9, 8], [np.nan] * 3])
