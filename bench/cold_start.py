"""Times a cold `scripts/run` of this checkout against that of an earlier commit, each in a fresh clone."""

import argparse
import os
from pathlib import Path

from measure import ROOT, Cost, print_table, run, scratch

RELEASE = "a948173"


def cold_start(commit: str) -> Cost:
    """Downloads are left out, as they say more about the line than about clod."""
    with scratch() as work:
        clone = Path(work, "clod")
        run("git", "clone", "--quiet", "--no-checkout", ROOT, clone)
        run("git", "-C", clone, "checkout", "--quiet", commit)
        run("cargo", "fetch", "--locked", "--manifest-path", clone / "Cargo.toml")
        return run(clone / "scripts/run", "--version")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit", nargs="?", default=RELEASE, help="the commit to compare with")
    commit = parser.parse_args().commit
    for shortcut in ("CARGO_TARGET_DIR", "CLOD_VIEWER_DIR", "RUSTC_WRAPPER"):
        os.environ.pop(shortcut, None)
    costs = {name: cold_start(name) for name in (commit, "HEAD")}
    rows = (
        [name, f"{cost.wall:.0f}", f"{cost.cpu:.0f}", f"{cost.wall / costs[commit].wall:.2f}"]
        for name, cost in costs.items()
    )
    print_table(["Commit", "Wall s", "CPU s", "Ratio"], rows)


if __name__ == "__main__":
    main()
