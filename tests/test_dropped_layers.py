"""Replacing a site that has named layers is never done in silence."""

import os
import shutil

import pytest
from scans import manifest, write_ground


@pytest.fixture(scope="module")
def tile(tmp_path_factory):
    return write_ground(tmp_path_factory.mktemp("tile") / "tile.las", 1200)


@pytest.fixture(scope="module")
def layered(clod, tile, tmp_path_factory):
    site = tmp_path_factory.mktemp("layered") / "site"
    for layer in ("2010", "2024"):
        clod("build", tile, "-o", site, "--layer", layer)
    return site


@pytest.fixture
def site(layered, tmp_path):
    return shutil.copytree(layered, tmp_path / "site")


@pytest.fixture
def on_terminal(clod):
    """`on_terminal(typed, *arguments)` gives a command's exit status, and what the terminal showed."""
    pty = pytest.importorskip("pty", reason="Python has no pseudo-terminal on Windows")

    def run(typed, *arguments):
        ours, theirs = pty.openpty()
        os.write(ours, typed)
        with clod.start(*arguments, stdin=theirs, stderr=theirs) as process:
            status = process.wait(60)
        os.write(theirs, b"\0")
        shown = b""
        while not shown.endswith(b"\0"):
            shown += os.read(ours, 1 << 16)
        os.close(ours)
        os.close(theirs)
        return status, shown.decode()

    return run


def layers(site):
    return [layer["name"] for layer in manifest(site)["layers"]]


@pytest.mark.parametrize("command", ["build", "plan"])
@pytest.mark.parametrize("typed", [b"n\n", b"\n", b"\x04"], ids=["no", "enter", "end of input"])
def test_a_terminal_is_asked_first(on_terminal, tile, site, command, typed):
    status, shown = on_terminal(typed, command, tile, "-o", site)
    assert (status, layers(site)) == (1, ["2010", "2024"])
    assert '"2010" (1,200 points), "2024"' in shown
    assert not (site / ".clod-work").exists()


@pytest.mark.parametrize(
    ("flags", "is_asked", "left"),
    [([], True, ["main"]), (["--yes"], False, ["main"]), (["--layer", "2024"], False, ["2010", "2024"])],
)
def test_consent_lets_it_go_on(on_terminal, tile, site, flags, is_asked, left):
    status, shown = on_terminal(b"y\n", "build", tile, "-o", site, *flags)
    assert (status, "[y/N]" in shown, layers(site)) == (0, is_asked, left)


def test_a_script_goes_on_and_hears_what_was_dropped(clod, tile, layered, site, tmp_path):
    assert '"2010"' in clod("plan", tile, "-o", site).stderr
    assert '"2010" (1,200 points), "2024"' in clod("build", tile, "-o", site).stderr
    assert layers(site) == ["main"]
    assert "dropped" not in clod("build", tile, "-o", site).stderr
    assert '"2024"' in clod("publish", site, shutil.copytree(layered, tmp_path / "copy")).stderr
