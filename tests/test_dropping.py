"""Files that are dropped on the program, and the console that Windows Explorer opens for it."""

import json
import os
import select
import subprocess
import time

import pytest
from harness import ROOT, environment, fetch, native, program, running
from scans import write_ground

with_wine = pytest.mark.not_on("linux", "macos", "windows", reason="Wine's console stands in for Explorer's")


@pytest.fixture
def scans(tmp_path):
    folder = tmp_path / "Mätning på ön 測量"
    return [
        write_ground(folder / name, 100, seed=seed) for seed, name in enumerate(["del 1.las", "del 2.laz"])
    ]


def served_points(process):
    return json.loads(fetch(process.stdout.readline().strip() + "clod.json").body)["layers"][0]["points"]


def test_files_or_a_folder_in_place_of_a_command_are_viewed(clod, scans):
    for dropped, points in [(scans[:1], 100), (scans, 200), ([scans[0].parent], 200)]:
        with clod.start(*dropped, "--no-open", "--port", 0) as process:
            assert served_points(process) == points


def test_a_command_is_not_taken_for_a_file(clod, tmp_path):
    for name in ("info", "help", "--version"):
        (tmp_path / name).touch()
    assert "similar subcommand exists: 'build'" in clod("biuld", "info", cwd=tmp_path, status=2).stderr
    assert "required arguments" in clod("info", cwd=tmp_path, status=2).stderr
    assert "Commands:" in clod("help", cwd=tmp_path).stdout
    assert clod("--version", cwd=tmp_path).stdout.startswith("clod ")
    assert "Commands:" in clod(stdin=subprocess.DEVNULL).stdout


@pytest.fixture
def browser(tmp_path):
    """The environment in which the browser only writes its address to `tmp_path / "opened"`."""
    opener = tmp_path / "xdg-open"
    opener.write_text(f'#!/bin/sh\necho "$1" > "{tmp_path}/part" && mv "{tmp_path}/part" "{tmp_path}/opened"')
    opener.chmod(0o755)
    return {"PATH": f"{tmp_path}{os.pathsep}{os.environ['PATH']}", "TMPDIR": tmp_path}


@pytest.fixture
def console(cleanup, browser):
    """`console(command)` is a process on a console of its own, its keyboard, and a way to await a word."""
    import pty  # Windows has none.

    def start(command):
        ours, theirs = pty.openpty()
        for end in (ours, theirs):
            cleanup.callback(os.close, end)
        ends = dict.fromkeys(["stdin", "stdout", "stderr"], theirs)
        process = cleanup.enter_context(running(command, env=environment(browser), **ends))
        shown = bytearray()

        def wait_for(word):
            while word.encode() not in shown:
                assert select.select([ours], [], [], 60)[0], shown
                shown.extend(os.read(ours, 1 << 16))

        return process, ours, wait_for

    return start


@with_wine
def test_a_dropped_scan_opens_in_the_browser(clod, console, scans, tmp_path):
    _, _, wait_for = console(clod.command(*scans))
    wait_for("Serving")
    deadline = time.monotonic() + 60
    while not (tmp_path / "opened").exists():
        assert time.monotonic() < deadline
        time.sleep(0.05)
    url = (tmp_path / "opened").read_text().strip()
    assert json.loads(fetch(url + "clod.json").body)["layers"][0]["points"] == 200


@with_wine
def test_only_after_a_drop_does_an_error_wait_to_be_read(clod, console, tmp_path):
    (bad := tmp_path / "bad.laz").write_text("no points")
    process, keyboard, wait_for = console(clod.command(bad))
    wait_for("error:")
    wait_for("Enter")
    with pytest.raises(subprocess.TimeoutExpired):
        process.wait(1)
    os.write(keyboard, b"\r")
    assert process.wait(60) == 1

    scheduled = clod.command("build", bad, "-o", tmp_path / "site")
    in_a_shell = [program("wine"), "cmd", "/c", native(clod.path), native(bad)]
    for command in (scheduled, in_a_shell):
        assert console(command)[0].wait(60) == 1


@with_wine
def test_a_double_click_explains_and_shows_the_demo(clod, console):
    _, _, wait_for = console(clod.command())
    wait_for("drop")
    wait_for("Generating")


@with_wine
@pytest.mark.parametrize("moment", ["building", "serving"])
def test_closing_the_console_removes_the_temporary_site(clod, scans, tmp_path, moment):
    closer, source = tmp_path / "close_console.exe", ROOT / "tests/windows/close_console.c"
    subprocess.run([program("x86_64-w64-mingw32-gcc"), "-municode", source, "-o", closer], check=True)
    words = [clod.path, *(scans if moment == "serving" else ["view"]), "--no-open", "--port=0"]
    command = [program("wine"), closer, subprocess.list2cmdline(map(native, words))]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with running(command, env=environment({"TMPDIR": tmp_path}), **pipes) as process:
        if moment == "serving":
            assert served_points(process) == 200
        while not list(tmp_path.glob("clod-view-*/*.las" if moment == "building" else "clod-view-*")):
            assert process.poll() is None
            time.sleep(0.01)
        process.stdin.close()
        assert process.wait(60) == 0
    # Wine cannot delete a folder in which the build still had a file open.
    assert not list(tmp_path.glob("clod-view-*/*" if moment == "building" else "clod-view-*"))
