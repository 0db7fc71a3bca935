"""Catalogues as people really save them, and datasets as the sources of a site."""

import json

import laspy
import numpy as np
import pytest
from datasets import collection, datasets_of_run, put, quarters, write_catalogue


@pytest.fixture
def made(tmp_path_factory):
    return datasets_of_run(tmp_path_factory)


@pytest.fixture
def counts(clod, tmp_path):
    """The points that are written from a dataset in place, and from the site of it and some more inputs."""

    def count(entry, *others):
        clod("query", entry, "-o", tmp_path / "out.las")
        clod("build", entry, *others, "-o", tmp_path / "site")
        return len(laspy.read(tmp_path / "out.las")), int(clod("query", tmp_path / "site", "--count").stdout)

    return count


def items_of(entry):
    return json.loads(entry.read_text())["features"]


def listed_twice(items, _):
    twin = json.loads(json.dumps(items[0]))
    twin["assets"]["data"]["href"] = "tiles/../" + twin["assets"]["data"]["href"]
    return [*items, twin]


def counted_as_zero(items, _):
    items[1]["properties"]["pc:count"] = 0
    return items


def in_one_item(items, _):
    assets = {item["id"]: item["assets"]["data"] for item in items}
    mirror = {"href": "elsewhere/" + assets["sw"]["href"]}
    overview = {"href": "overview.copc.laz", "roles": ["overview"]}
    return [items[0] | {"assets": assets | {"z_mirror": mirror, "small": overview}}]


def percent_encoded(items, folder):
    (folder / "tiles/sw.copc.laz").rename(folder / "tiles/s w#.copc.laz")
    items[0]["assets"]["data"]["href"] = "tiles/s%20w%23.copc.laz"
    return items


@pytest.mark.parametrize("change", [listed_twice, counted_as_zero, in_one_item, percent_encoded])
def test_each_file_counts_once(made, counts, tmp_path, change):
    entry = made.copy("vpc", tmp_path)
    put(entry, collection(change(items_of(entry), entry.parent)))
    assert counts(entry, entry.parent / "tiles/ne.copc.laz") == (len(made.cloud),) * 2


def test_a_catalogue_may_be_in_utf_16(made, counts, tmp_path):
    entry = made.copy("vpc", tmp_path)
    assert counts(put(entry, entry.read_text().encode("utf-16"))) == (len(made.cloud),) * 2


def with_no_data(tile, value):
    tile.add_extra_dim(laspy.ExtraBytesParams("amp", "i2", no_data=[value]))
    tile.amp = np.full(len(tile), value)


def in_week_time(tile, value):
    if value == -1:
        tile.header.global_encoding.gps_time_type = laspy.header.GpsTimeType.WEEK_TIME


@pytest.mark.parametrize(("change", "field"), [(with_no_data, "amp"), (in_week_time, "gps_time")])
def test_a_field_that_means_another_thing_in_one_file_is_not_read_in_place(
    made, clod, tmp_path, change, field
):
    tiles = quarters(made.cloud)
    for name, tile in tiles.items():
        change(tile, -1 if name == "ne" else -9999)
    entry = write_catalogue(tmp_path / "all.vpc", tiles)
    for flags in (["-o", tmp_path / "out.las"], ["--where", f"{field} < 5", "--count"]):
        message = clod("query", entry, *flags, status=1).stderr
        assert "ne.copc.laz" in message
        assert f'"{field}"' in message
    assert clod("query", entry, "--columns", "intensity", "-o", "-").stdout.count("\n") == len(made.cloud) + 1


def test_files_without_a_crs_get_that_of_the_catalogue(made, clod, tmp_path):
    tiles = quarters(made.cloud)
    for tile in tiles.values():
        tile.header.vlrs.extract("WktCoordinateSystemVlr")
    entry = write_catalogue(tmp_path / "all.vpc", tiles)
    assert "get the one in the catalogue" in clod("build", entry, "-o", tmp_path / "site").stderr
    for dataset in (entry, tmp_path / "site"):
        assert json.loads(clod("info", dataset, "--json").stdout)["crs"]["code"] == "EPSG:28992"


def test_a_dataset_is_a_source_under_the_name_of_its_folder(made, clod, tmp_path):
    clod("build", made["ept_binary"], "-o", tmp_path / "site")
    clod("build", made["potree2"].parent, "-o", tmp_path / "site", "--append")
    (layer,) = json.loads(clod("info", tmp_path / "site", "--json", "--sources").stdout)["layers"]
    assert [source["name"] for source in layer["sources"]] == ["ept_binary.ept", "potree2.potree"]


@pytest.mark.parametrize(
    ("kind", "file"),
    [
        ("ept_laszip", "ept-data/0-0-0-0.laz"),
        ("potree2", "octree.bin"),
        ("potree1", "data/r/r.bin"),
        ("vpc", "hills.vpc"),
    ],
)
def test_no_output_replaces_a_file_of_a_dataset(made, clod, tmp_path, kind, file):
    entry = made.copy(kind, tmp_path)
    clod("build", entry, "-o", tmp_path / "site")
    before = (target := entry.parent / file).read_bytes()
    refusal = clod("query", tmp_path / "site", "--format", "csv", "-o", target, status=1).stderr
    assert "is part of a dataset" in refusal
    assert target.read_bytes() == before
