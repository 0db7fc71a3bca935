"""A damaged dataset is an error that names the place, and never a hole."""

import json
import os
import re
import struct

import laspy
import numpy as np
import pyproj
import pytest
from datasets import (
    collection,
    copc_entries,
    dashed,
    datasets_of_run,
    octree,
    potree_name,
    put,
    quarters,
    stac_item,
    write_copc,
)

FAULTS = ["missing", "cut", "overwritten", "one more", "one fewer"]
MISCOUNT = {"one more": 1, "one fewer": -1}
TOO_LARGE = 22 * 32 * 5 * 20_000  # Over 64 MiB, in whole entries of every format.


@pytest.fixture
def made(tmp_path_factory):
    return datasets_of_run(tmp_path_factory)


@pytest.fixture
def refused(clod, tmp_path):
    """`refused(entry, *patterns)`: a query and a build fail soon, say those things, and leave nothing."""

    def check(entry, *patterns, commands=None):
        # A COPC file is built as plain LAZ, without its hierarchy.
        usual = {"cloud.js": ["build"], "hills.copc.laz": ["query"]}.get(entry.name, ["query", "build"])
        (output := tmp_path / "output").mkdir(exist_ok=True)
        for command in commands or usual:
            target = {"query": ["-o", output / "points.laz"], "build": ["-o", output / "site"], "info": []}
            message = clod(command, entry, *target[command], status=1, timeout=20).stderr
            for pattern in patterns:
                assert re.search(pattern, message.replace(str(tmp_path), "")), f"{command}: {message}"
            assert not [path for path in output.rglob("*") if path.is_file() and "/." not in path.as_posix()]

    return check


def patch(path, at, content):
    with path.open("r+b") as file:
        file.seek(at)
        file.write(content)


def change_json(path, change):
    content = json.loads(path.read_text())
    change(content)
    put(path, content)


def spoil(path, fault, start=0, size=None):
    """Damages a file, or the node that has those bytes of it."""
    size = size or path.stat().st_size - start
    if fault == "missing":
        path.unlink()
    elif fault == "cut":
        os.truncate(path, start + size // 2)
    elif fault == "overwritten":
        patch(path, start, np.random.default_rng(0).bytes(size))


def potree2_entries(entry):
    return list(struct.iter_unpack("<BBIQQ", (entry.parent / "hierarchy.bin").read_bytes()))


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("kind", ["ept_laszip", "ept_binary", "ept_zstandard"])
def test_a_bad_node_of_ept_is_named(made, refused, tmp_path, kind, fault):
    entry = made.copy(kind, tmp_path)
    page = max(entry.parent.glob("ept-hierarchy/*.json"), key=lambda path: path.name)
    (node,) = entry.parent.glob(f"ept-data/{page.stem}.*")
    change_json(page, lambda counts: counts.update({page.stem: counts[page.stem] + MISCOUNT.get(fault, 0)}))
    points_at = struct.unpack_from("<I", node.read_bytes(), 96)[0] + 8 if kind == "ept_laszip" else 0
    spoil(node, fault, points_at)
    refused(entry, page.stem)


@pytest.mark.parametrize("fault", FAULTS[1:])
@pytest.mark.parametrize("kind", ["copc", "vpc"])
def test_a_bad_node_of_copc_is_named(made, refused, tmp_path, kind, fault):
    entry = made.copy(kind, tmp_path)
    file = entry if kind == "copc" else entry.parent / "tiles/ne.copc.laz"
    key, start, size, count, place = copc_entries(file)[-1]
    if fault == "cut":
        patch(file, place + 24, struct.pack("<i", size // 2))
    else:
        patch(file, place + 28, struct.pack("<i", count + MISCOUNT.get(fault, 0)))
        spoil(file, fault, start, size)
    # The sum of a member's counts is checked before any of its nodes is read.
    place = "counts" if kind == "vpc" and fault in MISCOUNT else dashed(key)
    refused(entry, file.name, place, commands=["query"])


@pytest.mark.parametrize("fault", FAULTS[1:])
@pytest.mark.parametrize("kind", ["potree2", "potree2_brotli"])
def test_a_bad_node_of_potree_2_is_named(made, refused, tmp_path, kind, fault):
    entry = made.copy(kind, tmp_path)
    # The last node of the file.
    at, (_, _, count, start, size) = max(enumerate(potree2_entries(entry)), key=lambda it: it[1][3])
    patch(entry.parent / "hierarchy.bin", 22 * at + 2, struct.pack("<I", count + MISCOUNT.get(fault, 0)))
    spoil(entry.parent / "octree.bin", fault, start, size)
    refused(entry, r"(octree|hierarchy)\.bin", rf"\b{potree_name(max(octree(made.cloud)))}\b")


@pytest.mark.parametrize("fault", FAULTS)
def test_a_bad_node_of_potree_1_is_named(clod, made, refused, tmp_path, fault):
    entry = made.copy("potree1", tmp_path)
    page = max(entry.parent.glob("data/r/*/*.hrc"))
    (count,) = struct.unpack_from("<I", page.read_bytes(), 1)
    patch(page, 1, struct.pack("<I", count + MISCOUNT.get(fault, 0)))
    spoil(page.with_suffix(".bin"), fault)
    if fault == "one fewer":
        # Its converters undercount.
        clod("build", entry, "-o", tmp_path / "site")
        assert clod.json("info", tmp_path / "site")["points"] == len(made.cloud)
    else:
        refused(entry, rf"\b{page.stem}\b")


def test_a_real_miscounted_node_is_named(shared, refused):
    refused(shared / "datasets/ept_wrong_count/ept.json", "0-0-0-0", "1,?000", "1,?065")


@pytest.mark.parametrize("fault", ["missing", "cut"])
@pytest.mark.parametrize(
    ("kind", "pattern"),
    [
        ("copc", "*.laz"),
        ("ept_binary", "ept.json"),
        ("ept_binary", "ept-hierarchy/2-*"),
        ("potree2", "metadata.json"),
        ("potree2", "hierarchy.bin"),
        ("potree2", "octree.bin"),
        ("potree1", "data/r/*/*.hrc"),
        ("vpc", "*.vpc"),
        ("vpc", "tiles/se.*"),
        ("stac", "more.json"),
    ],
)
def test_a_missing_or_cut_file_is_named(made, refused, tmp_path, kind, pattern, fault):
    entry = made.copy(kind, tmp_path)
    spoil(file := max(entry.parent.glob(pattern)), fault)
    refused(entry, re.escape(file.name))


def test_a_page_of_ept_that_links_to_itself_is_refused(made, refused, tmp_path):
    entry = made.copy("ept_binary", tmp_path)
    page = max(entry.parent.glob("ept-hierarchy/*.json"))
    put(page, {page.stem: -1})
    refused(entry, page.stem)


@pytest.mark.parametrize("target", ["itself", "the root"])
def test_a_page_of_copc_that_links_back_is_refused(made, refused, tmp_path, target):
    entry = made.copy("copc", tmp_path)
    key, start, size, *_ = next(it for it in copc_entries(entry) if it[3] < 0)
    page = (start, size) if target == "itself" else struct.unpack_from("<2Q", entry.read_bytes(), 469)
    patch(entry, start + 16, struct.pack("<Qii", *page, -1))
    refused(entry, entry.name, dashed(key))


@pytest.mark.parametrize("target", ["itself", "the root"])
def test_a_chunk_of_potree_2_that_links_back_is_refused(made, refused, tmp_path, target):
    entry = made.copy("potree2", tmp_path)
    at, proxy = next(it for it in enumerate(potree2_entries(entry)) if it[1][0] == 2)
    first = json.loads(entry.read_text())["hierarchy"]["firstChunkSize"]
    place, proxy = (proxy[3], proxy) if target == "itself" else (22 * at, (*proxy[:3], 0, first))
    patch(entry.parent / "hierarchy.bin", place, struct.pack("<BBIQQ", *proxy))
    refused(entry, r"hierarchy\.bin|metadata\.json", r"\br\d+\b")


def set_root_page(entry, content, size=None):
    """Gives a dataset another first page of its hierarchy, padded with a sparse hole to `size`."""
    size, start = size or len(content), 0
    if entry.suffix == ".laz":
        page, start = entry, entry.stat().st_size
        patch(entry, 469, struct.pack("<2Q", start, size))
    elif entry.name == "metadata.json":
        page = entry.parent / "hierarchy.bin"
        change_json(entry, lambda it: it["hierarchy"].update(firstChunkSize=size))
    elif entry.name == "cloud.js":
        page = entry.parent / "data/r/r.hrc"
        change_json(entry, lambda it: it.update(hierarchyStepSize=50) if content else None)
    else:
        page = entry.parent / "ept-hierarchy/0-0-0-0.json"
    patch(page, start, content)
    os.truncate(page, start + size)


CHAINS = {
    "copc": b"".join(struct.pack("<4iQii", level, *[0] * 6) for level in range(40)),
    "ept_binary": json.dumps({f"{level}-0-0-0": 0 for level in range(40)}).encode(),
    "potree2": struct.pack("<BB20x", 0, 1) * 39 + struct.pack("<BB20x", 1, 0),
    "potree1": struct.pack("<BI", 1, 0) * 39 + bytes(5),
}


@pytest.mark.parametrize("kind", CHAINS)
def test_a_hierarchy_that_is_too_deep_is_refused(made, refused, tmp_path, kind):
    set_root_page(entry := made.copy(kind, tmp_path), CHAINS[kind])
    refused(entry, r"\.(laz|json|bin|hrc|js)", r"\b30\b")


@pytest.mark.parametrize("kind", CHAINS)
def test_a_page_that_is_too_large_is_refused(made, refused, tmp_path, kind):
    set_root_page(entry := made.copy(kind, tmp_path), b"", TOO_LARGE)
    refused(entry, r"\.(laz|json|bin|hrc|js)", "64 MiB")


@pytest.mark.parametrize("is_stated", [True, False])
def test_a_member_in_another_crs_is_refused(made, refused, tmp_path, is_stated):
    entry, tile = made.copy("vpc", tmp_path), quarters(made.cloud)["ne"]
    tile.header.add_crs(pyproj.CRS.from_epsg(32631))
    write_copc(entry.parent / "tiles/ne.copc.laz", tile)
    item = stac_item("tiles/ne.copc.laz", tile, 32631 if is_stated else 28992)
    put(entry, collection([*json.loads(entry.read_text())["features"][:3], item]))
    refused(entry, r"ne\.copc\.laz", "CRS|coordinate system")


def test_a_member_that_is_not_copc_is_refused(made, refused, tmp_path):
    entry = made.copy("vpc", tmp_path)
    quarters(made.cloud)["ne"].write(entry.parent / "tiles/ne.copc.laz")
    refused(entry, r"ne\.copc\.laz", "COPC", commands=["query"])


def test_a_member_with_another_count_is_refused(made, refused, tmp_path):
    entry = made.copy("vpc", tmp_path)
    change_json(entry, lambda it: it["features"][3]["properties"].update({"pc:count": 777}))
    refused(entry, r"ne\.copc\.laz", "777", commands=["query"])


def test_a_field_that_no_item_declares_is_not_dropped_in_silence(made, refused, tmp_path):
    entry = made.copy("stac", tmp_path)
    # Only the member that is opened first can have every field.
    for name in ("sw", "ne"):
        tile = quarters(made.cloud)[name]
        tile.add_extra_dim(laspy.ExtraBytesParams(f"only_{name}", "u1"))
        write_copc(entry.parent / f"tiles/{name}.copc.laz", tile)
    refused(entry, r"(sw|ne)\.copc\.laz", "only_", commands=["query"])


def test_what_cannot_be_read_in_place_is_sent_to_a_build(made, refused, tmp_path):
    laspy.read(made.source).write(tmp_path / "plain.laz")
    refused(tmp_path / "plain.laz", r"plain\.laz", "clod build", commands=["info", "query"])
    refused(made["potree1"], r"cloud\.js", "clod build", commands=["info", "query"])


@pytest.mark.parametrize(("kind", "name"), [("copc", "hills.copc.laz"), ("vpc", "tiles/ne.copc.laz")])
def test_a_query_does_not_overwrite_its_dataset(clod, made, tmp_path, kind, name):
    entry = made.copy(kind, tmp_path)
    before = (entry.parent / name).read_bytes()
    clod("query", entry, "--max-points", 10, "-o", entry.parent / name, status=1)
    assert (entry.parent / name).read_bytes() == before
