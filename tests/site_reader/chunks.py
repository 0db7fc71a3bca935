"""Fetches checked chunks from packs, and takes the format's primitive values from them."""

import struct
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple, TypeVar

T = TypeVar("T")


class FormatError(ValueError):
    """The site breaks a rule of the format."""


def require(condition: object, fault: str) -> None:
    if not condition:
        raise FormatError(fault)


class Chunk(NamedTuple):
    pack: str
    offset: int
    length: int
    checksum: int

    def read(self, site: Path) -> bytes:
        with (site / "packs" / f"{self.pack}.bin").open("rb") as pack:
            pack.seek(self.offset)
            data = pack.read(self.length)
        require(len(data) == self.length, f"{self} runs past its pack")
        require(zlib.crc32(data) == self.checksum, f"{self} fails its checksum")
        return data


class Cursor:
    """A position in a chunk. The methods are named after the types that they read."""

    def __init__(self, data: bytes) -> None:
        self.data, self.at = data, 0

    def ended(self) -> bool:
        return self.at == len(self.data)

    def take(self, count: int) -> bytes:
        self.at += count
        require(self.at <= len(self.data), "a chunk ends early")
        return self.data[self.at - count : self.at]

    def byte(self) -> int:
        return self.take(1)[0]

    def flag(self) -> bool:
        value = self.byte()
        require(value < 2, f"{value} is neither 0 nor 1")
        return value == 1

    def f64(self) -> float:
        return float(struct.unpack("<d", self.take(8))[0])

    def uint(self) -> int:
        first = self.byte()
        require(first < 254, f"a uint starts with {first}")
        return first if first < 251 else int.from_bytes(self.take(2 << (first - 251)), "little")

    def string(self) -> str:
        return self.take(self.uint()).decode()

    def items(self, item: Callable[[], T]) -> list[T]:
        return [item() for _ in range(self.uint())]

    def option(self, value: Callable[[], T]) -> T | None:
        return value() if self.flag() else None

    def varint(self) -> int:
        value = shift = 0
        while (byte := self.byte()) >= 128:
            value |= (byte - 128) << shift
            shift += 7
        return value | byte << shift

    def signed(self) -> int:
        value = self.varint()
        return (value >> 1) ^ -(value & 1)

    def sized(self) -> bytes:
        return self.take(self.varint())
