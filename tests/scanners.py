"""Writes PTX, PCD and E57 files by their specifications, with what common writers leave out."""

import struct

import numpy as np


def ptx_scan(cells, pose=None, columns=1):
    """The text of one scan. `pose` is a 4 by 4 matrix for column vectors."""
    pose = np.eye(4) if pose is None else pose
    lines = [[columns], [len(cells) // columns], pose[:3, 3], *pose[:3, :3].T, *pose.T, *cells]
    return "".join(" ".join(f"{value:.12g}" for value in line) + "\n" for line in lines)


def lzf(data):
    """Greedy LZF, with short, long and overlapping references."""
    out, literals, seen, at = bytearray(), bytearray(), {}, 0

    def flush():
        for start in range(0, len(literals), 32):
            run = literals[start : start + 32]
            out.extend(bytes([len(run) - 1]) + run)
        literals.clear()

    while at < len(data):
        key = data[at : at + 3]
        earlier, seen[key] = seen.get(key), at
        if earlier is None or at - earlier > 8192 or len(key) < 3:
            literals.append(data[at])
            at += 1
            continue
        length = next(n for n in (264, 40, 9, 8, 4, 3) if data[earlier : earlier + n] == data[at : at + n])
        flush()
        high, low = divmod(at - earlier - 1, 256)
        out.extend([(length - 2) << 5 | high, low] if length < 9 else [7 << 5 | high, length - 9, low])
        at += length
    flush()
    return bytes(out)


def pcd(points, encoding, height=1, viewpoint="0 0 0 1 0 0 0"):
    """A structured array as PCD. Fields whose names start with `_` are padding."""
    names = points.dtype.names
    if encoding == "binary_compressed":
        names = [name for name in names if not name.startswith("_")]
    kinds = [points.dtype[name] for name in points.dtype.names]
    header = {
        "FIELDS": ["_" if name.startswith("_") else name for name in points.dtype.names],
        "SIZE": [kind.base.itemsize for kind in kinds],
        "TYPE": [kind.base.kind.upper() for kind in kinds],
        "COUNT": [kind.itemsize // kind.base.itemsize for kind in kinds],
        "WIDTH": [len(points) // height],
        "HEIGHT": [height],
        "VIEWPOINT": [viewpoint],
        "POINTS": [len(points)],
        "DATA": [encoding],
    }
    lines = "".join(f"{key} {' '.join(map(str, words))}\n" for key, words in header.items())
    head = f"# .PCD v0.7 - Point Cloud Data file format\nVERSION 0.7\n{lines}".encode()
    if encoding == "ascii":
        rows = ([value for name in names for value in np.ravel(point[name]).tolist()] for point in points)
        return head + "".join(" ".join(map(repr, row)) + "\n" for row in rows).encode()
    if encoding == "binary":
        return head + points.tobytes()
    fields = b"".join(points[name].tobytes() for name in names)
    packed = lzf(fields)
    return head + struct.pack("<II", len(packed), len(fields)) + packed


def crc32c(data):
    crc = 0xFFFF_FFFF
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = (crc >> 1) ^ (0x82F6_3B78 * (crc & 1))
    return crc ^ 0xFFFF_FFFF


def e57_numbers(tag, values, kind="Float"):
    inner = "".join(f'<{name} type="{kind}">{value}</{name}>' for name, value in values.items())
    return f'<{tag} type="Structure">{inner}</{tag}>'


def e57(*scans):
    """A small E57 file. A scan is its fields, as arrays of floats or unsigned integers, and more XML."""
    body, entries = b"", ""

    def physical(offset):
        return offset + offset // 1020 * 4

    for fields, more in scans:
        streams = [values.tobytes() for values in fields.values()]
        packet = struct.pack(f"<{len(streams) + 1}H", len(streams), *map(len, streams)) + b"".join(streams)
        packet += bytes(-len(packet) % 4)
        at, prototype = 48 + len(body), ""
        body += struct.pack("<B7x3Q", 1, 36 + len(packet), physical(at + 32), 0)
        body += struct.pack("<BxH", 1, len(packet) + 3) + packet
        for name, values in fields.items():
            if values.dtype.kind == "u":
                prototype += f'<{name} type="Integer" minimum="0" maximum="{np.iinfo(values.dtype).max}"/>'
            else:
                prototype += (
                    f'<{name} type="Float" precision="{"single" if values.itemsize == 4 else "double"}"/>'
                )
        entries += (
            f'<vectorChild type="Structure"><guid type="String">{at}</guid>{more}'
            f'<points type="CompressedVector" fileOffset="{physical(at)}" recordCount="{len(values)}">'
            f'<prototype type="Structure">{prototype}</prototype></points></vectorChild>'
        )
    prefixes = "".join(f' xmlns:{prefix}="urn:example:{prefix}"' for prefix in ("nor", "ext", "point"))
    xml = (
        f'<e57Root type="Structure" xmlns="http://www.astm.org/COMMIT/E57/2010-e57-v1.0"{prefixes}>'
        '<formatName type="String">ASTM E57 3D Imaging Data File</formatName><guid type="String">0</guid>'
        '<versionMajor type="Integer">1</versionMajor><versionMinor type="Integer">0</versionMinor>'
        f'<data3D type="Vector" allowHeterogeneousChildren="1">{entries}</data3D></e57Root>'
    ).encode()
    starts = range(0, 48 + len(body) + len(xml), 1020)
    head = struct.pack(
        "<8s2I4Q", b"ASTM-E57", 1, 0, 1024 * len(starts), physical(48 + len(body)), len(xml), 1024
    )
    pages = [(head + body + xml)[start : start + 1020].ljust(1020, b"\0") for start in starts]
    return b"".join(page + crc32c(page).to_bytes(4, "big") for page in pages)
