"""Text, PLY and E57: formats whose numbers need a grid and whose columns need a meaning."""

import laspy
import numpy as np
import pytest
from clouds import columns_of, in_order, positions_in, refusal, scatter
from scipy.spatial.transform import Rotation

POINTS = [
    (500001.25, 5400002.5, -3.125, 7),
    (500004.0, 5400005.001, 6.0, 80),
    (500007.5, 5400008.0, 9.75, 900),
]
ROWS = "500001.25,5400002.5,-3.125,7\n500004,5400005.001,6,80\n500007.5,5400008,9.75,900\n"
CSV = "x,y,z,intensity\n" + ROWS
EUROPEAN = CSV.replace(",", ";").replace(".", ",")

SPELLINGS = {
    "plain": CSV,
    "no header": ROWS.replace(",", " "),
    "aligned": "  X (m)   Y (m)   Z (m)  Intensity\n" + ROWS.replace(",", " \t  "),
    "comment header": "// made by hand\n# x y z i\n" + ROWS,
    "labelled header": "# Format: X Y Z Intensity\n" + ROWS.replace(",", " "),
    "excel": "\ufeffsep=,\r\n" + CSV.replace("\n", ",,\r\n") + ",,,,,\r\n\x1a",
    "unicode text": CSV.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "classic mac": CSV.replace("\n", "\r"),
    "decimal commas": EUROPEAN,
    "decimal commas and spaces": EUROPEAN.replace(";", " "),
    "quoted": "".join('"' + line.replace(";", '","') + '"\n' for line in EUROPEAN.splitlines()),
    "grouped": EUROPEAN.replace("50000", "500.00").replace("540000", "5.400.00").replace("-", "−"),
    "titles and units": "Survey 12 03 2024,,,\n\nEasting,Northing,Höhe,Intensity\nm,m,m,\n".encode("latin-1")
    + ROWS.encode(),
    "joined files": CSV.replace("80\n", "80\nx,y,z,intensity\n").rstrip(),
    "surveyor": 'Pt,N,E,Z,I,Code\nA1,5400002.5,500001.25,-3.125,7,"OAK, 12"""\n'
    "A2,5400005.001,500004,6,80,\nA3,5.400008e6,500007.5,+9.75,900,KERB\n",
}


def build(clod, path, *options):
    """The columns of the site that is built from one file."""
    clod("build", path, "-o", path.with_name("site"), *options)
    return columns_of(clod, path.with_name("site"))


def write(path, content):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_text_gives_the_same_points_however_it_was_saved(clod, tmp_path, spelling):
    columns = build(clod, write(tmp_path / "in.csv", SPELLINGS[spelling]))
    found = np.column_stack([positions_in(columns), columns["intensity"]])
    np.testing.assert_allclose(found, POINTS, rtol=0, atol=1e-9)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (CSV + "1.5,oops,3,4\n", "line 5 has no number for y"),
        (CSV + "#VALUE!,2,3,4\n", "line 5 has no number for x"),
        (CSV + "Total,3\n", "line 5 has no number for x"),
        (CSV + "1,5,2,5,3,5,4\n", "line 5 has 7 values"),
        (CSV + "500001.25,5400002.5,-3", "line 5 is cut short"),
        ("1.5 2.5 3.5 4\n1.5 3.5 4\n1.5 2.5 3.5 4\n", "line 2 has 3 values"),
        ("1.5,two,3\n1.5,2,3\n", "line 1 has no number for y"),
        ("x,y,intensity\n1,2,3\n", "--columns"),
        ("1,10.5,20.5,3\n2,11.5,21.5,3\n", "point numbers"),
        ("A,10.5,20.5,3\nB,11.5,21.5,3\n", "point names"),
        ("1 2 3\n" + "9" * 70_000 + "\n", "line 2 is longer"),
        ("1e300 2 3\n", "as large as 1e300"),
        ("Dear reader,\nthis is a letter.\n", "not a point file"),
    ],
    ids=lambda value: value[-24:],
)
def test_faulty_or_ambiguous_text_is_refused_with_the_cause(clod, tmp_path, content, cause):
    message = refusal(clod, tmp_path, write(tmp_path / "in.txt", content))
    assert "in.txt" in message
    assert cause in message


def test_columns_says_what_cannot_be_told(clod, tmp_path):
    path = write(tmp_path / "in.txt", "1 20.5 10.5 3 99 2\n2 21.5 11.5 4 99 6\n")
    columns = build(clod, path, "--columns", "id,y,x,z,-,class")
    del columns["clod"]
    expected = {"x": [10.5, 11.5], "y": [20.5, 21.5], "z": [3, 4], "id": [1, 2], "classification": [2, 6]}
    assert {name: list(values) for name, values in columns.items()} == expected


def test_pts_counts_are_checked_and_its_intensity_is_kept(clod, tmp_path):
    content = "2\n1.5 2 3 -2048 1 2 3\n2.5 2 3 2047 4 5 6\n1\n3.5 2 3 -100 7 8 9\n"
    columns = build(clod, write(tmp_path / "in.pts", content))
    assert list(columns["original_intensity"]) == [-2048, 2047, -100]
    assert list(columns["intensity"][:2]) == [0, 65535]
    assert list(columns["blue"]) == [3, 6, 9]
    cut = write(tmp_path / "cut.pts", content[: content.rindex("3.5")])
    assert "says 3 points, but it holds 2" in refusal(clod, tmp_path, cut)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_late_decimals_survive_and_parts_share_no_line(clod, tmp_path, encoding):
    count = 300_000 if encoding == "utf-8" else 150_000
    lines = "".join(f"{500_000 + n} {5_400_000 + n % 977} 7\r\n" for n in range(count))
    path = write(tmp_path / "in.xyz", (lines + "499999,001 5400000 7\r\n").encode(encoding))
    clod("build", path, "-o", tmp_path / "site")
    clod("query", tmp_path / "site", "-o", tmp_path / "back.las")
    expected = np.append(499999.001, 500_000 + np.arange(count))
    np.testing.assert_allclose(np.sort(laspy.read(tmp_path / "back.las").x), expected, rtol=0, atol=1e-9)


def ply(encoding, vertices):
    """A PLY file with a list before the vertices, one among their properties, and a face after them."""
    types = {"f4": "float", "f8": "double", "u1": "uchar", "i2": "short"}
    lines = ["ply", f"format {encoding} 1.0", "comment crs EPSG:32632"]
    lines += ["element path 1", "property list uchar uchar steps", f"element vertex {len(vertices)}"]
    lines += [f"property {types[kind[1:]]} {name}" for name, kind in vertices.dtype.descr]
    lines += ["property list uchar uchar views", "element face 1", "property list uchar uchar vertex_indices"]
    header = "\n".join([*lines, "end_header\n"])
    if encoding == "ascii":
        rows = "".join(" ".join(map(repr, row)) + " 1 9\n" for row in vertices.tolist())
        return f"{header}2 5 5\n{rows}3 0 1 2\n".encode()
    ordered = vertices.astype(vertices.dtype.newbyteorder(">" if "big" in encoding else "<"))
    rows = b"".join(ordered[n : n + 1].tobytes() + b"\1\x09" for n in range(len(ordered)))
    return header.encode() + b"\2\5\5" + rows + b"\3\0\1\2"


@pytest.mark.parametrize("encoding", ["ascii", "binary_little_endian", "binary_big_endian"])
def test_ply_keeps_every_property(clod, tmp_path, encoding):
    kinds = {
        "x": "f8",
        "y": "f8",
        "z": "f4",
        "red": "f4",
        "green": "f4",
        "blue": "f4",
        "class": "u1",
        "tilt": "i2",
    }
    vertices = np.zeros(501, list(kinds.items()))
    vertices["x"], vertices["y"], vertices["z"] = scatter(501).T
    vertices["red"], vertices["class"], vertices["tilt"] = np.linspace(0, 1, 501), 200, np.arange(501) - 250
    vertices["x"][-1] = np.nan
    content = ply(encoding, vertices)

    columns = build(clod, write(tmp_path / "in.ply", content))
    expected = np.sort(vertices[:-1], order="x")
    for axis, tolerance in (("x", 1e-7), ("y", 1e-7), ("z", 1e-9)):
        np.testing.assert_allclose(columns[axis], expected[axis], rtol=0, atol=tolerance)
    np.testing.assert_allclose(columns["red"], expected["red"] * 65535.0, atol=0.51)
    np.testing.assert_array_equal(columns["original_red"].astype("f4"), expected["red"])
    np.testing.assert_array_equal(columns["tilt"], expected["tilt"])
    assert set(columns["classification"]) == {200}
    assert clod.json("info", tmp_path / "site")["crs"]["code"] == "EPSG:32632"
    assert "cut short" in refusal(clod, tmp_path, write(tmp_path / "cut.ply", content[:-300]))


def test_a_ply_header_with_an_absurd_count_is_refused(clod, tmp_path):
    properties = "".join(f"property float {axis}\n" for axis in "xyz")
    content = f"ply\nformat binary_little_endian 1.0\nelement vertex {2**63}\n{properties}end_header\n"
    assert str(2**63) in refusal(clod, tmp_path, write(tmp_path / "in.ply", content))


def test_e57_scans_are_turned_and_moved_by_their_poses(clod, tmp_path):
    path, expected, intensities = tmp_path / "in.e57", [], []
    pye57 = pytest.importorskip("pye57", reason="pye57 has no wheel for this system")
    with pye57.E57(str(path), mode="w") as file:
        for scan in (1, 2):
            local = scatter(3000, (-20, -20, -2), (40, 40, 8), seed=scan).astype("f4")
            turn, shift = Rotation.random(random_state=scan), np.array([500_000.0 + scan, 5_400_000, 50])
            invalid = (np.arange(3000) % 10 == 0).astype("i1") * scan
            data = {f"cartesian{axis}": values for axis, values in zip("XYZ", local.T, strict=True)}
            data |= {"cartesianInvalidState": invalid, "intensity": np.linspace(0, 1, 3000, dtype="f4")}
            file.write_scan_raw(data, rotation=turn.as_quat(scalar_first=True), translation=shift)
            expected.append((turn.apply(local.astype("f8")) + shift)[invalid == 0])
            intensities.append(data["intensity"][invalid == 0])

    columns = build(clod, path)
    order = in_order(np.round(np.vstack(expected), 6))
    np.testing.assert_allclose(positions_in(columns), np.vstack(expected)[order], rtol=0, atol=6e-7)
    np.testing.assert_array_equal(columns["point_source_id"], np.repeat([1, 2], 2700)[order])
    np.testing.assert_array_equal(
        columns["original_intensity"].astype("f4"), np.concatenate(intensities)[order]
    )

    data = path.read_bytes()
    flipped = write(tmp_path / "flipped.e57", data[:5000] + bytes([data[5000] ^ 1]) + data[5001:])
    assert "checksum" in refusal(clod, tmp_path, flipped)
    assert "cut.e57" in refusal(clod, tmp_path, write(tmp_path / "cut.e57", data[:20480]))


def test_a_name_of_two_words_does_not_shift_the_position(clod, tmp_path):
    path = write(tmp_path / "points.txt", "Point ID X Y Z Code\n1 10.5 20.5 3.5 7\n2 11.5 21.5 4.5 8\n")
    assert "header has 6 words, but its rows have 5 values" in refusal(clod, tmp_path, path)
    assert positions_in(build(clod, path, "--columns", "id,x,y,z,code"))[0].tolist() == [10.5, 20.5, 3.5]


def test_text_that_a_search_passes_over_is_named_and_columns_takes_it(clod, tmp_path):
    (folder := tmp_path / "survey").mkdir()
    write(folder / "a.csv", "1,10.5,20.5,3.5\n2,11.5,21.5,4.5\n")
    named = write(folder / "b.csv", "P3,12.5,22.5,5.5\nP4,13.5,23.5,6.5\n")
    write(folder / "readme.txt", "Flown in 2024.\n")
    notes = clod("build", folder, "-o", tmp_path / "site", "--columns", "id,x,y,z").stderr
    assert columns_of(clod, tmp_path / "site")["x"].tolist() == [10.5, 11.5, 12.5, 13.5]
    assert "readme.txt" in notes

    write(folder / "a.csv", CSV)
    assert "b.csv" in clod("build", folder, "-o", tmp_path / "site").stderr
    assert "looks like point names" in refusal(clod, tmp_path, folder, named)


def test_degrees_without_a_crs_get_a_note(clod, tmp_path):
    path = write(tmp_path / "walk.csv", "lon,lat,alt\n4.35,52.01,3\n4.36,52.02,4\n")
    assert "--source-crs EPSG:4326" in clod("build", path, "-o", tmp_path / "site").stderr
