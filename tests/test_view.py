"""`clod view` and the demo landscape."""

import json
import os
import signal
import socket
import time

import laspy
import numpy as np
import pytest
from harness import SYSTEM, fetch, needs_signals


@pytest.fixture
def scratch(tmp_path):
    """The temporary folder of the commands that `view` starts."""
    (tmp_path / "tmp").mkdir()
    return tmp_path / "tmp"


@pytest.fixture
def view(clod, cleanup, scratch):
    def start(*arguments, **env):
        return cleanup.enter_context(
            clod.start("view", *arguments, "--port", 0, env={"TMPDIR": scratch} | env)
        )

    return start


def served_layer(process):
    url = process.stdout.readline().strip()
    assert b"<clod-viewer" in fetch(url).body
    return json.loads(fetch(url + "clod.json").body)["layers"][0]


def abandoned(scratch):
    """What a build that had to be cut off has left. Wine cannot delete a folder in which a file was open."""
    return [path for path in scratch.iterdir() if SYSTEM != "wine" or list(path.iterdir())]


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


@pytest.mark.parametrize(
    "stop",
    [
        signal.SIGINT,
        pytest.param(signal.SIGTERM, marks=pytest.mark.not_on("wine", reason="it has no SIGTERM")),
    ],
)
@needs_signals
def test_a_scan_is_built_served_and_then_removed(view, scratch, small_tile, stop):
    process = view(small_tile, "--no-open", "--sampling", "random")
    layer = served_layer(process)
    assert (layer["points"], layer["sampling"]) == (200_000, "random")
    assert list(scratch.iterdir())
    process.send_signal(stop)
    assert process.wait(60) == 0
    assert not list(scratch.iterdir())


@needs_signals
def test_ctrl_c_before_the_site_is_ready_leaves_nothing(view, scratch):
    process = view("--no-open")
    wait_until(lambda: list(scratch.iterdir()))
    process.send_signal(signal.SIGINT)
    process.wait(60)
    assert not abandoned(scratch)


def test_a_site_is_shown_as_it_is(clod, view, scratch, small_site):
    assert served_layer(view(small_site, "--no-open"))["points"] == 200_000
    assert not list(scratch.iterdir())
    assert "already" in clod("view", small_site, "--no-open", "--sampling", "random", status=2).stderr


def test_the_site_is_kept_where_asked(clod, view, small_tile, tmp_path):
    process = view(small_tile, "--no-open", "-o", tmp_path / "site")
    served_layer(process)
    process.terminate()
    process.wait(60)
    clod("check", tmp_path / "site")


@pytest.mark.not_on("windows", "macos", reason="the system's own browser would open")
def test_the_browser_is_sent_to_the_site(view, small_site, tmp_path):
    opener = tmp_path / "xdg-open"
    opener.write_text(f'#!/bin/sh\necho "$1" > "{tmp_path}/part" && mv "{tmp_path}/part" "{tmp_path}/opened"')
    opener.chmod(0o755)
    (tmp_path / "open").symlink_to(opener)
    url = view(small_site, PATH=f"{tmp_path}{os.pathsep}{os.environ['PATH']}").stdout.readline()
    wait_until((tmp_path / "opened").exists)
    assert (tmp_path / "opened").read_text() == url


@pytest.mark.not_on("windows", "macos", reason="the system's own browser would open")
def test_without_a_browser_it_still_serves(view, small_site, tmp_path):
    assert served_layer(view(small_site, PATH=tmp_path))["points"] == 200_000


def test_a_bad_input_is_named_and_leaves_nothing(clod, scratch, tmp_path):
    (tmp_path / "bad.laz").write_text("no points")
    assert (
        "bad.laz" in clod("view", tmp_path / "bad.laz", "--no-open", env={"TMPDIR": scratch}, status=1).stderr
    )
    assert not list(scratch.iterdir())


def test_the_demo_is_a_sound_survey_and_the_same_each_time(clod, view, tmp_path):
    clod("demo", "-o", tmp_path / "demo.las", env={"RAYON_NUM_THREADS": 1})
    demo = laspy.read(tmp_path / "demo.las")
    classes, returns = np.asarray(demo.classification), np.asarray(demo.return_number)
    assert {2, 3, 4, 5, 6, 9, 17} <= set(np.unique(classes))
    assert np.ptp(np.asarray(demo.z)[classes == 9]) == 0
    assert demo.blue[classes == 9].mean() > demo.red[classes == 9].mean()
    assert (returns <= np.asarray(demo.number_of_returns)).all()
    assert list(demo.header.number_of_points_by_return[:5]) == list(np.bincount(returns, minlength=6)[1:])
    np.testing.assert_allclose(demo.header.maxs, demo.xyz.max(axis=0))

    shown = served_layer(view("--no-open"))["statistics"]["classes"]
    assert shown == {str(value): count for value, count in enumerate(np.bincount(classes)) if count}


@needs_signals
def test_ctrl_c_ends_a_build_whose_host_has_stalled(view, scratch):
    with socket.create_server(("127.0.0.1", 0)) as host:
        url = f"http://127.0.0.1:{host.getsockname()[1]}"
        process = view(f"{url}/a.laz", f"{url}/b.laz", "--no-open")
        with host.accept()[0]:
            process.send_signal(signal.SIGINT)
            assert process.wait(20) == 130
    assert not abandoned(scratch)


def test_a_site_that_is_refused_is_not_taken_for_a_missing_file(clod, small_site, nginx):
    assert "403" in clod("view", nginx(small_site, "return 403;"), "--no-open", status=1).stderr
