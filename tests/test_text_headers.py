"""What the header of a text file says beyond the order of its columns: units, depths and names of points."""

import pytest
from clouds import columns_of, positions_in, refusal, scatter, write_las
from pyproj import CRS
from scans import manifest

FOOT, US_FOOT = 0.3048, 1200 / 3937
UTM = ("--source-crs", "EPSG:32631")


def square(path, header, separator=",", x=500_000):
    """Four corners, 10 units apart and 10 units high."""
    rows = [separator.join(map(str, (x + dx, 5_800_000 + dy, 10))) for dx in (0, 10) for dy in (0, 10)]
    path.write_text("\n".join([header, *rows, ""]), encoding="utf-8")
    return path


def build(clod, tmp_path, *arguments):
    return clod("build", *arguments, "-o", tmp_path / "site").stderr


def units(tmp_path):
    return pytest.approx(manifest(tmp_path / "site")["units"], rel=1e-9)


@pytest.mark.parametrize(
    ("header", "separator", "options"),
    [
        ("Easting (m),Northing (m),Elevation (ft)", ",", ()),
        ("x_m;y_m;z_ft", ";", ()),
        ("x\uff08m\uff09,y\uff08m\uff09,z\uff08ft\uff09", ",", ()),
        ("X [m] Y [m] Z [feet]", " ", ()),
        ("# X (m) Y (m) Z (ft)", ",", ()),
        ("Pit 3 of 2020\nx y z\n(m) (m) (ft)", " ", ()),
        ("x,y,z\nm,m,ft", ",", ()),
        ("x,y,Height (ft NAP)", ",", ()),
        ("E,N,Top_feet", ",", ("--columns", "x,y,z")),
        ("x,y,z (m)", ",", ("--columns", "x,y,z_ft")),
    ],
)
def test_heights_in_feet_give_the_true_volume(clod, tmp_path, header, separator, options):
    notes = build(clod, tmp_path, square(tmp_path / "in.csv", header, separator), *UTM, *options)
    assert "z in foot" in notes
    volume = clod.json("terrain", "volume", tmp_path / "site", "--level", 0)
    assert volume["cut"] == pytest.approx(304.8)


@pytest.mark.parametrize(
    ("header", "options", "expected"),
    [
        ("x (ft),y (ft),z (ft)", (), [FOOT] * 3),
        ("x (US ft),y (US ft),z", (), [US_FOOT] * 3),
        ("x (mm),y (mm),z (m)", (), [0.001, 0.001, 1]),
        ("x (m),y (ft),z (m)", ("--up", "y"), [1, 1, FOOT]),
        ("x (ft),y (ft),z (ft)", ("--source-crs", "EPSG:2227"), [US_FOOT] * 3),
        ("x (ft),y (ft),z (ft)", ("--source-crs", "EPSG:2222"), [FOOT] * 3),
        ("x (ft),y (ft),z (m)", ("--source-crs", "EPSG:2227+6360"), [US_FOOT, US_FOOT, 1]),
        ("x (ft),y (ft),z (ft)", ("--ignore-crs", *UTM), [1] * 3),
        ("Survey,in,feet\nx,y,z", (), [1] * 3),
    ],
)
def test_the_site_gets_the_units_of_the_header(clod, tmp_path, header, options, expected):
    build(clod, tmp_path, square(tmp_path / "in.csv", header), *options)
    assert units(tmp_path) == expected


@pytest.mark.parametrize("options", [(), UTM, ("--source-crs", "EPSG:32631+5709")])
def test_metres_change_nothing(clod, tmp_path, options):
    sites = []
    for header in ("x,y,z", "x (m),y (m),z (m)"):
        files = square(tmp_path / "a.csv", header), square(tmp_path / "b.csv", "x,y,z", x=500_020)
        assert "note" not in build(clod, tmp_path, *files, *options)
        site = manifest(tmp_path / "site")
        sites.append((site.get("crs"), site["units"], columns_of(clod, tmp_path / "site")["z"].tolist()))
    assert sites[0] == sites[1]


@pytest.mark.parametrize(
    ("header", "options", "cause"),
    [
        ("x (ft),y (ft),z", UTM, "x in foot, but WGS 84 / UTM zone 31N"),
        ("x (m),y (m),z", ("--source-crs", "EPSG:2227"), "x in metre"),
        ("x (intl ft),y,z", ("--source-crs", "EPSG:2227"), "has it in US survey foot"),
        ("x (m),y (m),z", ("--source-crs", "EPSG:4326"), "has it in degree"),
        ("x (m),y (ft),z", (), "y in foot"),
    ],
)
def test_a_contradiction_in_plan_is_refused(clod, tmp_path, header, options, cause):
    message = refusal(clod, tmp_path, square(tmp_path / "in.csv", header), *options)
    assert "in.csv" in message
    assert cause in message


def test_units_must_fit_the_other_inputs(clod, tmp_path):
    feet, metres = (square(tmp_path / f"{it}.csv", f"x ({it}),y ({it}),z ({it})") for it in ("ft", "m"))
    tile = write_las(tmp_path / "tile.las", scatter(10), crs=CRS(2227))
    build(clod, tmp_path, tile, feet)
    assert units(tmp_path) == [US_FOOT] * 3
    assert "x in metre" in refusal(clod, tmp_path, tile, metres)
    assert "x in metre" in refusal(clod, tmp_path, feet, metres)


def test_heights_in_feet_join_a_metric_site_once_converted(clod, tmp_path):
    build(clod, tmp_path, square(tmp_path / "a.csv", "x,y,z"), *UTM)
    append = square(tmp_path / "b.csv", "x,y,z (ft)", x=500_020), "--append"
    assert "z in foot" in clod("build", *append, "-o", tmp_path / "site", status=1).stderr
    build(clod, tmp_path, *append, *UTM, "--crs", "EPSG:32631")
    assert columns_of(clod, tmp_path / "site")["z"].tolist() == [10] * 4 + [3.048] * 4


@pytest.mark.parametrize("unit", ["(in)", "(0.01 m)"])
def test_an_unknown_unit_gets_a_note(clod, tmp_path, unit):
    assert f"{unit} above z is no unit" in build(clod, tmp_path, square(tmp_path / "in.csv", f"x,y,z {unit}"))


def test_the_advice_for_depths_puts_the_sea_bed_below_the_sea(clod, tmp_path):
    path = square(tmp_path / "in.csv", "Easting,Northing,Depth")
    advice = "--source-crs EPSG:32631+5715"
    assert advice in refusal(clod, tmp_path, path)
    assert advice in build(clod, tmp_path, path, "--columns", "x,y,z", *UTM)
    assert advice not in build(clod, tmp_path, path, "--columns", "x,y,z", *advice.split())
    assert columns_of(clod, tmp_path / "site")["z"].tolist() == [-10] * 4


@pytest.mark.parametrize(
    ("content", "options", "marked"),
    [
        ("id,x,y,z\n#1,10,20,5\n#2,11,21,5\n# a remark\nP3,12,20,5\n", (), 2),
        ("#;x;y;z\n#1;10,0;20;5\n%2;11,0;21;5\n//3;12,0;20;5\n", (), 3),
        ("id x y z\nP1 10 20 5\n#2 11 21 5\nP3 12 20 5\n", (), 1),
        ("#1,10,20,5\n#2,11,21,5\n#3,12,20,5\n", ("--columns", "-,x,y,z"), 3),
        ("#1,10,20,5,kerb\nP2,11,21,5,kerb\nP3,12,20,5,kerb\n", ("--columns", "id,x,y,z"), 1),
        ("x,y,z\n#9,20,5\n10,20,5\n11,21,5\n12,20,5\n", (), 0),
        ("# 9 20 5\n10 20 5\n11 21 5\n#9 20 5\n12 20 5\n", (), 0),
    ],
)
def test_a_comment_mark_may_start_a_name_but_no_coordinate(clod, tmp_path, content, options, marked):
    (tmp_path / "in.csv").write_text(content)
    notes = build(clod, tmp_path, tmp_path / "in.csv", *options)
    assert positions_in(columns_of(clod, tmp_path / "site")).tolist() == [
        [10, 20, 5],
        [11, 21, 5],
        [12, 20, 5],
    ]
    assert f"comment mark ({marked}) are read as points" in notes if marked else "comment" not in notes


def test_comments_with_numbers_that_do_not_fit_are_counted(clod, tmp_path):
    (tmp_path / "in.txt").write_text("id x y z\n# 9 20 5\nP1 10 20 5\n# 2 11 21 5\n#3 oops n/a 5\n# end\n")
    assert "comment mark (3) are left out" in build(clod, tmp_path, tmp_path / "in.txt")
    assert columns_of(clod, tmp_path / "site")["x"].tolist() == [10]


def test_one_file_with_a_quirk_twice_is_one_file(clod, tmp_path):
    (tmp_path / "in.csv").write_text("x,y,z,code,code\n1,2,3,kerb,top\n")
    assert "in.csv: the column code" in build(clod, tmp_path, tmp_path / "in.csv")
