"""The cost of building the mosaic on Dask, against one process.

    python bench/cluster.py [s3://bucket/scratch]

Needs the Python package with its `dask` extra. Both sites go below the address given, or into a folder.
CPU time counts the scheduler and the workers from start to end, but not the bucket's server.
"""

import sys

from measure import fastest, mosaic, print_table, run, scratch

WORKERS = 2
REPEATS = 3

ALONE = "import clod, sys; clod.build(*sys.argv[1:])"
ON_DASK = f"""
import clod, distributed, sys
with distributed.Client(n_workers={WORKERS}, threads_per_worker=1, dashboard_address=None) as client:
    clod.build(*sys.argv[1:], client=client)
"""


def main() -> None:
    with scratch() as folder:
        place = sys.argv[1] if len(sys.argv) > 1 else folder
        alone, on_dask = fastest(
            REPEATS,
            lambda: run(sys.executable, "-c", ALONE, mosaic(), f"{place}/alone"),
            lambda: run(sys.executable, "-c", ON_DASK, mosaic(), f"{place}/dask"),
        )
    costs = {"One process": alone, f"Dask, {WORKERS} workers": on_dask}
    print_table(
        ["Build", "Seconds", "CPU seconds", "CPU ratio"],
        (
            [name, f"{it.wall:.1f}", f"{it.cpu:.1f}", f"{it.cpu / alone.cpu:.2f}"]
            for name, it in costs.items()
        ),
    )


if __name__ == "__main__":
    main()
