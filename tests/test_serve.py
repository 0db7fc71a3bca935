"""`clod serve` as a web server: what browsers and RFC 9110 expect of it."""

import gzip
import random
import signal
from concurrent.futures import ThreadPoolExecutor
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pytest
from harness import clod_server, fetch, needs_signals

PACK = random.Random(1).randbytes(9_000_000)
PAGE = b"<!doctype html>" + b"<p>points</p>" * 500


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    outside = tmp_path_factory.mktemp("served")
    files = {
        "secret.txt": b"outside",
        "site/.secret.txt": b"hidden",
        "site/clod.json": b"{}",
        "site/index.html": PAGE,
        "site/packs/ab.bin": PACK,
        "site/viewer/a b.wasm": bytes(5000),
        "site/viewer/a.js": b"export {};",
        "site/viewer/index.html": PAGE,
    }
    for name, content in files.items():
        (outside / name).parent.mkdir(exist_ok=True)
        (outside / name).write_bytes(content)
    return outside / "site"


@pytest.fixture(scope="module")
def url(folder):
    with clod_server(folder) as url:
        yield url


@pytest.mark.parametrize(
    "wanted",
    ["0-0", "5-4500000", "8999990-", "-7", "-99999999", "8999999-99999999", "9000000-", "-0", "1-2,x", "x"],
)
def test_ranges_are_answered_as_nginx_answers_them(url, folder, nginx, wanted):
    ours, theirs = (
        fetch(host + "packs/ab.bin", {"Range": f"bytes={wanted}"}) for host in (url, nginx(folder))
    )
    if "x" in wanted:
        # The RFC lets a server refuse a malformed range or ignore it.
        assert (ours.status, ours.body) == (200, PACK)
        return
    assert (ours.status, ours.headers["Content-Range"]) == (theirs.status, theirs.headers["Content-Range"])
    assert ours.status == 416 or ours.body == theirs.body


@pytest.mark.parametrize(
    ("path", "kind"),
    [
        ("", "text/html"),
        ("clod.json?v=1", "application/json"),
        ("viewer/a.js", "text/javascript"),
        ("viewer/a%20b.wasm", "application/wasm"),
    ],
)
def test_text_is_typed_compressed_and_revalidated(url, path, kind):
    plain, packed = (fetch(url + path, {"Accept-Encoding": codings}) for codings in ("gzip;q=0", "br, gzip"))
    assert plain.headers.get_content_type() == kind
    assert plain.headers["Cache-Control"] == "no-cache"
    assert (plain.headers["Content-Encoding"], packed.headers["Content-Encoding"]) == (None, "gzip")
    assert gzip.decompress(packed.body) == plain.body
    assert fetch(url + path, {"If-None-Match": plain.headers["ETag"]}).status == 304


def test_a_changed_file_is_served_anew(tmp_path, serve):
    (tmp_path / "clod.json").write_text("1")
    url, headers = serve(tmp_path) + "clod.json", {"Accept-Encoding": "gzip"}
    headers["If-None-Match"] = fetch(url, headers).headers["ETag"]
    (tmp_path / "clod.json").write_text("2")
    assert gzip.decompress(fetch(url, headers).body) == b"2"


def test_packs_are_immutable_uncompressed_and_open_to_other_origins(url):
    answer = fetch(url + "packs/ab.bin", {"Accept-Encoding": "gzip", "Origin": "https://example.org"})
    assert answer.body == PACK
    assert "immutable" in answer.headers["Cache-Control"]
    assert answer.headers["Access-Control-Allow-Origin"] == "*"
    preflight = fetch(url + "packs/ab.bin", {"Access-Control-Request-Headers": "range"}, "OPTIONS")
    assert (preflight.status, preflight.headers["Access-Control-Allow-Headers"]) == (204, "range")


def test_many_kept_connections_are_served_at_once(url):
    connections = [HTTPConnection(urlsplit(url).netloc, timeout=60) for _ in range(80)]

    def use(connection, start):
        connection.request("HEAD", "/packs/ab.bin")
        head = connection.getresponse()
        assert (head.read(), int(head.headers["Content-Length"])) == (b"", len(PACK))
        connection.request("GET", "/packs/ab.bin", headers={"Range": f"bytes={start}-{start + 999}"})
        assert connection.getresponse().read() == PACK[start : start + 1000]
        return connection.sock.getsockname()

    with ThreadPoolExecutor(20) as pool:
        first, second = (list(pool.map(use, connections, range(80))) for _ in range(2))
    assert first == second
    for connection in connections:
        connection.close()


@pytest.mark.parametrize(
    "path",
    [
        "../secret.txt",
        "%2e%2e/secret.txt",
        "viewer/..%2f..%2fsecret.txt",
        "..%5csecret.txt",
        "{outside}/secret.txt",
        ".secret.txt",
        "clod.json/a",
        "a%00.js",
        "%ff",
        "packs/",
        "a" * 300,
    ],
)
def test_only_the_visible_files_of_the_site_are_served(url, folder, path):
    assert fetch(url + path.format(outside=folder.parent)).status == 404


def test_a_folder_redirects_to_its_page(url):
    assert fetch(url + "viewer?color=rgb").headers["Location"] == "/viewer/?color=rgb"
    assert fetch(url + "viewer/").body == PAGE


def test_files_cannot_be_changed(url):
    assert fetch(url + "clod.json", method="DELETE").status == 405


def test_refusals_name_their_cause(clod, url, folder, tmp_path):
    assert f"{tmp_path} is not a clod site" in clod("serve", tmp_path, status=1).stderr
    port = urlsplit(url).port
    assert f"port {port} is in use" in clod("serve", folder, "--port", port, status=1).stderr


@needs_signals
def test_ctrl_c_ends_it_cleanly(clod, folder):
    with clod.start("serve", folder, "--port", 0) as server:
        server.stdout.readline()
        server.send_signal(signal.SIGINT)
        assert server.wait(60) == 0


@pytest.mark.parametrize("directives", ["", "max_ranges 0;"])
def test_a_site_on_another_host_is_passed_on(folder, nginx, serve, directives):
    url = serve(nginx(folder.parent, directives) + "site/index.html")
    assert fetch(url).body == PAGE
    assert fetch(url + "packs/ab.bin", {"Range": "bytes=7-4999999"}).body == PACK[7:5_000_000]
    assert fetch(url + "packs/none.bin").status == 404


def test_pages_elsewhere_can_read_the_site_but_not_what_lies_beside_it(folder, url):
    (folder / "notes.txt").write_text("private")

    def allowed(path, origin):
        return fetch(url + path, {"Origin": origin}).headers["Access-Control-Allow-Origin"]

    assert [allowed(path, "https://example.org") for path in ("clod.json", "notes.txt")] == ["*", None]
    assert allowed("notes.txt", "http://localhost:5173") == "*"


@pytest.mark.parametrize("host", ["localhost", "LOCALHOST:9000", "app.localhost", "127.0.0.1", "[::1]:80"])
def test_this_machine_is_answered_under_any_of_its_names(url, host):
    assert fetch(url, {"Host": host}).body == PAGE


@pytest.mark.parametrize(
    "host", ["other.example", "localhost.example", "127.0.0.1.example", "notlocalhost", "a@localhost", ""]
)
def test_a_request_for_another_host_is_refused(url, host):
    for method in ("GET", "HEAD", "OPTIONS"):
        assert fetch(url, {"Host": host}, method).status == 403


def test_the_name_of_a_proxy_can_be_allowed(clod, folder):
    with clod.start("serve", folder, "--port", 0, "--allow-host", "Lab.example") as server:
        url = server.stdout.readline().strip()
        assert [fetch(url, {"Host": host}).status for host in ("lab.example:443", "b.example")] == [200, 403]


def test_links_are_followed_only_to_visible_files_of_the_folder(folder, serve, tmp_path):
    (tmp_path / "link").symlink_to(folder)
    links = {"out.txt": "../secret.txt", "up": "..", "hidden.txt": ".secret.txt", "same.html": "index.html"}
    for name, target in links.items():
        (folder / name).symlink_to(target)
    url = serve(tmp_path / "link")
    assert {fetch(url + path).status for path in ("out.txt", "up", "up/secret.txt", "hidden.txt")} == {404}
    assert fetch(url + "same.html").body == PAGE
