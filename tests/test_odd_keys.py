"""Keys that S3 allows and a file system would not. MinIO refuses them, so a small server plays S3."""

import re
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, unquote
from xml.sax.saxutils import escape

import pytest
from buckets import KEY, SECRET
from scans import write_ground

PAGE = 3


class S3(BaseHTTPRequestHandler):
    """Lists and reads `server.files`, for requests that Amazon's own client would have signed alike."""

    def do_GET(self):
        path, _, query = self.path.partition("?")
        key = unquote(path.removeprefix("/odd/"))
        if not self.is_signed():
            self.answer(403, b"<Error><Code>SignatureDoesNotMatch</Code></Error>")
        elif query:
            self.answer(200, self.listing(dict(parse_qsl(query))).encode())
        elif (content := self.server.files.get(key)) is None:
            self.answer(404, b"")
        elif span := re.findall(r"\d+", self.headers.get("Range", "")):
            first, last = map(int, span)
            self.answer(206, content[first : last + 1], f"bytes {first}-{last}/{len(content)}")
        else:
            self.answer(200, content)

    def do_HEAD(self):
        self.do_GET()

    def is_signed(self):
        from botocore.auth import S3SigV4Auth
        from botocore.awsrequest import AWSRequest
        from botocore.credentials import Credentials

        names, given = re.search(
            r"SignedHeaders=(\S+), Signature=(\w+)", self.headers["Authorization"]
        ).groups()
        headers = {name: self.headers[name] for name in names.split(";")}
        path, _, query = self.path.partition("?")
        request = AWSRequest(
            self.command, f"http://{headers['host']}{path}", headers, params=parse_qsl(query)
        )
        request.context["timestamp"] = headers["x-amz-date"]
        signer = S3SigV4Auth(Credentials(KEY, SECRET), "s3", "eu-west-1")
        return given == signer.signature(
            signer.string_to_sign(request, signer.canonical_request(request)), request
        )

    def listing(self, asked):
        keys = sorted(key for key in self.server.files if key.startswith(asked.get("prefix", "")))
        start = int(asked.get("continuation-token", 0))
        parts = [
            f"<Contents><Key>{escape(key, {chr(1): '&#x1;'})}</Key><Size>{len(self.server.files[key])}</Size>"
            "<LastModified>2024-01-01T00:00:00Z</LastModified><ETag>tag</ETag></Contents>"
            for key in keys[start : start + PAGE]
        ]
        parts += [f"<NextContinuationToken>{start + PAGE}</NextContinuationToken>"] * (
            start + PAGE < len(keys)
        )
        return f"<ListBucketResult>{''.join(parts)}</ListBucketResult>"

    def answer(self, status, body, span=""):
        self.send_response_only(status)
        headers = {"Content-Length": len(body), "Content-Range": span, "ETag": "tag"}
        for name, value in (headers | {"Last-Modified": self.date_time_string(0)}).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(b"" if self.command == "HEAD" else body)


@pytest.fixture
def odd_bucket(cleanup):
    """`odd_bucket(files)` is the environment in which `s3://odd` holds those."""

    def start(files):
        server = cleanup.enter_context(ThreadingHTTPServer(("127.0.0.1", 0), S3))
        server.files = files
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        cleanup.callback(server.shutdown)
        endpoint = f"http://127.0.0.1:{server.server_port}"
        keys = {"AWS_ACCESS_KEY_ID": KEY, "AWS_SECRET_ACCESS_KEY": SECRET}
        return keys | {"AWS_ENDPOINT_URL": endpoint, "AWS_REGION": "eu-west-1"}

    return start


def test_every_tile_is_read_whatever_the_keys_around_it(clod, odd_bucket, tmp_path):
    tiles = ["in/a.las", "in//b.las", "in/x///c.las", "in/d\x01.las", "in// e &<%2F>+é?.las", "/in/f.las"]
    files = {key: write_ground(tmp_path / "t.las", 2**index).read_bytes() for index, key in enumerate(tiles)}
    others = ["in/", "in//", "in/folder.las/", "in/logs//1.log", "in/./2.log", "in/../3.log", "in/4\x01.log"]
    env = odd_bucket(files | dict.fromkeys(others, b""))
    for url, points in [("s3://odd", 63), ("s3://odd/in", 31), ("s3://odd/in/x///c.las", 4)]:
        clod("build", url, "-o", tmp_path / "site", env=env)
        assert clod.json("info", tmp_path / "site")["points"] == points


def test_a_key_that_no_url_can_name_is_counted_or_refused(clod, odd_bucket, tmp_path):
    env = odd_bucket(
        dict.fromkeys(["a.las", "in/../a.las"], write_ground(tmp_path / "t.las", 9).read_bytes())
    )
    assert "passed over" in clod("build", "s3://odd", "-o", tmp_path / "site", env=env).stderr
    assert (
        "no URL can name"
        in clod("build", "s3://odd/in/../a.las", "-o", tmp_path / "site", env=env, status=1).stderr
    )
