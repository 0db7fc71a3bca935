"""The rules of `docs/architecture.md` that no compiler checks."""

import graphlib
import re
import tomllib

import pytest
from harness import ROOT
from module_graph import code_of, imports_in, sibling_graph

CRATES = tomllib.loads((ROOT / "Cargo.toml").read_text())["workspace"]["members"]


def a_cycle_in(graph):
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        return error.args[1][::-1]
    return None


@pytest.mark.parametrize("crate", CRATES)
def test_modules_use_each_other_one_way(crate):
    assert a_cycle_in(sibling_graph(ROOT / crate / "src")) is None


@pytest.mark.parametrize(
    ("back", "is_cycle"),
    [
        ("use crate::{Site, other::{self, X}};", True),
        ("fn f() { super::super::site::open(); }", True),
        ('// use crate::Site;\nconst A: &str = "crate::site::open";', False),
    ],
)
def test_a_new_cycle_is_found(tmp_path, back, is_cycle):
    files = {
        "lib": "pub use site::Site;",
        "site": "use crate::page::draw;",
        "page/mod": "",
        "page/html": back,
    }
    (tmp_path / "page").mkdir()
    for name, code in files.items():
        (tmp_path / f"{name}.rs").write_text(code)
    assert set(a_cycle_in(sibling_graph(tmp_path)) or []) == ({"site", "page"} if is_cycle else set())


def test_scripts_import_each_other_one_way():
    imports = re.compile(r"^(?:import|export) [^;]*? from '(\.[^']+)'", re.MULTILINE)
    scripts = list((ROOT / "www").rglob("*.js"))
    graph = {it: {(it.parent / name).resolve() for name in imports.findall(it.read_text())} for it in scripts}
    assert any(graph.values())
    assert a_cycle_in(graph) is None


def users_of(folder, pattern):
    """The files that name something, in their code or by an import."""
    codes = {path: code_of(path) for path in (ROOT / folder).rglob("*.rs")}
    assert codes
    texts = {path: " ".join([code, *(name for _, name in imports_in(code))]) for path, code in codes.items()}
    return [str(path.relative_to(ROOT / folder)) for path, text in texts.items() if re.search(pattern, text)]


@pytest.mark.parametrize("crate", ["core", "formats"])
def test_what_builds_for_the_browser_touches_no_file_or_network(crate):
    assert users_of(f"{crate}/src", r"\bstd::(fs|net|process)\b") == []


def test_only_the_command_prints():
    printers = users_of("builder/library/src", r"\b(stdout|stderr|e?print(ln)?!)")
    assert {path.split("/")[0] for path in printers} == {"cli"}


def test_only_one_module_of_the_browser_has_the_database_of_coordinate_systems():
    packages = {
        it["name"]: it.get("dependencies", [])
        for it in tomllib.loads((ROOT / "Cargo.lock").read_text())["package"]
    }
    users = {name for name, dependencies in packages.items() if "clod-crs" in dependencies}
    assert users == {"clod-builder", "clod-coordinates"}
    assert not any("clod-coordinates" in dependencies for dependencies in packages.values())
