"""The Python package, installed from its wheel."""

import html
import inspect
import os
import pickle
import re
import shutil
import signal
import subprocess
import sys
import threading
import venv
from unittest import mock

import laspy
import numpy as np
import pytest
from clouds import make_las, scatter
from harness import PIP, assert_shows, environment, fetch
from tiles import files_of, write_tile


@pytest.fixture(scope="module")
def source(small_tile):
    return laspy.read(small_tile)


def test_in_a_fresh_environment_the_command_shows_a_scan(wheel, small_tile, tmp_path):
    venv.create(tmp_path)
    subprocess.run([*PIP, "--python", tmp_path / "bin/python", "install", "--no-compile", wheel], check=True)
    assert_shows(tmp_path / "bin/clod", small_tile)
    assert subprocess.run([tmp_path / "bin/clod", "info", tmp_path], capture_output=True).returncode == 1


def test_a_build_equals_the_commands(api, clod, small_tile, small_site, tmp_path):
    site = api.build(small_tile, tmp_path, pack_size="1M", append=False, memory=None)
    assert files_of(tmp_path / "packs") == files_of(small_site / "packs")
    assert site.info == clod.json("info", small_site)
    assert "200,000 points" in repr(site)


def test_every_column_comes_back_as_laspy_reads_it(api, small_site, source):
    points = api.open(small_site).query()
    ours, theirs = np.argsort(points["gps_time"]), np.argsort(source.gps_time)
    for name in ["x", "y", "z", *list(source.point_format.dimension_names)[3:]]:
        expected = np.asarray(source[name])[theirs]
        np.testing.assert_allclose(points[name][ours], expected, rtol=1e-15, atol=1e-12, err_msg=name)
        assert points[name].dtype == expected.dtype, name
    assert points["clod"].min() >= 0


def test_filters_select_what_numpy_does(api, small_site, source):
    site = api.open(small_site)
    x, y, z = source.xyz.T
    box = np.array([85_010.0005, 446_020.0005, 85_090.0005, 446_070.0005])
    inside = (x > box[0]) & (y > box[1]) & (x < box[2]) & (y < box[3])
    ring = box[[[0, 1], [2, 1], [2, 3], [0, 3], [0, 1]]].tolist()
    assert (
        site.count(box=box) == site.count(polygon={"type": "Polygon", "coordinates": [ring]}) == inside.sum()
    )
    assert site.count(box=[np.array(end) for end in box]) == inside.sum()

    points = site.query(["intensity"], box=box, where=["classification == 6", "z >= -1.0005"])
    expected = source.intensity[inside & (source.classification == 6) & (z >= -1.0005)]
    assert list(points) == ["intensity"]
    assert sorted(points["intensity"]) == sorted(expected)

    nearest = site.query("x", near=(85_100, 446_100, -2), k=5)["x"]
    assert list(nearest) == list(x[np.argsort(np.hypot(np.hypot(x - 85_100, y - 446_100), z + 2))[:5]])
    assert site.query(box=(-5, -5, 5, 5))["red"].shape == (0,)


def test_the_keywords_are_the_commands_flags(api, clod):
    def flags(*command, heading="Options:"):
        text = clod(*command, "-h").stdout.partition(heading)[2]
        names = re.findall(r"(?m)^ {2,6}(?:-\w, )?--?([\w-]+)", text)
        return {name.replace("-", "_") for name in names} - {"help", "output"}

    def keywords(function):
        parameters = inspect.signature(function).parameters.values()
        return {it.name: it for it in parameters if it.kind == it.KEYWORD_ONLY}

    # Only the command follows a clod.toml, or prints JSON.
    assert keywords(api.build).keys() == flags("build") - {"config", "dry_run", "json"} | {"client"}
    filters = keywords(api.Site.count)
    assert filters.keys() == flags("query", heading="Filters:")
    assert keywords(api.Site.terrain).keys() == flags("terrain", "mesh") - {"json"}
    for method in (api.Site.query, api.Site.batches, api.Site.terrain):
        assert {name: keywords(method)[name] for name in filters} == filters


def test_batches_are_the_query_in_pieces(api, small_site):
    site = api.open(small_site)
    whole = site.query(where="z > 0")
    batches = list(site.batches(where="z > 0", size=30_000))
    full, rest = divmod(len(whole["x"]), 30_000)
    assert [len(batch["red"]) for batch in batches] == [30_000] * full + [rest]
    for name, values in whole.items():
        np.testing.assert_array_equal(np.concatenate([batch[name] for batch in batches]), values, strict=True)
    assert [len(batch["z"]) for batch in site.batches("z", size=1e5)] == [100_000] * 2
    assert not list(site.batches(where="z > 99"))
    for mistake in [{"size": 0}, {"size": 1.5}, {"size": np.inf}, {"columns": ["colour"]}]:
        with pytest.raises(ValueError, match=r"\w"):
            site.batches(**mistake)


def test_batches_take_less_memory_than_their_sum(api, tmp_path):
    index = np.arange(6_000_000)
    make_las(np.column_stack([index % 3000, index // 3000, 0 * index]), 0).write(tmp_path / "in.las")
    api.build(tmp_path / "in.las", tmp_path / "site")
    script = """
import clod, re, sys
peak = lambda: 1024 * int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
before, batches = peak(), clod.open(sys.argv[1]).batches(size=50_000)
print(sum(values.nbytes for batch in batches for values in batch.values()), peak() - before)"""
    settings = environment({"PYTHONPATH": f"{api.__path__[0]}/..", "RAYON_NUM_THREADS": 2})
    printed = subprocess.check_output([sys.executable, "-c", script, tmp_path / "site"], env=settings)
    total, growth = map(int, printed.split())
    assert growth < total / 2


def test_each_of_several_shapes_is_left_out(api, small_site, source):
    wests = [85_010.0005, 85_050.0005]
    rings = [[(x, 0), (x + 10, 0), (x + 10, 1e6), (x, 1e6), (x, 0)] for x in wests]
    shapes = [{"type": "Polygon", "coordinates": [ring]} for ring in rings]
    inside = sum(((x < source.xyz[:, 0]) & (source.xyz[:, 0] < x + 10)).sum() for x in wests)
    assert api.open(small_site).count(exclude_polygon=shapes) == len(source) - inside < len(source)


@pytest.mark.parametrize(("stored", "returned"), [("i2", "f8"), ("f4", "f4")])
def test_no_data_is_nan(api, tmp_path, stored, returned):
    las = make_las(scatter(3), 6)
    las.add_extra_dim(laspy.ExtraBytesParams("hag", stored, no_data=[-9999]))
    las.hag = [1, -9999, 3]
    las.write(tmp_path / "in.las")
    points = api.build(tmp_path / "in.las", tmp_path / "site").query(["intensity", "hag"])
    np.testing.assert_array_equal(points["hag"][np.argsort(points["intensity"])], [1, np.nan, 3])
    assert points["hag"].dtype == returned


def test_mistakes_raise_and_notes_warn(api, small_site, small_tile, tmp_path):
    site = api.open(small_site)
    for mistake in [
        {"box": (1, 2, 3)},
        {"columns": ["colour"]},
        {"where": "z >"},
        {"sample": 1},
        {"box": []},
        {"layer": []},
        {"polygon": ""},
        {"polygon": [[0, 0], [9, 0], [9, 9], [0, 0]]},
        {"exclude_polygon": np.array([[0, 0], [9, 0], [9, 9], [0, 0]])},
    ]:
        with pytest.raises(ValueError, match=r"\w"):
            site.query(**mistake)
    with pytest.raises(TypeError, match="sample"):
        site.count(sample=1)
    with pytest.raises(api.NoSiteError, match=r"clod\.json"):
        api.open(tmp_path)
    (tmp_path / "bad.laz").write_text("no points")
    with pytest.raises(api.DamagedInputError, match=r"bad\.laz"):
        api.build([tmp_path / "bad.laz"], tmp_path / "site")
    with pytest.warns(UserWarning, match=r"bad\.laz"):
        api.build([tmp_path / "bad.laz", small_tile], tmp_path / "site", skip_damaged=True)


def test_a_failure_has_the_class_of_its_kind(api, small_site, tmp_path):
    site = shutil.copytree(small_site, tmp_path / "site")
    for pack in (site / "packs").iterdir():
        pack.write_bytes(bytes(pack.stat().st_size))
    with pytest.raises(api.DamagedSiteError) as failure:
        api.open(site).query()
    # Dask carries errors from its workers as pickles.
    assert isinstance(pickle.loads(pickle.dumps(failure.value)), api.Error)
    shutil.rmtree(site / "packs")
    with pytest.raises(api.StorageError):
        api.open(site).query()


def test_a_notebook_gets_a_frame_with_the_page(api, small_site):
    frame = api.open(small_site).show(color="height", point_budget=5000, controls=False)._repr_html_()
    url = html.unescape(re.search('src="(.*?)"', frame)[1])
    assert url.endswith("/?color=height&point-budget=5000&controls=false")
    assert b"<clod-viewer" in fetch(url).body


def test_dask_builds_the_same_site_in_a_bucket_though_a_worker_is_killed(api, clod, bucket, tmp_path):
    from distributed import Client, LocalCluster, SchedulerPlugin

    tiles = [
        write_tile(tmp_path / f"{index}.las", 550_000, index, (85_000 + 200 * index, 446_000))
        for index in range(4)
    ]
    for tile in tiles:
        bucket.put(f"tiles/{tile.name}", tile.read_bytes())
    clod("build", *tiles, "-o", tmp_path / "site")
    killed = []

    class Saboteur(SchedulerPlugin):
        """Kills the worker of the first task of two stages, a moment after it has been given that task."""

        def transition(self, key, start, finish, *arguments, **options):
            stage = key.split("-")[1]
            if finish == "processing" and stage in ("scatter", "build") and stage not in killed:
                killed.append(stage)
                worker = cluster.workers[cluster.scheduler.tasks[key].processing_on.name]
                threading.Timer(0.05, os.kill, [worker.pid, signal.SIGKILL]).start()

    with (
        mock.patch.dict(os.environ, environment(bucket.env), clear=True),
        LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster,
        Client(cluster) as client,
    ):
        cluster.scheduler.add_plugin(Saboteur())
        api.build(f"{bucket.url}/tiles", f"{bucket.url}/site", client=client)

    assert killed == ["scatter", "build"]
    # The same packs are the same points with the same cLoDs.
    assert bucket.files("site/") == files_of(tmp_path / "site")
