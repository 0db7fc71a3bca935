"""Each option of `clod query` has its effect in every format, or is refused."""

import laspy
import numpy as np
import pytest
from clouds import columns_of, make_las, scatter
from readers import read_ply


@pytest.fixture(scope="module")
def site(clod, tmp_path_factory):
    folder = tmp_path_factory.mktemp("options")
    las = make_las(scatter(500), 3)
    las.add_extra_dim(laspy.ExtraBytesParams("tree", "u2"))
    for name in ["classification", "red", "gps_time", "user_data", "scan_angle_rank", "tree"]:
        las[name] = np.arange(500) % 9 + 1
    las.write(folder / "a.las")
    np.savetxt(folder / "b.csv", scatter(10, seed=2), fmt="%.3f", delimiter=",")
    clod("build", folder / "a.las", folder / "b.csv", "-o", folder / "site", "--source-crs", "EPSG:32631")
    return folder / "site"


@pytest.mark.parametrize("name", ["out.las", "out.copc.laz"])
def test_las_has_zeros_for_the_columns_that_are_not_named(clod, site, tmp_path, name):
    conditions = "tree > 2 and user_data < 8"
    clod("query", site, "--where", conditions, "--columns", "red,gps_time", "-o", tmp_path / name)
    las = laspy.read(tmp_path / name)
    filled = {name for name in las.point_format.dimension_names if np.any(las[name])}
    assert filled == {"X", "Y", "Z", "red", "gps_time"}


def test_ply_has_the_lod_if_it_is_named(clod, site, tmp_path):
    clod("query", site, "--columns", "clod,red", "-o", tmp_path / "out.ply")
    table = read_ply(tmp_path / "out.ply")
    assert table.dtype.names == ("x", "y", "z", "red", "clod")
    assert np.array_equal(np.sort(table["clod"]), np.sort(columns_of(clod, site)["clod"]))


@pytest.mark.parametrize(
    "arguments",
    [
        "--count --cell-dimensions 3",
        "--count --cell-resolution 3",
        "-o out.csv --cell-dimensions 3",
        "-o out.ply --cell-resolution 3",
        "-o out.laz --columns clod",
        "-o tiles --split source --scale 0.1",
        "-o tiles --split 10 --format ply --scale 0.1",
        "-o out.csv --stats ./out.csv",
        "--count --width 2",
        "--count --fov 40",
        "--count -k 3",
    ],
)
def test_an_option_without_effect_is_wrong_usage(clod, site, tmp_path, arguments):
    clod("query", site, *arguments.split(), status=2, cwd=tmp_path)
    assert not list(tmp_path.iterdir())
