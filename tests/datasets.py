"""Makes other programs' datasets: with PDAL and Entwine, and with small writers from the formats' specs.

`python tests/datasets.py DIR` writes one of each kind from one cloud, which it keeps as DIR/source.las, and
prints the entry file of each kind as JSON.
"""

import copy
import functools
import io
import json
import shutil
import struct
import subprocess
import sys
from pathlib import Path

import laspy
import lazrs
import numpy as np
import pyproj
from harness import environment, program
from readers import read_ply

# The cube of the octrees that are written here. It lies on the grid, as does the middle of each of its nodes.
CORNER, SIDE, SCALE = np.array([85_000.0, 446_000.0, -16.0]), 256.0, 0.001
EPSG = 28992
ROOT = (0, 0, 0, 0)
COLOURS = ("red", "green", "blue")


def make_cloud(count, seed=0):
    """200 × 200 m of rolling ground in point format 7. Each point has its own `gps_time`, in rising order."""
    random = np.random.default_rng(seed)
    header = laspy.LasHeader(version="1.4", point_format=7)
    header.scales, header.offsets = [SCALE] * 3, [85_000, 446_000, 0]
    header.global_encoding.gps_time_type = laspy.header.GpsTimeType.STANDARD
    header.add_extra_dim(laspy.ExtraBytesParams("Echo", "f4"))
    header.add_crs(pyproj.CRS.from_epsg(EPSG))
    cloud = laspy.LasData(header)
    x, y = random.uniform(0, 200, (2, count))
    cloud.x, cloud.y, cloud.z = x + CORNER[0], y + CORNER[1], 5 * np.sin(x / 20) + 3 * np.cos(y / 15)
    for name in ("intensity", *COLOURS, "point_source_id"):
        cloud[name] = random.integers(20_000, 65_536, count)
    for name in ("scan_direction_flag", "edge_of_flight_line", "synthetic", "key_point", "overlap"):
        cloud[name] = random.integers(0, 2, count)
    cloud.return_number, cloud.number_of_returns = np.sort(random.integers(1, 6, (2, count)), axis=0)
    cloud.classification = random.choice([1, 2, 6], count)
    cloud.scanner_channel = random.integers(0, 4, count)
    cloud.user_data = random.integers(0, 256, count)
    cloud.scan_angle = random.integers(-5000, 5000, count)
    cloud.gps_time = 3e8 + np.arange(count) / 64
    cloud.Echo = random.normal(size=count).astype("f4")
    cloud.update_header()
    return cloud


def part_of(cloud, rows):
    part = laspy.LasData(copy.deepcopy(cloud.header), cloud.points[rows].copy())
    part.update_header()
    return part


def put(path, content):
    """Writes bytes, or else JSON, and returns the path."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else json.dumps(content).encode())
    return path


# Octrees. A node's key is (level, x, y, z).


def octree(cloud, depth=3):
    """The rows of each node, by its key. A level has about three times the points of the one above."""
    shares = 3.0 ** np.arange(depth + 1)
    levels = np.random.default_rng(1).choice(depth + 1, len(cloud), p=shares / shares.sum())
    cells = ((cloud.xyz - CORNER) / SIDE * 2.0 ** levels[:, None]).astype(int)
    keys, owners = np.unique(np.column_stack([levels, cells]), axis=0, return_inverse=True)
    nodes = {tuple(key): np.flatnonzero(owners == at) for at, key in enumerate(keys.tolist())}
    above = {ancestor(key, level) for key in nodes for level in range(key[0])}
    return dict(sorted((dict.fromkeys(above, np.arange(0)) | nodes).items()))


def ancestor(key, level):
    return (level, *(index >> (key[0] - level) for index in key[1:]))


def children(key):
    """In Potree's order."""
    return [
        (key[0] + 1, *(2 * key[1 + axis] + (at >> (2 - axis) & 1) for axis in range(3))) for at in range(8)
    ]


def child_mask(nodes, key):
    return sum(1 << at for at, child in enumerate(children(key)) if child in nodes)


def page_of(nodes, top, step):
    """The keys from `top` to `step` levels below it, breadth first, and whether each links to a page."""
    keys = [top]
    for key in keys:
        keys += [child for child in children(key) if child in nodes and key[0] < top[0] + step]
    return [(key, key[0] == top[0] + step and child_mask(nodes, key) > 0) for key in keys]


def page_tops(nodes, step):
    """The first node of each page, the deepest first."""
    return [key for key in reversed(nodes) if key == ROOT or (key[0] % step == 0 and child_mask(nodes, key))]


def dashed(key):
    return "-".join(map(str, key))


def potree_name(key):
    digits = (children(ancestor(key, level)).index(ancestor(key, level + 1)) for level in range(key[0]))
    return "r" + "".join(map(str, digits))


def corner_of(key):
    return CORNER + np.array(key[1:]) * SIDE / 2 ** key[0]


def packed(fields):
    """Records from a list of arrays."""
    return np.hstack([bytes_of(field) for field in fields]).tobytes()


def bytes_of(field):
    return np.ascontiguousarray(field).view("u1").reshape(len(field), field[:1].nbytes)


# COPC


def vlr(user, record, content):
    return struct.pack("<H16sHH32s", 0, user, record, len(content), b"") + content


def write_copc(path, cloud, depth=3, step=2, hole=0):
    """A COPC file with a page for every `step` levels, and a sparse `hole` of bytes after the root."""
    nodes, point_format = octree(cloud, depth), cloud.point_format
    laz = lazrs.LazVlr.new_for_compression(point_format.id, point_format.num_extra_bytes, True)
    fixed = lazrs.LazVlr.new_for_compression(point_format.id, point_format.num_extra_bytes)
    cloud.write(plain := io.BytesIO(), do_compress=False)
    head = bytearray(plain.getvalue()[: struct.unpack_from("<I", plain.getvalue(), 96)[0]])
    head[375:375] = vlr(b"copc", 1, bytes(160)) + vlr(b"laszip encoded", 22204, laz.record_data())
    struct.pack_into("<IIB", head, 96, len(head), head[100] + 2, point_format.id | 128)

    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        file.seek(len(head) + 8)
        entries = dict.fromkeys(nodes, (0, 0, 0))
        for key, rows in nodes.items():
            if len(rows):
                stream = bytes(lazrs.compress_points(fixed, cloud.points.array[rows].tobytes(), False))
                chunk = stream[8 : int.from_bytes(stream[:8], "little")]
                entries[key] = (file.tell(), len(chunk), len(rows))
                file.write(chunk)
            file.seek(hole if key == ROOT else 0, io.SEEK_CUR)
        head += struct.pack("<Q", file.tell())
        lazrs.write_chunk_table(file, [(count, size) for _, size, count in entries.values() if count], laz)

        evlr, pages, links = file.tell(), b"", {}
        for top in page_tops(nodes, step):
            page = b"".join(
                struct.pack("<4iQii", *key, *((*links[key], -1) if is_link else entries[key]))
                for key, is_link in page_of(nodes, top, step)
            )
            links[top] = (evlr + 60 + len(pages), len(page))
            pages += page
        file.write(struct.pack("<H16sHQ32s", 0, b"copc", 1000, len(pages), b"") + pages)

        cube, times = (*(CORNER + SIDE / 2), SIDE / 2, SIDE / 24), cloud.gps_time
        struct.pack_into("<QI", head, 235, evlr, 1)
        struct.pack_into("<5d2Q2d", head, 429, *cube, *links[ROOT], times.min(), times.max())
        file.seek(0)
        file.write(head)
    return path


def copc_entries(path):
    """(key, offset, size, count, place of the entry) of all entries in the hierarchy. A link counts -1."""
    entries = []
    with path.open("rb") as file:
        pages = [struct.unpack_from("<2Q", file.read(589), 469)]
        for start, size in pages:
            file.seek(start)
            for at, entry in enumerate(struct.iter_unpack("<4iQii", file.read(size))):
                entries.append((entry[:4], *entry[4:], start + 32 * at))
                pages += [entry[4:6]] if entry[6] < 0 else []
    return entries


def run_peer(name, *arguments):
    """Runs another program, whose PROJ must not look for grids on the web."""
    command, env = [program(name), *map(str, arguments)], environment({"PROJ_NETWORK": "OFF"})
    done = subprocess.run(command, env=env, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stdout + done.stderr


def run_pdal(path, source):
    path.parent.mkdir(parents=True, exist_ok=True)
    run_peer("pdal", "translate", source, path, "--writers.copc.forward=all", "--writers.copc.extra_dims=all")
    return path


# EPT


def run_entwine(folder, source, data_type, *options):
    """An EPT dataset of small nodes, with linked hierarchy pages."""
    shape = ["--span", 16, "--maxNodeSize", 500, "--minNodeSize", 100, "--hierarchyStep", 2]
    # Without --deep, Entwine cannot open a file with extra bytes.
    options = ["--dataType", data_type, "--deep", "--force", "--progress", 0, *shape, *options]
    run_peer("entwine", "build", "-i", source, "-o", folder, *options)
    return folder / "ept.json"


def as_zstandard(entry):
    """Compresses a binary EPT dataset in place, which conda-forge's Entwine is built without."""
    nodes = [path.rename(path.with_suffix("")) for path in list(entry.parent.glob("ept-data/*.bin"))]
    run_peer("zstd", "-q", "--rm", *nodes)
    return put(entry, json.loads(entry.read_text()) | {"dataType": "zstandard"})


# Potree

POTREE2_FIELDS = {
    "intensity": "intensity",
    "return number": "return_number",
    "number of returns": "number_of_returns",
    "classification": "classification",
    "user data": "user_data",
    "scan angle": "scan_angle",
    "point source id": "point_source_id",
    "gps-time": "gps_time",
    "Echo": "Echo",
}


def colours_of(cloud):
    return np.column_stack([cloud[name] for name in COLOURS])


def morton(triples):
    """The low 16 bits of three columns, interleaved."""
    triples = triples.astype("u8")
    return sum((triples[:, axis] >> bit & 1) << (3 * bit + axis) for axis in range(3) for bit in range(16))


def stored_brotli(data):
    """A Brotli stream of blocks that are not compressed (RFC 7932, section 9.2)."""
    stream = b""
    for start in range(0, len(data), 65_536):
        block = data[start : start + 65_536]
        # The stream's first bit gives the size of its window.
        stream += (((len(block) - 1) << 3 | 1 << 19) << (start == 0)).to_bytes(3, "little") + block
    return stream + b"\3"


def write_potree2(folder, cloud, encoding="DEFAULT", depth=3, step=2):
    """Potree 2, with a chunk of the hierarchy for every `step` levels."""
    fields = {"position": np.round((cloud.xyz - CORNER) / SCALE).astype("i4")}
    fields |= {name: np.array(cloud[ours]) for name, ours in POTREE2_FIELDS.items()}
    fields["rgb"] = colours_of(cloud)
    position, *others, rgb = fields.values()
    by_column = [np.column_stack([morton(position >> 16), morton(position)]), *others, morton(rgb)]

    nodes, points, places = octree(cloud, depth), b"", {}
    for key, rows in nodes.items():
        if encoding == "BROTLI" and len(rows):
            content = stored_brotli(b"".join(column[rows].tobytes() for column in by_column))
        else:
            content = packed([field[rows] for field in fields.values()])
        places[key] = (len(points), len(content))
        points += content

    pages = {top: page_of(nodes, top, step) for top in reversed(page_tops(nodes, step))}
    sizes = [22 * len(page) for page in pages.values()]
    chunks = {top: (sum(sizes[:at]), sizes[at]) for at, top in enumerate(pages)}
    hierarchy = b""
    for key, is_proxy in (entry for page in pages.values() for entry in page):
        mask = child_mask(nodes, key)
        kind, place = (2, chunks[key]) if is_proxy else (int(mask == 0), places[key])
        hierarchy += struct.pack("<BBIQQ", kind, mask, len(nodes[key]), *place)

    def describe(name, values):
        table = cloud.xyz if name == "position" else values.reshape(len(values), -1)
        count, kind = table.shape[1], values.dtype.name
        return {
            "name": name,
            "description": "",
            "size": count * values.itemsize,
            "numElements": count,
            "elementSize": values.itemsize,
            "type": {"float32": "float", "float64": "double"}.get(kind, kind),
            "min": table.min(0).tolist(),
            "max": table.max(0).tolist(),
        }

    put(folder / "octree.bin", points)
    put(folder / "hierarchy.bin", hierarchy)
    metadata = {
        "version": "2.0",
        "name": "hills",
        "description": "",
        "points": len(cloud),
        "projection": pyproj.CRS.from_epsg(EPSG).to_wkt("WKT1_GDAL"),
        "hierarchy": {"firstChunkSize": sizes[0], "stepSize": step, "depth": depth},
        "offset": CORNER.tolist(),
        "scale": [SCALE] * 3,
        "spacing": SIDE / 24,
        "boundingBox": {"min": CORNER.tolist(), "max": (CORNER + SIDE).tolist()},
        "encoding": encoding,
        "attributes": [describe(*field) for field in fields.items()],
    }
    return put(folder / "metadata.json", metadata)


def write_potree1(folder, cloud, depth=3, step=2):
    """Potree 1.7 in BIN, with a sub-folder and a .hrc file for every `step` levels."""

    def path_of(key, suffix):
        name = potree_name(key)
        parts = (name[1 + at * step :][:step] for at in range(key[0] // step))
        return folder.joinpath("data/r", *parts, name + suffix)

    def box(low, high):
        return dict(zip(["lx", "ly", "lz", "ux", "uy", "uz"], [*low, *high], strict=True))

    nodes, xyz = octree(cloud, depth), cloud.xyz
    rgba = np.column_stack([colours_of(cloud) >> 8, np.full(len(cloud), 255)]).astype("u1")
    for key, rows in nodes.items():
        position = np.round((xyz[rows] - corner_of(key)) / SCALE).astype("u4")
        fields = [position, rgba[rows], cloud.intensity[rows], cloud.classification[rows]]
        put(path_of(key, ".bin"), packed(fields))
    for top in page_tops(nodes, step):
        entries = [(child_mask(nodes, key), len(nodes[key])) for key, _ in page_of(nodes, top, step)]
        put(path_of(top, ".hrc"), b"".join(struct.pack("<BI", *entry) for entry in entries))
    description = {
        "version": "1.7",
        "octreeDir": "data",
        "projection": "",
        "points": len(cloud),
        "boundingBox": box(CORNER, CORNER + SIDE),
        "tightBoundingBox": box(xyz.min(0), xyz.max(0)),
        "pointAttributes": ["POSITION_CARTESIAN", "COLOR_PACKED", "INTENSITY", "CLASSIFICATION"],
        "spacing": SIDE / 24,
        "scale": SCALE,
        "hierarchyStepSize": step,
    }
    return put(folder / "cloud.js", description)


# Catalogues


def quarters(cloud):
    """The four tiles of 100 m, by name: `sw`, `se`, `nw` and `ne`."""
    east, north = (cloud.xyz[:, :2] >= CORNER[:2] + 100).T
    tiles = {"sw": ~north & ~east, "se": ~north & east, "nw": north & ~east, "ne": north & east}
    return {name: part_of(cloud, np.flatnonzero(inside)) for name, inside in tiles.items()}


@functools.cache
def to_degrees(epsg):
    return pyproj.Transformer.from_crs(epsg, 4326, always_xy=True)


def schema_of(cloud):
    """The fields under PDAL's names and types."""
    names = {"scan_angle": "ScanAngleRank", "scanner_channel": "ScanChannel", "nir": "Infrared"}
    schema = []
    for name, values in las_columns(part_of(cloud, [0])).items():
        kind = np.dtype("f4") if name == "scan_angle" else values.dtype
        word = {"f": "floating", "i": "signed", "u": "unsigned"}[kind.kind]
        schema.append(
            {"name": names.get(name, name.title().replace("_", "")), "size": kind.itemsize, "type": word}
        )
    return schema


def stac_item(href, cloud, epsg=EPSG):
    """An item as `pdal_wrench build_vpc` writes it."""
    low, high = cloud.xyz.min(0).tolist(), cloud.xyz.max(0).tolist()
    west, south, east, north = to_degrees(epsg).transform_bounds(*low[:2], *high[:2])
    ring = [[west, south], [east, south], [east, north], [west, north], [west, south]]
    return {
        "type": "Feature",
        "stac_version": "1.0.0",
        "stac_extensions": [
            "https://stac-extensions.github.io/pointcloud/v1.0.0/schema.json",
            "https://stac-extensions.github.io/projection/v1.1.0/schema.json",
        ],
        "id": Path(href).name.partition(".")[0],
        "geometry": {"type": "Polygon", "coordinates": [ring]},
        "bbox": [west, south, low[2], east, north, high[2]],
        "properties": {
            "datetime": "2020-01-01T00:00:00Z",
            "pc:count": len(cloud),
            "pc:encoding": "?",
            "pc:schemas": schema_of(cloud),
            "pc:type": "lidar",
            "proj:bbox": [*low, *high],
            "proj:wkt2": pyproj.CRS.from_epsg(epsg).to_wkt(),
        },
        "links": [],
        "assets": {"data": {"href": href, "roles": ["data"]}},
    }


def collection(items, following=None):
    links = [{"rel": "next", "type": "application/geo+json", "href": following}] if following else []
    return {"type": "FeatureCollection", "features": items, "links": links}


def write_catalogue(path, tiles):
    """A catalogue of COPC files in `tiles/`, from clouds by name."""
    for name, tile in tiles.items():
        write_copc(path.parent / f"tiles/{name}.copc.laz", tile, depth=2)
    return put(path, collection([stac_item(f"./tiles/{name}.copc.laz", it) for name, it in tiles.items()]))


def write_stac(path, cloud):
    """Two pages of items as a STAC API may give them: an EPSG code, no schema, and a thumbnail first."""
    items = json.loads(write_catalogue(path, quarters(cloud)).read_text())["features"]
    for item in items:
        del item["properties"]["proj:wkt2"], item["properties"]["pc:schemas"]
        item["properties"]["proj:epsg"] = EPSG
        points = item["assets"]["data"] | {"type": "application/vnd.laszip+copc"}
        thumbnail = {"href": "thumbnail.png", "type": "image/png", "roles": ["thumbnail"]}
        item["assets"] = {"browse": thumbnail, "points": points}
    put(path.with_name("more.json"), collection(items[2:]))
    return put(path, collection(items[:2], "more.json"))


# Each is given a folder, the cloud, and the cloud's file.
MAKERS = {
    "copc": lambda folder, cloud, _: write_copc(folder / "hills.copc.laz", cloud),
    "copc_pdal": lambda folder, _, source: run_pdal(folder / "hills.copc.laz", source),
    "ept_laszip": lambda folder, _, source: run_entwine(folder, source, "laszip", "--laz_14"),
    "ept_binary": lambda folder, _, source: run_entwine(folder, source, "binary"),
    "ept_zstandard": lambda folder, _, source: as_zstandard(run_entwine(folder, source, "binary")),
    "potree2": lambda folder, cloud, _: write_potree2(folder, cloud),
    "potree2_brotli": lambda folder, cloud, _: write_potree2(folder, cloud, "BROTLI"),
    "potree1": lambda folder, cloud, _: write_potree1(folder, cloud),
    "vpc": lambda folder, cloud, _: write_catalogue(folder / "hills.vpc", quarters(cloud)),
    "stac": lambda folder, cloud, _: write_stac(folder / "items.json", cloud),
}


class Datasets(dict):
    """The entry file of each kind of dataset of one cloud. Each is made in a sub-folder on first use."""

    def __init__(self, folder, count=24_000):
        self.folder, self.cloud, self.source = folder, make_cloud(count), folder / "source.las"
        folder.mkdir(parents=True, exist_ok=True)
        self.cloud.write(self.source)

    def __missing__(self, kind):
        return self.setdefault(kind, MAKERS[kind](self.folder / kind, self.cloud, self.source))

    def columns(self, kind):
        """The columns of the cloud that a kind of dataset holds."""
        columns = las_columns(self.cloud)
        if kind.startswith("ept"):
            return columns | {"OriginId": np.zeros(len(self.cloud))}
        if kind.startswith("potree2"):
            return {name: columns[name] for name in [*"xyz", *COLOURS, *POTREE2_FIELDS.values()]}
        if kind == "potree1":
            kept = {name: columns[name] for name in [*"xyz", "intensity", "classification"]}
            return kept | {name: columns[name] >> 8 for name in COLOURS}
        return columns

    def copy(self, kind, folder):
        """The entry file of a copy, to change."""
        return shutil.copytree(self[kind].parent, folder / kind) / self[kind].name


datasets_in = functools.cache(Datasets)


def datasets_of_run(tmp_path_factory):
    """Those that the tests of one process share."""
    return datasets_in(tmp_path_factory.getbasetemp() / "datasets", 12_000)


# Points as dictionaries of columns


def las_columns(*clouds):
    names = [*"xyz", *list(clouds[0].point_format.dimension_names)[3:]]
    return {name: np.concatenate([np.array(cloud[name]) for cloud in clouds]) for name in names}


def queried(clod, dataset, folder, *filters):
    clod("query", dataset, *filters, "-o", folder / "points.ply")
    points = read_ply(folder / "points.ply")
    return {name: points[name] for name in points.dtype.names}


def rows_of(columns, rows):
    return {name: values[rows] for name, values in columns.items()}


def assert_same_points(found, expected):
    """In any order. A further column must say nothing: it has one value."""
    assert not set(expected) - set(found)
    assert len(found["x"]) == len(expected["x"]) > 0

    def in_order(columns):
        def mixed(names):
            key = np.uint64(0)
            for name in names:
                steps = np.floor(np.nan_to_num(columns[name].astype(float)) * 1e4 + 0.137).astype("i8")
                key = (key + steps.view("u8")) * np.uint64(0x9E3779B97F4A7C15)
            return key

        return np.argsort(mixed("xyz") >> 16 << 16 | mixed(expected) >> 48)

    ours, theirs = in_order(found), in_order(expected)
    for name in expected:
        np.testing.assert_allclose(found[name][ours], expected[name][theirs], 0, 1e-6, err_msg=name)
    assert not [name for name in set(found) - {*expected, "clod"} if np.ptp(found[name])]


if __name__ == "__main__":
    datasets = Datasets(Path(sys.argv[1]).resolve())
    print(json.dumps({kind: str(datasets[kind]) for kind in MAKERS}, indent=2))
