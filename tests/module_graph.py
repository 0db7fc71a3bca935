"""Which modules of a Rust crate use which, read from the paths that they name."""

import re
from collections import defaultdict

COMMENT_OR_STRING = re.compile(r"""//.*|r(#+)"[\s\S]*?"\1|'(?:\\.|[^\\'])'|"(?:\\[\s\S]|[^\\"])*\"""")
USE = re.compile(r"\buse\s+([^;]+);")
INLINE_PATH = re.compile(r"\b(?:crate|super)(?:::\w+)+")
INNERMOST_GROUP = re.compile(r"([\w:]*)\{([^{}]*)\}")


def code_of(path):
    """Without comments, strings and unit tests."""
    return COMMENT_OR_STRING.sub("", path.read_text()).split("#[cfg(test)]\nmod tests {")[0]


def imports_in(code):
    """The local name and the path of all that is imported."""
    for tree in USE.findall(code):
        tree = re.sub(r"\s+", "", tree.replace(" as ", "="))
        while "{" in tree:
            tree = INNERMOST_GROUP.sub(
                lambda it: ",".join(it[1] + leaf for leaf in it[2].split(",") if leaf), tree
            )
        for leaf in tree.split(","):
            path, _, alias = leaf.partition("=")
            path = path.removesuffix("::self")
            yield alias or path.rpartition("::")[2], path


def sibling_graph(source):
    """For each module, the siblings that it or its submodules use, with re-exports followed."""
    files = [path for path in source.rglob("*.rs") if path.name != "tests.rs"]
    names = [path.relative_to(source).with_suffix("").parts for path in files]
    code = {
        name[:-1] if name[-1] in ("mod", "lib") else name: code_of(it)
        for name, it in zip(names, files, strict=True)
    }
    imports = {module: list(imports_in(text)) for module, text in code.items()}

    def definer(module, path, hops=0):
        for step in path.split("::"):
            if step in ("crate", "super", "self"):
                module = {"crate": (), "super": module[:-1], "self": module}[step]
            elif (*module, step) in code:
                module = (*module, step)
            elif hops < 9 and (imported := dict(imports[module]).get(step)):
                return definer(module, imported, hops + 1)
            else:
                break
        return module

    graph = defaultdict(set)
    for module, text in code.items():
        for path in [path for _, path in imports[module]] + INLINE_PATH.findall(USE.sub("", text)):
            used = definer(module, path)
            depth = next((at for at, (a, b) in enumerate(zip(module, used, strict=False), 1) if a != b), None)
            if depth:
                graph["::".join(module[:depth])].add("::".join(used[:depth]))
    return graph
