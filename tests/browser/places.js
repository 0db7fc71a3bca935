// Places as PROJ converts them, and as GeoJSON.

import { python } from './harness.js';

const CONVERT = `import json, sys, pyproj
to = pyproj.Transformer.from_crs(sys.argv[1], sys.argv[2], always_xy=True)
print(json.dumps([to.transform(*place[:2]) for place in json.loads(sys.argv[3])]))`;

/** The x and y of places in another CRS. Longitudes come first. */
export const converted = (from, to, places) => JSON.parse(python('-c', CONVERT, from, to, JSON.stringify(places)));

export const degreesOf = (crs, places) => converted(crs, 'EPSG:4326', places);

export const feature = (type, coordinates, properties, id) => ({ type: 'Feature', id, geometry: { type, coordinates }, properties });
export const collection = (...features) => ({ type: 'FeatureCollection', features });
