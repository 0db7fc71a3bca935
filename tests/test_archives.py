"""Inputs inside zip and gzip."""

import gzip
import io
import zipfile

import laspy
import numpy as np
import pytest
from clouds import refusal
from scanners import e57, pcd, ptx_scan
from scans import manifest, packs, sorted_records, write_ground


def zipped(members, method=zipfile.ZIP_DEFLATED, zip64=False):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", method) as archive:
        for name, content in members.items():
            with archive.open(name, "w", force_zip64=zip64) as member:
                member.write(content)
    return stream.getvalue()


def write(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)
    return path


def points_of(clod, site):
    return clod.json("info", site)["points"]


@pytest.fixture(scope="module")
def delivery(tmp_path_factory):
    """A folder with a file of each format, some of them longer than a piece that is unpacked at once."""
    folder = tmp_path_factory.mktemp("delivery")
    write_ground(folder / "north/a.las", 90_000)
    write_ground(folder / "north/Straße.LAZ", 2_000, (100, 0), seed=1)
    rows = (
        np.random.default_rng(2).uniform((500_000, 5_400_000, 0), (500_100, 5_400_100, 9), (30, 3)).round(2)
    )
    np.savetxt(folder / "b.xyz", rows, "%.2f")
    write(folder / "c.ptx", ptx_scan(rows + 1).encode())
    write(folder / "d.pcd", pcd(np.rec.fromarrays((rows + 2).T, names="x,y,z"), "binary_compressed"))
    write(folder / "e.e57", e57(({f"cartesian{axis}": rows[:, n] + 3 for n, axis in enumerate("XYZ")}, "")))
    return folder


@pytest.fixture(scope="module")
def members(delivery):
    return {path.relative_to(delivery).as_posix(): path.read_bytes() for path in delivery.rglob("*.*")}


@pytest.fixture(scope="module")
def plain_site(clod, delivery, tmp_path_factory):
    site = tmp_path_factory.mktemp("plain") / "site"
    clod("build", delivery, "-o", site)
    assert points_of(clod, site) == 92_120
    return site


JUNK = {
    "__MACOSX/north/._a.las": b"\0\5\x16\7",
    ".DS_Store": b"\0\0\0\1Bud1",
    "north/": b"",
    "north/a.prj": b'PROJCS["x"]',
    "README.txt": b"Flown in 2020.\n",
}


@pytest.mark.parametrize(("method", "zip64"), [(zipfile.ZIP_STORED, False), (zipfile.ZIP_DEFLATED, True)])
def test_a_zip_gives_the_site_of_its_files_and_leaves_nothing_behind(
    clod, members, plain_site, tmp_path, method, zip64
):
    path = write(tmp_path / "tiles.zip", zipped(members | JUNK, method, zip64))
    (tmp := tmp_path / "tmp").mkdir()
    notes = clod("build", path, "-o", tmp_path / "site", env={"TMPDIR": tmp}).stderr
    assert packs(tmp_path / "site") == packs(plain_site)
    assert "1 .prj (tiles.zip/a.prj)" in notes
    assert "tiles.zip/README.txt" in notes
    assert "MACOSX" not in notes
    assert not list(tmp.iterdir())
    assert {it.name for it in (tmp_path / "site").iterdir()} == {it.name for it in plain_site.iterdir()}


def test_gzips_of_several_members_and_archives_in_archives_give_the_same(clod, members, plain_site, tmp_path):
    joined = {
        f"{name}.gz": gzip.compress(data[:99]) + gzip.compress(data[99:], 1) for name, data in members.items()
    }
    for name, content in joined.items():
        write(tmp_path / "gzips" / name, content)
    write(tmp_path / "nested.zip", zipped({"inner.zip": zipped(joined)}))
    for source in ("gzips", "nested.zip"):
        clod("build", tmp_path / source, "-o", tmp_path / f"{source}.site")
        assert packs(tmp_path / f"{source}.site") == packs(plain_site)


def test_a_cluster_reads_archives_on_a_web_host_and_in_a_bucket(
    clod, members, plain_site, nginx, bucket, tmp_path
):
    rest = dict(members)
    bucket.put("in/a.las.gz", gzip.compress(rest.pop("north/a.las"), 1))
    write(tmp_path / "host/rest.zip", zipped(rest))
    inputs, site = [f"{nginx(tmp_path / 'host')}rest.zip", f"{bucket.url}/in/"], tmp_path / "site"
    for line in clod("plan", *inputs, "-o", site, env=bucket.env).stdout.splitlines():
        stage, tasks = line.split()
        for task in range(int(tasks)):
            clod("task", site, stage, task, env=bucket.env)
    assert packs(site) == packs(plain_site)


def test_members_are_sources_like_any_other(clod, tmp_path):
    tiles = [write_ground(tmp_path / f"{n}.las", 100 + n, (100 * min(n, 2), 0), seed=n) for n in range(4)]
    first, second, third, mended = (tile.read_bytes() for tile in tiles)
    site = tmp_path / "site"
    clod("build", write(tmp_path / "a.zip", zipped({"west/t.las": first, "east/t.las": second})), "-o", site)
    clod("build", write(tmp_path / "u.las.gz", gzip.compress(third)), "-o", site, "--append")
    assert "already has it" in clod("build", tmp_path / "a.zip", "-o", site, "--append").stderr
    clod("build", write(tmp_path / "b.zip", zipped({"u.las": mended})), "-o", site, "--replace")
    clod("build", tmp_path / "a.zip", "-o", site, "--replace")
    assert "east/t.las" in clod("info", site, "--sources").stdout
    assert "west/t.las" in clod("info", site, "--sources").stdout

    clod("query", site, "--split", "source", "-o", tmp_path / "back")
    back = [laspy.read(path) for path in (tmp_path / "back").rglob("*.las")]
    assert len(back) == 3
    np.testing.assert_array_equal(
        sorted_records(*back), sorted_records(*(laspy.read(tiles[n]) for n in (0, 1, 3)))
    )
    clod("build", "-o", site, "--remove", "west/t.las")
    assert points_of(clod, site) == 101 + 103


def test_an_archive_beside_what_was_unpacked_from_it_doubles_no_point(clod, tmp_path):
    tile = write_ground(tmp_path / "in/t.las", 100).read_bytes()
    write(tmp_path / "in/t.zip", zipped({"t.las": tile}))
    write(tmp_path / "in/t.las.gz", gzip.compress(tile))
    write(tmp_path / "in/report.zip", zipped({"report.pdf": b"%PDF-1.4"}))
    notes = clod("build", tmp_path / "in", "-o", tmp_path / "site").stderr
    assert points_of(clod, tmp_path / "site") == 100
    assert all(name in notes for name in ("t.zip/t.las", "t.las.gz", "report.zip"))


def flipped(content, at):
    return content[:at] + bytes([content[at] ^ 1]) + content[at + 1 :]


def nested(content, depth):
    return nested(gzip.compress(content), depth - 1) if depth else content


FAULTS = {
    "cut.zip": (lambda tile: zipped({"t.las": tile})[:-200], "cut short"),
    "cut.las.gz": (lambda tile: gzip.compress(tile)[:-200], "cut short"),
    "stored.zip": (
        lambda tile: flipped(zipped({"t.las": tile}, zipfile.ZIP_STORED), 900),
        "t.las: its packed data",
    ),
    "flipped.las.gz": (lambda tile: flipped(gzip.compress(tile, 0), 900), "checksum"),
    "inner.zip": (lambda tile: zipped({"in/t.las": tile[:-9]}), "inner.zip/in/t.las: it is cut short"),
    "map.zip": (lambda _: zipped({"a.shp": b"", "a.dbf": b""}), "no point files, only 1 .dbf"),
    "zeros.xyz.gz": (lambda _: gzip.compress(bytes(1 << 20)) * 20_000, "zeros"),
    "deep.las.gz": (lambda tile: nested(tile, 9), "more than 3 archives"),
}


@pytest.mark.parametrize("name", FAULTS)
def test_a_damaged_archive_is_refused_or_skipped(clod, tmp_path, name):
    good, (make, cause) = write_ground(tmp_path / "good.las", 100), FAULTS[name]
    path = write(tmp_path / name, make(write_ground(tmp_path / "t.las", 200, seed=1).read_bytes()))
    message = refusal(clod, tmp_path, path)
    assert name in message
    assert cause in message
    clod("build", good, path, "-o", tmp_path / "site", "--skip-damaged")
    (layer,) = manifest(tmp_path / "site")["layers"]
    assert (layer["points"], len(layer["skipped"])) == (100, 1)


def test_a_zip_that_needs_another_program_is_not_skipped_as_damaged(clod, tmp_path):
    good = write_ground(tmp_path / "good.las", 100)
    locked = bytearray(zipped({"t.las": good.read_bytes()}))
    locked[6] |= 1
    locked[locked.rindex(b"PK\1\2") + 8] |= 1
    for content, cause in (
        (locked, "encrypted"),
        (
            zipped({"t.xyz": b"1 2 3", "u.xyz": b"4 5 6"}).replace(b"u.xyz", b"t.xyz"),
            "several files of one name",
        ),
        (zipped({"t.las": b"LASF"}, zipfile.ZIP_BZIP2), "another method"),
    ):
        assert cause in refusal(clod, tmp_path, good, write(tmp_path / "in.zip", content), "--skip-damaged")
