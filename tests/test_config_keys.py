"""What `clod.toml` may say, and what is told of its mistakes."""

import re

import pytest
from harness import ROOT
from projects import Project
from tiles import files_of

LOGO = '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 2 1"/>'


@pytest.fixture
def project(clod, tmp_path):
    project = Project(clod, tmp_path / "project")
    project.tile("tiles/a.las")
    return project


def test_the_manual_works_as_written(clod, project):
    blocks = dict(re.findall(r"(?ms)^```(\w+)\n(.*?)^```", (ROOT / "docs/clod-toml.md").read_text()))
    project.put("clod.toml", blocks["toml"])
    project.put("logo.svg", LOGO)
    project.tile("surveys/april/a.las")
    project.tile("surveys/may/a.laz", seed=1)
    commands = [line.partition("#")[0].split()[1:] for line in blocks["sh"].splitlines()]
    dry, real, again = (clod(*words, cwd=project.folder) for words in commands)

    told = re.findall(r"(?m)^Would (.*)", dry.stderr)
    assert (len(told), told) == (10, re.findall(r"(?m)^Will (.*)", real.stderr))
    assert '"changed": false' in again.stdout
    project.assert_holds("surveys/may/*", layer="may")
    settings = project.manifest()["presentation"]
    assert settings["dates"] == {"april": "2026-04-14", "may": "2026-05-12"}
    april, may = settings["derived"].values()
    assert (may["ground"]["largest_object"], may["difference"]["against"]) == (20, "april")
    assert sorted(april) == ["ground", "height", "noise"]
    assert "largest_object" not in april["ground"]


def test_keys_give_the_bytes_that_flags_do_from_any_folder(clod, project, tmp_path):
    project.put("area.wkt", "POLYGON((500000 5400000, 500020 5400000, 500000 5400020, 500000 5400000))")
    project.put("list.txt", "tiles/a.las")
    project.put("logo.svg", LOGO)
    lines = [
        '\ufeffinputs = "@list.txt"',
        'output = "site"',
        "layer = 2026",
        'polygon = "area.wkt"',
        'logo = "logo.svg"',
        "pack_size = 1_000_000",
        'source-crs = "EPSG:25832"',
        'where = ["intensity > 5", "z > 100.5"]',
        'drop-columns = ["user_data", "gps_time"]',
        "hide-classes = [3, 4]",
        "start-view = [499_990, 5399990.5, 1.2e2, 500010, 5400010, +100]",
        "date = 2026-05-14",
        "ignore-crs = false",
        'title = "Überflug\\u00a0一"',
        'class-color.6 = "#d95f43"',
    ]
    (project.folder / "other.toml").write_bytes("\r\n".join(lines).encode())
    clod("build", "--config", "project/other.toml", "--threads", 1, "--tmp", "spill", cwd=tmp_path)

    flags = """tiles -o flags --layer 2026 --polygon area.wkt --logo logo.svg --pack-size 1000000
        --where intensity>5 --where z>100.5 --drop-columns user_data,gps_time --source-crs EPSG:25832
        --hide-classes 3,4 --date 2026-05-14
        --start-view 499990,5399990.5,120,500010,5400010,100 --class-color 6=#d95f43 --title"""
    report = clod.json("build", *flags.split(), "Überflug\u00a0一", cwd=project.folder)
    assert 0 < report["points"] == 200 - report["excluded"] < 100
    built = files_of(project.site)
    record = built.pop("clod-build.json").decode()
    assert built == files_of(project.folder / "flags")
    assert not re.search(r"/|POLYGON|intensity", record)


MISTAKES = {
    'titel = "x"': "unknown key `titel`; did you mean `title`?",
    "pack_sise = 1": "did you mean `pack-size`?",
    "[derive.grund]": "did you mean `ground`?",
    "[derive.ground]\nlargest-objekt = 3": "did you mean `largest-object`?",
    '[layers.b]\ninput = "x"': "did you mean `inputs`?",
    '[layers.b]\ninputs = "tiles"\ntitle = "x"': "above the first table",
    "[layers.b]": "needs `inputs`",
    "[derive.color]": "--image",
    '[derive.difference]\nagainst = "old"': 'no layer "old"',
    'pack-size = "lots"': "not a size",
    'pack-size = "1M"\npack_size = "2M"': "twice",
    'sampling = "odd"': "even, random",
    'skip-damaged = "yes"': "true or false",
    'title = ["a", "b"]': "no array",
    'accent = "reddish"': "not a colour",
    'date = "May"': "not a date",
    'crs = "EPSG:nowhere"': "not a CRS",
    'where = "intensty > 3"': "intensity",
    'logo = "gone.png"': "gone.png",
    'polygon = "https://127.0.0.1/a.wkt?key=secret"': "a.wkt",
    "append = true": "is appended",
    'remove = ["a.las"]': "is withdrawn",
    "dry-run = true": "command line",
    r'logo = "C:\Users\ann\logo.png"': "backslash",
    r'logo = "art\new.png"': "backslash",
    "title = North": "needs quotes",
    "[layer.may]": "[layers.NAME]",
    "[layers.2026.05]": '[layers."2026.05"]',
    'derive = "ground"': '["ground"]',
    'derive = ["noise"]\n[derive.ground]': "a list or tables",
}


def test_a_mistake_is_told_with_its_line(project):
    for text, cause in MISTAKES.items():
        project.describe(text)
        message, line = project.refusal(), 2 + len(text.splitlines())
        assert f"error: clod.toml, line {line}: " in message
        assert cause in message
        assert "secret" not in message


def test_a_file_that_is_not_utf_8_is_refused_and_not_garbled(project):
    project.describe()
    with (project.folder / "clod.toml").open("ab") as file:
        file.write('\ntitle = "Café"'.encode("cp1252"))
    assert "line 3: this is not UTF-8" in project.refusal()


def test_a_mistake_in_a_later_layer_is_found_before_anything_changes(project):
    layers = ["[layers.april]", 'inputs = "tiles"', "[layers.may]", 'inputs = "tiles"']
    project.describe('source-crs = "EPSG:25832"', *layers, inputs="")
    project.build()
    project.describe(
        'source-crs = "EPSG:25832"', 'crs = "EPSG:25833"', *layers, 'where = "zz > 1"', inputs=""
    )
    for flags in ([], ["--dry-run"]):
        assert "line 9: " in project.refusal(*flags)


def test_wrong_usage_builds_nothing(project):
    assert "clod.toml" in project.refusal(status=2)
    project.put("clod.toml.txt", "")
    assert ".txt off" in project.refusal(status=2)
    assert "gone.toml" in project.refusal("--config", "gone.toml")
    project.describe()
    assert "--output" in project.refusal("tiles", status=2)
    assert "--dry-run" in project.refusal("tiles", "-o", "site", "--dry-run", status=2)
    assert "--config" in project.refusal("-o", "site", "--config", "clod.toml", status=2)
    assert "--append and --title" in project.refusal("--title", "x", "--append", status=2)
    project.put("clod.toml", 'inputs = "tiles"')
    assert "`output`" in project.refusal()
