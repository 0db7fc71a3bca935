"""Surface and canopy models: against the highest point of each pixel, and a scene whose shape is known."""

import laspy
import numpy as np
import pyproj
import pytest
from clouds import make_las
from scipy import ndimage
from surfaces import gdal, lattice, read_raster

CROWN, ROOF, ALLEY, LAKE = (20, 20, 8), 15, (60, 62.5), (85, 75, 14)


def ground(x, y):
    return 100 + x / 20 - y / 50


def within(disc, x, y, margin=0.0):
    return np.hypot(x - disc[0], y - disc[1]) < disc[2] + margin


def on_roofs(x, y, margin=0.0):
    """Two houses with an alley between them."""
    along = (abs(x - 55) < 5 + margin) | (abs(x - ALLEY[1] - 5) < 5 + margin)
    return along & (abs(y - 20) < 10 + margin)


def write(path, points, crs=None, **columns):
    las = make_las(np.array(points, float), point_format=6, crs=crs)
    for name, values in columns.items():
        if name == "derived_class":
            las.add_extra_dim(laspy.ExtraBytesParams(name, "u1"))
        las[name] = values
    las.write(path)
    return path


@pytest.fixture(scope="module")
def scene(clod, tmp_path_factory):
    """16 points to the m², enough for several pieces. A third of the pulses on the crown reach the ground."""
    folder, random = tmp_path_factory.mktemp("tops"), np.random.default_rng(0)
    x, y = random.uniform(0, [[120], [110]], (2, 210_000))
    x, y = (it[~within(LAKE, x, y)] for it in (x, y))
    # Trees stand all round the lake, and a whole pixel of the crown has only ground.
    is_hit = (random.random(len(x)) > 1 / 3) & ((x // 1 != 20) | (y // 1 != 20))
    is_leaf = is_hit & (within(CROWN, x, y) | within(LAKE, x, y, 6))
    classes = np.select([is_leaf, on_roofs(x, y)], [5, 6], 2)
    z = ground(x, y) + np.select([is_leaf, on_roofs(x, y)], [20, ROOF], 0)
    write(folder / "scene.las", np.c_[x, y, z], classification=classes)
    clod("build", folder / "scene.las", "-o", folder / "site")
    return folder


@pytest.fixture
def raster(clod, tmp_path):
    def make(site, kind, *flags, **options):
        clod("terrain", "raster", site, "--kind", kind, *flags, "-o", tmp_path / "out.tif", **options)
        _, (values,), x, y = read_raster(tmp_path / "out.tif")
        return values, x, y

    return make


def highest(points, x, y):
    """The highest z in each pixel, or NaN."""
    size, found = x[0, 1] - x[0, 0], np.full(x.shape, np.nan)
    column, up = np.floor((points[:, :2] - [x[0, 0], y[-1, 0]]) / size + 0.5 + 1e-5).astype(int).T
    inside = (column >= 0) & (column < x.shape[1]) & (up >= 0) & (up < len(y))
    np.fmax.at(found, (len(y) - 1 - up[inside], column[inside]), points[inside, 2])
    return found


@pytest.mark.parametrize("resolution", [1, 0.5, 0.1])
def test_crowns_have_no_pits_and_houses_and_alleys_keep_their_width(scene, raster, resolution):
    values, x, y = raster(scene / "site", "surface", "--resolution", resolution, "--extent", "5,5,80,35")
    above, blur = values - ground(x, y), 0.7
    assert (abs(above[within(CROWN, x, y, -1.5)] - 20) < 0.2).all()
    assert (abs(above[on_roofs(x, y, -blur)] - ROOF) < 0.1).all()
    is_open = ~on_roofs(x, y, blur) & ~within(CROWN, x, y, blur)
    assert is_open[(ALLEY[0] < x) & (x < ALLEY[1]) & (abs(y - 20) < 5)].any()
    assert (abs(above[is_open]) < 0.1).all()
    # Beside a wall too, a pixel that has only ground stays there.
    tops = highest(laspy.read(scene / "scene.las").xyz, x, y)
    is_kept = ~np.isnan(tops) & ~within(CROWN, x, y, 1)
    np.testing.assert_allclose(values[is_kept], tops[is_kept], atol=1e-4)


@pytest.mark.parametrize("resolution", [0.3, 7])
def test_an_extent_is_cut_from_the_same_raster(scene, raster, resolution):
    whole, x, y = raster(scene / "site", "canopy", "--resolution", resolution)
    # The last lies in the lake, far from every point.
    for extent in ["14.1,14.1,90.2,77.7", "84,70,90,76"]:
        flags = ["--resolution", resolution, "--extent", extent]
        part, part_x, part_y = raster(scene / "site", "canopy", *flags, env={"RAYON_NUM_THREADS": 3})
        row, column = abs(y[:, 0] - part_y[0, 0]).argmin(), abs(x[0] - part_x[0, 0]).argmin()
        np.testing.assert_array_equal(part, whole[row:, column:][: len(part), : part.shape[1]])
        assert np.nanmax(part) > 10


def test_a_lake_is_filled_from_the_tops_around_it_unless_its_edges_are_too_long(scene, raster):
    extent = "--extent=45,10,105,95"
    filled, x, y = raster(scene / "site", "canopy", extent)
    # A point on the ground at the very shore is in the open, so not all triangles are at the crowns' height.
    lake = filled[within(LAKE, x, y, -1)]
    assert np.isfinite(lake).all()
    assert 5 < lake.mean() <= lake.max() < 20.1
    holed = raster(scene / "site", "canopy", extent, "--max-edge", 3)[0]
    assert np.isnan(holed[within(LAKE, x, y, -1.5)]).all()
    np.testing.assert_array_equal(holed[~within(LAKE, x, y)], filled[~within(LAKE, x, y)])
    assert np.allclose(holed[on_roofs(x, y, -1)], ROOF, atol=0.1)


def test_conditions_choose_the_tops_and_leave_the_ground(scene, raster):
    flags = ["--where", "classification == 5", "--max-edge", 3, "--extent=10,10,75,30"]
    values, x, y = raster(scene / "site", "canopy", *flags)
    assert np.allclose(values[within(CROWN, x, y, -1)], 20, atol=0.1)
    assert np.isnan(values[on_roofs(x, y)]).all()


def test_noise_and_withheld_points_are_left_out_unless_named(clod, raster, tmp_path):
    level = np.c_[*lattice(5, 0.5), np.zeros(441)]
    # The last is ground, withheld, under a top of 0.
    strays = [[-3.75, 0.25, 10], [-1.75, 0.25, 20], [0.25, 0.25, 30], [2.25, 0.25, 40], [3.5, 3.5, -5]]
    columns = {
        "classification": [7, 18, 1, 1, 2],
        "derived_class": [1, 1, 18, 1, 0],
        "withheld": [0, 0, 0, 1, 1],
    }
    columns = {name: [2 * (name == "classification")] * 441 + values for name, values in columns.items()}
    clod("build", write(tmp_path / "in.las", np.r_[level, strays], **columns), "-o", tmp_path / "site")
    for flags, wanted in [
        ([], {0}),
        (["--where", "classification > 0"], {0, 10, 20}),
        (["--where", "derived_class < 99"], {0, 30}),
        (["--where", "withheld == 0"], {0}),
        (["--keep-withheld"], {0, 5, 40}),
    ]:
        assert set(raster(tmp_path / "site", "canopy", *flags)[0].flat) == wanted, flags


def test_a_canopy_is_in_metres_and_never_negative(clod, tmp_path):
    # Each top has a point of the ground at the same place.
    x, y = lattice(50, 10)
    points = np.r_[np.c_[x, y, 0 * x + 30], np.c_[x, y, np.where(x < 0, 20, 130)]] + [6e5, 8e5, 0]
    write(tmp_path / "feet.las", points, pyproj.CRS("EPSG:2992+8228"), classification=[2] * 121 + [1] * 121)
    clod("build", tmp_path / "feet.las", "-o", tmp_path / "site")
    for kind, unit, ends in [("surface", "foot", [20, 130]), ("canopy", "metre", [0, 30.48])]:
        command = ["terrain", "raster", tmp_path / "site", "--kind", kind]
        clod(*command, "--where", "classification == 1", "-o", tmp_path / "out.tif")
        info, values, _, _ = read_raster(tmp_path / "out.tif")
        assert (info["bands"][0]["description"], info["bands"][0]["unit"]) == (kind, unit)
        assert ("VERTCRS" in info["coordinateSystem"]["wkt"]) == (kind == "surface")
        assert [np.nanmin(values), np.nanmax(values)] == pytest.approx(ends)
        clod(*command, "-o", tmp_path / "out.png")
        assert f"{kind} from {30 * (kind == 'surface')} (black)" in gdal("gdalinfo", tmp_path / "out.png")
        _, (grey, alpha), east, _ = read_raster(tmp_path / "out.png")
        assert (grey[(alpha > 0) & (east > 6e5 + 3)] == 255).all()


def test_a_layer_without_ground_is_refused(clod, raster, tmp_path):
    site, points = tmp_path / "site", np.c_[*lattice(2), np.zeros(25)]
    for layer, classes, z in [("bare", [2] * 25, 0), ("raw", [1] * 25, 3), ("thin", [2, 2] + [1] * 23, 0)]:
        write(tmp_path / f"{layer}.las", points + np.array([0, 0, z]), classification=classes)
        clod("build", tmp_path / f"{layer}.las", "-o", site, "--layer", layer)
    (tmp_path / "text.xyz").write_text("0 0 0\n9 0 0\n0 9 0\n")
    clod("build", tmp_path / "text.xyz", "-o", site, "--layer", "text")
    for layers, message in [
        ("raw", "raw has no ground points"),
        ("bare,raw", "raw has no ground points"),
        ("thin", "thin has too few ground points"),
        ("text", "text has no ground points"),
    ]:
        flags = ["--kind=canopy", "--layer", layers, "-o", tmp_path / "none.tif"]
        said = clod("terrain", "raster", site, *flags, status=1).stderr
        assert message in said
        assert "`clod derive ground SITE`" in said
    assert not (tmp_path / "none.tif").exists()
    assert (raster(site, "canopy", "--layer", "bare")[0] == 0).all()
    assert (raster(site, "surface", "--layer", "raw")[0] == 3).all()


def test_each_layer_stands_on_its_own_kind_of_ground(clod, raster, tmp_path):
    site, (x, y) = tmp_path / "site", lattice(4, 0.5)
    # Class 2 is at 0 m and derived ground at 1 m, under tops at 9 m. The layers lie side by side.
    z = np.repeat([0, 1, 9], len(x))
    for layer, east in [("delivered", -10), ("derived", 10)]:
        points = np.c_[np.tile(x + east, 3), np.tile(y, 3), z]
        derived = 1 + (z == 1) * (layer == "derived")
        write(tmp_path / f"{layer}.las", points, classification=1 + (z == 0), derived_class=derived)
        clod("build", tmp_path / f"{layer}.las", "-o", site, "--layer", layer)
    values, x, _ = raster(site, "canopy")
    assert (set(values[x < -6]), set(values[x > 6])) == ({9}, {8})


def test_a_copc_file_gives_the_raster_of_its_site(clod, scene, raster, tmp_path):
    clod("query", scene / "site", "-o", copc := tmp_path / "scene.copc.laz")
    foreign, own = (raster(it, "canopy", "--extent=10,10,75,30")[0] for it in [copc, scene / "site"])
    np.testing.assert_array_equal(foreign, own)
    assert own.max() > 19


def test_real_trees_are_at_their_highest_points_but_for_pits(clod, shared, raster, tmp_path):
    clod("build", source := shared / "clouds/ign_rgb_nir.laz", "-o", tmp_path / "site")
    points, trees = laspy.read(source).xyz, "484770,6632700,484890,6632850"
    values, x, y = raster(tmp_path / "site", "surface", "--resolution", 0.5, "--extent", trees)
    tops = highest(points, x, y)
    raised = (values - tops)[~np.isnan(tops)]
    assert raised.min() > -1e-3
    assert np.mean(raised < 1e-3) > 0.9

    def pits(image):
        ring = np.arange(9).reshape(3, 3) != 4
        return (ndimage.minimum_filter(np.nan_to_num(image), footprint=ring) - image > 2).sum()

    assert pits(values) < pits(np.where(np.isnan(tops), values, tops)) / 5
