"""Naming inputs: wildcards, what a search passes over, wrong kinds of file, and idle options."""

import bz2
import gzip
import io
import lzma
import os
import sqlite3
import struct
import tarfile
import zipfile

import numpy as np
import pytest
from clouds import refusal, scatter, write_las
from PIL import Image
from scanners import e57, pcd, ptx_scan

GRID = b"ncols 4\nnrows 3\nxllcorner 0\nyllcorner 0\ncellsize 1\n" + b"1.5 2.5 3.5 4.5\n" * 30


def points_of(clod, site):
    return clod.json("info", site)["points"]


@pytest.fixture(scope="module")
def tiles(tmp_path_factory):
    """Files whose counts of points are powers of two, so that a sum tells which were read."""
    folder = tmp_path_factory.mktemp("wild") / "survey [2024]"
    names = ["a1.laz", "a2.laz", "b10.laz", "a[1].laz", "c.las", "deep/er/d.laz", ".hidden/e.laz", ".f.laz"]
    for power, name in enumerate(names):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        write_las(folder / name, scatter(2**power, seed=power))
    if os.name != "nt":
        (folder / "deep/loop").symlink_to(folder)
    return folder


@pytest.mark.parametrize(
    ("pattern", "points"),
    [
        ("*.laz", 15),
        ("a?.laz", 3),
        ("[ab]1*.laz", 5),
        ("a[1].laz", 8),
        ("**/*.laz", 47),
        ("d*/*r", 32),
        ("**", 63),
    ],
)
def test_wildcards_match_as_in_a_shell_and_a_real_name_wins(clod, tiles, tmp_path, pattern, points):
    clod("build", pattern, "-o", tmp_path / "site", cwd=tiles)
    assert points_of(clod, tmp_path / "site") == points
    (listing := tiles / f".{tmp_path.name}.txt").write_text(f"{pattern}\n")
    clod("build", f"@{listing}", tiles / pattern, "-o", tmp_path / "site", cwd=tmp_path)
    assert points_of(clod, tmp_path / "site") == points


def test_a_pattern_without_a_match_is_an_error(clod, tiles, tmp_path):
    assert f"no file matches {tiles / '*.e57'}" in refusal(clod, tmp_path, tiles / "c.las", tiles / "*.e57")
    assert "no valid pattern" in refusal(clod, tmp_path, tiles / "a[.laz")


def test_a_bucket_is_searched_and_matched_like_a_folder(clod, tiles, bucket, tmp_path):
    for name in ("a1.laz", "a2.laz", "a[1].laz", "c.las", "deep/er/d.laz"):
        bucket.put(f"in/{name}", (tiles / name).read_bytes())
    bucket.put("in/dem.tif", b"II*\0")
    for pattern, points in (("*.laz", 11), ("a[1].laz", 8), ("**/*.laz", 43), ("", 59)):
        notes = clod("build", f"{bucket.url}/in/{pattern}", "-o", tmp_path / "site", env=bucket.env).stderr
        assert points_of(clod, tmp_path / "site") == points
    assert "1 .tif (dem.tif)" in notes


def test_a_search_counts_what_it_passes_over(clod, tmp_path):
    (folder := tmp_path / "in").mkdir()
    others = {"a.tif": b"", "b.TIF": b"", "LICENSE": b"", "dem.asc": GRID, "key.asc": b"-----BEGIN PGP\n"}
    for name, content in others.items():
        (folder / name).write_bytes(content)
    assert "2 .tif (a.tif, b.TIF)" in refusal(clod, tmp_path, folder)

    np.savetxt(folder / "export.asc", scatter(10), "%.3f")
    np.savetxt(folder / "named.dat", scatter(100), "%.3f")
    notes = clod("build", folder, folder / "named.dat", "-o", tmp_path / "site").stderr
    assert points_of(clod, tmp_path / "site") == 110
    assert "passed over 4 files" in notes
    assert "2 .tif (a.tif, b.TIF), 1 Esri ASCII grid (dem.asc), 1 without an extension (LICENSE)" in notes
    assert "key.asc" in notes


def image(kind, **options):
    stream = io.BytesIO()
    Image.fromarray(np.random.default_rng(0).integers(14, 255, (300, 300), "u1")).save(
        stream, kind, **options
    )
    return stream.getvalue()


def database(application):
    connection = sqlite3.connect(":memory:")
    connection.executescript(f"pragma application_id = {application}; create table points (x, y, z);")
    return connection.serialize()


def tar():
    stream = io.BytesIO()
    with tarfile.open(fileobj=stream, mode="w") as archive:
        archive.addfile(tarfile.TarInfo("t.las"))
    return stream.getvalue()


def zip_of(*names):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name in names:
            archive.writestr(name, "<x/>")
    return stream.getvalue()


NOISE = np.random.default_rng(0).bytes(4000)

# Where a file's name is `in.xyz`, its content alone must tell.
WRONG_KINDS = [
    ("in.xyz", image("TIFF"), "GeoTIFF"),
    ("in.xyz", image("TIFF", big_tiff=True), "GeoTIFF"),
    ("in.laz", image("JPEG"), "JPEG"),
    ("in.xyz", image("PNG"), "PNG"),
    ("in.xyz", image("PDF"), "PDF"),
    ("in.xyz", struct.pack(">i20xi", 9994, 50) + bytes(72), "shapefile"),
    ("in.xyz", database(0x47504B47), "a GeoPackage"),
    ("in.xyz", database(0), "SQLite"),
    ("in.xyz", b"7z\xbc\xaf\x27\x1c\0\4" + NOISE, "7z"),
    ("in.xyz", b"Rar!\x1a\7\1\0" + NOISE, "RAR"),
    ("in.xyz", tar(), "tar archive"),
    ("in.tar.gz", gzip.compress(tar()), "tar archive"),
    ("in.xyz", bz2.compress(NOISE), "bzip2"),
    ("in.xyz", lzma.compress(NOISE), "xz"),
    ("in.csv", zip_of("docProps/app.xml", "xl/workbook.xml"), "save it as CSV"),
    ("in.xyz", b"AC1032\0\0\0\0\0" + NOISE, "DWG"),
    ("in.xyz", b"  0\r\nSECTION\r\n  2\r\nHEADER\r\n", "DXF"),
    ("in.obj", b"v 1 2 3\nv 4 5 6\nv 7 8 9\nf 1 2 3\n", "OBJ"),
    ("in.xyz", b"solid a\nfacet normal 0 0 1\n", "STL"),
    ("in.stl", bytes(80) + NOISE, "STL"),
    ("in.xyz", b"glTF\2\0\0\0" + NOISE, "glb"),
    ("in.laz", b"\n<!DOCTYPE html>\n<title>404</title>", "HTML"),
    ("in.zip", b'<?xml version="1.0"?>\n<Error><Code>AccessDenied</Code></Error>', "error page"),
    ("in.xyz", '{\n "type": "FeatureCollection", "features": []}'.encode("utf-16"), "GeoJSON"),
    ("in.xyz", b"[[1.5, 2.5, 3.5],\n[4.5, 5.5, 6.5]]", "JSON"),
    ("in.pcd", b"version https://git-lfs.github.com/spec/v1\noid sha256:4d7a\nsize 12345\n", "git lfs pull"),
    ("index.json", b'{"hierarchyType": "json"}', "under the name ept.json"),
    ("in.asc", GRID, "Esri ASCII grid"),
    ("in.rcp", zip_of("project.xml"), "ReCap"),
    ("in.rcs", NOISE, "ReCap"),
    ("in.zlas", NOISE, "zLAS"),
    ("in.fls", NOISE, "FARO"),
    ("in.xyz", NOISE, "binary data"),
]


@pytest.mark.parametrize(("name", "content", "kind"), WRONG_KINDS, ids=[kind for *_, kind in WRONG_KINDS])
def test_a_wrong_kind_of_file_is_named_for_what_it_is(clod, tmp_path, name, content, kind):
    (tmp_path / name).write_bytes(content)
    assert kind in refusal(clod, tmp_path, tmp_path / name).partition(f"{name}: ")[2]


@pytest.mark.parametrize("first", ["BM1", "MZ", "ID3", "GIF8", "OFF", "[1]"])
def test_a_point_s_name_is_no_signature(clod, tmp_path, first):
    (tmp_path / "in.txt").write_text(f"{first} 1.5 2.5 3.5\nP2 4.5 5.5 6.5\n")
    clod("build", tmp_path / "in.txt", "-o", tmp_path / "site", "--columns", "-,x,y,z")
    assert points_of(clod, tmp_path / "site") == 2


def test_columns_is_refused_or_noted_where_it_does_not_apply(clod, tmp_path):
    write_las(tmp_path / "in.las", scatter(3))
    (tmp_path / "in.ply").write_text("ply\nformat ascii 1.0\nend_header\n")
    (tmp_path / "in.ptx").write_text(ptx_scan([[1, 2, 3]]))
    (tmp_path / "in.pcd").write_bytes(pcd(np.ones(4, [(axis, "f4") for axis in "xyz"]), "ascii"))
    (tmp_path / "in.e57").write_bytes(e57(({f"cartesian{axis}": np.ones(3) for axis in "XYZ"}, "")))
    options = ["-o", tmp_path / "site", "--columns", "x,z,y"]
    for path in list(tmp_path.iterdir()):
        assert f"does not apply to {path.name}" in clod("build", path, *options, status=2).stderr
    (tmp_path / "in.xyz").write_text("1 2 3\n")
    assert (
        "does not apply to in.las" in clod("build", tmp_path / "in.xyz", tmp_path / "in.las", *options).stderr
    )


def test_settings_for_classes_get_a_note_on_a_site_without_any(clod, tmp_path):
    (tmp_path / "in.xyz").write_text("1 2 3\n")
    assert "class" not in clod("build", tmp_path / "in.xyz", "-o", tmp_path / "site").stderr
    assert "no classification" in clod("configure", tmp_path / "site", "--hide-classes", 2).stderr


def test_options_that_would_do_nothing_are_refused(clod, tmp_path):
    site, (a, b, c) = (
        tmp_path / "site",
        (write_las(tmp_path / f"{n}.las", scatter(9, seed=n)) for n in range(3)),
    )
    clod("build", a, b, "-o", site, "--layer", "old")
    clod("build", a, "-o", site, "--layer", "new")
    before = (site / "clod.json").read_bytes()
    for flag in ("--up=y", "--crs=EPSG:4326", "--ignore-crs", "--where=z > 0", "--drop-columns=intensity"):
        refused = clod("build", "-o", site, "--layer", "old", "--remove", "1.las", flag, status=2)
        assert flag.partition("=")[0] in refused.stderr
    for flag in ("--sampling=random", "--pack-size=1M"):
        assert (
            flag.partition("=")[0]
            in clod("build", "-o", site, "--remove-layer", "new", flag, status=2).stderr
        )
    for arguments in (
        [a, "--append"],
        [a, "--keep-old"],
        ["-o", site, "--remove", "0.las"],
        [site, "--up=y"],
    ):
        clod("view", *arguments, "--no-open", "--port", 0, status=2, timeout=20)
    assert (site / "clod.json").read_bytes() == before

    notes = clod("build", c, "-o", site, "--layer", "old", "--append", "--drop-columns", "intensity").stderr
    assert "--drop-columns" in notes
    assert "--layer" in clod("build", "-o", site, "--layer", "old", "--remove-layer", "new").stderr
