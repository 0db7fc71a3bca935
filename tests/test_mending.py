"""Publishing again mends a copy."""

import shutil

import pytest
from tiles import files_of


def flipped(content):
    return content[:99] + bytes([content[99] ^ 1]) + content[100:]


def test_a_folder_is_mended_as_check_advises(clod, small_site, tmp_path):
    copy = shutil.copytree(small_site, tmp_path / "copy")
    pack, engine = max(copy.glob("packs/*"), key=lambda it: it.stat().st_size), copy / "viewer/engine_bg.wasm"
    pack.write_bytes(flipped(pack.read_bytes()))
    engine.write_bytes(engine.read_bytes()[:1000])
    assert "clod publish" in clod("check", copy, status=1).stdout
    assert "0 of" in clod("publish", small_site, copy, "--quick").stderr
    assert f"{pack.name} was damaged" in clod("publish", small_site, copy).stderr
    assert files_of(copy) == files_of(small_site)


@pytest.mark.parametrize("source", ["folder", "web host"])
def test_a_bucket_gets_the_damaged_pack_and_no_other(clod, small_site, bucket, nginx, source):
    site = small_site if source == "folder" else nginx(small_site)
    clod("publish", site, bucket.url, env=bucket.env)
    key, content = min(bucket.files("packs/").items())
    bucket.put(f"packs/{key}", flipped(content))
    assert "1 of" in clod("publish", site, bucket.url, env=bucket.env).stderr
    assert bucket.files("") == files_of(small_site)


def test_a_page_that_is_not_whole_is_published_with_a_note(clod, small_site, tmp_path):
    site = shutil.copytree(small_site, tmp_path / "site")
    (site / "clod-viewer.js").unlink()
    assert "clod-viewer.js is missing" in clod("publish", site, tmp_path / "copy").stderr


@pytest.mark.parametrize(("path", "length"), [("viewer/engine_bg.wasm", 100), ("clod-viewer.js", 0)])
def test_a_broken_viewer_does_not_replace_a_sound_one(clod, small_site, tmp_path, path, length):
    site, copy = (shutil.copytree(small_site, tmp_path / name) for name in ("site", "copy"))
    (site / path).write_bytes((site / path).read_bytes()[:length])
    assert f"{path} in" in clod("publish", site, copy, status=1).stderr
    assert files_of(copy) == files_of(small_site)
