"""Keyword arguments as command-line flags, so that both have one parser and one meaning."""

import json
import os
from collections.abc import Iterable, Mapping
from typing import TypeAlias

Address: TypeAlias = str | os.PathLike[str]

# An empty list of exclusions or conditions is sound. For these it is a slip, which must not select all.
NEEDS_A_VALUE = {"box", "polygon", "corridor", "eye", "target", "near", "layer", "cell"}


def flags(options: Mapping[str, object]) -> list[str]:
    """`max_points=5` is `--max-points=5`, `True` is a bare flag, and `None` and `False` are left out."""
    found = []
    for name, value in options.items():
        flag = f"-{name}" if len(name) == 1 else f"--{name.replace('_', '-')}"
        if value is True:
            found.append(flag)
        elif value is not None and value is not False:
            texts = _texts(value)
            if not texts and name in NEEDS_A_VALUE:
                raise ValueError(f"{name} is empty")
            found += [f"{flag}={text}" for text in texts]
    return found


def _texts(value: object) -> list[str]:
    """Numbers in a sequence are coordinates, and make one value. Names and shapes make one each."""
    if isinstance(value, str | os.PathLike):
        return [os.fspath(value)]
    if isinstance(geometry := getattr(value, "__geo_interface__", value), Mapping):
        return [json.dumps(geometry)]
    if not isinstance(value, Iterable):
        return [str(value)]
    items = list(value)
    if all(
        isinstance(item, str | os.PathLike | Mapping) or hasattr(item, "__geo_interface__") for item in items
    ):
        return [text for item in items for text in _texts(item)]
    return [",".join(map(str, items))]
