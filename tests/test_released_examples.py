"""The release's commands, flags and Python members keep working. `released/` holds them as they were."""

import dataclasses
import inspect
import os
import re
import shlex
import shutil
import subprocess
import sys

import laspy
import pyproj
import pytest
from buckets import Bucket
from harness import ROOT, clod_server, environment
from tiles import write_tile

RELEASED = ROOT / "tests/released"
BLOCKS = re.findall(r"(?ms)^```(\w+)\n(.*?)^```", (RELEASED / "examples.md").read_text())
COMMANDS = [text for language, text in BLOCKS if language == "sh" and text.startswith("clod")]
(CONDITIONS,) = [text for _, text in BLOCKS if text.startswith("--where")]
LOCAL_PYTHON, DASK_PYTHON = [text for language, text in BLOCKS if language == "python"]
FLAGS = {
    command: flags.split()
    for command, flags in re.findall(r"(?m)^(\w[\w ]*):(.*(?:\n .*)*)", (RELEASED / "flags.txt").read_text())
}


def square(west, south, side):
    ring = [[west + side * x, south + side * y] for x, y in [(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)]]
    return f'{{"type": "Polygon", "coordinates": [{ring}]}}'


@pytest.fixture(scope="module")
def files(clod, tmp_path_factory):
    """Every file that the examples name, with a site of the layers 2010 and 2023 in `built`."""
    folder = tmp_path_factory.mktemp("released")
    names = ["tiles/tile.laz", "scans/a.laz", "new/b.laz", "2024/c.laz", "north.laz", "south.laz", "tile.laz"]
    for seed, name in enumerate(names):
        (folder / name).parent.mkdir(exist_ok=True)
        write_tile(folder / name, 2000, seed, (84_850, 447_450))
    for year in (2010, 2023):
        (folder / str(year)).mkdir()
        survey = laspy.read(write_tile(folder / f"{year}/survey.las", 2000, year, (84_850, 447_450)))
        survey.add_extra_dim(laspy.ExtraBytesParams("height above ground", "f4"))
        survey.write(folder / f"{year}.las")
        clod("build", folder / f"{year}.las", "-o", folder / "built", "--layer", year)
        # Those that are built into Oregon's system must lie there.
        survey.header.add_crs(pyproj.CRS.from_epsg(2991))
        survey.write(folder / f"{year}/survey.las")
    (folder / "list.txt").write_text("north.laz\nsouth.laz\n")
    (folder / "survey.txt").write_text(
        "".join(f"{n} {447_500 + n} {84_900 + n * n} 2 oak\n" for n in range(9))
    )
    for name, side in [("district", 90), ("base", 20), ("park", 50)]:
        (folder / f"{name}.geojson").write_text(square(84_900, 447_500, side))
    place = '{"type": "Point", "coordinates": [4.3661, 52.0114]}'
    (folder / "places.geojson").write_text(
        f'{{"type": "Feature", "properties": {{"name": "Market"}}, "geometry": {place}}}'
    )
    return folder


@pytest.fixture(scope="module")
def settings(clod, minio, files, tmp_path_factory):
    """The environment in which the examples' buckets are on loopback, and `clod` is the binary under test."""
    Bucket(minio.endpoint, "my-bucket")
    survey = Bucket(minio.endpoint, "survey")
    survey.put("tiles/tile.laz", (files / "tile.laz").read_bytes())
    (command := tmp_path_factory.mktemp("bin") / "clod").write_text(
        f'#!/bin/sh\nexec {shlex.join(map(str, clod.command()))} "$@"\n'
    )
    command.chmod(0o755)
    return environment(survey.env | {"PATH": f"{command.parent}{os.pathsep}{os.environ['PATH']}"})


@pytest.fixture(scope="module")
def host(clod, files):
    with clod_server(files / "built") as url:
        yield url


@pytest.mark.parametrize("script", COMMANDS, ids=lambda script: " ".join(script.split()[1:4]))
def test_a_command_line_runs(clod, files, settings, host, script, tmp_path):
    shutil.copytree(files, tmp_path, dirs_exist_ok=True)
    if "--append" in script:
        clod("build", tmp_path / "tiles", "-o", tmp_path / "site")
    elif not script.startswith(("clod build", "clod plan")):
        (tmp_path / "built").rename(tmp_path / "site")
    script = re.sub(r"https://example\.org/\w+/?", host, script).replace("/scratch", str(tmp_path))
    done = subprocess.run(
        ["bash", "-euo", "pipefail", "-c", script], cwd=tmp_path, env=settings, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    for output in re.findall(r"(?:-o|--map|--3d-tiles) (\w[\w.]*)(?:\s|$)", script):
        assert (tmp_path / output).exists(), output


@pytest.mark.parametrize("flag", CONDITIONS.splitlines())
def test_a_condition_is_understood(clod, files, flag):
    clod("query", files / "built", *shlex.split(flag), "--count")


@pytest.mark.parametrize("command", FLAGS)
def test_a_command_takes_its_flags(clod, command):
    def complaint(flag):
        """Flags are read in order, so `--help` ends a command line whose flags are all known."""
        return clod(*command.split(), flag, "--help", status=None).stderr

    for entry in FLAGS[command]:
        flag, takes_value, values = entry.partition("=")
        if not takes_value:
            assert not complaint(flag)
            assert complaint(f"{flag}-never-released")
        elif values:
            assert not any(complaint(f"{flag}={value}") for value in values.split("|")), entry
        else:
            assert "a value is required" in clod(*command.split(), flag, status=2).stderr


def test_python_builds_and_queries(api, files, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(files / "tiles", tmp_path / "tiles").parent)
    names = {}
    exec(LOCAL_PYTHON, names)
    las = laspy.read(files / "tiles/tile.laz")
    x, y, z = las.xyz.T
    is_roof = (las.classification == 6) & (abs(x - 84_950) <= 50) & (abs(y - 447_550) <= 50)
    assert names["roofs"]["z"].mean() == pytest.approx(z[is_roof].mean())


def test_python_builds_on_dask(api, clod, settings):
    script = f"""
import clod, distributed
cluster = distributed.LocalCluster(
    n_workers=1, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None
)
{DASK_PYTHON.replace('"tcp://scheduler:8786"', "cluster.scheduler_address")}"""
    packages = {"PYTHONPATH": api.__path__[0] + "/.."}
    subprocess.run([sys.executable, "-c", script], env=settings | packages, check=True)
    assert clod.json("info", "s3://my-bucket/country", env=settings)["points"] == 2000


def test_python_has_its_members(api, files):
    assert {"Error", "Site", "View", "__version__", "build", "open"} <= set(api.__all__)
    assert issubclass(api.Error, Exception)
    assert [field.name for field in dataclasses.fields(api.View)] == ["url", "height"]
    site = api.Site(address=files / "built")
    assert (site.address, site.info["points"]) == (
        str(files / "built"),
        api.open(address=site.address).count(),
    )
    assert site.show(height=100, color="height")._repr_html_() != site.show(200)._repr_html_()

    def keywords(command, *others):
        names = [flag.partition("=")[0].lstrip("-").replace("-", "_") for flag in FLAGS[command]]
        return {name: None for name in names if name not in ("o", "output", *others)}

    options, filters = keywords("build"), keywords("terrain hull", "wgs84", "max_edge")
    inspect.signature(api.build).bind(inputs="tiles", site="site", client=None, **options)
    assert site.count(**filters) == len(site.query(columns=["x"], **filters)["x"]) == 4000
