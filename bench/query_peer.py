"""Runs one query of bench/query.py with laspy, and prints its seconds and the points that it decompressed.

Usage: query_peer.py COPC OUTPUT QUERY, where QUERY is JSON with any of `box`, `faces` and `resolution`.
Starting Python and importing are not timed.
"""

import json
import sys
import time

import laspy
import numpy as np


def main() -> None:
    source, output, query = sys.argv[1], sys.argv[2], json.loads(sys.argv[3])
    start = time.perf_counter()
    with laspy.CopcReader.open(source) as reader:
        corners = np.reshape(query["box"], (2, 2)) if "box" in query else None
        bounds = (
            None
            if corners is None
            else laspy.Bounds(*corners).ensure_3d(reader.header.mins, reader.header.maxs)
        )
        points = reader.query(bounds, resolution=query.get("resolution"))
        if "faces" in query:
            values = np.column_stack([points.x, points.y, points.z, points.gps_time])
            faces = np.array(query["faces"])
            points = points[(values @ faces[:, :4].T <= faces[:, 4]).all(axis=1)]
        header = laspy.LasHeader(version="1.4", point_format=reader.header.point_format)
        header.scales, header.offsets = reader.header.scales, reader.header.offsets
        with laspy.open(output, mode="w", header=header) as writer:
            writer.write_points(points)
        seconds = time.perf_counter() - start
        depths = None
        if "resolution" in query:
            depths = range(max(1, int(np.ceil(np.log2(reader.copc_info.spacing / query["resolution"]))) + 1))
        nodes = laspy.copc.load_octree_for_query(
            reader.source, reader.copc_info, reader.root_page, bounds, depths
        )
    print(json.dumps({"seconds": seconds, "points_read": sum(node.point_count for node in nodes)}))


if __name__ == "__main__":
    main()
