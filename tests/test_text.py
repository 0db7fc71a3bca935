"""Text as people bring it: quoted cells, no-data values, unclear columns, and lists of places."""

import csv
import io

import numpy as np
import pytest
from clouds import columns_of, positions_in, refusal
from surfaces import build_site, lattice, table


def build(clod, tmp_path, content, name="in.csv"):
    """The columns of the site that is built from one file, and the build's notes."""
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    notes = clod("build", tmp_path / name, "-o", tmp_path / "site").stderr
    return columns_of(clod, tmp_path / "site"), notes


def lines(rows):
    return "".join(" ".join(map(str, row)) + "\n" for row in rows)


@pytest.mark.parametrize(
    ("separator", "encoding"), [(",", "utf-8"), (";", "utf-16"), ("\t", "cp1252"), (" ", "utf-8")]
)
def test_cells_that_pythons_csv_quotes_are_read_across_the_parts_of_a_large_file(
    clod, tmp_path, separator, encoding
):
    # Most bytes lie within cells, and some lines there look like points.
    pieces = [
        "kerb " * 30,
        "Höhe",
        '"',
        ",",
        ";",
        "\t",
        "\n",
        "\r\n",
        "\n\n",
        "\n# 5\n",
        f"\n{separator.join('12345')}\n",
    ]
    random, text = np.random.default_rng(2), io.StringIO()
    writer = csv.writer(text, delimiter=separator)
    writer.writerow(["Easting\n(m)", "Northing", "note", "z", "n"])
    count = 16_000 if encoding == "utf-16" else 32_000
    for n, choices in enumerate(random.integers(0, len(pieces), (count, 6)).tolist()):
        writer.writerow(
            [n + 0.5, 7, "see" + "".join(pieces[it] for it in choices) + pieces[0] + "end", 1.25, n]
        )
    content = text.getvalue().encode(encoding)
    assert len(content) > 8 << 20
    columns, _ = build(clod, tmp_path, content)
    np.testing.assert_array_equal(columns["n"], np.arange(count))
    np.testing.assert_array_equal(columns["x"], np.arange(count) + 0.5)


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_a_fault_after_a_broken_cell_has_its_line_in_the_file(clod, tmp_path, end):
    rows = ["x,y,z,note", '1,2,3,"kerb\nbroken\n\nhere"', "4,5,6,pole", "7,oops,9,pole", ""]
    (tmp_path / "in.csv").write_bytes(end.join(rows).encode())
    assert "line 7 has no number for y" in refusal(clod, tmp_path, tmp_path / "in.csv")


def test_a_stray_quote_swallows_no_point(clod, tmp_path):
    columns, _ = build(clod, tmp_path, 'x,y,z,note\n0,2,3,12" pipe\n1,2,3,"kerb\n2,2,3,"pole"\n3,2,3,wall\n')
    assert columns["x"].tolist() == [0, 1, 2, 3]
    (tmp_path / "ditto.csv").write_text('x,y,z,note\n1,2,3,kerb\n2,2,3,"\n3,2,3,"\n')
    assert "line 3 opens a quote" in refusal(clod, tmp_path, tmp_path / "ditto.csv")


def test_a_row_of_sums_is_no_point(clod, tmp_path):
    (tmp_path / "in.csv").write_text("name,x,y,z\nA,1,2,3\nSummit,4,5,6\nTotal,5,7,9\n")
    assert "line 4 looks like a spreadsheet's total" in refusal(clod, tmp_path, tmp_path / "in.csv")


def test_utf16_without_its_mark_is_named(clod, tmp_path):
    (tmp_path / "in.csv").write_text("x,y,z\n1.5,2.5,3.5\n", encoding="utf-16-le")
    assert "UTF-16 without its byte order mark" in refusal(clod, tmp_path, tmp_path / "in.csv")


def test_a_code_page_costs_only_its_accents(clod, tmp_path):
    columns, notes = build(clod, tmp_path, "x;y;Höhe;Güte\n500\xa0001,5;2,5;3,5;4\n".encode("cp1252"))
    assert positions_in(columns).tolist() == [[500001.5, 2.5, 3.5]]
    assert "UTF-8" in notes


RASTER = [(500_000.5 + n % 20, 5_400_000.5 + n // 20, 30 + n % 3) for n in range(300)]


@pytest.mark.parametrize(
    ("axis", "blank"),
    [
        *((2, blank) for blank in ["-9999", "-9999.000", "-99999", "-32768", "-999", "32767", "1.70141e+38"]),
        (2, "-3.4028234663852886e+38"),
        (2, "-1.7976931348623157e+308"),
        (0, "-9999"),
        (1, "-3.4e38"),
    ],
)
def test_no_data_values_are_left_out_and_counted(clod, tmp_path, axis, blank):
    rows = [(*row[:axis], blank, *row[axis + 1 :]) if n % 11 == 0 else row for n, row in enumerate(RASTER)]
    columns, notes = build(clod, tmp_path, lines(rows), "in.xyz")
    assert positions_in(columns).tolist() == sorted(list(row) for n, row in enumerate(RASTER) if n % 11)
    assert "28 of its 300 records" in notes


def test_no_data_values_of_two_kinds_are_left_out_of_binary_ply(clod, tmp_path):
    points = np.array([(1, 2, 3), (2, 2, -9999.9), (3, 2, np.finfo("f4").min), (4, 2, 5)], "<f4")
    header = "ply\nformat binary_little_endian 1.0\nelement vertex 4\n"
    header += "".join(f"property float {axis}\n" for axis in "xyz") + "end_header\n"
    columns, notes = build(clod, tmp_path, header.encode() + points.tobytes(), "in.ply")
    assert columns["x"].tolist() == [1, 4]
    assert "2 of its 4 records" in notes


def test_the_same_numbers_are_coordinates_among_their_like(clod, tmp_path):
    rows = [(-9999 + n, -32768 - n, 5) for n in range(10)]
    columns, notes = build(clod, tmp_path, lines([*rows, (-9990, -32770, -9999)]), "in.xyz")
    assert positions_in(columns).tolist() == [list(row) for row in rows]
    assert "1 of its 11 records" in notes
    columns, notes = build(clod, tmp_path, lines((n, 1, -9999 + n) for n in range(10)), "in.xyz")
    assert len(columns["z"]) == 10
    assert "is kept" in notes


@pytest.mark.parametrize("rest", [(), (0.5,), (10, 20, 30), (0.5, 10, 20, 30)])
def test_a_scan_that_starts_with_row_and_column_is_refused_as_unclear(clod, tmp_path, rest):
    points = np.random.default_rng(1).uniform(-3, 3, (60, 3)).round(3)
    (path := tmp_path / "scan.xyz").write_text(
        lines((*divmod(n, 20), *at, *rest) for n, at in enumerate(points))
    )
    assert "row and column" in refusal(clod, tmp_path, path)
    clod("build", path, "-o", tmp_path / "site", "--columns", "-,-,x,y,z")
    np.testing.assert_allclose(columns_of(clod, tmp_path / "site")["x"], np.sort(points[:, 0]))


@pytest.mark.parametrize("rest", [(10, 20, 30), (0.6, 0, 0.8)])
def test_a_grid_of_heights_is_no_such_scan(clod, tmp_path, rest):
    columns, _ = build(clod, tmp_path, lines((*divmod(n, 5), n / 8, *rest) for n in range(20)), "in.xyz")
    assert columns["z"].tolist() == [n / 8 for n in range(20)]


@pytest.fixture(scope="module")
def slope(clod, tmp_path_factory):
    x, y = lattice(5)
    return build_site(clod, tmp_path_factory.mktemp("slope"), x, y, x + 10 * y)


@pytest.mark.parametrize(
    "content",
    [
        b"1.5,-2\n3,4",
        b"  1.5   -2  7\n\n# a remark\n3 4\n",
        b"a,b\n1.5,-2\n3,4\n",
        b"east\tnorth\r1.5\t-2\r3\t4\r",
        b'"x","y"\n"1.5", -2\n3e0,4\n',
        'name;Y;X\r\n"a;\nb";-2;1,5\r\nc;4;3\r\n;;\r\n'.encode("utf-8-sig"),
        "Pegs\n\nPt,Northing (m),Easting (m)\n1,−2,1.5\n2,4,3\n".encode("utf-16"),
        b"id,x,y\n#1,1.5,-2\n#2,3,4\n",
    ],
    ids=range(8),
)
def test_places_are_read_as_points_are(clod, slope, tmp_path, content):
    (tmp_path / "places.csv").write_bytes(content)
    assert table(clod("terrain", "height", slope, "--points", tmp_path / "places.csv").stdout)[
        "z"
    ].tolist() == [-18.5, 43]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("x,y\n1,2\n3,nan\n", "line 3 has no number for y"),
        ("1,two\n", "line 1 has no x and y"),
        ("1,1.5,2.5,3\n2,2.5,3.5,3\n", "point numbers"),
        ("1,500010.25,5800010.5\n", "point numbers"),
        ("1,3,4\n2,1,2\n", "point numbers"),
    ],
)
def test_faulty_places_are_refused_with_the_cause(clod, slope, tmp_path, content, cause):
    (tmp_path / "places.csv").write_text(content)
    message = clod("terrain", "height", slope, "--points", tmp_path / "places.csv", status=1).stderr
    assert "places.csv" in message
    assert cause in message


@pytest.mark.parametrize(
    ("content", "note"),
    [
        ("500010,5800010.5,30\n", "all places lie off the surface, the first at x 500010 and y 5800010.5"),
        ("1,2\n900,2\n3,4\n", "off the surface have no height: 1 of 3"),
        ("#1,2,3\n", "holds no places"),
        ("x (ft),y (ft)\n1,2\n", "are not converted"),
    ],
)
def test_doubtful_places_get_a_note(clod, slope, tmp_path, content, note):
    (tmp_path / "places.csv").write_text(content)
    assert note in clod("terrain", "height", slope, "--points", tmp_path / "places.csv").stderr


def test_columns_says_where_places_are(clod, slope, tmp_path):
    (path := tmp_path / "places.csv").write_text("7,-2,1.5\n")
    found = clod("terrain", "height", slope, "--points", path, "--columns", "id,y,x")
    assert table(found.stdout)["z"].tolist() == [-18.5]
