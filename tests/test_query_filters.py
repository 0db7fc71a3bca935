"""Every filter, alone and in random combinations, against a scan of all points.

The scan works on the stored integers, so it is exact where the points lie on an edge, as many do: they sit
on a coarse lattice, and so do the corners of the shapes.
"""

import itertools
import json
import shutil

import laspy
import numpy as np
import pytest

POINTS = 150_000
STEP = 50  # Between lattice lines, in the stored thousandths.
SIDE = 2000  # Lattice lines along x and y.
ORIGIN = np.array([85_000_123, -30_007, -5_000])
EXTRA = {"id": "u4", "a": "i2", "b": "i4", "c": "u1"}


def decimal(thousandths):
    return f"{int(thousandths) / 1000:.3f}"


class Cloud:
    def __init__(self, clod, folder):
        random = np.random.default_rng(5)
        lattice = random.integers(0, SIDE, (POINTS, 3))
        lattice[:, 2] = lattice[:, 0] // 20 + random.integers(0, 40, POINTS)
        lattice[:6000] = lattice[0]
        self.xyz = ORIGIN + STEP * lattice
        header = laspy.LasHeader(version="1.4", point_format=6)
        header.scales, header.offsets = [0.001] * 3, [80_000, 400_000, 0]
        header.add_extra_dims([laspy.ExtraBytesParams(name, kind) for name, kind in EXTRA.items()])
        las = laspy.LasData(header)
        las.X, las.Y, las.Z = (self.xyz - [80_000_000, 400_000_000, 0]).T
        self.columns = {
            "id": np.arange(POINTS),
            "intensity": random.integers(0, 300, POINTS),
            "classification": np.where(lattice[:, 1] < 700, 2, random.choice([1, 6, 9], POINTS)),
            "gps_time": 1000 + lattice[:, 1] // 4,
            "point_source_id": lattice[:, 0] // 500,
            "a": random.integers(-200, 200, POINTS),
            "b": lattice[:, 0] - lattice[:, 1],
            "c": random.integers(0, 256, POINTS),
        }
        for name, values in self.columns.items():
            las[name] = values
        las.write(folder / "cloud.las")
        self.world = np.column_stack([las.x, las.y, las.z])
        self.clod, self.folder, self.site = clod, folder, folder / "site"
        clod("build", folder / "cloud.las", "-o", self.site)
        table = self.table()
        self.lod = table["clod"][np.argsort(table["id"])]

    def table(self, *filters):
        text = self.clod("query", self.site, *filters, "--columns", "id", "-o", "-").stdout
        assert text.startswith("x,y,z,id,clod\n")
        return np.fromiter(
            (tuple(line.split(",")[3:]) for line in text.splitlines()[1:]),
            dtype=[("id", "i8"), ("clod", "f8")],
        )

    def ids(self, *filters, site=None):
        self.clod("query", site or self.site, *filters, "-o", self.folder / "out.las")
        return np.array(laspy.read(self.folder / "out.las").id)

    def check(self, filters, wanted):
        assert np.array_equal(np.sort(self.ids(*filters)), np.flatnonzero(wanted)), filters
        assert int(self.clod("query", self.site, *filters, "--count").stdout) == wanted.sum(), filters

    def check_lowest(self, filters, scores, count):
        """The answer is `count` points, or all that have a score, and none left out scores lower."""
        ids = self.ids(*filters)
        assert len(set(ids)) == len(ids) == min(count, np.isfinite(scores).sum()), filters
        np.testing.assert_allclose(np.sort(scores[ids]), np.sort(scores)[: len(ids)], rtol=0, atol=1e-9)
        assert int(self.clod("query", self.site, *filters, "--count").stdout) == len(ids)
        return ids

    def stats(self, *arguments):
        self.clod("query", self.site, *arguments, "--stats", self.folder / "stats.json")
        return json.loads((self.folder / "stats.json").read_text())


@pytest.fixture(scope="module")
def cloud(clod, tmp_path_factory):
    return Cloud(clod, tmp_path_factory.mktemp("filters"))


def box(cloud, random):
    corners = np.sort(cloud.xyz[random.integers(0, POINTS, 4)], axis=0)[[0, -1], : random.choice([2, 3])]
    xyz = cloud.xyz[:, : corners.shape[1]]
    inside = ((corners[0] <= xyz) & (xyz <= corners[1])).all(axis=1)
    return ["--box", ",".join(map(decimal, corners.ravel()))], inside


def cross(a, b):
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def ring_test(xy, ring):
    """Which points are inside a ring by the even-odd rule, and which on it."""
    x, y = xy.T.copy()
    inside, on = np.zeros(len(xy), bool), np.zeros(len(xy), bool)
    for a, b in zip(ring, np.roll(ring, -1, axis=0), strict=True):
        side = (b[0] - a[0]) * (y - a[1]) - (b[1] - a[1]) * (x - a[0])
        in_line = np.flatnonzero(side == 0)
        on[in_line] |= ((xy[in_line] - a) * (xy[in_line] - b)).sum(axis=1) <= 0
        inside ^= ((a[1] > y) != (b[1] > y)) & ((side > 0) == (b[1] > a[1]))
    return inside, on


def wkt_path(vertices):
    return "(" + ", ".join(f"{decimal(x)} {decimal(y)}" for x, y in vertices) + ")"


def polygon(cloud, random):
    """One or two stars, which may overlap, each with a hole."""
    parts, wanted = [], np.zeros(POINTS, bool)
    for _ in range(random.integers(1, 3)):
        centre, angles = (
            random.integers(10, 30, 2),
            np.linspace(0, 2 * np.pi, random.integers(5, 12), endpoint=False),
        )
        rays = np.column_stack([np.cos(angles), np.sin(angles)])
        rings = [
            centre + np.rint(rays * random.uniform(*radii, (len(rays), 1))) for radii in [(10, 25), (2, 6)]
        ]
        rings = [ORIGIN[:2] + 50 * STEP * ring.astype(int) for ring in rings]
        (outer, on_outer), (hole, on_hole) = (ring_test(cloud.xyz[:, :2], ring) for ring in rings)
        assert on_outer.any() or on_hole.any()
        wanted |= (outer ^ hole) | on_outer | on_hole
        parts.append([np.vstack([ring, ring[:1]]) for ring in rings])
    if random.random() < 0.5:
        text = (
            "MULTIPOLYGON (" + ", ".join("(" + ", ".join(map(wkt_path, part)) + ")" for part in parts) + ")"
        )
    else:
        coordinates = [[(ring / 1000).tolist() for ring in part] for part in parts]
        text = json.dumps({"type": "MultiPolygon", "coordinates": coordinates})
    return ["--polygon", text], wanted


def exclusion(cloud, random):
    (_, text), inside = polygon(cloud, random)
    return ["--exclude-polygon", text], ~inside


def corridor(cloud, random):
    # Along these directions, the sides of the corridor pass through points of the lattice.
    legs = random.choice([[3, 4], [4, -3], [1, 0], [0, 1]], 3) * random.integers(50, 250, (3, 1))
    line, radius = np.cumsum([random.integers(0, 900, 2), *legs], axis=0), random.choice([1, 5, 60, 500])
    xy, wanted = (cloud.xyz - ORIGIN)[:, :2] // STEP, np.zeros(POINTS, bool)
    for a, b in itertools.pairwise(line):
        along, squared = (xy - a) @ (b - a), (b - a) @ (b - a)
        wanted |= (along >= 0) & (along <= squared) & (cross(b - a, xy - a) ** 2 <= radius**2 * squared)
        wanted |= (((xy - a) ** 2).sum(axis=1) <= radius**2) | (((xy - b) ** 2).sum(axis=1) <= radius**2)
    text = "LINESTRING " + wkt_path(ORIGIN[:2] + STEP * line)
    return ["--corridor", text, "--width", decimal(2 * radius * STEP)], wanted


def polytope(cloud, random, dimensions=None):
    """Faces with decimal factors, each through one of the points."""
    thousandths = dict(zip("xyz", cloud.xyz.T, strict=True))
    thousandths |= {name: 1000 * values for name, values in cloud.columns.items() if name != "id"}
    relations = {
        "<=": np.less_equal,
        "<": np.less,
        ">=": np.greater_equal,
        ">": np.greater,
        "!=": np.not_equal,
    }
    faces, wanted = [], np.ones(POINTS, bool)
    for _ in range(random.integers(1, 4)):
        names = random.choice(list(thousandths), dimensions or random.integers(1, 5), replace=False)
        tenths = random.choice([-20, -10, -3, 1, 5, 10], len(names))
        total = sum(factor * thousandths[name] for factor, name in zip(tenths, names, strict=True))
        sign, limit = random.choice(list(relations)), total[random.integers(POINTS)]
        wanted &= relations[sign](total, limit)
        terms = " + ".join(f"{factor / 10}*{name}" for factor, name in zip(tenths, names, strict=True))
        faces.append(f"{terms} {sign} {limit / 10_000:.4f}")
    return ["--where", " and ".join(faces)], wanted


def ten_dimensions(cloud, random):
    return polytope(cloud, random, dimensions=10)


def membership(cloud, random):
    name = random.choice(["classification", "point_source_id", "c"])
    values, negated = random.choice(cloud.columns[name], 2), random.random() < 0.5
    text = f"{name} {'not in' if negated else 'in'} ({values[0]}, {values[1]})"
    return ["--where", text], np.isin(cloud.columns[name], values) != negated


def level(cloud, random):
    limit = float(random.choice(cloud.lod))
    return ["--lod", limit], cloud.lod <= limit


def slanted_level(cloud, random):
    limit = random.uniform(-20, 30)
    return ["--where", f"y - 20*clod <= {limit}"], cloud.world[:, 1] - 20 * cloud.lod <= limit


SHAPES = [box, polygon, exclusion, corridor, polytope, ten_dimensions, membership, level, slanted_level]


def combination(cloud, random, most):
    filters, wanted = [], np.ones(POINTS, bool)
    for shape in random.choice(SHAPES, random.integers(0, most + 1), replace=False):
        arguments, inside = shape(cloud, random)
        filters, wanted = filters + arguments, wanted & inside
    return filters, wanted


@pytest.mark.parametrize("shape", SHAPES)
def test_each_filter_equals_a_scan(cloud, shape):
    random = np.random.default_rng(SHAPES.index(shape))
    for _ in range(5):
        cloud.check(*shape(cloud, random))


def test_combinations_equal_a_scan(cloud):
    random = np.random.default_rng(20)
    for _ in range(20):
        cloud.check(*combination(cloud, random, most=4))


def clause(cloud, random, depth):
    """Conditions with only the brackets that they need, the points that pass, and how tightly they bind."""
    if depth == 0:
        (_, text), wanted = random.choice([polytope, membership, slanted_level])(cloud, random)
        return text, wanted, 1 if " and " in text else 2
    binding = random.integers(3)
    parts = [clause(cloud, random, depth - 1 - (depth > 1) * random.integers(2)) for _ in range(2)]
    texts = [text if inner >= binding else f"({text})" for text, _, inner in parts]
    (_, one, _), (_, other, _) = parts
    if binding == 2:
        return f"not {texts[0]}", ~one, binding
    return [" or ", " and "][binding].join(texts), [one | other, one & other][binding], binding


def test_or_and_not_equal_a_scan(cloud):
    random, telling = np.random.default_rng(21), 0
    for _ in range(30):
        text, wanted, _ = clause(cloud, random, depth=3)
        cloud.check(["--where", text], wanted)
        telling += 0 < wanted.sum() < POINTS and " or " in text and "not " in text
    assert telling >= 8


def test_or_and_not_read_only_what_their_branches_need(cloud):
    for text, count in [
        ("gps_time > 5000 or x < 0", 0),
        ("not (c <= 255 and x > 0)", 0),
        ("c == 7 or not x < 0", POINTS),
    ]:
        found = cloud.stats("--count", "--where", text)
        assert (found["points"], found["points_read"]) == (count, 0), text
    corners = ["x < 85010 and y < -20", "not (x < 85090 or y < 60)"]
    *each, both = (cloud.stats("--count", "--where", it) for it in [*corners, " or ".join(corners)])
    assert both["points"] == sum(it["points"] for it in each) > 0
    assert both["points_read"] <= sum(it["points_read"] for it in each)
    assert both["points_read"] < 0.75 * POINTS


def test_an_edge_may_also_be_the_double_that_laspy_computes(cloud):
    inexact = np.flatnonzero((cloud.world != cloud.xyz / 1000).any(axis=1))
    for index in inexact[-5:]:
        corner = ",".join(map(repr, cloud.world[index].tolist()))
        cloud.check(["--box", f"{corner},{corner}"], (cloud.xyz == cloud.xyz[index]).all(axis=1))


@pytest.mark.parametrize("count", [0, 1, 1000, 40_000, POINTS - 3000, POINTS + 1])
def test_max_points_keeps_the_lowest_lods(cloud, count):
    random = np.random.default_rng(count)
    for most in [0, 2, 2]:
        filters, wanted = combination(cloud, random, most)
        cloud.check_lowest([*filters, "--max-points", count], np.where(wanted, cloud.lod, np.inf), count)


@pytest.mark.parametrize("count", [1, 100, 7000])
def test_neighbours_come_nearest_first(cloud, count):
    random = np.random.default_rng(count)
    for centre in [cloud.world[0], cloud.world[-1] + 0.013, cloud.world[-2] + [500, -300, 90]]:
        filters, wanted = combination(cloud, random, most=1)
        distances = np.where(wanted, np.linalg.norm(cloud.world - centre, axis=1), np.inf)
        ids = cloud.check_lowest(
            [*filters, "--near", ",".join(map(str, centre)), "-k", count], distances, count
        )
        assert (np.diff(distances[ids]) >= -1e-9).all()


def test_neighbours_are_sought_within_the_sample(cloud):
    sampled, centre = cloud.lod <= np.sort(cloud.lod)[4999], cloud.world[-1]
    distances = np.where(sampled, np.linalg.norm(cloud.world - centre, axis=1), np.inf)
    cloud.check_lowest(["--max-points", 5000, "--near", ",".join(map(str, centre)), "-k", 50], distances, 50)


@pytest.mark.parametrize("seed", range(4))
def test_a_perspective_selection_follows_the_rule_of_the_viewer(cloud, seed):
    random = np.random.default_rng(seed)
    eye, target = cloud.world[-1 - seed] + random.uniform(5, 30, 3), cloud.world[-10 - seed]
    fov, count = random.integers(30, 90), random.choice([500, 20_000])
    forward = (target - eye) / np.linalg.norm(target - eye)
    right = np.cross(forward, [0, 0, 1]) / np.linalg.norm(forward[:2])
    across, upward, depth = ((cloud.world - eye) @ np.array([right, np.cross(right, forward), forward]).T).T
    reach = depth * np.tan(np.radians(fov / 2))
    filters, wanted = combination(cloud, random, most=1)
    seen = wanted & (abs(upward) <= reach) & (abs(across) <= reach * 16 / 9)
    ranks = np.where(seen, cloud.lod + np.log2(np.linalg.norm(cloud.world - eye, axis=1)), np.inf)
    view = ["--eye", ",".join(map(str, eye)), "--target", ",".join(map(str, target)), "--fov", fov]
    cloud.check_lowest([*filters, *view, "--max-points", count], ranks, count)


@pytest.mark.parametrize("spacing", [1.5, 3, 8])
def test_spacing_gives_about_a_point_for_each_square(cloud, spacing):
    ids = cloud.ids("--spacing", spacing)
    assert cloud.lod[ids].max() < np.delete(cloud.lod, ids).min()
    # The cloud is a slab, which the top voxels cut into several layers.
    assert 0.7 < len(ids) / (SIDE * STEP / 1000 / spacing) ** 2 < 3


def test_only_what_is_needed_is_read(cloud):
    everything = cloud.stats("-o", cloud.folder / "out.las")
    assert everything["points"] == everything["points_read"] == POINTS
    assert cloud.stats("--count", "--where", "c <= 255 and x > 0")["points_read"] == 0
    assert cloud.stats("--count", "--where", "gps_time > 5000")["points_read"] == 0
    assert cloud.stats("--count", "--box", "85000,-30,85010,-20")["points_read"] < POINTS / 2
    hot, one_more = (cloud.stats("--count", "--where", f"{name} < 100") for name in ["intensity", "c"])
    assert hot["bytes_read"] < one_more["bytes_read"] < 0.8 * everything["bytes_read"]


@pytest.mark.parametrize("directives", ["", "max_ranges 0;"])
def test_a_url_answers_like_a_folder(cloud, nginx, directives):
    filters, _ = polygon(cloud, np.random.default_rng(1))
    assert np.array_equal(cloud.ids(*filters, site=nginx(cloud.site, directives)), cloud.ids(*filters))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (
            ["--where", "z < 5 and clasification == 2"],
            "`classification`?\n  z < 5 and clasification == 2\n" + " " * 12 + "^" * 13,
        ),
        (["--where", "(" * 40 + "z" + ")" * 40 + " < 1"], "at most 32 deep"),
        (["--polygon", "POLYGON ((0 0, 1 1, 1 x))"], "expected a number"),
        (["--polygon", "LINESTRING (0 0, 1 1)"], "no POLYGON"),
        (["--box", "1,2,3"], "3 numbers"),
        (["--box", "5,0,1,1"], "low corner first"),
        (["--layer", "nowhere"], "no layer `nowhere`"),
        (["--near", "0,0,0", "-k", "2000000"], "the limit is 1000000"),
        (["--eye", "1,2,3", "--target", "1,2,3"], "other than itself"),
    ],
)
def test_a_mistake_is_wrong_usage_and_says_where(cloud, arguments, message):
    assert message in cloud.clod("query", cloud.site, "--count", *arguments, status=2).stderr


def test_a_region_that_misses_the_data_gives_its_bounds(cloud):
    done = cloud.clod("query", cloud.site, "--box", "-5,-5,5,5", "--count")
    assert done.stdout == "0\n"
    assert "misses the data" in done.stderr
    assert "x 85000.123 to 85100.073" in done.stderr


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_shape_may_be_a_file_as_editors_save_it(cloud, tmp_path, encoding):
    (_, text), wanted = polygon(cloud, np.random.default_rng(3))
    (tmp_path / "area (1).txt").write_text(text + "\r\n", encoding=encoding)
    cloud.check(["--polygon", tmp_path / "area (1).txt"], wanted)


@pytest.mark.parametrize("output", [["out.laz"], ["out.copc.laz"], ["out.csv"], ["tiles", "--split", "20"]])
def test_a_failed_query_leaves_nothing(cloud, tmp_path, output):
    site = shutil.copytree(cloud.site, tmp_path / "site")
    pack = max(site.glob("packs/*"), key=lambda path: path.stat().st_size)
    damaged = bytearray(pack.read_bytes())
    damaged[len(damaged) // 2] ^= 1
    pack.write_bytes(damaged)
    assert pack.name in cloud.clod("query", site, "-o", *output, cwd=tmp_path, status=1).stderr
    assert list(tmp_path.iterdir()) == [site]
