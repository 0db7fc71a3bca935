"""Building a site, in this process or on a Dask cluster."""

import json
import os
import warnings
from collections.abc import Iterable
from typing import TYPE_CHECKING

from . import _native
from ._flags import Address, flags
from ._site import Site

if TYPE_CHECKING:
    from distributed import Client


def build(
    inputs: Address | Iterable[Address], site: Address, *, client: "Client | None" = None, **options: object
) -> Site:
    """Builds point files, folders of them or URLs into a site, and opens it.

    The options are the flags of `clod build`: `sampling="random"`, `append=True`, `memory="4G"`.
    With a Dask `client`, its workers do the work, and must all be able to reach the inputs and the site.
    """
    named = [inputs] if isinstance(inputs, str | os.PathLike) else inputs
    addresses, place = [os.fspath(address) for address in named], os.fspath(site)
    if client is None:
        outcome = _native.build(addresses, place, flags(options))
    else:
        from ._dask import build_on

        outcome = build_on(client, addresses, place, options)
    report = json.loads(outcome) or {}
    skipped = [f"skipped {file['name']}: {file['reason']}" for file in report.get("skipped", [])]
    for note in report.get("notes", []) + skipped:
        warnings.warn(note, stacklevel=2)
    return Site(place)
