"""Adds columns to a built site, as `clod derive` does. The options are its flags.

Each function returns what `--json` prints, and gives its notes as warnings. Open the site again afterwards.
"""

from __future__ import annotations  # So that `help` shows the names of the type aliases.

import json
import os
from collections.abc import Iterable, Mapping
from typing import Any, Literal

from . import _native
from ._flags import Address, flags, without
from ._notes import warn

__all__ = ["color", "difference", "ground", "height", "noise"]


def color(
    site: Address,
    image: Address | Iterable[Address],
    *,
    image_crs: Address | None = None,
    grids: Address | None = None,
    layer: str | None = None,
    keep_old: bool = False,
    memory: str | int | None = None,
    threads: int | None = None,
    tmp: Address | None = None,
) -> dict[str, Any]:
    """Adds `image_red`, `image_green` and `image_blue`, from orthophotos or folders of them."""
    return _run("color", locals())


def noise(
    site: Address,
    *,
    isolation: float | None = None,
    layer: str | None = None,
    keep_old: bool = False,
    memory: str | int | None = None,
    threads: int | None = None,
) -> dict[str, Any]:
    """Marks isolated low and high points as 7 and 18 in `derived_class`."""
    return _run("noise", locals())


def ground(
    site: Address,
    *,
    largest_object: float | None = None,
    steepest_slope: float | None = None,
    layer: str | None = None,
    keep_old: bool = False,
    memory: str | int | None = None,
    threads: int | None = None,
) -> dict[str, Any]:
    """Marks the ground as 2 in `derived_class`."""
    return _run("ground", locals())


def height(
    site: Address,
    *,
    classes: Literal["stored", "derived"] | None = None,
    layer: str | None = None,
    keep_old: bool = False,
    memory: str | int | None = None,
    threads: int | None = None,
) -> dict[str, Any]:
    """Adds `height_above_ground`, in metres."""
    return _run("height", locals())


def difference(
    site: Address,
    *,
    layer: str,
    against: str,
    where: str | None = None,
    keep_old: bool = False,
    memory: str | int | None = None,
    threads: int | None = None,
) -> dict[str, Any]:
    """Adds `difference` to a layer: its height in metres above the surface of another."""
    return _run("difference", locals())


def _run(step: str, parameters: Mapping[str, Any]) -> dict[str, Any]:
    outcome = _native.derive(step, os.fspath(parameters["site"]), flags(without(parameters, "site")))
    report: dict[str, Any] = json.loads(outcome)
    warn(report["notes"], calls_between=2)
    return report
