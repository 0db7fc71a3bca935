"""Each way of installing clod gives a program that works far from the checkout."""

import json
import subprocess
import tarfile

import pytest
from harness import BINARY, ROOT, assert_shows, environment, program


def test_the_archive_holds_all_that_a_user_needs(small_tile, tmp_path):
    made = subprocess.check_output(
        [ROOT / "scripts/dist", tmp_path], env=environment({"CLOD": BINARY}), text=True
    )
    with tarfile.open(made.strip()) as archive:
        archive.extractall(tmp_path, filter="data")
    (binary,) = tmp_path.glob("clod-*/clod")
    assert (binary.parent / "LICENSE-MIT").exists()
    assert_shows(binary, small_tile)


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
