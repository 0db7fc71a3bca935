"""An input that changes during a build fails it, and leaves the site as it was.

Each build also reads from a host of the test's own, whose requests are the moments at which inputs change.
"""

import gzip
import os
import shutil
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
from harness import backdating
from scans import packs, write_ground


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        host = self.server
        with host.lock:
            host.requests += 1
            host.on_request(host.requests)
            content, headers = host.content, host.validators
        first, last = map(int, self.headers["Range"].removeprefix("bytes=").split("-"))
        body = content[first : last + 1]
        self.send_response(206)
        headers = headers | {
            "Content-Range": f"bytes {first}-{last}/{len(content)}",
            "Content-Length": len(body),
        }
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


@pytest.fixture
def host(tmp_path):
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.content = write_ground(tmp_path / "remote.las", 2000, (100, 0)).read_bytes()
        server.validators, server.requests, server.on_request = {"ETag": '"1"'}, 0, lambda _: None
        server.lock, server.url = threading.Lock(), f"http://127.0.0.1:{server.server_port}/remote.las"
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield server
        server.shutdown()


def attempt(clod, host, site, inputs, changes):
    """Builds into a site while `changes` are made at those requests, and expects it to stay as it is."""
    before = (site / "clod.json").read_bytes(), packs(site).keys()
    # File systems tell the time in steps of some milliseconds.
    time.sleep(0.02)
    host.requests, host.on_request = 0, lambda number: changes.get(number, lambda: None)()
    message = clod("build", *inputs, "-o", site, "--skip-damaged", "--threads", 1, status=1).stderr
    assert (site / "clod.json").read_bytes() == before[0]
    assert packs(site).keys() >= before[1]
    assert not (site / ".clod-work").exists()
    return message


def keeping_the_date(path, change):
    before = path.stat()
    change()
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def replace(path, content):
    path.with_suffix(".new").write_bytes(content)
    path.with_suffix(".new").replace(path)


CHANGES = {
    "rewritten": lambda path, other: path.write_bytes(other),
    "replaced": replace,
    "grown": lambda path, other: path.write_bytes(path.read_bytes() + other),
    "truncated": lambda path, _: os.truncate(path, 300),
    "backdated": lambda path, other: keeping_the_date(path, lambda: path.write_bytes(other)),
}


def versions(folder, name):
    """The bytes of two files of one kind and length."""
    if name.endswith(".xyz"):
        return [b"".join(b"%d 2 %d\n" % (x, (x + shift) % 9) for x in range(200)) for shift in (0, 1)]
    tiles = [write_ground(folder / "made.las", 500, seed=seed).read_bytes() for seed in (1, 2)]
    return [gzip.compress(tile, 0) for tile in tiles] if name.endswith(".gz") else tiles


@pytest.mark.parametrize(
    ("name", "change"),
    [pytest.param("t.las", change, marks=[backdating] * (change == "backdated")) for change in CHANGES]
    + [("t.xyz", "rewritten"), ("t.las.gz", "replaced")],
)
def test_a_local_file_that_changes_at_any_time_fails_the_build(clod, host, tmp_path, name, change):
    (first, second), path, site = versions(tmp_path, name), tmp_path / name, tmp_path / "site"
    path.write_bytes(first)
    clod("build", path, host.url, "-o", site)
    # The last request is itself a check of the inputs.
    for moment in range(1, host.requests):
        path.write_bytes(first)
        message = attempt(clod, host, site, [path, host.url], {moment: lambda: CHANGES[change](path, second)})
        assert f"{name}: " in message
        assert "has changed" in message


def test_a_file_that_is_still_arriving_is_not_skipped_as_damaged(clod, host, tmp_path):
    (whole, _), path, site = versions(tmp_path, "t.las"), tmp_path / "t.las", tmp_path / "site"
    path.write_bytes(whole[:-100])
    clod("build", path, host.url, "-o", site, "--skip-damaged")
    assert "t.las: it has changed" in attempt(
        clod, host, site, [path, host.url], {host.requests - 1: lambda: path.write_bytes(whole)}
    )


@pytest.mark.parametrize("sign", ["ETag", "Last-Modified", "length", "nothing"])
def test_a_remote_file_that_changes_at_any_time_fails_the_build(clod, host, tmp_path, sign):
    other = write_ground(tmp_path / "other.las", 2000 + (sign == "length"), seed=5).read_bytes()
    dates = ["Mon, 01 Jan 2024 00:00:00 GMT", "Tue, 02 Jan 2024 00:00:00 GMT"]
    validators = {"ETag": ['"1"', '"2"'], "Last-Modified": dates}.get(sign)
    states = list(
        zip([host.content, other], [{sign: it} for it in validators] if validators else [{}, {}], strict=True)
    )

    def become(state):
        host.content, host.validators = states[state]

    become(0)
    clod("build", host.url, "-o", tmp_path / "site")
    for moment in range(2 + (sign == "nothing"), host.requests + 1):
        become(0)
        changes = {moment: lambda: become(1)}
        # Where the host tells, even a change that is taken back is noticed.
        changes |= {} if sign == "nothing" else {moment + 1: lambda: become(0)}
        message = attempt(clod, host, tmp_path / "site", [host.url], changes)
        assert "remote.las" in message
        assert "has changed" in message


def test_an_object_that_is_overwritten_in_a_bucket_fails_the_build(clod, host, bucket, tmp_path):
    first, second = versions(tmp_path, "t.las")
    bucket.put("t.las", first)
    host.on_request = lambda number: number == 1 and bucket.put("t.las", second)
    inputs = [f"{bucket.url}/t.las", host.url]
    message = clod("build", *inputs, "-o", tmp_path / "site", env=bucket.env, status=1).stderr
    assert "t.las: it has changed" in message


@pytest.mark.parametrize("name", ["t.las", "t.las.gz"])
@pytest.mark.parametrize("stage", ["scatter", "finish"])
@backdating
def test_a_cluster_takes_a_copy_of_an_input_but_no_other_file(clod, tmp_path, name, stage):
    (first, second), path = versions(tmp_path, name), tmp_path / name
    path.write_bytes(first)
    shutil.copy2(path, tmp_path / "kept")
    # While the file has a second name, no new one gets its inode.
    os.link(path, tmp_path / "link")
    site = tmp_path / "site"
    for line in clod("plan", path, "-o", site, "--skip-damaged").stdout.splitlines():
        if line.startswith(stage):
            keeping_the_date(path, lambda: replace(path, second))
            assert f"{name}: it has changed" in clod("task", site, stage, status=1).stderr
            assert not (site / "clod.json").exists()
            (tmp_path / "kept").replace(path)
        for task in range(int(line.split()[1])):
            clod("task", site, line.split()[0], task)
    assert clod.json("info", site)["points"] == 500


@backdating
def test_a_build_does_not_resume_from_the_points_of_another_state(clod, tmp_path):
    path, site = write_ground(tmp_path / "t.las", 200_000), tmp_path / "site"
    clod("plan", path, "-o", site)
    clod("task", site, "scatter")
    # An edit of one record, which the fingerprint of so large a file does not cover.
    content = bytearray(path.read_bytes())
    content[-28 * 5000 + 12 : -28 * 5000 + 14] = np.uint16(54321).tobytes()
    keeping_the_date(path, lambda: path.write_bytes(content))
    assert "Resumed" not in clod("build", path, "-o", site).stderr
    assert clod("query", site, "--where", "intensity = 54321", "-o", "-").stdout.count("\n") == 2
