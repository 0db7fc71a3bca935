"""No command overwrites what it was made from, or deletes what clod did not write."""

import gzip
import json
import shutil

import pytest
from pyproj import CRS
from scans import write_ground
from tiles import files_of

RING = [[500_010, 5_400_010], [500_090, 5_400_010], [500_090, 5_400_090], [500_010, 5_400_010]]


@pytest.fixture(scope="module")
def folder(clod, tmp_path_factory):
    """A site of two layers, beside its inputs."""
    folder = tmp_path_factory.mktemp("survey")
    for name in ("a.las", "500000_5400000.laz", "scan.bin"):
        write_ground(folder / "in" / name, 500 + len(name))
    rows = (f"{500_000 + x * 9}.5,{5_400_000 + y * 9}.5,1" for x in range(10) for y in range(10))
    (folder / "in/b.csv").write_text("\n".join(["x,y,z", *rows]))
    (folder / "in/b.prj").write_text("mine")
    (folder / "link.las").symlink_to("in/a.las")
    (folder / "linked").symlink_to("in")
    (folder / "hard.json").hardlink_to(folder / "in/a.las")
    (folder / "plot.geojson").write_text(json.dumps({"type": "Polygon", "coordinates": [RING]}))
    (folder / "line.csv").write_text("LINESTRING (500010 5400010, 500090 5400090)")
    common = ["-o", "site", "--source-crs", "EPSG:25832", "--layer"]
    clod("build", "in/a.las", "in/500000_5400000.laz", "in/scan.bin", *common, "old", cwd=folder)
    clod("build", "in/b.csv", *common, "new", cwd=folder)
    shutil.copytree(folder / "site", folder / "other")
    return folder


@pytest.mark.parametrize(
    "command",
    [
        "query site -o in/a.las",
        "query site --layer new -o linked/../in/a.las",
        "query site -o link.las",
        "query site -o linked/b.csv",
        "query site --split source -o in",
        "query site --layer old --split 1000 -o in",
        "query site --count --stats hard.json",
        "query site --count --stats site/clod.json",
        "query site --format csv -o site/index.html",
        "query site --polygon plot.geojson --format csv -o plot.geojson",
        "terrain hull site -o other/clod.json",
        "terrain hull site --polygon plot.geojson -o ./plot.geojson",
        "terrain contours site -o site/page/geography.json",
        "terrain profile site --line line.csv -o line.csv",
        "terrain profile site --line line.csv -o in/b.csv",
        "terrain mesh site -o in/scan.gltf",
        "change site --from old --to new --spacing 10 -o in/b.csv",
        "change site --from old --to new --spacing 10 --exclude-polygon plot.geojson -o plot.geojson",
    ],
)
def test_an_output_never_takes_the_place_of_an_input(clod, folder, command):
    before = files_of(folder)
    assert "would be overwritten" in clod(*command.split(), cwd=folder, status=1).stderr
    assert files_of(folder) == before


def test_other_files_are_replaced_and_a_prj_is_left(clod, folder, tmp_path):
    (tmp_path / "out.prj").write_text("mine")
    for _ in range(2):
        clod("query", folder / "site", "--layer", "old", "--split", "source", "-o", tmp_path)
        clod("query", folder / "site", "-o", tmp_path / "out.csv", "--stats", tmp_path / "stats.json")
        clod("terrain", "hull", folder / "site", "-o", folder / "site/hull.json")
    assert (tmp_path / "out.prj").read_text() == "mine"
    clod("query", folder / "site", "-o", "out.csv", "--stats", tmp_path / "out.csv", cwd=tmp_path, status=2)


def test_an_archive_and_a_damaged_input_are_inputs_too(clod, tmp_path):
    whole = write_ground(tmp_path / "whole.las", 500).read_bytes()
    (tmp_path / "whole.las.gz").write_bytes(gzip.compress(whole))
    (tmp_path / "cut.las").write_bytes(whole[:-999])
    clod("build", "whole.las.gz", "cut.las", "-o", "site", "--skip-damaged", cwd=tmp_path)
    for name in ("whole.las.gz", "cut.las"):
        done = clod("query", "site", "--format", "las", "-o", name, cwd=tmp_path, status=1)
        assert "would be overwritten" in done.stderr


def test_a_prj_of_another_crs_is_pointed_out(clod, folder, tmp_path):
    for code, is_wrong in ((25832, False), (2263, True)):
        (tmp_path / "out.prj").write_text(CRS(code).to_wkt("WKT1_ESRI"))
        notes = clod("query", folder / "site", "-o", tmp_path / "out.csv").stderr
        assert ("out.prj was there already, and is not this site's CRS" in notes) == is_wrong


def test_a_repeated_export_deletes_its_own_tiles_and_no_others(clod, folder, tmp_path):
    clod("export", folder / "site", "--3d-tiles", tmp_path / "again")
    inner = [path.relative_to(tmp_path / "again") for path in (tmp_path / "again/tiles").iterdir()]
    mine = [
        "tiles/house.glb",
        "tiles/mine/1-0.glb",
        *(f"{it}/{name}" for it in inner for name in ("a.glb", "7.json")),
    ]
    for name in mine:
        (tmp_path / "again" / name).parent.mkdir(exist_ok=True)
        (tmp_path / "again" / name).write_text("mine")
    for name in ("again", "fresh"):
        clod("export", folder / "site", "--3d-tiles", tmp_path / name, "--layer", "new")
    assert files_of(tmp_path / "again") == files_of(tmp_path / "fresh") | dict.fromkeys(mine, b"mine")
