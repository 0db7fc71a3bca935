// A virtual point cloud with the members and the layout that PDAL wrench writes.

const SCHEMAS = Object.entries({
  ...{ X: 8, Y: 8, Z: 8, Intensity: 2, ReturnNumber: 1, NumberOfReturns: 1, ScanDirectionFlag: 1, EdgeOfFlightLine: 1 },
  ...{ Classification: 1, ScanAngleRank: 4, UserData: 1, PointSourceId: 2, GpsTime: 8 },
}).map(([name, size]) => ({ name, size, type: size > 2 ? 'floating' : 'unsigned' }));

/** @param {number[]} min @param {number[]} max */
const outline = ([west, south, low], [east, north, high]) => ({
  coordinates: [[[west, south, low], [west, north, low], [east, north, high], [east, south, high], [west, south, low]]],
  type: 'Polygon',
});

/** Near enough for the Netherlands, and with digits that compress as badly as true ones. @param {number[]} position */
function toDegrees([x, y, z]) {
  const latitude = 52.15517 + (y - 463_000) / 111_267 - ((x - 155_000) / 1.05e6) ** 2;
  return [5.38721 + (x - 155_000) / 111_553 / Math.cos((latitude * Math.PI) / 180), latitude, z];
}

/**
 * The text of a catalogue of tiles in a grid. Only the first exists: the file itself, in the middle.
 * @param {{ name: string, min: number[], max: number[], points: number, wkt: string }} file
 * @param {number} columns @param {number} rows
 */
export function catalogue(file, columns, rows) {
  const centred = (/** @type {number} */ index, /** @type {number} */ count) => ((index + (count >> 1)) % count) - (count >> 1);
  const features = Array.from({ length: columns * rows }, (_, index) => {
    const place = [centred(index % columns, columns), centred(Math.floor(index / columns), rows), Math.sin(index) / 10];
    const [min, max] = [file.min, file.max].map((corner) =>
      corner.map((value, axis) => Number((value + place[axis] * (file.max[axis] - file.min[axis] + 0.001)).toFixed(3))),
    );
    const [box, id] = [outline(min, max), `tile_${place[0]}_${place[1]}`];
    return {
      type: 'Feature',
      stac_version: '1.0.0',
      stac_extensions: ['pointcloud/v1.0.0', 'projection/v1.1.0'].map((it) => `https://stac-extensions.github.io/${it}/schema.json`),
      id,
      geometry: { ...box, coordinates: [box.coordinates[0].map(toDegrees)] },
      bbox: [min, max].flatMap(toDegrees),
      properties: {
        datetime: '2014-01-01T00:00:00Z',
        'pc:count': Math.round(file.points * (1 + place[2])),
        'pc:encoding': '?',
        'pc:schemas': SCHEMAS,
        'pc:type': 'lidar',
        'proj:bbox': [...min, ...max],
        'proj:geometry': box,
        'proj:wkt2': file.wkt,
      },
      links: [],
      assets: { data: { href: index > 0 ? `./${id}.copc.laz` : `./${file.name}`, roles: ['data'] } },
    };
  });
  return JSON.stringify({ type: 'FeatureCollection', features }, null, 2);
}
