"""The floor of any converter: decodes LAZ files on all cores with lazrs, and keeps nothing.

Prints the points, and the wall and CPU seconds without Python's start.
"""

import sys
import time
from pathlib import Path

import laspy
import lazrs

BATCH = 1_000_000


def decode(path: Path) -> int:
    with path.open("rb") as file:
        header = laspy.LasHeader.read_from(file)
        file.seek(header.offset_to_point_data)
        decompressor = lazrs.ParLasZipDecompressor(file, header.vlrs.get("LasZipVlr")[0].record_data)
        buffer = memoryview(bytearray(BATCH * header.point_format.size))
        for start in range(0, header.point_count, BATCH):
            decompressor.decompress_many(
                buffer[: min(BATCH, header.point_count - start) * header.point_format.size]
            )
    return int(header.point_count)


if __name__ == "__main__":
    wall, cpu = time.perf_counter(), time.process_time()
    points = sum(decode(Path(name)) for name in sys.argv[1:])
    print(points, time.perf_counter() - wall, time.process_time() - cpu)
