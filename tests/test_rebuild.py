"""Building over a site: interruptions, rivals and other people's files."""

import signal
import subprocess
import time

import pytest
from harness import KILL, needs_signals
from scans import manifest, packs, write_ground

SLOW = ["--memory", "16M", "--threads", 1]


@pytest.fixture(scope="module")
def tiles(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tiles")
    return [write_ground(folder / f"{seed}.laz", 250_000, (100 * seed, 0), seed=seed) for seed in range(4)]


@pytest.fixture(scope="module")
def whole(clod, tiles, tmp_path_factory):
    """The site that an undisturbed build makes."""
    site = tmp_path_factory.mktemp("whole")
    clod("build", *tiles, "-o", site)
    return site


@pytest.fixture
def site(clod, tmp_path):
    """A small earlier site."""
    clod("build", write_ground(tmp_path / "old.las", 1000), "-o", tmp_path / "site")
    return tmp_path / "site"


def pause_when(process, folder):
    """Freezes a build as soon as it has finished a task whose results go in that folder."""
    while not any(path.name.isdigit() for path in folder.glob("*")):
        assert process.poll() is None, "the build ended before it could be interrupted"
        time.sleep(0.001)
    process.send_signal(signal.SIGSTOP)


@pytest.mark.parametrize(
    ("stage", "how"),
    [
        pytest.param(
            "scattered", signal.SIGINT, marks=pytest.mark.not_on("wine", reason="Ctrl-C gives status 0")
        ),
        ("built", KILL),
    ],
)
@needs_signals
def test_an_interrupted_build_leaves_the_old_site_and_resumes(clod, tiles, whole, site, stage, how):
    before = manifest(site)
    with clod.start("build", *tiles, "-o", site, *SLOW) as process:
        pause_when(process, site / ".clod-work" / stage)
        assert "another build is writing" in clod("build", tiles[0], "-o", site, status=1).stderr
        process.send_signal(how)
        process.send_signal(signal.SIGCONT)
        assert process.wait(30) != 0
    assert manifest(site) == before
    clod("check", site)

    assert "Resumed" in clod("build", *tiles, "-o", site).stderr
    assert packs(site) == packs(whole)
    assert sorted(path.name for path in site.iterdir()) == sorted(path.name for path in whole.iterdir())


@needs_signals
def test_a_changed_input_is_read_again(clod, tiles, site, tmp_path):
    changing = write_ground(tmp_path / "0 first.las", 200_000)
    with clod.start("build", changing, *tiles[1:3], "-o", site, *SLOW) as process:
        pause_when(process, site / ".clod-work/scattered")
        process.kill()
    write_ground(changing, 200_000, corner=(-300, 0))
    assert "Resumed" not in clod("build", changing, *tiles[1:3], "-o", site, *SLOW).stderr
    assert clod.json("info", site)["bounds"]["min"][0] == pytest.approx(499_700, abs=0.1)


@pytest.mark.not_on("windows", reason="a process has no limit on the size of its files")
def test_a_full_disk_leaves_the_old_site(clod, tiles, whole, site):
    import resource  # Windows has none.

    def limit_files():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, 300_000))

    before = manifest(site)
    error = clod(
        "build", *tiles, "-o", site, status=1, preexec_fn=limit_files, stdin=subprocess.DEVNULL
    ).stderr
    assert "cannot write" in error
    assert manifest(site) == before
    clod("check", site)
    clod("build", *tiles, "-o", site)
    assert packs(site) == packs(whole)


def test_a_rebuild_deletes_stale_packs_and_nothing_else(clod, site, tmp_path):
    theirs = ["index.html", "notes.txt", "packs/mine.bin", f"packs/{'ab' * 16}.bin", "viewer/extra.js"]
    old = set(packs(site))
    for name in theirs:
        (site / name).parent.mkdir(exist_ok=True)
        (site / name).write_text("mine")
    scan = write_ground(tmp_path / "new.las", 2000, seed=1)

    clod("build", scan, "-o", site, "--keep-old")
    assert old < set(packs(site))
    assert "index.html was not written by clod" in clod("build", scan, "-o", site).stderr
    assert not old & set(packs(site))
    assert all((site / name).read_text() == "mine" for name in theirs)
    assert clod("query", site, "--count").stdout == "2000\n"


def test_a_manifest_of_someone_else_is_not_overwritten(clod, tiles, tmp_path):
    (tmp_path / "clod.json").write_text("{}")
    assert "will not overwrite" in clod("build", tiles[0], "-o", tmp_path, status=1).stderr
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("clod.json", "{}")]


def test_an_edited_page_is_replaced_only_by_another_copy(clod, site, tmp_path):
    copy = tmp_path / "copy"
    for text in ("mine", "mine, corrected"):
        (site / "index.html").write_text(text)
        clod("publish", site, copy)
        assert "index.html was not written by clod" in clod("configure", copy, "--title", text).stderr
        assert (copy / "index.html").read_text() == text


def test_a_build_succeeds_when_no_one_reads_its_messages(clod, small_tile, tmp_path):
    with clod.start("build", small_tile, "-o", tmp_path, stderr=subprocess.PIPE) as process:
        process.stderr.close()
        assert process.wait(60) == 0
