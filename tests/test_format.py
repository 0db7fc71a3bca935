"""Holds built sites to docs/format.md, through a reader written from that page alone."""

import hashlib
import json
from itertools import pairwise
from types import SimpleNamespace

import laspy
import numpy as np
import pytest
from laspy.vlrs.vlrlist import VLRList
from site_reader import FormatError, Layer
from site_reader.points import priority


def write_las(path, xyz, point_format, scale, offsets, extra=(), brightest=65535):
    """A file whose records are noise but for their positions, times and colours."""
    rng = np.random.default_rng(point_format)
    header = laspy.LasHeader(point_format=point_format, version="1.4" if point_format > 5 else "1.2")
    header.scales, header.offsets = [scale] * 3, offsets
    header.add_extra_dims(list(extra))
    header.vlrs.append(laspy.VLR("survey", 1, "notes", b"before the points"))
    dtype = header.point_format.dtype()
    records = np.frombuffer(bytearray(rng.bytes(len(xyz) * dtype.itemsize)), dtype)
    las = laspy.LasData(header, laspy.PackedPointRecord(records, header.point_format))
    las.x, las.y, las.z = xyz.T
    if "gps_time" in dtype.names:
        las.gps_time = 1000 + np.arange(len(xyz)) / 1024
    if "red" in dtype.names:
        las.red, las.green, las.blue = rng.integers(0, brightest + 1, (3, len(xyz)))
    if point_format > 5:
        las.evlrs = VLRList([laspy.VLR("survey", 2, "long notes", rng.bytes(150_000))])
    las.write(path)
    return path


@pytest.fixture(scope="module")
def scans(tmp_path_factory):
    """Ground around the origin, a tall wall, and a patch that repeats its own and the ground's positions."""
    folder = tmp_path_factory.mktemp("scans")
    rng = np.random.default_rng(1)
    ground = rng.uniform(-4, 116, (110_000, 3))
    ground[:, 2] = 0.2 * ground[:, 0] + 3 * np.sin(ground[:, 1] / 9)
    # Far strays raise the top level, which puts the dense part on a linked page.
    ground[-300:] = rng.uniform(-50_000, 50_000, (300, 3))
    ground = ground.round(2)
    wall = rng.uniform([5, -1, -20], [5.05, 8, 500], (60_000, 3))
    patch = np.concatenate([ground[:500], np.repeat(rng.uniform(-2, 2, (1000, 3)), 3, axis=0)])
    extra = [
        laspy.ExtraBytesParams("depth", "i2", scales=[0.5], offsets=[-3.0]),
        laspy.ExtraBytesParams("ratio", "f4"),
        laspy.ExtraBytesParams("serial", "u8"),
        laspy.ExtraBytesParams("drift", "i8"),
    ]
    return [
        write_las(folder / "ground.las", ground, 0, 0.01, [0, 0, 0]),
        write_las(folder / "wall.laz", wall, 2, 0.001, [100, -50, 7], brightest=255),
        write_las(folder / "patch.las", patch, 8, 0.01, [0, 0, 0], extra),
    ]


@pytest.fixture(scope="module", params=["even", "random", "appended", "autzen"])
def site(request, clod, tmp_path_factory):
    """A decoded site, with its input files by name."""
    folder = tmp_path_factory.mktemp(request.param) / "site"
    packs = ["--pack-size", "64K"] if request.param in ("even", "appended") else []
    if request.param == "autzen":
        files = [request.getfixturevalue("shared") / "clouds/autzen_trim.laz"]
        clod("build", *files, "-o", folder)
    elif request.param == "appended":
        files = request.getfixturevalue("scans")
        clod("build", files[0], "-o", folder, *packs)
        clod("build", *files[1:], "-o", folder, "--append", *packs)
    else:
        files = request.getfixturevalue("scans")
        clod("build", *files, "-o", folder, "--sampling", request.param, *packs)
    layer = Layer(folder)
    blocks = layer.root.walk()
    # Points come in the order of the walk, so a block's own and all below it follow its start.
    starts = np.cumsum([0, *(sum(part.points for part in block.slices) for block in blocks)])
    return SimpleNamespace(
        kind=request.param,
        folder=folder,
        small_packs=bool(packs),
        files={path.name: path for path in files},
        layer=layer,
        entry=layer.entry,
        points=layer.points(),
        blocks=list(zip(blocks, starts[:-1], strict=True)),
    )


def as_keys(records):
    """Rows of bytes as values that sort bytewise."""
    return np.ascontiguousarray(records).view(f"S{records.shape[1]}").ravel()


def numbers(raw, column):
    """The numbers that raw words stand for, before scale and offset."""
    kind, size = column["type"][0], int(column["type"][1:]) // 8
    return raw.astype(f"u{size}").view(f"f{size}") if kind == "f" else raw.view(f"{kind}8")


def box(world):
    return [world.min(axis=0).tolist(), world.max(axis=0).tolist()]


def test_records_are_those_of_the_sources(site):
    assert sorted(source.name for source in site.layer.sources) == sorted(site.files)
    for source in site.layer.sources:
        las = laspy.read(site.files[source.name])
        expected = las.points.array.view(np.uint8).reshape(len(las.points), -1)
        assert np.array_equal(np.sort(as_keys(site.points.records(source))), np.sort(as_keys(expected)))

        own = site.points.source == source.id
        assert np.array_equal(np.sort(site.points.world[own], axis=0), np.sort(las.xyz, axis=0))
        assert (source.points, source.bounds) == (len(las.points), box(las.xyz))
        assert (source.scale, source.offset) == (list(las.header.scales), list(las.header.offsets))
        assert source.classes == dict(zip(*np.unique(las.classification, return_counts=True), strict=True))
        channels = {"red", "green", "blue"} & set(las.point_format.dimension_names)
        brightest = max((int(las[name].max()) for name in channels), default=0)
        assert {source.colour} == set(site.points.colour[own]) == {(brightest > 0) + (brightest > 255)}


def test_columns_mean_what_the_sources_do(site):
    for source in site.layer.sources:
        las = laspy.read(site.files[source.name])
        raw = site.points.raw[site.points.source == source.id]
        names = {"intensity", "classification", "gps_time", "red", *las.point_format.extra_dimension_names}
        for position, column in enumerate(site.entry["columns"]):
            if position not in source.columns:
                assert not raw[:, position].any()
            elif column["name"] in names:
                with np.errstate(invalid="ignore"):
                    meant = (
                        numbers(raw[:, position], column).astype(float) * column["scale"] + column["offset"]
                    )
                    expected = np.array(las[column["name"]]).astype(float)
                assert np.array_equal(np.sort(meant), np.sort(expected), equal_nan=True), column


def test_heads_and_tails_are_the_bytes_around_the_points(site):
    for source in site.layer.sources:
        data = site.files[source.name].read_bytes()
        with laspy.open(site.files[source.name]) as reader:
            header = reader.header
        assert source.head == data[: header.offset_to_point_data]
        assert source.tail == (data[header.start_of_first_evlr :] if header.number_of_evlrs else b"")


def test_packs_are_named_by_their_hashes(site):
    packs = list((site.folder / "packs").iterdir())
    assert len(packs) > (10 if site.small_packs else 0)
    for pack in packs:
        assert pack.name == hashlib.sha256(pack.read_bytes()).hexdigest()[:32] + ".bin"


def test_the_manifest_and_the_root_cover_the_layer(site):
    root, points, entry = site.layer.root, site.points, site.entry
    assert (root.summary.cell.level, root.slices) == (0, [])
    assert {child.summary.cell.level for child in root.children} == {entry["top_level"]}
    assert entry["points"] == len(points.lod) == sum(source.points for source in site.layer.sources)
    assert [entry["bounds"]["min"], entry["bounds"]["max"]] == box(points.world)
    assert ("random_level" in entry) == (entry["sampling"] == "random") == (site.kind == "random")
    assert np.array_equal(np.floor(points.clod), points.level - entry["top_level"])
    assert (np.diff(points.clod[np.argsort(points.lod)]) >= 0).all()


def test_the_generated_data_reaches_links_cubes_and_several_slices(site):
    blocks = [block for block, _ in site.blocks]
    assert any(len(block.slices) > 1 for block in blocks)
    if site.kind != "autzen":
        assert len({block.page for block in blocks}) > 1
        assert any(block.summary.cell.z is not None for block in blocks)


def test_summaries_cover_all_points_below_them(site):
    columns = site.entry["columns"]
    for block, start in site.blocks:
        summary = block.summary
        assert summary.points == sum(part.points for below in block.walk() for part in below.slices)
        below = slice(start, start + summary.points)
        assert summary.bounds == box(site.points.world[below])
        assert summary.lods == (site.points.lod[below].min(), site.points.lod[below].max())
        ranges = np.array(summary.ranges + [(0, 0)] * (len(columns) - len(summary.ranges)), np.uint64)
        for column, ends, raw in zip(columns, ranges, site.points.raw[below].T, strict=True):
            values, ends = numbers(raw, column), numbers(ends, column)
            if np.isnan(values).any():
                assert np.isnan(ends).any(), column
            else:
                assert list(ends) == [values.min(), values.max()], column


def test_cells_hold_their_points_and_do_not_overlap(site):
    for block, start in site.blocks:
        cell = block.summary.cell
        corner = [cell.x, cell.y] if cell.z is None else [cell.x, cell.y, cell.z]
        fine = site.points.fine[start : start + block.summary.points, : len(corner)]
        assert (fine >> (52 - cell.level) == np.array(corner, np.uint64)).all()
        assert all(child.summary.cell.level > cell.level for child in block.children)
        assert len({child.summary.cell for child in block.children}) == len(block.children)


def test_blocks_hold_the_points_of_their_level(site):
    for block, start in site.blocks:
        level, own = block.summary.cell.level, sum(part.points for part in block.slices)
        levels = site.points.level[start : start + block.summary.points]
        assert (levels >= level).all()
        if block.children:
            assert (levels[:own] == level).all()
            assert (levels[own:] > level).all()


def test_slices_rise_in_lod(site):
    for block, start in site.blocks:
        assert all(earlier.lods[1] <= later.lods[0] for earlier, later in pairwise(block.slices))
        for part in block.slices:
            lods = site.points.lod[start : start + part.points]
            assert part.lods == (lods.min(), lods.max())
            start += part.points


def test_the_opening_holds_the_first_page_and_the_coarsest_hot_chunks(site):
    opening, root = site.entry["opening"], site.layer.root

    def inside(chunk):
        within = opening["start"] <= chunk.offset <= opening["end"] - chunk.length
        return chunk.pack == opening["pack"] and within

    assert opening["end"] <= (site.folder / "packs" / f"{opening['pack']}.bin").stat().st_size
    assert inside(root.page)
    # A small pack may have no room for the hot chunks.
    if not site.small_packs:
        assert all(inside(part.hot) for block in root.children for part in block.slices)


def even_levels(site):
    points = site.points
    records = np.empty(len(points.lod), f"S{max(source.length for source in site.layer.sources)}")
    for source in site.layer.sources:
        records[points.source == source.id] = as_keys(points.records(source))
    order = np.lexsort((records, priority(points.fine)))
    levels = np.full(len(order), 46)
    for level in range(site.entry["top_level"], 46):
        # The sort is stable, so each voxel starts with its winner.
        voxels = points.fine[order] >> (45 - level)
        grouped = np.lexsort(voxels.T)
        first = np.append(True, np.diff(voxels[grouped], axis=0).any(axis=1))
        winners = order[grouped[first]]
        levels[winners] = np.minimum(levels[winners], level)
        # A point that is alone in its voxel has no bearing on finer levels.
        alone = first & np.append(first[1:], True)
        order = order[grouped[~alone]]
        if not len(order):
            break
    return levels


def random_levels(site):
    top, depth = site.entry["top_level"], site.entry["random_level"] - site.entry["top_level"]
    scaled = priority(site.points.fine).astype(object) * (4 ** (depth + 1) - 1)
    return top + np.argmax([scaled < (4 ** (step + 1) - 1) * 2**64 for step in range(depth + 1)], axis=0)


def test_levels_follow_their_definition(site):
    expected = random_levels(site) if site.kind == "random" else even_levels(site)
    assert np.array_equal(site.points.level, expected)
    if site.kind in ("even", "appended"):
        assert (expected == 46).sum() >= 2500


def test_the_reader_refuses_damage_and_later_versions(clod, scans, tmp_path):
    clod("build", scans[2], "-o", tmp_path / "site")
    layer = Layer(tmp_path / "site")
    hot = next(part.hot for block in layer.root.walk() for part in block.slices)
    pack = layer.site / "packs" / f"{hot.pack}.bin"
    data = bytearray(pack.read_bytes())
    data[hot.offset] ^= 1
    pack.write_bytes(data)
    with pytest.raises(FormatError, match="checksum"):
        layer.points()
    (layer.site / "clod.json").write_text(json.dumps(layer.manifest | {"clod": 2}))
    with pytest.raises(FormatError, match="version 2"):
        Layer(layer.site)
