"""What killed commands leave behind, and file systems that cannot sync or lock."""

import errno
import os
import shutil
import subprocess
import time

import pytest
from harness import BINARY, SYSTEM, program
from scans import manifest, write_ground

SHIM = """
#include <errno.h>
#include <stdlib.h>
static int fail(const char *name) { errno = atoi(getenv(name)); return errno ? -1 : 0; }
int fsync(int file) { return fail("SYNC_ERROR"); }
int fdatasync(int file) { return fail("SYNC_ERROR"); }
int flock(int file, int operation) { return fail("LOCK_ERROR"); }
"""


@pytest.fixture(scope="module")
def poor_disk(tmp_path_factory):
    """`poor_disk(sync, lock)` is an environment in which those calls fail with those error numbers."""
    if SYSTEM != "linux" or b"/ld-linux" not in BINARY.read_bytes()[:4096]:
        pytest.skip("LD_PRELOAD needs a binary that is linked with glibc")
    library = tmp_path_factory.mktemp("shim") / "shim.so"
    command = [program("cc"), "-shared", "-fPIC", "-xc", "-", "-o", library]
    subprocess.run(command, input=SHIM, text=True, check=True)
    return lambda sync, lock: {"LD_PRELOAD": library, "SYNC_ERROR": sync, "LOCK_ERROR": lock}


@pytest.mark.parametrize("name", ["ENOTSUP", "EINVAL", "ENOSYS", "ENOTTY"])
def test_a_disk_without_sync_and_locks_takes_a_site(clod, poor_disk, tmp_path, name):
    options = {"env": poor_disk(getattr(errno, name), errno.ENOLCK), "cwd": tmp_path}
    clod("build", write_ground(tmp_path / "a.las", 900), "-o", "site", **options)
    clod("publish", "site", "copy", **options)
    clod("query", "copy", "-o", "back.laz", **options)
    clod("check", tmp_path / "copy", "--strict")
    assert not list(tmp_path.rglob(".clod-*"))


def test_a_sync_that_loses_bytes_fails_the_build(clod, poor_disk, small_site, tmp_path):
    site = shutil.copytree(small_site, tmp_path / "site")
    tile = write_ground(tmp_path / "a.las", 900)
    assert "cannot write" in clod("build", tile, "-o", site, env=poor_disk(errno.EIO, 0), status=1).stderr
    assert manifest(site) == manifest(small_site)


@pytest.fixture
def stalled(clod, small_site, nginx, cleanup, tmp_path):
    """`stalled(command, flag)` is a process at work in `tmp_path`, and its scratch folder."""
    url = nginx(small_site, "location /packs/ { limit_rate 1k; }")

    def start(command, flag, env=None):
        before = set(tmp_path.iterdir())
        process = cleanup.enter_context(clod.start(command, url, flag, tmp_path / "slow.laz", env=env))
        while not (made := {lock.parent for lock in tmp_path.glob("*/.clod-lock")} - before):
            assert process.poll() is None
            time.sleep(0.01)
        cleanup.callback(process.kill)
        return process, made.pop()

    return start


@pytest.mark.parametrize("command", [("query", "-o"), ("export", "--3d-tiles")])
def test_the_scratch_of_the_dead_goes_and_that_of_the_living_stays(
    clod, small_site, stalled, tmp_path, command
):
    (dead, _), (_, living) = stalled(*command), stalled(*command)
    mine = tmp_path / ".clod-query-mynotes123"
    mine.mkdir()
    (mine / "notes.txt").write_text("mine")
    dead.kill()
    dead.wait()
    clod("terrain", "hull", small_site, "--max-points", 99, "-o", tmp_path / "hull.json")
    assert set(tmp_path.iterdir()) == {living, mine, tmp_path / "hull.json"}


def test_without_locks_only_age_tells(clod, small_site, stalled, poor_disk, tmp_path):
    _, unlocked = stalled("query", "-o", poor_disk(0, errno.ENOLCK))
    (released := tmp_path / ".clod-query-aB3dE9").mkdir()
    query = ["query", small_site, "--max-points", 9, "-o", tmp_path / "out.laz"]
    clod(*query)
    assert set(tmp_path.glob(".*")) == {unlocked, released}
    for path in tmp_path.rglob("*"):
        os.utime(path, (0, 0))
    clod(*query)
    assert not list(tmp_path.glob(".*"))


def test_the_site_of_a_killed_view_goes_with_the_next(clod, tmp_path):
    tile, seen = write_ground(tmp_path / "a.las", 900), []
    for _ in range(2):
        with clod.start("view", tile, "--no-open", "--port", 0, env={"TMPDIR": tmp_path}) as process:
            process.stdout.readline()
            process.kill()
        seen += tmp_path.glob("clod-view-*")
    assert len(seen) == len(set(seen)) == 2


def test_half_written_files_of_a_page_go_with_the_next_change(clod, small_site, tmp_path):
    site = shutil.copytree(small_site, tmp_path / "site")
    for name in ("clod.json", "viewer/engine_bg.wasm"):
        (site / f"{name}.0123abcd.clod-partial").write_text("half")
    clod("configure", site)
    assert not list(site.rglob("*.clod-partial"))
