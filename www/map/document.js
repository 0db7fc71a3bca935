// The shapes in some GeoJSON, in its own coordinates. Its twin is `core/src/geojson/read.rs`.

import { closed, union } from './clip.js';
import { crsName, inWords } from './systems.js';

/** @import { Position } from '../clod-viewer.js' */
/** @import { Geometry } from './clip.js' */

/**
 * @typedef {object} Document
 * @property {number | string} [crs] The system that it names.
 * @property {number} [vertical] That of its heights, if it names a pair.
 * @property {{geometry: Geometry, properties: Record<string, unknown>}[]} features
 */

/**
 * @param {any} json
 * @returns {Document}
 */
export function readDocument(json) {
  if (typeof json?.type !== 'string') throw new Error('it is not GeoJSON');
  /** @type {Set<number | string>} PostGIS names the system in each geometry, and not once for the file. */
  const names = new Set();
  /** @type {number | undefined} */
  let vertical;
  const noteCrs = (/** @type {any} */ object) => {
    if (!object?.crs) return;
    const [horizontal, heights] = crsName(object.crs);
    names.add(horizontal);
    vertical ??= heights;
  };
  noteCrs(json);
  /** @type {(object: any) => Geometry} */
  const read = (object) => {
    noteCrs(object);
    if (object?.type === 'Feature') return union(object.geometry ? [read(object.geometry)] : []);
    if (object?.type === 'FeatureCollection') return union(list(object.features).map(read));
    if (object?.type === 'GeometryCollection') return union(list(object.geometries).map(read));
    return geometryOf(object);
  };
  const members = json.type === 'FeatureCollection' ? list(json.features) : [json];
  const features = members.map((member) => ({ geometry: read(member), properties: member.properties ?? {} }));
  if (names.size > 1) throw new Error(`it names both ${[...names].slice(0, 2).map(inWords).join(' and ')}`);
  return { crs: [...names][0], vertical, features };
}

/**
 * @param {any} object
 * @returns {Geometry}
 */
function geometryOf(object) {
  const [, isMulti, kind] = /^(Multi)?(Point|LineString|Polygon)$/.exec(object?.type) ?? [];
  if (!kind) throw new Error(`an object has the type ${`${object?.type}`.slice(0, 60)}`);
  const coordinates = list(object.coordinates);
  const parts = isMulti || coordinates.length === 0 ? coordinates : [coordinates];
  const path = (/** @type {unknown} */ positions) => list(positions).map(position);
  return {
    points: kind === 'Point' ? path(parts) : [],
    lines: kind === 'LineString' ? parts.map(path) : [],
    polygons: kind === 'Polygon' ? parts.map((rings) => list(rings).map(path).map(closed)) : [],
  };
}

/**
 * @param {unknown} value
 * @returns {any[]}
 */
function list(value) {
  if (Array.isArray(value)) return value;
  throw new Error(`${`${JSON.stringify(value)}`.slice(0, 60)} does not fit where a list should be`);
}

/**
 * @param {unknown} value
 * @returns {Position}
 */
function position(value) {
  const [x, y, z] = list(value);
  if (![x, y].every(Number.isFinite)) throw new Error('it has a position that is not two or three numbers');
  return [x, y, Number.isFinite(z) ? z : NaN];
}
