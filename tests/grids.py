"""Makes grids of datum shifts and geoids in PROJ's three formats, and asks PROJ what they mean."""

import os
import struct
import subprocess
from pathlib import Path

import numpy as np
from harness import environment, program
from pyproj import CRS


def waves(area, step, mean, seed):
    """A rough surface at the nodes of (west, south, east, north), with its rows from south to north."""
    west, south, east, north = area
    shape = (round((north - south) / step) + 1, round((east - west) / step) + 1)
    return mean + np.random.default_rng(seed).uniform(-0.05, 0.05, shape) * mean


def write_gtx(path, area, step, heights):
    rows, columns = heights.shape
    header = struct.pack(">4d2i", area[1], area[0], step, step, rows, columns)
    path.write_bytes(header + heights.astype(">f4").tobytes())


def write_ntv2(path, *nested, order="<"):
    """Each grid is (area, step, seconds north, seconds east), and lies in the one before."""

    def record(name, value):
        if isinstance(value, str):
            return name.encode().ljust(8) + value.encode().ljust(8)
        return name.encode().ljust(8) + struct.pack(order + ("i4x" if isinstance(value, int) else "d"), value)

    overview = {"NUM_OREC": 11, "NUM_SREC": 11, "NUM_FILE": len(nested), "GS_TYPE": "SECONDS"}
    overview |= dict.fromkeys(["VERSION", "SYSTEM_F", "SYSTEM_T"], "TEST")
    overview |= dict.fromkeys(["MAJOR_F", "MINOR_F", "MAJOR_T", "MINOR_T"], 6378137.0)
    data = b"".join(record(*item) for item in overview.items())
    for index, ((west, south, east, north), step, rise, run) in enumerate(nested):
        header = {"SUB_NAME": f"G{index}", "PARENT": f"G{index - 1}" if index else "NONE"}
        header |= {"CREATED": "", "UPDATED": ""}
        degrees = {"S_LAT": south, "N_LAT": north, "E_LONG": -east, "W_LONG": -west}
        degrees |= {"LAT_INC": step, "LONG_INC": step}
        header |= {name: value * 3600.0 for name, value in degrees.items()} | {"GS_COUNT": rise.size}
        nodes = np.stack([rise, -run, 0 * rise, 0 * rise], axis=-1)[:, ::-1]
        data += b"".join(record(*item) for item in header.items()) + nodes.astype(order + "f4").tobytes()
    path.write_bytes(data + record("END", ""))


def write_geotiff(path, area, step, bands, items, options=""):
    """`bands` maps descriptions to values and their own metadata. GDAL writes the file."""
    west, _, _, north = area
    rows, columns = next(iter(bands.values()))[0].shape

    def metadata(items):
        return "<Metadata>{}</Metadata>".format(
            "".join(f'<MDI key="{k}">{v}</MDI>' for k, v in items.items())
        )

    vrt = f'<VRTDataset rasterXSize="{columns}" rasterYSize="{rows}"><SRS>EPSG:4326</SRS>{metadata(items)}'
    vrt += f"<GeoTransform>{west - step / 2},{step},0,{north + step / 2},0,{-step}</GeoTransform>"
    for index, (name, (values, own)) in enumerate(bands.items(), 1):
        values[::-1].astype("<f4").tofile(path.with_suffix(f".{index}"))
        tags = "".join(f"<{tag}>{value}</{tag}>" for tag, value in own.items() if tag[0].isupper())
        vrt += f'<VRTRasterBand dataType="Float32" band="{index}" subClass="VRTRawRasterBand">{tags}'
        vrt += (
            f"<Description>{name}</Description>{metadata({k: v for k, v in own.items() if k[0].islower()})}"
        )
        vrt += f'<SourceFilename relativeToVRT="1">{path.stem}.{index}</SourceFilename></VRTRasterBand>'
    path.with_suffix(".vrt").write_text(vrt + "</VRTDataset>")
    command = [program("gdal_translate"), "-q", *options.split(), path.with_suffix(".vrt"), path]
    subprocess.run(command, check=True, env=environment())


def by_proj(source, target, positions, folder):
    """Positions converted by PROJ's `cs2cs` with the grids in a folder, with x east."""

    def flipped(crs, rows):
        return rows[:, [1, 0, 2]] if CRS(crs).axis_info[0].direction == "north" else rows

    command = [program("cs2cs"), "-f", "%.10f", source, "+to", target]
    text = "".join(f"{x} {y} {z}\n" for x, y, z in flipped(source, positions))
    own_data = Path(command[0]).resolve().parents[1] / "share/proj"
    env = environment({"PROJ_DATA": f"{folder}{os.pathsep}{own_data}", "PROJ_NETWORK": "OFF"})
    done = subprocess.run(command, input=text, capture_output=True, text=True, check=True, env=env)
    return flipped(target, np.loadtxt(done.stdout.splitlines()))
