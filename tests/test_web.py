"""Reading sites and inputs from web hosts, good and bad."""

import itertools
import json
import subprocess
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from harness import SYSTEM, fetch, program
from tiles import files_of

SAMPLE = ["--max-points", 20_000]


@pytest.fixture
def sample(clod, tmp_path):
    """`sample(site)` gives the bytes of a query's result, and the query's statistics."""

    def query(site, **options):
        output, stats = tmp_path / "sample.csv", tmp_path / "stats.json"
        clod("query", site, *SAMPLE, "-o", output, "--stats", stats, **options)
        return output.read_bytes(), json.loads(stats.read_text())

    return query


@pytest.fixture
def unreliable(cleanup):
    """`unreliable(url)` is a proxy that spoils the first answer to each request, in one of three ways."""

    def start(upstream):
        seen, mishaps = set(), itertools.cycle(["refuse", "cut", "hang up"])

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                request = (self.path, self.headers["Range"])
                mishap = None if request in seen else next(mishaps)
                seen.add(request)
                if mishap == "refuse":
                    self.send_error(503)
                elif mishap != "hang up":
                    answer = fetch(upstream + self.path[1:], dict(self.headers))
                    self.send_response_only(answer.status)
                    for name, value in answer.getheaders():
                        if name != "Connection":
                            self.send_header(name, value)
                    self.end_headers()
                    self.wfile.write(answer.body[:-1] if mishap else answer.body)

        server = cleanup.enter_context(ThreadingHTTPServer(("127.0.0.1", 0), Handler))
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        cleanup.callback(server.shutdown)
        return f"http://127.0.0.1:{server.server_port}/"

    return start


def test_failed_and_cut_answers_are_asked_for_again(sample, small_site, nginx, unreliable):
    url = nginx(small_site)
    (expected, direct), (found, retried) = sample(url), sample(unreliable(url))
    assert found == expected == sample(small_site)[0]
    assert retried["requests"] > direct["requests"]


def test_a_host_that_ignores_ranges_gives_the_same_points(sample, small_site, nginx):
    assert sample(nginx(small_site, "max_ranges 0;"))[0] == sample(small_site)[0]


def test_a_signed_query_goes_with_every_request_and_into_no_message(clod, sample, small_site, nginx):
    url = nginx(small_site, 'if ($args != "key=a%2Fb") { return 403; }')
    assert sample(url + "clod.json?key=a%2Fb")[0] == sample(small_site)[0]
    message = clod("info", url + "?key=stale", status=1).stderr
    assert "403" in message
    assert "stale" not in message


def test_a_password_in_the_url_is_sent(clod, small_site, nginx, tmp_path):
    (tmp_path / "users").write_text("ann:{PLAIN}secret\n")
    url = nginx(small_site, f'auth_basic site; auth_basic_user_file "{tmp_path}/users";')
    assert clod.json("info", url.replace("//", "//ann:secret@"))["points"] == 200_000
    assert "401" in clod("info", url, status=1).stderr


def test_https_needs_a_certificate_that_the_system_trusts(clod, small_site, nginx, tmp_path):
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN=test"
    request += " -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=critical,CA:false"
    command = [program("openssl"), *request.split(), "-keyout", key, "-out", certificate]
    subprocess.run(command, check=True, capture_output=True)
    url = nginx(small_site, f'ssl_certificate "{certificate}"; ssl_certificate_key "{key}";')
    assert "certificate" in clod("info", url, status=1).stderr
    if SYSTEM != "linux":
        pytest.skip("only Linux can be told to trust a certificate for one command")
    assert clod.json("info", url, env={"SSL_CERT_FILE": certificate})["points"] == 200_000


@pytest.mark.parametrize(
    ("directives", "words"),
    [
        ("location /packs/ { return 404; }", "404"),
        ("location /packs/ { types { text/html bin; } return 200 '<html>'; }", "web page"),
        ("location /packs/ { return 200 short; }", "cut short"),
        ("location /packs/ { return 302 $uri; }", "redirects"),
    ],
)
def test_a_pack_that_cannot_be_had_is_explained(clod, small_site, nginx, tmp_path, directives, words):
    message = clod("query", nginx(small_site, directives), "-o", tmp_path / "out.csv", status=1).stderr
    assert words in message
    assert "packs/" in message
    assert not (tmp_path / "out.csv").exists()


@pytest.mark.parametrize("directives", ["", "max_ranges 0;"])
def test_an_input_can_be_a_url(clod, small_tile, small_site, nginx, tmp_path, directives):
    url = nginx(small_tile.parent, directives)
    clod("build", url + small_tile.name, "-o", tmp_path / "site", "--pack-size", "1M")
    assert files_of(tmp_path / "site/packs") == files_of(small_site / "packs")
    assert "none.laz" in clod("build", url + "none.laz", "-o", tmp_path / "other", status=1).stderr


def test_a_web_host_cannot_be_built_into(clod, small_tile, nginx, tmp_path):
    assert "web host" in clod("build", small_tile, "-o", nginx(tmp_path), status=1).stderr


def test_the_secrets_of_an_input_reach_no_message_and_no_plan(clod, nginx, tmp_path):
    (tmp_path / "cut.laz").write_bytes(b"LASF")
    url = nginx(tmp_path).replace("//", "//me:hush@") + "cut.laz?sig=hush"
    for command, status in [("build", 1), ("plan", 2)]:
        message = clod(command, url, "-o", tmp_path / "site", status=status).stderr
        assert "cut.laz" in message
        assert "hush" not in message
