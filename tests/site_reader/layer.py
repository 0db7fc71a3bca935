"""Opens a layer through the manifest, and decodes its slices."""

import json
from pathlib import Path

import numpy as np

from .chunks import Chunk, Cursor, require
from .pages import Slice, read_index, read_sources
from .points import Floats, Points, fine_position, fraction
from .streams import read_streams

HOT = {
    "intensity",
    "return_number",
    "number_of_returns",
    "classification",
    "withheld",
    "red",
    "green",
    "blue",
}


def read_runs(cursor: Cursor, count: int) -> Floats:
    """For each point: its source's id and colour, three scales and three offsets."""
    runs, lengths = [], []
    source, frame, left = 0, [0.0] * 6, count
    while left > 0:
        source += cursor.varint()
        lengths.append(cursor.varint())
        flags = cursor.byte()
        frame = [cursor.f64() if flags >> bit & 1 else kept for bit, kept in enumerate(frame)]
        runs.append([source, flags >> 6, *frame])
        left -= lengths[-1]
    require(left == 0, "the runs do not add up to the slice's points")
    return np.repeat(np.array(runs), lengths, axis=0)


class Layer:
    """The layer called `name`, or the first. `entry` is its object in the manifest."""

    def __init__(self, site: Path, name: str | None = None) -> None:
        self.site = site
        self.manifest = json.loads((site / "clod.json").read_bytes())
        require(self.manifest["clod"] == 1, f"the format has version {self.manifest['clod']}")
        layers = {layer["name"]: layer for layer in self.manifest["layers"]}
        self.entry = self.manifest["layers"][0] if name is None else layers[name]
        self.columns: list[str] = [column["name"] for column in self.entry["columns"]]
        self.root = read_index(site, self.chunk("index"))
        self.sources = read_sources(site, self.chunk("sources"))

    def chunk(self, member: str) -> Chunk:
        return Chunk(*(self.entry[member][key] for key in Chunk._fields))

    def points(self) -> Points:
        """All points, slice after slice in the order of `root.walk()`."""
        parts = [self.decode(part) for block in self.root.walk() for part in block.slices]
        return Points(*map(np.concatenate, zip(*parts, strict=True)))

    def decode(self, part: Slice) -> Points:
        count = part.points
        require(1 <= count <= 65536, f"a slice has {count} points")
        cursor = Cursor(part.hot.read(self.site))
        runs = read_runs(cursor, count)
        y_leads = cursor.flag()
        streams = read_streams(cursor, count)
        hot = [column for column, name in enumerate(self.columns) if name in HOT]
        cold = [column for column, name in enumerate(self.columns) if name not in HOT]
        require(4 <= len(streams) <= 4 + len(hot), f"a hot chunk has {len(streams)} streams")
        require(len(part.cold) <= len(cold), f"a slice has {len(part.cold)} cold columns")

        level, z, leading, other, *hot_values = streams
        require(level.min() >= 1 and level.max() <= 46, "a level is out of range")
        raw = np.zeros((count, len(self.columns)), np.uint64)
        for column, values in zip(hot, hot_values, strict=False):
            raw[:, column] = values
        for column, stored in zip(cold, part.cold, strict=False):
            if isinstance(stored, Chunk):
                streams = read_streams(Cursor(stored.read(self.site)), count)
                require(len(streams) == 1, f"a cold chunk has {len(streams)} streams")
                raw[:, column] = streams[0]
            else:
                raw[:, column] = stored

        integers = np.stack([other, leading, z] if y_leads else [leading, other, z], axis=1).view(np.int64)
        world = integers * runs[:, 2:5] + runs[:, 5:8]
        fine = fine_position(world, self.manifest["units"])
        within = fraction(fine)
        clod = level.astype(float) - self.entry["top_level"] + np.log2(1 + 3 * (within / 2**32)) / 2
        source, colour = runs[:, :2].T.astype(np.int64)
        return Points(
            source, colour, integers, world, fine, level, level << np.uint64(32) | within, clod, raw
        )
