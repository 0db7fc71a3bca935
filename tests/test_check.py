"""`clod check`: damage to a site is found, and so is each common mistake of a host."""

import json
import re
import shutil

import pytest
from harness import ROOT

# The tests run the very configuration that the guide recommends.
GOOD_HOST = re.search(r"```nginx\n(.*?)```", (ROOT / "docs/publishing.md").read_text(), re.DOTALL)[1]
HEADERS = " ".join(re.findall("add_header .*", GOOD_HOST))
RECIPES = re.findall(r"```nginx\n(.*?)```", (ROOT / "docs/private-sites.md").read_text(), re.DOTALL)


@pytest.fixture
def site(small_site, tmp_path):
    return shutil.copytree(small_site, tmp_path / "site")


def complaints(done):
    """The topics of the lines that are not `ok`, with their verdicts."""
    lines = re.findall(r"^(warning|FAULT) +(\w+):", done.stdout, re.MULTILINE)
    return {topic: verdict for verdict, topic in lines}


def test_a_new_site_is_intact(clod, small_site):
    packs = len(list(small_site.glob("packs/*.bin")))
    assert f"200,000 points in {packs} packs" in clod("check", small_site, "--strict").stdout


@pytest.mark.parametrize(
    "damage",
    [
        lambda pack: bytes([pack[0] ^ 1]) + pack[1:],
        lambda pack: pack[:-1] + bytes([pack[-1] ^ 128]),
        lambda pack: pack[:-1],
        lambda pack: pack + b"\n",
        lambda pack: b"",
        None,
    ],
    ids=["first bit", "last bit", "cut", "extended", "empty", "missing"],
)
def test_damage_to_any_pack_is_named(clod, site, damage):
    for pack in sorted(site.glob("packs/*.bin")):
        content = pack.read_bytes()
        pack.unlink()
        if damage:
            pack.write_bytes(damage(content))
        assert pack.name in clod("check", site, status=1).stdout
        pack.write_bytes(content)


@pytest.mark.parametrize(
    "tamper",
    [
        lambda layer: layer.update(points=layer["points"] + 1),
        lambda layer: layer["bounds"]["max"].__setitem__(2, 0),
        lambda layer: layer["sources"].update(checksum=layer["sources"]["checksum"] ^ 1),
        lambda layer: layer["opening"].update(end=4_000_000_000),
    ],
    ids=["count", "bounds", "checksum", "opening"],
)
def test_a_manifest_that_misdescribes_its_packs_fails(clod, site, tamper):
    manifest = json.loads((site / "clod.json").read_text())
    tamper(manifest["layers"][0])
    (site / "clod.json").write_text(json.dumps(manifest))
    assert complaints(clod("check", site, status=1)) == {"data": "FAULT"}


def test_a_folder_without_a_manifest_is_no_site(clod, tmp_path):
    assert "clod.json" in clod("check", tmp_path, status=1).stderr


def test_our_own_server_and_the_recommended_nginx_pass(clod, small_site, serve, nginx):
    for url in (serve(small_site), nginx(small_site.parent, GOOD_HOST) + "site/"):
        assert complaints(clod("check", url, "--strict")) == {}


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("gzip on;", "gzip on; max_ranges 0;", {"ranges": "warning"}),
        ("Access-Control-Allow-Origin", "X-Other", {"CORS": "warning"}),
        (
            "add_header Cache",
            "add_header Access-Control-Allow-Origin *; add_header Cache",
            {"CORS": "warning"},
        ),
        ("max-age=31536000, immutable", "max-age=0", {"caching": "warning"}),
        ("no-cache", "max-age=604800", {"caching": "warning"}),
        (
            "gzip on;",
            f"gzip on; location /packs/ {{ {HEADERS} add_header Content-Encoding gzip; }}",
            {"compression": "FAULT"},
        ),
        ("gzip on;", "gzip off;", {"viewer": "warning"}),
        ("gzip on;", "location ~ js$ { types { text/plain js; } }", {"viewer": "FAULT"}),
        ("gzip on;", "location ~ wasm$ { return 404; }", {"viewer": "FAULT"}),
        ("gzip on;", "location ~ html$ { return 404; }", {"viewer": "FAULT"}),
        ("gzip on;", "location ~ wasm$ { try_files /index.html =404; }", {"viewer": "FAULT"}),
    ],
)
def test_each_mistake_of_a_host_is_reported_alone(clod, small_site, nginx, old, new, expected):
    assert old in GOOD_HOST
    url = nginx(small_site, GOOD_HOST.replace(old, new))
    assert complaints(clod("check", url, "--host-only", status=int("FAULT" in expected.values()))) == expected
    clod("check", url, "--host-only", "--strict", status=1)


def test_a_viewer_that_was_not_copied_whole_is_reported(clod, site):
    (site / "viewer/engine_bg.wasm").unlink()
    (site / "clod-viewer.js").write_text("")
    report = clod("check", site, "--strict", status=1).stdout
    assert "engine_bg.wasm is missing" in report
    assert "clod-viewer.js is not as clod wrote it" in report


@pytest.mark.parametrize(
    ("rules", "complaint"),
    [
        (RECIPES[0], None),
        (RECIPES[1], None),
        ("location /private/ { auth_basic a; auth_basic_user_file /etc/nginx/passwords; }", None),
        (RECIPES[0] + r"location ~ \.bin$ { }", "anyone who knows a pack's name"),
        (RECIPES[0].replace('"private,', '"public,'), "marked `public`"),
    ],
)
def test_packs_must_be_as_private_as_the_manifest(clod, small_site, nginx, tmp_path, rules, complaint):
    shutil.copytree(small_site, tmp_path / "private/site")
    (tmp_path / "passwords").write_text("ann:{PLAIN}secret\n")
    url = nginx(tmp_path, GOOD_HOST + rules.replace("/etc/nginx", str(tmp_path)))
    done = clod("check", url.replace("//", "//ann:secret@") + "private/site", "--host-only")
    assert complaints(done) == ({"privacy": "warning"} if complaint else {})
    assert (complaint or "the packs need credentials") in done.stdout
    assert "secret" not in done.stdout + done.stderr


def test_a_query_string_alone_does_not_make_a_site_private(clod, small_site, nginx):
    done = clod("check", nginx(small_site, GOOD_HOST) + "clod.json?v=2", "--host-only", "--strict")
    assert "CORS" in done.stdout
    assert "privacy" not in done.stdout


def test_a_host_that_compresses_whatever_it_may_passes(clod, small_site, nginx):
    """As GitHub Pages does. Browsers accept no compression with a range, so it works."""
    url = nginx(small_site, GOOD_HOST.replace("gzip_types", "gzip_types application/octet-stream"))
    assert complaints(clod("check", url, "--strict")) == {}


@pytest.mark.parametrize(
    "name", ["index.html", "clod-viewer.js", "viewer/engine_bg.wasm", "viewer/controls/shell.js"]
)
def test_a_site_that_cannot_be_shown_fails_until_it_is_configured(clod, site, nginx, name):
    (site / name).write_bytes(b"")
    assert name in clod("check", site, status=1).stderr
    (site / name).unlink()
    for place in (site, nginx(site, "error_page 404 =403 /none; location = /none { return 403; }")):
        assert name in clod("check", place, status=1).stderr
    clod("configure", site)
    clod("check", site, "--strict")


def test_a_lost_poster_or_an_edited_page_is_no_fault(clod, site):
    (site / "poster.jpg").unlink()
    (site / "index.html").write_text("<p>mine")
    assert complaints(clod("check", site)) == {"page": "warning"}


def test_a_page_is_missed_without_its_list_of_files(clod, site):
    for name in ("clod-files.json", "viewer/engine_bg.wasm"):
        (site / name).unlink()
    assert "engine_bg.wasm is missing" in clod("check", site, status=1).stderr


@pytest.mark.parametrize(("flag", "name"), [("places", "places"), ("overlay", "overlay-1")])
@pytest.mark.parametrize("content", [None, '{"type": "Feat'], ids=["missing", "cut"])
def test_lost_map_data_stays_a_fault_until_it_is_given_again(clod, site, tmp_path, flag, name, content):
    point = {"type": "Point", "coordinates": [4.37, 52.0]}
    given, kept = tmp_path / "given.geojson", site / f"page/{name}.geojson"
    assert given.name in clod("configure", site, f"--{flag}", given, status=1).stderr
    given.write_text(json.dumps({"type": "Feature", "properties": {"name": "Quay"}, "geometry": point}))
    clod("configure", site, f"--{flag}", given)
    kept.write_text(content) if content else kept.unlink()
    assert kept.name in clod("configure", site, "--title", "New").stderr
    assert f"--{flag} FILE" in clod("check", site, status=1).stderr
    clod("configure", site, f"--{flag}", given)
    clod("check", site, "--strict")
