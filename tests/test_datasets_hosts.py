"""Datasets on web hosts: what is asked for, how fast and with which secrets; the relay, and the app."""

import base64
import json
import os
import re
import threading
import time
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace
from urllib.parse import unquote

import numpy as np
import pyproj
import pytest
from datasets import (
    CORNER,
    SIDE,
    assert_same_points,
    collection,
    copc_entries,
    datasets_of_run,
    put,
    queried,
    rows_of,
    to_degrees,
    write_copc,
)
from harness import fetch
from tiles import files_of

FAMILIES = ["copc", "ept_laszip", "potree2", "vpc"]
LOW, HIGH = np.array([85_010.0005, 446_010.0005]), np.array([85_020.0005, 446_020.0005])
BOX = ",".join(map(str, [*LOW, *HIGH]))
RING = np.array([LOW, [HIGH[0], LOW[1]], HIGH, [LOW[0], HIGH[1]], LOW])
SIGNED = "sig=hush%2F1&se=2"
BASIC = "Basic " + base64.b64encode(b"ann:hush").decode()


class Handler(BaseHTTPRequestHandler):
    """Serves ranges of the files below the server's `root`, unless its `rule` has another answer."""

    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def do_GET(self):
        path, _, query = self.path.partition("?")
        request = SimpleNamespace(path=unquote(path[1:]), query=query, headers=self.headers, time=time.time())
        request.sent = range(0)
        self.server.requests.append(request)
        status, headers, body = self.server.rule(request) or self.from_file(self.server.root / request.path)
        self.send_response(status)
        for name, value in (headers | {"Content-Length": len(body)}).items():
            self.send_header(name, value)
        self.end_headers()
        if self.command == "GET":
            start = int(re.search(r"\d+", headers.get("Content-Range", "0"))[0])
            request.sent = range(start, start + len(body))
            self.wfile.write(body)

    do_HEAD = do_GET

    def from_file(self, path):
        if not path.is_file():
            return 404, {}, b""
        if not self.headers["Range"]:
            return 200, {}, path.read_bytes()
        size, (first, last) = path.stat().st_size, self.headers["Range"].removeprefix("bytes=").split("-")
        start, end = (
            (int(first), min(int(last or size) + 1, size)) if first else (max(size - int(last), 0), size)
        )
        if start >= size:
            return 416, {"Content-Range": f"bytes */{size}"}, b""
        with path.open("rb") as file:
            file.seek(start)
            return 206, {"Content-Range": f"bytes {start}-{end - 1}/{size}"}, file.read(end - start)

    def log_message(self, *_):
        pass


class Host(ThreadingHTTPServer):
    request_queue_size = 128


@pytest.fixture
def made(tmp_path_factory):
    return datasets_of_run(tmp_path_factory)


@pytest.fixture
def host(cleanup):
    """`host(folder, rule)` has a `url` and a list of `requests`. A rule may give (status, headers, body)."""

    def start(root, rule=lambda _: None):
        server = cleanup.enter_context(Host(("127.0.0.1", 0), Handler))
        server.root, server.rule, server.requests = root, rule, []
        server.url = f"http://127.0.0.1:{server.server_port}/"
        threading.Thread(target=server.serve_forever, args=[0.005]).start()
        cleanup.callback(server.shutdown)
        return server

    return start


def only_signed(request):
    is_allowed = request.query == SIGNED and request.headers["Authorization"] == BASIC
    return None if is_allowed else (403, {}, b"")


def with_secrets(server, name):
    return server.url.replace("//", "//ann:hush@") + f"{name}?{SIGNED}"


def items_of(made, place):
    """The catalogue's items, where `place` turns the path of each member into its link."""
    items = json.loads(made["vpc"].read_text())["features"]
    for item in items:
        item["assets"]["data"]["href"] = place(item["assets"]["data"]["href"].removeprefix("./"))
    return items


def as_answer(content):
    return 200, {"Content-Type": "application/geo+json"}, json.dumps(content).encode()


# What is asked for


@pytest.fixture
def padded_host(made, host, tmp_path):
    """Ends each COPC file in a sparse hole, because a build reads all of a small file to fingerprint it."""

    def start(kind):
        folder = made.copy(kind, tmp_path).parent
        for path in folder.rglob("*.copc.laz"):
            os.truncate(path, 1 << 26)
        return host(folder)

    return start


def assert_asked_for_little(server, entry, margin=0):
    """No file of a node or a member away from the box was asked for, and few of the dataset's bytes."""
    for name in {request.path.rpartition("/")[2].partition(".")[0] for request in server.requests}:
        if re.fullmatch(r"\d+(-\d+){3}", name):
            cube, (level, *cell) = (
                np.array(json.loads(entry.read_text())["bounds"]),
                map(int, name.split("-")),
            )
            side = (cube[3] - cube[0]) / 2**level
            corner = cube[:2] + side * np.array(cell[:2])
        elif re.fullmatch(r"r\d+", name):
            halves = np.array([[int(digit) >> 2, int(digit) >> 1 & 1] for digit in name[1:]])
            sides = SIDE / 2.0 ** np.arange(1, len(name))
            corner, side = CORNER[:2] + sides @ halves, sides[-1]
        else:
            assert name not in ("se", "nw", "ne")
            continue
        assert np.all((corner <= HIGH + margin) & (corner + side >= LOW - margin)), name
    was_sent = {name: np.zeros(len(content), bool) for name, content in files_of(entry.parent).items()}
    for request in server.requests:
        was_sent[request.path][request.sent.start : request.sent.stop] = True
    assert np.concatenate(list(was_sent.values())).mean() < 1 / 3


def in_box(columns):
    plan = np.column_stack([columns["x"], columns["y"]])
    return rows_of(columns, np.all((plan > LOW) & (plan < HIGH), axis=1))


def wkt(ring):
    return f"POLYGON (({', '.join(f'{x} {y}' for x, y in ring)}))"


@pytest.mark.parametrize("kind", [*FAMILIES, "stac"])
def test_a_small_box_asks_only_for_the_nodes_there(clod, made, host, tmp_path, kind):
    server = host(made[kind].parent)
    found = queried(clod, server.url + made[kind].name, tmp_path, "--box", BOX)
    assert_same_points(found, in_box(made.columns(kind)))
    assert_asked_for_little(server, made[kind])


@pytest.mark.parametrize("kind", [*FAMILIES, "potree1"])
def test_a_build_of_a_polygon_asks_only_for_the_nodes_there(clod, made, padded_host, tmp_path, kind):
    server = padded_host(kind)
    clod("build", server.url + made[kind].name, "--polygon", wkt(RING), "-o", tmp_path / "site")
    assert_same_points(queried(clod, tmp_path / "site", tmp_path), in_box(made.columns(kind)))
    assert_asked_for_little(server, made[kind])


@pytest.mark.parametrize(
    ("kind", "shape", "crs"),
    [("copc", "geojson", None), ("vpc", "geojson", 32631), ("ept_laszip", "wkt", 32631)],
)
def test_so_does_a_polygon_in_another_crs(clod, made, padded_host, tmp_path, kind, shape, crs):
    if shape == "wkt":
        polygon = wkt(pyproj.Transformer.from_crs(28992, crs, always_xy=True).itransform(RING))
    else:
        ring = list(to_degrees(28992).itransform(RING))
        polygon = put(tmp_path / "area.geojson", {"type": "Polygon", "coordinates": [ring]})
    server, options = padded_host(kind), ["--polygon", polygon, *(["--crs", f"EPSG:{crs}"] if crs else [])]
    times = []
    for name, source in {"in_place": server.url + made[kind].name, "whole": made.source}.items():
        clod("build", source, *options, "-o", tmp_path / name)
        times.append(sorted(queried(clod, tmp_path / name, tmp_path)["gps_time"]))
    assert times[0] == times[1]
    assert_asked_for_little(server, made[kind], margin=10)


def test_info_opens_few_members_of_a_large_catalogue(clod, made, host, tmp_path):
    entry, (first, *_) = made.copy("vpc", tmp_path), items_of(made, str)
    others = [first | {"id": f"{n}", "assets": {"data": {"href": f"{n}.copc.laz"}}} for n in range(999)]
    put(entry, collection([first, *others]))
    server = host(entry.parent)
    assert clod.json("info", server.url + entry.name)["points"] == 1000 * first["properties"]["pc:count"]
    assert len(server.requests) < 10


def test_nodes_past_4_gib_are_read(clod, made, host, tmp_path):
    entry = write_copc(tmp_path / "host/large.copc.laz", made.cloud, hole=5 << 30)
    assert copc_entries(entry)[-1][1] > 1 << 32
    assert entry.stat().st_blocks * 512 < 1 << 24
    server = host(entry.parent)
    for address in (entry, server.url + entry.name):
        assert_same_points(queried(clod, address, tmp_path), made.columns("copc"))
    assert sum(len(request.sent) for request in server.requests) < 1 << 24
    entry.unlink()


@pytest.mark.parametrize("directives", ["max_ranges 0;", "gzip on; gzip_types *;"])
def test_a_real_server_gives_every_point(clod, made, nginx, tmp_path, directives):
    url = nginx(made.folder, directives)
    for kind in FAMILIES:
        assert_same_points(queried(clod, f"{url}{kind}/{made[kind].name}", tmp_path), made.columns(kind))


# Limits on the rate


@pytest.mark.parametrize("form", ["seconds", "date"])
def test_all_requests_wait_as_long_as_a_host_asks(clod, made, host, tmp_path, form):
    pause, lock = SimpleNamespace(start=None, end=None), threading.Lock()

    def rule(request):
        with lock:
            if request.path.startswith("ept-data/") and not pause.start:
                pause.start = time.time()
                pause.end = pause.start + 1 if form == "seconds" else int(pause.start) + 2
                return (
                    429,
                    {"Retry-After": 1 if form == "seconds" else formatdate(pause.end, usegmt=True)},
                    b"",
                )
        # Requests that were under way are answered when the client must know of the pause.
        time.sleep(max((pause.start or 0) + 0.6 - time.time(), 0))
        return None

    server = host(made["ept_binary"].parent, rule)
    assert_same_points(queried(clod, server.url + "ept.json", tmp_path), made.columns("ept_binary"))
    assert not [it.path for it in server.requests if pause.start + 0.55 < it.time < pause.end - 0.05]


# Secrets


@pytest.mark.parametrize("kind", ["copc", "ept_binary", "potree2", "stac", "potree1"])
def test_secrets_go_with_every_request_and_into_no_output(clod, made, host, tmp_path, kind):
    server = host(made[kind].parent, only_signed)
    url = with_secrets(server, made[kind].name)
    said = [clod("build", url, "-o", tmp_path / "site")]
    if kind != "potree1":
        said += [clod("info", url, "--json"), clod("query", url, "-o", tmp_path / "a.las")]
    assert not [request.path for request in server.requests if only_signed(request)]
    assert not [done for done in said if "hush" in done.stdout + done.stderr]
    assert not [name for name, content in files_of(tmp_path).items() if b"hush" in content]


@pytest.mark.parametrize("command", ["query", "build"])
@pytest.mark.parametrize(
    ("kind", "lost"),
    [
        ("copc", "hills"),
        ("ept_laszip", "1-0-0-0"),
        ("potree2", "octree.bin"),
        ("stac", "more"),
        ("vpc", "ne."),
    ],
)
def test_a_failed_request_is_named_without_its_secrets(clod, made, host, tmp_path, kind, lost, command):
    server = host(made[kind].parent, lambda request: (403, {}, b"") if lost in request.path else None)
    output = tmp_path / ("site" if command == "build" else "points.laz")
    message = clod(command, with_secrets(server, made[kind].name), "-o", output, status=1).stderr
    assert lost in message
    assert "403" in message
    assert "hush" not in message


@pytest.mark.parametrize(
    ("way", "command"), [("member", "query"), ("member", "build"), ("next", "query"), ("redirect", "query")]
)
def test_secrets_go_to_no_other_origin(clod, made, host, tmp_path, way, command):
    other = host(made["stac"].parent)

    def rule(request):
        if request.path != "items.json":
            return 302, {"Location": other.url + request.path}, b""
        if way == "next":
            return as_answer(
                collection(items_of(made, lambda path: other.url + path)[:2], other.url + "more.json")
            )
        return as_answer(
            collection(items_of(made, lambda path: other.url + path if way == "member" else path))
        )

    output = tmp_path / ("site" if command == "build" else "points.laz")
    clod(command, with_secrets(host(tmp_path, rule), "items.json"), "-o", output)
    assert len({request.path for request in other.requests}) >= 4
    for request in other.requests:
        assert not request.query
        assert not request.headers["Authorization"]
        assert "hush" not in str(request.headers)


@pytest.mark.parametrize("origin", ["same", "other"])
def test_a_member_keeps_its_own_query(clod, made, host, tmp_path, origin):
    def rule(request):
        if request.path == "items.json":
            return as_answer(collection(items_of(made, lambda path: f"{base}{path}?own=mum%2F{path[6:8]}")))
        return None if request.query == f"own=mum%2F{request.path[6:8]}" else (403, {}, b"")

    base = "" if origin == "same" else host(made["vpc"].parent, rule).url
    url = with_secrets(host(made["vpc"].parent, rule), "items.json")
    assert_same_points(queried(clod, url, tmp_path), made.columns("vpc"))
    clod("build", url, "-o", tmp_path / "site")
    assert b"mum" not in (tmp_path / "site/clod.json").read_bytes()


@pytest.mark.parametrize("form", ["{}", "file://{}", "file:{}"])
def test_a_catalogue_on_the_web_cannot_name_a_local_file(clod, made, host, tmp_path, form):
    items = items_of(made, lambda path: form.format(made["vpc"].parent / path))
    put(tmp_path / "host/members.vpc", collection(items))
    put(tmp_path / "host/next.json", collection([], form.format(made["vpc"])))
    url = host(tmp_path / "host").url
    for name in ("members.vpc", "next.json"):
        clod("query", url + name, "-o", tmp_path / "points.laz", status=1)
        clod("build", url + name, "-o", tmp_path / "site", status=1)


# STAC's API


@pytest.mark.parametrize("last", [None, "search?collections=hills&page=1"], ids=["ends", "loops"])
def test_next_links_are_followed_but_not_round_a_loop(clod, made, host, tmp_path, last):
    def rule(request):
        if request.path != "api/search":
            return None
        page = int(request.query.partition("page=")[2] or 0)
        following = f"{server.url}api/search?collections=hills&page={page + 1}" if page < 4 else last
        # The first page is empty.
        return as_answer(collection(items_of(made, lambda path: f"../{path}")[:page][-1:], following))

    server = host(made["vpc"].parent, rule)
    url = server.url + "api/search?collections=hills"
    if last:
        assert "api/search" in clod("info", url, status=1, timeout=20).stderr
        assert 5 <= len(server.requests) < 20
    else:
        assert_same_points(queried(clod, url, tmp_path), made.columns("vpc"))
        clod("build", url, "-o", tmp_path / "site")
        assert clod.json("info", tmp_path / "site")["points"] == len(made.cloud)


def test_python_opens_a_url(api, made, host):
    dataset = api.open(with_secrets(host(made["stac"].parent, only_signed), "items.json"))
    assert_same_points(dataset.query(box=[*LOW, *HIGH]), in_box(made.columns("stac")))
    assert "hush" not in repr(dataset) + json.dumps(dataset.info)


# The relay


@pytest.mark.parametrize("place", ["web", "disk"])
@pytest.mark.parametrize("kind", FAMILIES)
def test_view_relays_the_dataset_and_nothing_else(clod, made, host, cleanup, tmp_path, kind, place):
    entry = made.copy(kind, tmp_path)
    strangers = ["private.txt", "private.copc.laz", "tiles/private.copc.laz", "ept-data/private.laz"]
    for name in [*strangers, "../private.txt"]:
        put(entry.parent / name, b"private")
    server = host(tmp_path, only_signed)
    address = with_secrets(server, f"{kind}/{entry.name}") if place == "web" else entry
    url = (
        cleanup.enter_context(clod.start("view", address, "--no-open", "--port", 0)).stdout.readline().strip()
    )

    assert re.fullmatch(r"http://127\.0\.0\.1:\d+/", url)
    page, description = fetch(url).body, fetch(url + "clod.json").body
    assert b"<clod-viewer" in page
    assert b"hush" not in page + description
    foreign = json.loads(description)["foreign"]
    # A COPC file is served under its number, and other files under their own paths.
    names = [member["href"] for member in foreign["members"]["list"]] if kind == "vpc" else []
    names += {
        "copc": [foreign["stored"]["name"]],
        "ept_laszip": ["ept-hierarchy/0-0-0-0.json", "ept-data/1-0-0-0.laz"],
        "potree2": ["hierarchy.bin", "octree.bin"],
    }.get(kind, [])
    for name in names:
        (file,) = entry.parent.rglob(name.rpartition("/")[2])
        answer = fetch(f"{url}data/{name}", {"Range": "bytes=100-299"})
        assert (answer.status, answer.body) == (206, file.read_bytes()[100:300]), name
        assert "Access-Control-Allow-Origin" not in answer.headers

    ways_up = ["..", "%2e%2e", "ept-data/..", "ept-data/../..", f"{entry.name}/..", "ept-data/..%2f..", "/.."]
    for name in [*strangers, *(f"{way}/private.txt" for way in ways_up), f"{server.url}private.txt"]:
        for prefix in ("", "data/", "data/0/", f"data/{names[0]}/../"):
            assert 400 <= fetch(url + prefix + name).status < 500, name
    assert not [request.path for request in server.requests if "private" in request.path]
    assert fetch(f"{url}data/{names[0]}", {"Host": "elsewhere.example"}).status >= 400


# The app


def test_the_app_is_the_viewer_without_a_cloud(clod, small_site, tmp_path):
    for _ in range(2):
        clod("app", tmp_path / "app")
    names = {path.name for path in (tmp_path / "app").iterdir() if not path.name.startswith(".")}
    assert names == {"index.html", "app", "clod-viewer.js", "viewer"}
    assert (tmp_path / "app/viewer/engine_bg.wasm").read_bytes().startswith(b"\0asm")
    assert not (small_site / "app").exists()


@pytest.mark.parametrize("owner", ["a site", "someone else"])
def test_the_app_overwrites_no_other_page(clod, made, tmp_path, owner):
    if owner == "a site":
        clod("build", made.source, "-o", tmp_path)
    else:
        put(tmp_path / "index.html", b"<h1>Mine</h1>")
    before = files_of(tmp_path)
    assert ("site" if owner == "a site" else "index.html") in clod("app", tmp_path, status=1).stderr
    assert files_of(tmp_path) == before
