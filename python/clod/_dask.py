"""A planned build as a Dask graph.

Tasks exchange data only through the site's store, and can be run again, so Dask carries nothing but the
order of the stages and a key. It does all scheduling and retrying, and replaces the tasks of a worker
that dies.
"""

import os
import secrets
import uuid
from collections.abc import Mapping
from pathlib import Path

from distributed import Client

from . import _native
from ._flags import flags

RETRIES = 3


def build_on(client: Client, inputs: list[str], site: str, options: Mapping[str, object]) -> str:
    """Runs a build on a cluster, and returns its report as JSON."""
    # Workers have other working directories, and Dask runs a task on each of their cores.
    site = site if "://" in site else str(Path(site).absolute())
    # The key to the inputs' signed URLs travels with the tasks, so workers need no setting of their own.
    key = {"plan_key": os.environ.get("CLOD_PLAN_KEY") or secrets.token_hex()}
    resources = flags({"threads": options.get("threads") or 1, **key})
    build = uuid.uuid4().hex
    report = "null"
    for stage, count in _native.plan(inputs, site, flags({**options, **key})):
        keys = [f"clod-{stage}-{build}-{task}" for task in range(count)]
        tasks = client.map(
            _run, range(count), key=keys, retries=RETRIES, site=site, stage=stage, flags=resources
        )
        try:
            # Waiting here, and not in the graph, means that no finished stage is ever run again.
            report = client.gather(tasks)[-1]
        finally:
            client.cancel(tasks)
    return report


def _run(task: int, site: str, stage: str, flags: list[str]) -> str:
    return _native.run_task(site, stage, task, flags)
