"""Each way of installing clod gives a program that works far from the checkout."""

import hashlib
import html
import json
import os
import re
import subprocess
import tarfile
import tomllib
import zipfile
from pathlib import Path

import pytest
import yaml
from harness import BINARY, ROOT, assert_shows, environment, program
from scans import manifest, write_ground

pytestmark = pytest.mark.tooling
VERSION = tomllib.loads((ROOT / "Cargo.toml").read_text())["workspace"]["package"]["version"]


def script(name, *arguments, **env):
    command = [ROOT / "scripts" / name, *arguments]
    return subprocess.run(command, env=environment(env), capture_output=True, text=True)


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    """The binary under test, in a folder that is laid out like a repository's releases on GitHub."""
    folder = tmp_path_factory.mktemp("github") / f"some/fork/releases/download/v{VERSION}"
    return Path(script("dist", folder, CLOD=BINARY).stdout.strip())


def test_the_archive_holds_all_that_a_user_needs(archive, small_tile, tmp_path):
    digest = hashlib.sha256(archive.read_bytes()).hexdigest()
    assert archive.with_name("SHA256SUMS").read_text() == f"{digest}  {archive.name}\n"
    with tarfile.open(archive) as opened:
        opened.extractall(tmp_path, filter="data")
    (binary,) = tmp_path.glob("clod-*/clod")
    assert (binary.parent / "LICENSE-MIT").exists()
    assert_shows(binary, small_tile)


def test_the_binary_and_the_wheel_use_their_own_sines_and_logarithms(wheel, tmp_path):
    """A C library's round differently on each system. Add what this finds to `builder/src/math.rs`."""
    with zipfile.ZipFile(wheel) as opened:
        module = opened.extract("clod/_native.abi3.so", tmp_path)
    inexact = r"\b(?:a?(?:sin|cos|tan)[h2]?|sincos|(?:exp|log)(?:2|10|m1|1p)?|pow|hypot|cbrt)f?\b"
    for path in (BINARY, module):
        bound_at_start = subprocess.check_output([program("objdump"), "--dynamic-reloc", path], text=True)
        assert "memcpy" in bound_at_start
        assert re.findall(inexact, bound_at_start) == []


def test_the_workflows_and_their_scripts_pass_their_linters():
    # actionlint also checks action.yml, as the release's workflow uses it.
    workflows = [*ROOT.glob(".github/workflows/*.yml"), ROOT / "examples/github-pages.yml"]
    subprocess.run([program("actionlint"), *workflows], cwd=ROOT, check=True)
    scripts = [f"scripts/{name}" for name in ("action", "dist", "release", "test-system")]
    subprocess.run([program("shellcheck"), "--external-sources", *scripts], cwd=ROOT, check=True)


def stand_in(folder, name, body):
    """A shell script, and a PATH that finds it first."""
    folder.mkdir(exist_ok=True)
    (folder / name).write_text(f"#!/bin/sh\n{body}\n")
    (folder / name).chmod(0o755)
    return f"{folder}:{os.environ['PATH']}"


@pytest.fixture
def action(tmp_path):
    """`action(inputs, **env)` takes the steps of action.yml in `tmp_path`, as a runner does."""
    definition = yaml.safe_load((ROOT / "action.yml").read_text())
    (added := tmp_path / "path").touch()

    def run(inputs, **env):
        assert inputs.keys() <= definition["inputs"].keys()
        context = {"github.action_repository": "some/fork"}
        for name, about in definition["inputs"].items():
            context[f"inputs.{name}"] = inputs.get(name, about.get("default", ""))
        env |= {"GITHUB_ACTION_PATH": ROOT, "GITHUB_PATH": added, "RUNNER_TEMP": tmp_path}
        for step in definition["runs"]["steps"]:
            assert "${{" not in step["run"], "an input would be read as shell code"
            if "if" in step:
                name, value = step["if"].split(" != ")
                if context[name] == value.strip("'"):
                    continue
            own = {name: context[value.strip("${} ")] for name, value in step["env"].items()}
            own["PATH"] = ":".join([*added.read_text().splitlines(), env.get("PATH", os.environ["PATH"])])
            command = [step["shell"], "-eo", "pipefail", "-c", step["run"]]
            done = subprocess.run(
                command, cwd=tmp_path, env=environment(env | own), capture_output=True, text=True
            )
            if done.returncode:
                break
        return done

    return run


@pytest.fixture
def github(archive, nginx):
    """A runner's environment, whose GitHub is on loopback, and redirects downloads as the real one does."""
    url = nginx(
        archive.parents[5],
        f"rewrite ^(/some/.*) /assets$1 redirect; location /assets/ {{ alias {archive.parents[5]}/; }}",
    )
    return {"GITHUB_SERVER_URL": url.rstrip("/"), "GITHUB_REPOSITORY": "a/user"}


def test_the_action_builds_the_example(action, github, tmp_path):
    steps = yaml.safe_load((ROOT / "examples/github-pages.yml").read_text())["jobs"]["build"]["steps"]
    ours, upload = steps[-2:]
    assert ours["uses"].endswith(f"@v{VERSION}")
    write_ground(tmp_path / "scans/a.las", 100)
    write_ground(tmp_path / "more scans/b.las", 20, seed=1)
    title = 'Ann\'s "$(touch gotcha)" * yard'
    more = {"inputs": f"{ours['with']['inputs']}\n\nmore scans/*.las\n", "flags": f"--title={title}"}
    done = action(ours["with"] | more, **github)
    assert done.returncode == 0, done.stderr
    site = tmp_path / upload["with"]["path"]
    assert manifest(site)["layers"][0]["points"] == 120
    assert title in html.unescape((site / "index.html").read_text())
    assert not (tmp_path / "gotcha").exists()


@pytest.mark.parametrize("inputs", [{}, {"config": "our survey.toml"}], ids=["clod.toml", "another file"])
def test_the_action_follows_a_file(action, github, tmp_path, inputs):
    write_ground(tmp_path / "a.las", 100)
    (tmp_path / inputs.get("config", "clod.toml")).write_text('inputs = ["a.las"]\noutput = "public"')
    done = action(inputs, **github)
    assert done.returncode == 0, done.stderr
    assert manifest(tmp_path / "public")["layers"][0]["points"] == 100


def test_the_action_names_a_release_that_is_missing(action, github):
    done = action({"version": "v0.0.1"}, **github)
    assert (done.returncode, "Is clod 0.0.1 released?" in done.stderr) == (1, True)


@pytest.fixture
def release(tmp_path):
    """Each system's archive of a stand-in for clod, and the PATH on which `uname` names that system."""
    stand_in(tmp_path, "clod", f"echo clod {VERSION}")
    paths = {}
    for system, (kernel, machine) in {
        "x86_64-linux": ("Linux", "x86_64"),
        "aarch64-linux": ("Linux", "aarch64"),
        "x86_64-windows": ("MINGW64_NT-10.0-26100", "x86_64"),
        "x86_64-macos": ("Darwin", "x86_64"),
        "aarch64-macos": ("Darwin", "arm64"),
    }.items():
        paths[system] = stand_in(
            tmp_path / system, "uname", f'[ "$1" = -s ] && echo {kernel} || echo {machine}'
        )
        script("dist", tmp_path / "dist", CLOD=tmp_path / "clod", PATH=paths[system])
    return tmp_path / "dist", paths


def test_the_action_installs_each_systems_archive_unless_it_is_damaged(action, release, tmp_path):
    folder, paths = release
    for system, path in paths.items():
        assert action({"from": "dist", "build": "false"}, PATH=path).returncode == 0
        installed = Path((tmp_path / "path").read_text().splitlines()[-1])
        assert installed.name == f"clod-{VERSION}-{system}"
        assert (installed / ("clod.exe" if "windows" in system else "clod")).exists()
    (tmp_path / "path").write_text("")
    with next(folder.glob("*.zip")).open("ab") as file:
        file.write(b"more")
    done = action({"from": "dist", "build": "false"}, PATH=paths["x86_64-windows"])
    assert (done.returncode, "does not match SHA256SUMS" in done.stderr) == (1, True)
    assert not (tmp_path / "path").read_text()


def test_only_a_whole_release_is_published_and_under_its_own_tag(release, tmp_path):
    folder, _ = release
    path = stand_in(tmp_path / "bin", "gh", 'printf "%s\\n" "$@"')
    given = script("release", f"v{VERSION}", folder, PATH=path).stdout.splitlines()
    assert given[:3] == ["release", "create", f"v{VERSION}"]
    assert sorted(given[-6:]) == sorted(map(str, folder.iterdir()))

    def refusal(tag):
        done = script("release", tag, folder, PATH=path)
        assert (done.returncode, done.stdout) == (1, "")
        return done.stderr

    assert "Cargo.toml says" in refusal("v0.0.1")
    sums = folder / "SHA256SUMS"
    sums.write_text(re.sub(r".*\.zip\n", "", sums.read_text()))
    assert "windows.zip" in refusal(f"v{VERSION}")


@pytest.mark.slow
def test_cargo_installs_it_from_a_git_url(small_tile, tmp_path):
    command = [program("cargo"), "install", "--locked", "--git", ROOT.as_uri(), "--root", tmp_path]
    subprocess.run(command, cwd=tmp_path, env=environment({"CLOD_VIEWER_DIR": ""}), check=True)
    assert_shows(tmp_path / "bin/clod", small_tile)


def test_cargo_install_finds_only_one_program():
    command = [program("cargo"), "metadata", "--no-deps", "--format-version", "1"]
    packages = json.loads(subprocess.check_output(command, cwd=ROOT))["packages"]
    targets = [target for package in packages for target in package["targets"]]
    assert [target["name"] for target in targets if "bin" in target["kind"]] == ["clod"]


def test_bash_completes_commands_and_flags(clod):
    def complete(*words):
        script = (
            clod("completions", "bash").stdout
            + f"""
            COMP_WORDS=({" ".join(words)}); COMP_CWORD={len(words) - 1}
            _clod clod {words[-1]} {words[-2]}; echo "${{COMPREPLY[@]}}"
        """
        )
        return subprocess.check_output([program("bash")], input=script, text=True).split()

    assert complete("clod", "pub") == ["publish"]
    assert complete("clod", "view", "--no-o") == ["--no-open"]
