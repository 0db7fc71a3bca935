"""Polygons and lines with many vertices select what a test against every edge does."""

import itertools

import laspy
import numpy as np
import pytest
from clouds import make_las

# Everything lies on a lattice of millimetres, so that the scan is exact and many points lie on edges.
SIDE, COUNT, VERTICES = 400, 6000, 600
CORNER = np.array([500_000_000, 5_400_000_000])


def around(radii, turns=1):
    angles = np.linspace(0, 2 * np.pi * turns, len(radii), endpoint=False)
    return SIDE / 2 * (1 + radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)]))


def comb(_):
    across, up = np.arange(VERTICES) * 0.5, np.arange(VERTICES) % 2 * 300
    return [[np.column_stack([across + up / 3, up + across / 4])]]


def squares(random):
    """In no order, overlapping, and each with a hole."""
    square = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
    return [[centre + 15 * square, centre + 6 * square] for centre in random.integers(0, SIDE, (80, 2))]


# Each gives parts, which are lists of rings.
SHAPES = {
    "star": lambda random: [[around(random.uniform(0.02, 1.1, VERTICES))]],
    "spiral": lambda _: [[around(np.linspace(0, 1, VERTICES), turns=9)]],
    "scribble": lambda random: [[random.integers(0, SIDE, (60, 2))]],
    "sieve": lambda random: [[around(np.ones(50)), *(hole for _, hole in squares(random))]],
    "comb": comb,
    "squares": squares,
}


@pytest.fixture(scope="module")
def cloud(clod, tmp_path_factory):
    folder, xy = tmp_path_factory.mktemp("shapes"), np.random.default_rng(0).integers(0, SIDE, (COUNT, 2))
    make_las(np.column_stack([xy + CORNER, np.zeros(COUNT)]) / 1000).write(folder / "in.las")
    clod("build", folder / "in.las", "-o", folder / "site")
    return folder / "site", xy


def scan(xy, path, radius):
    """Whether each point is inside by the even-odd rule, and whether it is within the radius of the path."""
    odd, near = np.zeros(len(xy), bool), np.zeros(len(xy), bool)
    for a, b in itertools.pairwise(path):
        (x, y), (dx, dy) = (xy - a).T, b - a
        side, along, squared = dx * y - dy * x, dx * x + dy * y, dx**2 + dy**2
        odd ^= ((y < 0) != (y < dy)) & ((side > 0) == (dy > 0))
        near |= (along > 0) & (along < squared) & (side**2 <= radius**2 * squared)
        near |= (x**2 + y**2 <= radius**2) | ((x - dx) ** 2 + (y - dy) ** 2 <= radius**2)
    return odd, near


def wkt(paths):
    texts = (", ".join(f"{x:.3f} {y:.3f}" for x, y in (path + CORNER) / 1000) for path in paths)
    return "(" + ", ".join(f"({text})" for text in texts) + ")"


@pytest.mark.parametrize("name", SHAPES)
def test_a_shape_equals_a_scan(clod, cloud, tmp_path, name):
    (site, xy), shape = cloud, tmp_path / "shape.wkt"
    parts = SHAPES[name](np.random.default_rng(1))
    parts = [[np.rint([*ring, ring[0]]).astype(int) for ring in part] for part in parts]

    def assert_selects(wanted, *filters):
        assert 0 < wanted.sum() < COUNT
        clod("query", site, *filters, "-o", tmp_path / "out.las")
        assert np.array_equal(np.sort(laspy.read(tmp_path / "out.las").intensity), np.flatnonzero(wanted))

    inside = np.zeros(COUNT, bool)
    for part in parts:
        odd, on = np.transpose([scan(xy, ring, 0) for ring in part], (1, 0, 2))
        inside |= np.logical_xor.reduce(odd) | on.any(axis=0)
    shape.write_text(f"MULTIPOLYGON ({', '.join(map(wkt, parts))})")
    assert_selects(inside, "--polygon", shape)
    assert_selects(~inside, "--exclude-polygon", shape)

    lines = [ring for part in parts for ring in part]
    shape.write_text(f"MULTILINESTRING {wkt(lines)}")
    for radius in [1, 10]:
        near = np.any([scan(xy, line, radius)[1] for line in lines], axis=0)
        assert_selects(near, "--corridor", shape, "--width", 2 * radius / 1000)
