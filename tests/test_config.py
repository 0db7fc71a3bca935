"""Bringing the site of a `clod.toml` up to date, against laspy and against a first build of that file."""

import json
import os
import random
import struct
import zipfile

import laspy
import numpy as np
import pytest
from clouds import CORNER
from harness import backdating
from PIL import Image
from projects import Project, stamps

X, Y, _ = CORNER


@pytest.fixture
def project(clod, tmp_path):
    project = Project(clod, tmp_path / "project")
    project.tile("tiles/a.las", 0)
    project.tile("tiles/b.las", 1)
    project.describe()
    return project


def test_each_change_takes_the_least_work(project):
    assert project.build("--dry-run") == ["build main", "page"]
    assert not project.site.exists()
    project.build()
    project.tile("tiles/c.laz", 2)
    project.tile("tiles/a.las", 0, seed=1)
    project.put("tiles/README.txt", "Flown in May.")
    before = stamps(project.site)
    assert project.build("--dry-run") == ["append c.laz", "replace a.las"]
    assert stamps(project.site) == before
    assert project.build() == ["append c.laz", "replace a.las"]
    (project.folder / "tiles/b.las").unlink()
    assert project.build() == ["withdraw b.las"]
    project.assert_holds("tiles/*.la?")

    project.describe('title = "Quarry"')
    packs = stamps(project.site / "packs")
    assert project.build() == ["page"]
    assert stamps(project.site / "packs") == packs
    assert "<title>Quarry" in (project.site / "index.html").read_text()

    clone = project.clone("clone", without=["site"])
    project.clod("publish", project.site, clone.site)
    before = stamps(clone.site)
    assert clone.build() == []
    assert stamps(clone.site) == before
    project.clod("check", clone.site)


@backdating
def test_a_few_records_edited_in_a_large_file_are_noticed(project):
    """The edit lies between the pieces of a fingerprint, and keeps the file's size and date."""
    path = project.tile("new/large.las", seed=1, count=2500)
    las = laspy.read(path)
    with path.open("ab") as file:
        file.write(bytes(5 << 20))
    project.describe(
        "[layers.b]", 'inputs = "tiles"', 'derive.difference.against = "main"', inputs='inputs = "new"'
    )
    project.build()
    assert project.clone("clone").build() == []
    dates = path.stat()
    with path.open("r+b") as file:
        for record in range(2400, 2490):
            file.seek(las.header.offset_to_point_data + record * las.point_format.size + 8)
            file.write(struct.pack("<iH", las.Z[0], 65535))
    os.utime(path, ns=(dates.st_atime_ns, dates.st_mtime_ns))
    table, (_, compared) = project.manifest()["layers"][0]["sources"], project.manifest()["layers"]
    assert project.build() == ["build main", "difference b", "page"]
    assert project.manifest()["layers"][0]["sources"] == table
    assert project.points().intensity.max() == 65535
    assert project.manifest()["layers"][1]["index"] != compared["index"]


def test_a_lost_disk_or_a_damaged_tile_leaves_the_site_and_the_next_run_completes_it(project):
    project.tile("more/c.las", 2)
    project.describe(inputs='inputs = ["tiles", "more"]')
    project.build()
    more = (project.folder / "more").rename(project.folder / "away")
    assert "line 2: cannot read more" in project.refusal()
    (project.folder / "more").mkdir()
    assert "no point files" in project.refusal()
    project.put("more/README.txt", "Mount the disk here.")
    assert "no point files" in project.refusal()
    (more / "c.las").rename(project.folder / "more/c.las")

    project.tile("tiles/d.las", 3)
    project.put("bad.laz", "LASF")
    project.describe(
        'title = "New"', "[layers.second]", 'inputs = "bad.laz"', inputs='inputs = ["tiles", "more"]'
    )
    assert "bad.laz" in project.clod("build", cwd=project.folder, status=1).stderr
    project.assert_holds("tiles/*", "more/*.las")
    project.tile("bad.laz")
    assert project.build() == ["build second", "page"]


def test_what_was_done_by_other_means_is_undone(clod, project):
    clod("build", project.folder / "tiles", "-o", project.site, "--where", "z > 101", "--title", "Old")
    assert project.build() == ["build main", "page"]
    assert "title" not in project.manifest()["presentation"]
    # As if a run had been killed between its commit and its record.
    clod("build", project.tile("other.las", 2), "-o", project.site, "--append")
    assert project.build() == ["build main", "page"]
    project.assert_holds("tiles/*")
    clod("configure", project.site, "--accent", "#102030")
    assert project.build() == ["page"]
    assert "accent" not in project.manifest()["presentation"]

    (project.site / "clod-viewer.js").unlink()
    assert project.build() == ["page"]
    assert (project.site / "clod-viewer.js").exists()


def test_a_packed_copy_counts_once(project):
    project.build()
    with zipfile.ZipFile(project.folder / "tiles/download.zip", "w") as archive:
        archive.write(project.folder / "tiles/a.las", "a.las")
        archive.write(project.tile("c.las", 2), "c.las")
    project.build()
    project.assert_holds("tiles/*.las", "c.las")
    (project.folder / "tiles/a.las").rename(project.folder / "a.las")
    project.build()
    project.assert_holds("tiles/*.las", "*.las")
    (project.folder / "tiles/download.zip").unlink()
    assert project.build() == ["withdraw download.zip"]
    project.assert_holds("tiles/*")


def test_layers_come_and_go_and_change_their_crs_together(project):
    def describe(crs, *names):
        tables = [f'[layers.{name}]\ninputs = "tiles/{name[0]}.las"' for name in names]
        project.describe(f'source-crs = "EPSG:{crs}"', *tables, inputs="")

    describe(25832, "a", "b")
    project.build()
    describe(25833, "a", "b")
    assert project.build() == ["build a", "build b", "page"]
    assert project.manifest()["crs"]["code"] == "EPSG:25833"
    describe(25833, "b2", "a")
    assert project.build() == ["remove_layer b", "build b2", "page"]
    assert [layer["name"] for layer in project.manifest()["layers"]] == ["b2", "a"]
    describe(25833, "a")
    assert project.build() == ["remove_layer b2", "page"]
    project.assert_holds("tiles/a.las", layer="a")


def write_photo(path, colour, width):
    """A GeoTIFF of pixels a metre wide, from the tiles' corner."""
    tags = {33550: (1.0, 1.0, 0.0), 33922: (0.0, 0.0, 0.0, X, Y + 20, 0.0)}
    Image.new("RGB", (width, 20), colour).save(path, tiffinfo=tags)


def test_derived_columns_follow_their_steps_images_and_points(project):
    write_photo(project.folder / "photo.tif", (10, 20, 30), 60)
    colour = 'derive.color.image = "photo.tif"'
    project.describe(colour, "derive.ground = {}", "derive.height = {}")
    project.build()
    assert project.clone("clone").build() == []
    write_photo(project.folder / "photo.tif", (40, 50, 60), 20)
    assert project.build() == ["color main"]
    points = project.points()
    assert np.array_equal(points["image_red"], np.where(points.x < X + 20, 40, 0))

    project.tile("tiles/c.las", 2)
    assert project.build() == ["append c.las", "color main", "ground main", "height main"]
    project.describe(colour, "derive.ground.steepest-slope = 20", "derive.height = {}")
    assert project.build() == ["ground main", "height main"]
    assert "stale" not in json.dumps(project.manifest())
    assert project.points()["derived_class"].min() > 0
    project.describe(colour)
    assert project.build() == ["build main", "color main", "page"]
    assert "derived_class" not in project.points().point_format.dimension_names


def test_the_page_follows_the_content_of_its_files(project):
    def write_pin(name, title, **more):
        geometry = {"type": "Point", "coordinates": [X + 5, Y + 5, 101]}
        project.put(
            name,
            json.dumps({"type": "Feature", "geometry": geometry, "properties": {"title": title, **more}}),
        )

    write_photo(project.folder / "ortho.tif", "red", 400)
    Image.new("RGB", (8, 8), "red").save(project.folder / "gate.png")
    write_pin("pins.geojson", "Gate", photos=["gate.png"])
    write_pin("roads.geojson", "Old road")
    lines = ['basemap = "ortho.tif"', 'annotations = "pins.geojson"', 'overlay = "roads.geojson"']
    project.describe(*lines, 'color = "intensity"')
    project.build()
    assert project.clone("clone").build() == []
    tiles = {path: it for path, it in stamps(project.site).items() if path.name.startswith("tiles-")}
    Image.new("RGB", (8, 8), "blue").save(project.folder / "gate.png")
    assert project.build() == ["page"]
    write_pin("roads.geojson", "New road")
    assert project.build() == ["page"]
    assert tiles
    assert tiles.items() <= stamps(project.site).items()
    write_photo(project.folder / "ortho.tif", "blue", 400)
    assert project.build() == ["page"]
    assert not any(path.exists() for path in tiles)

    project.tile("tiles/far.las", 15)
    project.describe(*lines)
    assert project.build() == ["append far.las", "page"]
    project.assert_as_fresh()


def test_a_bucket_is_left_alone_by_a_fresh_clone(project, bucket):
    bucket.put("tiles/c.las", project.tile("c.las", 2).read_bytes())
    project.put("clod.toml", f'inputs = ["tiles", "{bucket.url}/tiles/"]\noutput = "{bucket.url}/site"')
    project.build(env=bucket.env)
    clone, before = project.clone("clone"), bucket.listing()
    assert clone.build(env=bucket.env) == []
    assert bucket.listing() == before
    bucket.put("tiles/c.las", project.tile("c.las", 2, seed=1).read_bytes())
    assert clone.build("--dry-run", env=bucket.env) == ["replace c.las"]


@pytest.mark.parametrize("seed", range(int(os.environ.get("CLOD_CONFIG_SEEDS", 1))))
def test_any_edits_end_as_a_first_build_does(project, seed):
    chance, keys = random.Random(seed), {}
    choices = {
        "title": ['"One"', '"Two"'],
        "hide-classes": ["[]", "[3]"],
        "polygon": ['"area.wkt"'],
        "sampling": ['"random"'],
        "source-crs": ['"EPSG:25832"'],
        "derive": ['["noise"]'],
    }

    def name():
        (folder := project.folder / "tiles" / chance.choice(["", "east", "west"])).mkdir(exist_ok=True)
        return folder / f"{chance.choice('abc')}.las"

    def tiles():
        return sorted(project.folder.glob("tiles/**/*.las"))

    def write():
        project.tile(
            name(), chance.randrange(3), chance.randrange(99), point_format=chance.choice([1, 1, 1, 3])
        )

    def delete():
        for path in tiles()[1:][:1]:
            path.unlink()

    def rename():
        chance.choice(tiles()).replace(name())

    def copy():
        name().write_bytes(chance.choice(tiles()).read_bytes())

    def outline():
        north = Y + chance.randrange(5, 20)
        project.put("area.wkt", f"POLYGON(({X} {Y}, {X + 60} {Y}, {X + 60} {north}, {X} {north}, {X} {Y}))")

    def toggle():
        key = chance.choice(list(choices))
        if not keys.pop(key, None):
            keys[key] = chance.choice(choices[key])

    outline()
    project.build()
    for _ in range(4):
        for edit in chance.choices([write, write, delete, rename, copy, outline, toggle, toggle], k=3):
            edit()
        project.describe(*(f"{key} = {value}" for key, value in keys.items()))
        project.build()
    project.assert_as_fresh()


def test_any_missing_pack_is_built_again(project):
    project.tile("tiles/a.las", count=30_000)
    project.describe('pack-size = "64K"')
    project.build()
    packs = sorted((project.site / "packs").iterdir())
    assert len(packs) > 2
    for pack in packs:
        pack.unlink()
        assert "build main" in project.build()
        assert pack.exists()


def test_taking_over_a_site_tells_what_it_loses(clod, project):
    project.tile("tiles/a.las")
    clod("build", "tiles", "-o", "site", "--title", "Pit", "--attribution", "Us", cwd=project.folder)
    clod("derive", "noise", project.site)
    project.describe('title = "Quarry"')
    told = clod("build", "--dry-run", cwd=project.folder).stderr
    assert 'does not name: `derive noise` of layer "main", its attribution\n' in told


def test_a_copy_of_a_tile_is_noted(clod, project):
    tile = project.tile("tiles/a.las")
    project.tile("tiles/b.las", column=1)
    tile.with_name("a - Copy.las").write_bytes(tile.read_bytes())
    project.describe()
    (note,) = (it for it in clod.json("build", cwd=project.folder)["notes"] if "count twice" in it)
    assert "a - Copy.las" in note
    assert "b.las" not in note
