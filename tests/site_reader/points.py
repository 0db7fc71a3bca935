"""Decoded points, and what follows from their stored values."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .pages import Source
from .streams import Words

Floats = NDArray[np.float64]


def fine_position(world: Floats, units: list[float]) -> Words:
    steps = world * (np.array(units) * 2.0**20) + 2.0**51
    fine: Words = np.rint(np.clip(steps, 0, 2.0**52 - 1)).astype(np.uint64)
    return fine


def fold(word: Words) -> Words:
    return word ^ (word >> np.uint64(32))


def priority(fine: Words) -> Words:
    x, y, z = fine.T
    total = x * 0x9E3779B97F4A7C15 + y * 0xC2B2AE3D27D4EB4F + z * 0x165667B19E3779F9
    mixer = np.uint64(0xD6E8FEB86659FD93)
    return fold(fold(fold(total) * mixer) * mixer)


def fraction(fine: Words) -> Words:
    return (fold(priority(fine)) * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(32)


class Points(NamedTuple):
    """Arrays with a row for each point. `raw` has the layer's columns, and `colour` is the source's."""

    source: NDArray[np.int64]
    colour: NDArray[np.int64]
    integers: NDArray[np.int64]
    world: Floats
    fine: Words
    level: Words
    lod: Words
    clod: Floats
    raw: Words

    def records(self, source: Source) -> NDArray[np.uint8]:
        """The bytes of the source's records, in no particular order. Dropped columns are zero."""
        own = self.source == source.id
        integers = self.integers[own].astype("<i8" if source.wide else "<i4", order="C").view(np.uint8)
        records = np.zeros((len(integers), source.length), np.uint8)
        records[:, : integers.shape[1]] = integers
        for field, column in zip(source.fields, source.columns, strict=True):
            if column is not None:
                size = np.dtype(field.type).itemsize
                value = self.raw[own, column] << np.uint64(field.bits[0] if field.bits else 0)
                records[:, field.byte : field.byte + size] |= value.astype(f"<u{size}")[:, None].view(
                    np.uint8
                )
        return records
