"""Sites and inputs in a bucket, on a real S3 server."""

import contextlib
import json
import shutil
import socket
import socketserver
import subprocess
import threading

import pytest
from buckets import KEY, SECRET, Minio
from harness import ROOT, program
from tiles import files_of, write_tile


@pytest.fixture(scope="module")
def other_site(clod, tmp_path_factory):
    folder = tmp_path_factory.mktemp("other")
    clod("build", write_tile(folder / "other.laz", 5000, seed=1), "-o", folder / "site")
    return folder / "site"


@pytest.fixture
def relay(cleanup):
    """`relay(server, hear)` is an endpoint that calls `hear` with each piece on its way up."""

    def start(server, hear):
        lock = threading.Lock()

        def pump(source, sink, hear):
            with contextlib.suppress(OSError):
                while piece := source.recv(1 << 16):
                    with lock:
                        hear(piece)
                    sink.sendall(piece)
            with contextlib.suppress(OSError):
                sink.shutdown(socket.SHUT_RDWR)

        class Handler(socketserver.BaseRequestHandler):
            def handle(self):
                with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", server.port)) as up:
                    threading.Thread(target=pump, args=[up, self.request, lambda _: None]).start()
                    pump(self.request, up, hear)

        listener = cleanup.enter_context(socketserver.ThreadingTCPServer(("127.0.0.1", 0), Handler))
        threading.Thread(target=listener.serve_forever, args=[0.01]).start()
        cleanup.callback(listener.shutdown)
        return {"AWS_ENDPOINT_URL": f"http://127.0.0.1:{listener.server_address[1]}"}

    return start


def once_after(length, act):
    """A listener that calls `act` once so many bytes have passed."""
    sent = 0

    def hear(piece):
        nonlocal sent
        if sent <= length < (sent := sent + len(piece)):
            act()

    return hear


def test_a_build_from_bucket_to_bucket_equals_a_local_one(clod, bucket, small_tile, small_site):
    bucket.put("my tiles/2024 #1/hills.laz", small_tile.read_bytes())
    bucket.put("my tiles/notes.pdf", b"no points")
    for inputs in ("my tiles", "my tiles/2024 #1/hills.laz"):
        clod(
            "build", f"{bucket.url}/{inputs}", "-o", f"{bucket.url}/site", "--pack-size", "1M", env=bucket.env
        )
        assert bucket.files("site/packs/") == files_of(small_site / "packs")
    assert clod("query", f"{bucket.url}/site", "--count", env=bucket.env).stdout == "200000\n"
    clod("check", f"{bucket.url}/site/clod.json", "--strict", env=bucket.env)


def test_tasks_read_the_spill_in_few_requests_or_in_little_memory(clod, minio, bucket, relay, tmp_path):
    tile = write_tile(tmp_path / "tile.las", 1_000_000)
    clod("build", tile, "-o", tmp_path / "site")
    requests = {}
    for memory in ("1G", "64M"):
        site, heard = f"{bucket.url}/{memory}", []
        for stage, tasks in map(
            str.split, clod("plan", tile, "-o", site, env=bucket.env).stdout.splitlines()
        ):
            env = bucket.env | (relay(minio, heard.append) if stage == "build" else {})
            for task in range(int(tasks)):
                clod("task", site, stage, task, "--memory", memory, env=env)
        requests[memory] = sum(piece.startswith(b"GET ") and b"/spill/" in piece for piece in heard)
        assert bucket.files(f"{memory}/packs/") == files_of(tmp_path / "site/packs")
    assert 0 < requests["1G"] <= 40 < requests["64M"], requests


def test_publishing_sets_the_headers_and_writes_the_manifest_last(clod, bucket, small_site):
    clod("publish", small_site, bucket.url, env=bucket.env)
    assert bucket.files("") == files_of(small_site)
    written = bucket.listing()
    assert written["clod.json"] == max(written.values())
    pack = next(key for key in written if key.startswith("packs/"))
    assert "immutable" in bucket.get(pack)["CacheControl"]
    for key, kind in [("index.html", "text/html"), ("viewer/engine_bg.wasm", "application/wasm")]:
        assert bucket.get(key)["ContentType"].startswith(kind)
        assert bucket.get(key)["CacheControl"] == "no-cache"

    bucket.make_public()
    clod("check", bucket.web_url)
    anonymous = {"AWS_ENDPOINT_URL": bucket.env["AWS_ENDPOINT_URL"], "AWS_SKIP_SIGNATURE": "true"}
    assert clod.json("info", bucket.url, env=anonymous)["points"] == 200_000


def test_publishing_again_uploads_only_what_is_missing(clod, bucket, small_site):
    clod("publish", small_site, f"{bucket.url}/site", env=bucket.env)
    before = bucket.listing()
    lost = next(key for key in before if "packs/" in key)
    bucket.client.delete_object(Bucket=bucket.name, Key=lost)
    clod("publish", small_site, f"{bucket.url}/site", env=bucket.env)
    rewritten = {key for key, written in bucket.listing().items() if written != before[key]}
    assert rewritten == {lost, "site/clod.json", "site/clod-files.json"}


def test_publishing_removes_the_old_packs_and_nothing_else(clod, bucket, small_site, other_site):
    clod("publish", small_site, f"{bucket.url}/site", env=bucket.env)
    for key in ("site/notes.txt", "site-2/clod.json"):
        bucket.put(key, b"mine")
    clod("publish", other_site, f"{bucket.url}/site", env=bucket.env)
    assert bucket.files("site/") == files_of(other_site) | {"notes.txt": b"mine"}
    assert "site-2/clod.json" in bucket.listing()


def test_a_damaged_site_is_not_published(clod, bucket, small_site, tmp_path):
    site = shutil.copytree(small_site, tmp_path / "site")
    pack = max(site.glob("packs/*"), key=lambda pack: pack.stat().st_size)
    pack.write_bytes(pack.read_bytes()[:-1])
    assert pack.name in clod("publish", site, bucket.url, env=bucket.env, status=1).stderr
    assert "clod.json" not in bucket.listing()


@pytest.mark.parametrize("command", ["publish", "build"])
def test_a_server_that_stops_in_mid_upload_keeps_the_old_site(
    clod, relay, small_tile, small_site, other_site, tmp_path, command
):
    with Minio(tmp_path) as server:
        bucket = server.new_bucket()
        clod("publish", other_site, bucket.url, env=bucket.env)
        arguments = [small_site, bucket.url] if command == "publish" else [small_tile, "-o", bucket.url]
        doomed = (
            bucket.env | relay(server, once_after(1_500_000, server.process.kill)) | {"AWS_MAX_ATTEMPTS": 2}
        )
        assert "cannot be reached" in clod(command, *arguments, env=doomed, status=1).stderr

        server.process.wait()
        server.start()
        assert "5,000 points" in clod("check", bucket.url, env=bucket.env).stdout
        clod(command, *arguments, env=bucket.env)
        assert "200,000 points" in clod("check", bucket.url, env=bucket.env).stdout


@pytest.mark.parametrize("command", ["publish", "build"])
def test_of_two_writers_at_once_only_one_wins(
    clod, minio, bucket, relay, small_tile, small_site, other_site, command
):
    overtaken = bucket.env | relay(
        minio, once_after(500_000, lambda: clod("publish", other_site, bucket.url, env=bucket.env))
    )
    arguments = [small_site, bucket.url] if command == "publish" else [small_tile, "-o", bucket.url]
    assert "changed" in clod(command, *arguments, env=overtaken, status=1).stderr
    assert "5,000 points" in clod("check", bucket.url, env=bucket.env).stdout


@pytest.mark.parametrize(
    ("settings", "suffix", "words"),
    [
        ({"AWS_SECRET_ACCESS_KEY": "wrong"}, "", "refused the credentials"),
        ({"AWS_ACCESS_KEY_ID": "nobody"}, "", "refused the credentials"),
        ({"AWS_PROFILE": "nobody"}, "", "no such profile"),
        ({"AWS_ACCESS_KEY_ID": KEY + "\r"}, "", "line end"),
        ({"AWS_ENDPOINT_URL": "127.0.0.1:1"}, "", "not an http(s):// URL"),
        ({"AWS_REGION": "EU (Ireland)"}, "", "not the name of a region"),
        ({}, "-missing", "there is no bucket named"),
    ],
)
def test_wrong_settings_are_explained_and_change_nothing(
    clod, bucket, small_tile, small_site, tmp_path, settings, suffix, words
):
    url = f"{bucket.url}{suffix}/site"
    for arguments in [
        ["publish", small_site, url],
        ["build", small_tile, "-o", url],
        ["build", url + ".laz", "-o", tmp_path / "site"],
        ["info", url],
    ]:
        assert words in clod(*arguments, env=bucket.env | settings, status=1).stderr
    assert bucket.listing() == {}


def test_missing_credentials_and_inputs_are_explained(clod, bucket, tmp_path):
    endpoint = {"AWS_ENDPOINT_URL": bucket.env["AWS_ENDPOINT_URL"]}
    assert "no AWS credentials" in clod("info", bucket.url, env=endpoint, status=1).stderr
    for url in [bucket.url, f"{bucket.url}/tiles", f"{bucket.url}/tiles/", f"{bucket.url}/a.laz"]:
        assert url.rstrip("/") in clod("build", url, "-o", tmp_path, env=bucket.env, status=1).stderr


def test_keys_come_from_a_profile(clod, bucket, other_site, tmp_path):
    (tmp_path / "config").write_text(f"[profile work]\r\naws_access_key_id = {KEY}\r\n")
    (tmp_path / "keys").write_text(
        f"[work]\naws_secret_access_key={SECRET}\n[default]\naws_secret_access_key=no"
    )
    settings = {
        "AWS_ENDPOINT_URL": bucket.env["AWS_ENDPOINT_URL"],
        "AWS_CONFIG_FILE": tmp_path / "config",
        "AWS_SHARED_CREDENTIALS_FILE": tmp_path / "keys",
        "AWS_PROFILE": "work",
    }
    clod("publish", other_site, bucket.url, env=settings)
    assert "clod.json" in bucket.listing()


def test_a_browser_shows_the_site_straight_from_the_bucket(clod, bucket, small_site):
    clod("publish", small_site, f"{bucket.url}/city", env=bucket.env)
    bucket.make_public()
    script = """
        import { closeAll, open, settled } from './tests/browser/harness.js';
        try {
          const page = await open(process.argv[1]);
          console.log(JSON.stringify({ ...(await settled(page)), requested: page.requested }));
        } finally {
          await closeAll();
        }
    """
    url = f"{bucket.web_url}/city/index.html?renderer=webgl&point-budget=20000&controls=false"
    command = [program("node"), "--input-type=module", "--eval", script, url]
    seen = json.loads(subprocess.check_output(command, cwd=ROOT, timeout=300))
    assert seen["pointsDrawn"] > 5000
    assert all(url.startswith((bucket.web_url, "blob:", "data:")) for url in seen["requested"])
