"""Reads what clod writes with other programs."""

import json
import subprocess

import numpy as np


def read_with_pdal(pdal, reader, folder, columns="X,Y,Z"):
    """A row for each point. `reader` is a path, or a stage of a pipeline."""
    text = {"type": "writers.text", "filename": str(folder / "pdal.csv"), "precision": 9}
    text |= {"quote_header": False, "order": columns, "keep_unspecified": False}
    pipeline = json.dumps([reader if isinstance(reader, dict) else str(reader), text])
    subprocess.run([pdal, "pipeline", "--stdin"], input=pipeline, text=True, check=True)
    rows = (folder / "pdal.csv").read_text().splitlines()[1:]
    return np.array([row.split(",") for row in rows], float).reshape(-1, columns.count(",") + 1)


def read_ply(path):
    """The vertices of a binary PLY file, as a structured array."""
    header, _, body = path.read_bytes().partition(b"end_header\n")
    kinds = {"char": "i1", "uchar": "u1", "short": "i2", "ushort": "u2", "int": "i4", "uint": "u4"}
    kinds |= {"float": "f4", "double": "f8"}
    properties = [line.split() for line in header.decode().splitlines() if line.startswith("property")]
    return np.frombuffer(body, [(name, kinds[kind]) for _, kind, name in properties])


def sorted_records(las):
    """The records as bytes, in an order that does not depend on the file's."""
    records = np.ascontiguousarray(las.points.array)
    return np.sort(records.view(f"S{records.itemsize}"))


def head_of(path):
    """The bytes of a LAS file before its points."""
    data = path.read_bytes()
    return data[: int.from_bytes(data[96:100], "little")]
