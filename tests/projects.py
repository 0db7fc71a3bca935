"""A folder with a `clod.toml`, and what comes of it."""

import json
import shutil

import laspy
import numpy as np
from clouds import CORNER, scatter, write_las
from tiles import files_of


class Project:
    def __init__(self, clod, folder):
        self.clod, self.folder, self.site = clod, folder, folder / "site"
        folder.mkdir(exist_ok=True)

    def put(self, name, text):
        (self.folder / name).write_text(text)

    def describe(self, *lines, inputs='inputs = ["tiles"]'):
        self.put("clod.toml", "\n".join(['output = "site"', inputs, *lines]))

    def tile(self, name, column=0, seed=0, count=200, **options):
        """Writes 20 × 20 m of points, so many tiles to the east."""
        (path := self.folder / name).parent.mkdir(parents=True, exist_ok=True)
        positions = scatter(count, np.add(CORNER, (20 * column, 0, 0)), (20, 20, 2), [column, seed])
        return write_las(path, positions, **options)

    def build(self, *flags, **options):
        """The actions in short, such as `append a.las` or `build main`."""
        outcome = self.clod.json("build", *flags, cwd=self.folder, **options)
        assert outcome["changed"] == bool(outcome["actions"])
        assert not any("clod derive" in note for note in outcome["notes"])
        words = []
        for it in outcome["actions"]:
            kinds = {"append": "appended", "replace": "replaced", "withdraw": "withdrawn"}
            files = [f"{verb} {name}" for verb, key in kinds.items() for name in it.get(key, [])]
            words += files or [f"{it.get('step', it['action'])} {it.get('layer', '')}".strip()]
        return words

    def refusal(self, *flags, status=1):
        """The message of a run that must fail, and write nothing."""
        before = stamps(self.site)
        message = self.clod("build", *flags, cwd=self.folder, status=status).stderr
        assert stamps(self.site) == before
        return message

    def clone(self, name, without=()):
        """A copy whose files all have new dates."""
        ignore = shutil.ignore_patterns(*without)
        folder = shutil.copytree(self.folder, self.folder.with_name(name), True, ignore, shutil.copyfile)
        return Project(self.clod, folder)

    def manifest(self):
        return json.loads((self.site / "clod.json").read_text())

    def points(self, layer="main"):
        self.clod("query", self.site, "--layer", layer, "-o", path := self.folder.with_name("points.las"))
        return laspy.read(path)

    def assert_holds(self, *patterns, layer="main"):
        files = [laspy.read(path) for pattern in patterns for path in self.folder.glob(pattern)]
        assert rows(self.points(layer)) == sorted(row for las in files for row in rows(las))

    def assert_as_fresh(self):
        """The site is what a first build of the file gives, and the next run agrees."""
        fresh = self.clone("fresh", without=["site"])
        fresh.build()
        assert self.content() == fresh.content()
        assert self.build() == []
        shutil.rmtree(fresh.folder)

    def content(self):
        manifest = self.manifest()
        for steps in manifest["presentation"].get("derived", {}).values():
            for step in steps.values():
                del step["sources"]
        layers = []
        for layer in manifest["layers"]:
            las = self.points(layer["name"])
            names = sorted(column["name"] for column in layer["columns"])
            layers.append(
                (layer["name"], layer["sampling"], names, rows(las, las.point_format.extra_dimension_names))
            )
        page = {path: it for path, it in files_of(self.site).items() if path.startswith("page/")}
        page.pop("page/geography.json")
        return manifest["crs"], manifest["presentation"], layers, page


def rows(las, more=()):
    columns = [
        np.round(np.asarray(las[name], float), 4).tolist() for name in ("x", "y", "z", "intensity", *more)
    ]
    return sorted(zip(*columns, strict=True))


def stamps(folder):
    """Differs once anything in a folder is written, made or deleted."""
    return {path: path.stat().st_mtime_ns for path in [*folder.rglob("*"), folder] if path.exists()}
