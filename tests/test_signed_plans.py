"""A planned build reads signed URLs, and shows their signatures to no one."""

import base64

import pytest
from scans import write_ground

SECRET = "hush-hush-hush"


@pytest.fixture
def signed(nginx, tmp_path):
    tile = write_ground(tmp_path / "tiles/a.las", 900)
    return f"{nginx(tile.parent, f'if ($args !~ sig={SECRET}) {{ return 403; }}')}a.las?sig={SECRET}"


@pytest.mark.parametrize("key", [{}, {"CLOD_PLAN_KEY": "sixteen letters or more"}], ids=["home", "variable"])
def test_only_tasks_with_the_key_can_read_the_signatures(clod, bucket, signed, tmp_path, key):
    env = bucket.env | {"HOME": tmp_path / "home"} | key
    stages = [line.split()[0] for line in clod("plan", signed, "-o", bucket.url, env=env).stdout.splitlines()]
    for other in ({}, {"CLOD_PLAN_KEY": "another key that is long"}):
        stranger = bucket.env | {"HOME": tmp_path / "stranger"} | other
        assert "CLOD_PLAN_KEY" in clod("task", bucket.url, "scatter", env=stranger, status=1).stderr
    for stage in stages:
        kept = b"".join([*bucket.files("").values(), *(it.read_bytes() for it in tmp_path.glob("home/*/*"))])
        for form in (SECRET.encode(), base64.b64encode(SECRET.encode())[:-4], b"104,117,115,104"):
            assert form not in kept
        clod("task", bucket.url, stage, env=env)
    assert clod.json("info", bucket.url, env=env)["points"] == 900
    assert not any(name.startswith(".clod-work") for name in bucket.listing())
    assert [it.stat().st_mode & 0o077 for it in tmp_path.glob("home/.clod/*")] == ([] if key else [0])


def test_planning_again_with_fresh_signatures_keeps_the_finished_tasks(clod, signed, tmp_path):
    env, site = {"HOME": tmp_path}, tmp_path / "site"
    clod("plan", f"{signed}&expires=1", "-o", site, env=env)
    clod("task", site, "scatter", env=env)
    clod("plan", f"{signed}&expires=2", "-o", site, env=env)
    clod("task", site, "survey", env=env)


def test_a_url_in_the_wrong_place_keeps_its_secret(clod, small_site, signed, tmp_path):
    for arguments in (
        ["query", small_site, "--count", "--polygon", signed],
        ["query", small_site, "--count", f"--polygon={signed}"],
        ["build", "-o", tmp_path / "site", "--remove", signed],
    ):
        done = clod(*arguments, status=None)
        assert (done.returncode != 0, SECRET in done.stderr) == (True, False)
