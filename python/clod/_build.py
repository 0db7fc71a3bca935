"""Building a site, in this process or on a Dask cluster."""

from __future__ import annotations  # So that `help` shows the names of the type aliases.

import datetime
import json
import os
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Literal

from . import _native
from ._flags import Address, Numbers, Shape, Texts, flags, refuses_unknown_keywords, without
from ._notes import warn
from ._site import Site

if TYPE_CHECKING:
    from distributed import Client


@refuses_unknown_keywords
def build(
    inputs: Address | Iterable[Address],
    site: Address,
    *,
    client: Client | None = None,
    sampling: Literal["even", "random"] | None = None,
    pack_size: str | int | None = None,
    skip_damaged: bool = False,
    memory: str | int | None = None,
    threads: int | None = None,
    tmp: Address | None = None,
    layer: str | None = None,
    append: bool = False,
    replace: bool = False,
    remove: Address | Iterable[Address] | None = None,
    remove_layer: Texts | None = None,
    keep_old: bool = False,
    yes: bool = False,
    columns: str | None = None,
    up: Literal["x", "y", "z", "-x", "-y", "-z"] | None = None,
    source_crs: Address | None = None,
    ignore_crs: bool = False,
    crs: Address | None = None,
    grids: Address | None = None,
    mixed_gps_time: bool = False,
    polygon: Shape | None = None,
    exclude_polygon: Shape | Iterable[Shape] | None = None,
    where: Texts | None = None,
    drop_columns: Texts | None = None,
    title: str | None = None,
    attribution: str | None = None,
    public_url: str | None = None,
    start_view: Numbers | str | None = None,
    color: str | None = None,
    class_name: Texts | None = None,
    class_color: Texts | None = None,
    hide_classes: Sequence[int] | str | None = None,
    places: Address | None = None,
    overlay: Address | Iterable[Address] | None = None,
    annotations: Address | None = None,
    logo: Address | None = None,
    accent: str | None = None,
    date: datetime.date | Texts | None = None,
    basemap: Address | None = None,
    basemap_attribution: str | None = None,
    basemap_max_zoom: int | None = None,
    geocoder: str | None = None,
    unset: Texts | None = None,
) -> Site:
    """Builds point files, folders of them or URLs into a site, and opens it.

    The options are the flags of `clod build`: `sampling="random"`, `append=True`, `memory="4G"`.
    With a Dask `client`, its workers do the work, and must all be able to reach the inputs and the site.
    """
    options = without(locals(), "inputs", "site", "client")
    named = [inputs] if isinstance(inputs, str | os.PathLike) else inputs
    addresses, place = [os.fspath(address) for address in named], os.fspath(site)
    if client is None:
        outcome = _native.build(addresses, place, flags(options))
    else:
        from ._dask import build_on

        outcome = build_on(client, addresses, place, options)
    report = json.loads(outcome) or {}
    skipped = [f"skipped {file['name']}: {file['reason']}" for file in report.get("skipped", [])]
    warn(report.get("notes", []) + skipped, calls_between=2)
    return Site(place)
