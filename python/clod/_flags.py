"""Keyword arguments as command-line flags, so that both have one parser and one meaning."""

import functools
import inspect
import json
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, ParamSpec, Protocol, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray


class HasGeometry(Protocol):
    """Such as shapely's shapes and geopandas' frames."""

    @property
    def __geo_interface__(self) -> Mapping[str, Any]: ...


Address: TypeAlias = str | os.PathLike[str]
Numbers: TypeAlias = Sequence[float] | NDArray[Any]
Shape: TypeAlias = Address | Mapping[str, Any] | HasGeometry
Texts: TypeAlias = str | Iterable[str]

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")

# An empty list of exclusions or conditions is sound. For these it is a slip, which must not select all.
NEEDS_A_VALUE = {"box", "polygon", "corridor", "eye", "target", "near", "layer", "cell"}

WHAT_A_SHAPE_IS = "a shape is WKT, a file, a GeoJSON dictionary or an object with __geo_interface__"


class UnknownKeyword(TypeError, ValueError):
    """Python calls this a `TypeError`, and programs for the first release expect a `ValueError`."""


def refuses_unknown_keywords(function: Callable[Parameters, Result]) -> Callable[Parameters, Result]:
    known = inspect.signature(function).parameters.keys()

    @functools.wraps(function)
    def call(*arguments: Parameters.args, **keywords: Parameters.kwargs) -> Result:
        if unknown := keywords.keys() - known:
            raise UnknownKeyword(f"{function.__name__}() got an unexpected keyword argument {min(unknown)!r}")
        return function(*arguments, **keywords)

    return call


def without(parameters: Mapping[str, object], *names: str) -> dict[str, object]:
    """The parameters that are flags, of those that `locals()` has at the start of a function."""
    return {name: value for name, value in parameters.items() if name not in ("self", *names)}


def flags(options: Mapping[str, object]) -> list[str]:
    """`max_points=5` is `--max-points=5`, `True` is a bare flag, and `None` and `False` are left out."""
    found = []
    for name, value in options.items():
        flag = f"-{name}" if len(name) == 1 else f"--{name.replace('_', '-')}"
        if value is True:
            found.append(flag)
        elif value is not None and value is not False:
            values = texts(value)
            if not any(values) and name in NEEDS_A_VALUE:
                raise ValueError(f"{name} is empty")
            found += [f"{flag}={text}" for text in values]
    return found


def is_shape(value: object) -> bool:
    return isinstance(value, str | os.PathLike | Mapping) or hasattr(value, "__geo_interface__")


def texts(value: object) -> list[str]:
    """Numbers in a sequence are coordinates, and make one value. Names and shapes make one each."""
    if isinstance(value, str | os.PathLike):
        return [os.fspath(value)]
    if isinstance(geometry := getattr(value, "__geo_interface__", value), Mapping):
        return [json.dumps(geometry)]
    if not isinstance(value, Iterable):
        return [str(value)]
    items = list(value)
    if all(map(is_shape, items)):
        return [text for item in items for text in texts(item)]
    if any(map(np.ndim, items)):
        raise ValueError(f"coordinates are one flat sequence, and {WHAT_A_SHAPE_IS}")
    return [",".join(map(str, items))]
