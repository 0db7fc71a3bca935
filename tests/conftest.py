"""Fixtures for the whole-product tests. They run target/release/clod, or the binary that $CLOD names."""

import contextlib
import importlib
import os
import signal
import subprocess
from pathlib import Path

import pytest
from buckets import Minio
from harness import PIP, ROOT, SYSTEM, Clod, clod_server, lacking, nginx_server, program
from tiles import write_tile

# A shell's background job ignores Ctrl-C, and would pass that on to the commands that tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_make_parametrize_id(val):
    """pytest puts a test's name in the environment, where Windows has no room for a whole file."""
    return f"{len(val)} long" if isinstance(val, bytes | str) and len(val) > 1000 else None


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for test in items:
        marks = {mark.name for mark in test.iter_markers()}
        if (
            "clod" in test.fixturenames
            and "wheel" not in test.fixturenames
            and not marks & {"slow", "tooling"}
        ):
            test.add_marker("command")
        for mark in test.iter_markers("not_on"):
            if SYSTEM in mark.args:
                test.add_marker(pytest.mark.skip(reason=f"not on {SYSTEM}: {mark.kwargs['reason']}"))


@pytest.fixture(scope="session")
def clod():
    """`clod("build", path, "-o", site)` runs a command and expects exit status 0, or `status=`."""
    assert Clod.path.exists(), f"{Clod.path} is not built: run scripts/test"
    return Clod()


@pytest.fixture(scope="session")
def wheel():
    if "CLOD_WHEEL_DIR" not in os.environ:
        lacking("the wheel that `scripts/test python` builds")
    (wheel,) = Path(os.environ["CLOD_WHEEL_DIR"]).glob("*.whl")
    return wheel


@pytest.fixture(scope="session")
def api(wheel, tmp_path_factory):
    """The `clod` module."""
    folder = tmp_path_factory.mktemp("packages")
    subprocess.run([*PIP, "install", "--no-deps", "--no-index", "--target", folder, wheel], check=True)
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        yield importlib.import_module("clod")


@pytest.fixture(scope="session")
def shared():
    """The folder of public scans and odd files that lies beside the checkout."""
    folder = ROOT.parent / "shared"
    if not (folder / "clouds").is_dir():
        lacking(folder)
    return folder


@pytest.fixture(scope="session")
def pdal():
    """The path of PDAL's command."""
    return program("pdal")


@pytest.fixture
def cleanup():
    """An ExitStack that is closed after the test."""
    with contextlib.ExitStack() as stack:
        yield stack


@pytest.fixture
def serve(clod, cleanup):
    """`serve(site)` starts `clod serve` and returns its URL, which ends in a slash."""
    return lambda site, env=None: cleanup.enter_context(clod_server(site, env))


@pytest.fixture
def nginx(cleanup, tmp_path_factory):
    """`nginx(folder, "max_ranges 0;")` starts nginx with those directives and returns its URL."""
    return lambda root, directives="": cleanup.enter_context(
        nginx_server(root, tmp_path_factory.mktemp("nginx"), directives)
    )


@pytest.fixture(scope="session")
def small_tile(tmp_path_factory):
    """A LAZ file of 200,000 points."""
    return write_tile(tmp_path_factory.mktemp("tile") / "hills.laz", 200_000)


@pytest.fixture(scope="session")
def small_site(clod, small_tile, tmp_path_factory):
    """That file as a site of several packs. Copy it before changing it."""
    site = tmp_path_factory.mktemp("small") / "site"
    clod("build", small_tile, "-o", site, "--pack-size", "1M")
    return site


@pytest.fixture(scope="session")
def minio(tmp_path_factory):
    with Minio(tmp_path_factory.mktemp("minio")) as server:
        yield server


@pytest.fixture
def bucket(minio):
    """A new bucket on a real S3 server, with its `url` and the `env` that reaches it."""
    return minio.new_bucket()
