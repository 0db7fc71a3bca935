"""Values that the descriptors of extra bytes declare as no data."""

import json
import operator

import laspy
import numpy as np
import pytest
from clouds import CORNER, columns_of, scatter
from readers import head_of, read_ply, sorted_records

TESTS = {"<": operator.lt, ">=": operator.ge, "==": operator.eq, "!=": operator.ne}


def tile(path, number, stored, no_data, scale=None):
    """Writes stored numbers as `hag`, and returns their values. `id` numbers the points through all tiles."""
    header = laspy.LasHeader(version="1.4", point_format=6)
    header.scales, header.offsets = [0.001] * 3, CORNER
    scaling = {"scales": [scale], "offsets": [0]} if scale else {}
    declared = None if no_data is None else np.array([no_data], stored.dtype)
    hag = laspy.ExtraBytesParams("hag", stored.dtype, "Above ground", no_data=declared, **scaling)
    header.add_extra_dims([hag, laspy.ExtraBytesParams("id", "u4")])
    las = laspy.LasData(header)
    las.xyz = scatter(len(stored), np.add(CORNER, (100 * number, 0, 0)), seed=number)
    las.points.array["hag"], las.id = stored, number * 10**6 + np.arange(len(stored))
    las.write(path)
    return values_in(path)


def values_in(path):
    """`hag` by rising `id`, as laspy reads it, with NaN for the declared value."""
    las = laspy.read(path)
    descriptor = las.vlrs.get("ExtraBytesVlr")[0].extra_bytes_structs[0]
    values = np.array(las.hag, float)
    if descriptor.no_data is not None:
        values[las.points.array["hag"] == descriptor.no_data[0]] = np.nan
    return values[np.argsort(las.id)]


def with_holes(kind, no_data, count=300, seed=0):
    stored = np.random.default_rng(seed).integers(1, 100, count).astype(kind)
    stored[::3] = no_data
    return stored


def assert_everywhere(clod, site, folder, values):
    """Filters, statistics and every output agree with `values`."""
    known = values[~np.isnan(values)]
    for limit in [np.sort(known)[len(known) // 2], 1e30]:
        for sign, test in TESTS.items():
            count = clod("query", site, "--where", f"hag {sign} {limit}", "--count").stdout
            assert int(count) == test(known, limit).sum(), (sign, limit)
    assert int(clod("query", site, "--where", "z + hag not in (-1)", "--count").stdout) == len(known)

    layers = json.loads((site / "clod.json").read_text())["layers"]
    ranges = [layer["statistics"]["columns"]["hag"] for layer in layers]
    ends = [min(it["min"] for it in ranges), max(it["max"] for it in ranges)]
    assert ends == pytest.approx([known.min(), known.max()])
    assert all(it["min"] <= it["low"] <= it["high"] <= it["max"] for it in ranges)

    clod("query", site, "-o", folder / "out.ply")
    for table in [columns_of(clod, site), read_ply(folder / "out.ply")]:
        np.testing.assert_allclose(table["hag"][np.argsort(table["id"])], values)
    for name in ["out.las", "out.copc.laz"]:
        clod("query", site, "-o", folder / name)
        np.testing.assert_allclose(values_in(folder / name), values)


@pytest.mark.parametrize(
    ("kind", "no_data", "scale"),
    [
        ("i2", 32767, 0.01),
        ("i1", -128, None),
        ("u1", 0, None),
        ("u2", 50, None),
        ("i8", -(2**63) + 1, None),
        ("u8", 2**64 - 1, None),
        ("f4", -9999.9, None),
        ("f8", np.nan, None),
    ],
)
def test_a_declared_value_is_no_value(clod, tmp_path, kind, no_data, scale):
    values = tile(tmp_path / "in.las", 0, with_holes(kind, no_data), no_data, scale)
    clod("build", tmp_path / "in.las", "-o", tmp_path / "site")
    assert_everywhere(clod, tmp_path / "site", tmp_path, values)
    source, found = laspy.read(tmp_path / "in.las"), laspy.read(tmp_path / "out.las")
    assert np.array_equal(sorted_records(found), sorted_records(source))
    assert head_of(tmp_path / "out.las")[375:] == head_of(tmp_path / "in.las")[375:]
    lines = clod("query", tmp_path / "site", "--columns", "hag", "-o", "-").stdout.splitlines()
    assert sum(line.split(",")[3] == "" for line in lines) == np.isnan(values).sum()

    clod("build", tmp_path / "in.las", "-o", tmp_path / "kept", "--where", "hag != 1000")
    assert clod.json("info", tmp_path / "kept")["points"] == (~np.isnan(values)).sum()


def test_not_passes_no_point_without_a_value(clod, tmp_path):
    hag = tile(tmp_path / "in.las", 0, with_holes("i2", -9999), -9999)
    clod("build", tmp_path / "in.las", "-o", tmp_path / "site")
    early = np.arange(len(hag)) < 100
    for text, wanted in [
        ("not hag > 50", hag <= 50),
        ("not hag == 50", (hag < 50) | (hag > 50)),
        ("hag > 50 or not hag > 50", ~np.isnan(hag)),
        ("not (hag > 50 or id < 100)", (hag <= 50) & ~early),
        ("not (hag > 50 and id < 100)", (hag <= 50) | ~early),
    ]:
        assert int(clod("query", tmp_path / "site", "--where", text, "--count").stdout) == wanted.sum(), text
    clod("build", tmp_path / "in.las", "-o", tmp_path / "kept", "--where", text)
    assert np.array_equal(np.sort(columns_of(clod, tmp_path / "kept")["id"]), np.flatnonzero(wanted))


@pytest.mark.parametrize(
    ("kind", "declared"), [("i2", [-9999, 32767, None]), ("u1", [0, 255, None]), ("f4", [-1, -2, None])]
)
def test_each_tile_has_its_own_declaration(clod, tmp_path, kind, declared):
    paths, site, values = [tmp_path / f"{name}.las" for name in "abc"], tmp_path / "site", []
    for number, (path, no_data) in enumerate(zip(paths, declared, strict=True)):
        stored = with_holes(kind, no_data or 0, seed=number)
        # What is no data in one tile is a value in the others.
        stored[1:3] = declared[:2]
        values.append(tile(path, number, stored, no_data))
    clod("build", paths[0], "-o", site)
    clod("build", *paths[1:], "-o", site, "--append")
    clod("configure", site, "--title", "Heights")
    clod("check", site)
    assert_everywhere(clod, site, tmp_path, np.concatenate(values))

    clod("query", site, "--split", "source", "-o", tmp_path / "back")
    for path in paths:
        assert head_of(back := tmp_path / "back" / path.name) == head_of(path)
        assert np.array_equal(sorted_records(laspy.read(back)), sorted_records(laspy.read(path)))

    clod("build", paths[2], "-o", site)
    assert_everywhere(clod, site, tmp_path, values[2])


def test_the_range_is_that_of_all_values_however_rare(clod, tmp_path):
    stored = np.full(150_000, -9999, "i2")
    stored[[17, 70_000, 149_000]] = [5, -20, 300]
    values = tile(tmp_path / "a.las", 0, stored, -9999)
    clod("build", tmp_path / "a.las", "-o", tmp_path / "site", "--layer", "a")
    more = tile(tmp_path / "b.las", 1, with_holes("i2", 32767), 32767)
    clod("build", tmp_path / "b.las", "-o", tmp_path / "site", "--layer", "b")
    assert_everywhere(clod, tmp_path / "site", tmp_path, np.concatenate([values, more]))
