"""Ctrl-C ends every call of the Python package, even while a host stalls."""

import contextlib
import functools
import os
import re
import shutil
import signal
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from unittest import mock

import pytest
from harness import environment
from tiles import files_of


class Host(ThreadingHTTPServer):
    """Serves a folder. Once it stalls, it presses Ctrl-C at the first request, and answers none."""

    def __init__(self, folder):
        super().__init__(("127.0.0.1", 0), Handler)
        self.folder, self.url = folder, f"http://127.0.0.1:{self.server_port}"
        self.answers, self.keys, self.has_given_up = threading.Event(), [], False
        self.answers.set()

    def assert_interrupts(self, call):
        self.keys.append(signal.SIGINT)
        self.answers.clear()
        with pytest.raises(KeyboardInterrupt):
            call()
        assert not self.has_given_up

    def handle_error(self, *_):
        """Clients that were interrupted hang up."""


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        host = self.server
        if not host.answers.is_set():
            with contextlib.suppress(IndexError):
                signal.pthread_kill(threading.main_thread().ident, host.keys.pop())
            if not host.answers.wait(20):
                host.has_given_up = True
                host.answers.set()
        content = (host.folder / self.path[1:]).read_bytes()
        asked = re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers.get("Range", ""))
        start, end = (int(asked[1]), min(int(asked[2]) + 1, len(content))) if asked else (0, len(content))
        self.send_response(206 if asked else 200)
        self.send_header("Content-Range", f"bytes {start}-{end - 1}/{len(content)}")
        self.send_header("Content-Length", str(end - start))
        self.end_headers()
        self.wfile.write(content[start:end])

    def log_message(self, *_):
        pass


@pytest.fixture
def host(small_site, small_tile, tmp_path):
    folder = shutil.copytree(small_site, tmp_path / "host")
    shutil.copy(small_tile, folder)
    with Host(folder) as host, mock.patch.dict(os.environ, environment(), clear=True):
        threading.Thread(target=host.serve_forever, args=[0.01]).start()
        yield host
        host.answers.set()
        host.shutdown()


CALLS = {
    "open": lambda api, site: api.open(site.address),
    "info": lambda api, site: site.info,
    "count": lambda api, site: site.count(where="z > 0"),
    "query": lambda api, site: site.query(),
    "batches": lambda api, site: list(site.batches(size=1000)),
    "terrain": lambda api, site: site.terrain(),
}
QUESTIONS = {
    "raster": lambda terrain: terrain.raster(),
    "profile": lambda terrain: terrain.profile([(85_000, 446_000), (85_200, 446_200)]),
}


@pytest.mark.parametrize("call", CALLS)
def test_reading_is_interrupted_and_can_be_done_again(api, host, call):
    site = api.open(host.url)
    host.assert_interrupts(lambda: CALLS[call](api, site))
    host.answers.set()
    assert site.count(where="z > -99") == len(site.query("x")["x"]) == 200_000


@pytest.mark.parametrize("question", QUESTIONS)
def test_a_terrain_is_interrupted_and_can_be_asked_again(api, host, small_site, question):
    terrain = api.open(host.url).terrain()
    host.assert_interrupts(lambda: QUESTIONS[question](terrain))
    host.answers.set()
    assert terrain.volume(level=0) == api.open(small_site).terrain().volume(level=0)


def test_an_interrupted_build_changes_nothing_and_gives_way_to_the_next(api, host, small_tile, tmp_path):
    site = tmp_path / "site"
    host.assert_interrupts(lambda: api.build(f"{host.url}/hills.laz", site, layer="interrupted"))
    threading.Timer(0.2, host.answers.set).start()
    assert [layer["name"] for layer in api.build(small_tile, site, layer="next").info["layers"]] == ["next"]


def test_planning_and_tasks_are_interrupted(api, host, small_site, tmp_path):
    site, native = str(tmp_path / "site"), api._native
    plan = functools.partial(native.plan, [f"{host.url}/hills.laz"], site, ["--pack-size=1M"])
    host.assert_interrupts(plan)
    host.answers.set()
    stages = plan()
    host.assert_interrupts(lambda: native.run_task(site, "scatter", 0, []))
    host.answers.set()
    for stage, count in stages:
        for task in range(count):
            native.run_task(site, stage, task, [])
    assert files_of(tmp_path / "site/packs") == files_of(small_site / "packs")
