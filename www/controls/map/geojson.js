// Reads GeoJSON into positions of the site, for places, overlays and the results of `clod change`.
//
// Coordinates are longitude, latitude and metres, as RFC 7946 says. They are the site's own if the site has no
// known CRS, if the file's `crs` member names another system, or if they are too large to be degrees.

import { between } from '../shapes/geometry.js';

/** @import { Position, Site } from '../../clod-viewer.js' */
/** @import { RampKey } from '../legend.js' */
/** @import { Geography } from './geography.js' */

/**
 * @typedef {object} Feature
 * @property {string} name
 * @property {Record<string, unknown>} properties
 * @property {Position[]} points
 * @property {Position[][]} lines
 * @property {Position[][][]} polygons
 * @property {Position} middle
 */

/** @typedef {{name: string, features: Feature[], isShown: boolean, key: RampKey | null}} Drawing */

/** Each is projected for every picture. */
const MOST_POSITIONS = 250_000;
/** A line without heights is cut into pieces of at most this part of the site, so that it follows the ground. */
const PIECE = 1 / 64;

/**
 * @param {any} json
 * @param {Site} site
 * @param {Geography} earth
 * @returns {Feature[]} Those features that lie near the site.
 */
export function readGeoJson(json, site, earth) {
  if (typeof json?.type !== 'string') throw new Error('it is not GeoJSON');
  const members =
    json.type === 'FeatureCollection' ? json.features : [json.type === 'Feature' ? json : { geometry: json }];
  if (!Array.isArray(members)) throw new Error('its features are not a list');
  const parts = members.map((member) => partsOf(member?.geometry));
  const all = parts.flatMap(({ points, lines, polygons }) => [...points, ...lines.flat(), ...polygons.flat(2)]);
  if (all.length > MOST_POSITIONS)
    throw new Error(`it has ${all.length} positions, and the limit is ${MOST_POSITIONS}`);
  const isPosition = (/** @type {unknown} */ at) =>
    Array.isArray(at) && at.length >= 2 && at.slice(0, 2).every(Number.isFinite);
  if (!all.every(isPosition)) throw new Error('it has a position that is not two or three numbers');

  const system = json.crs?.properties?.name;
  const namesDegrees = !system || /CRS84|[:/]4326$/i.test(system);
  const isDegrees = earth.isOnEarth && namesDegrees && all.every(([x, y]) => Math.abs(x) <= 360 && Math.abs(y) <= 90);
  /** @type {(at: number[]) => number[][]} */
  const toSite = (at) => {
    const place = isDegrees ? earth.fromLonLat(at) : at.slice(0, 2);
    if (!place) return [];
    return [Number.isFinite(at[2]) ? [...place, isDegrees ? at[2] / site.units[2] : at[2]] : place];
  };
  const toLine = (/** @type {number[][]} */ line) => drape(line.flatMap(toSite), site, earth);

  const features = parts.flatMap((part, index) => {
    const points = part.points.flatMap((point) => toLine([point]));
    const lines = part.lines.map(toLine);
    const polygons = part.polygons.map((rings) => rings.map(toLine));
    const own = [...points, ...lines.flat(), ...polygons.flat(2)];
    if (own.length === 0) return [];
    const properties = members[index].properties ?? {};
    return [{ name: nameIn(properties), properties, points, lines, polygons, middle: points[0] ?? middleOf(own) }];
  });
  if (features.length === 0) throw new Error('nothing in it lies near this site');
  return features;
}

/**
 * The `legend` member that `clod change` writes.
 * @param {any} json
 * @returns {RampKey | null}
 */
export function readKey(json) {
  const { title, low, high, colors } = json.legend ?? {};
  const hasColors = Array.isArray(colors) && colors.every((color) => /^#[\da-f]{6}$/i.test(color));
  return hasColors && [low, high].every(Number.isFinite) ? { title: `${title}`, low, high, colors } : null;
}

/**
 * @param {any} geometry
 * @returns {{points: number[][], lines: number[][][], polygons: number[][][][]}}
 */
function partsOf(geometry) {
  const members = geometry?.type === 'GeometryCollection' ? geometry.geometries : [geometry];
  /** @param {string} type */
  const of = (type) =>
    members.flatMap((/** @type {any} */ member) => {
      if (member?.type === type) return [member.coordinates];
      return member?.type === `Multi${type}` ? member.coordinates : [];
    });
  return { points: of('Point'), lines: of('LineString'), polygons: of('Polygon') };
}

/** @param {Record<string, unknown>} properties */
function nameIn(properties) {
  const entries = Object.entries(properties).filter(([, value]) => ['string', 'number'].includes(typeof value));
  const named = ['name', 'title', 'label'].map((wanted) => entries.find(([key]) => key.toLowerCase() === wanted));
  return `${named.find(Boolean)?.[1] ?? ''}`;
}

/**
 * Lays the places that have no height on the ground.
 * @param {number[][]} line
 * @param {Site} site
 * @param {Geography} earth
 * @returns {Position[]}
 */
function drape(line, { frame }, earth) {
  const piece = PIECE * Math.max(frame.max[0] - frame.min[0], frame.max[1] - frame.min[1]);
  return line.flatMap((to, index) => {
    if (to.length > 2) return [/** @type {Position} */ (to)];
    const from = line[index - 1] ?? to;
    const pieces = Math.min(Math.ceil(Math.hypot(to[0] - from[0], to[1] - from[1]) / piece), 1 / PIECE) || 1;
    return Array.from({ length: pieces }, (_, at) =>
      earth.onGround(between([from[0], from[1], 0], [to[0], to[1], 0], (at + 1) / pieces)),
    );
  });
}

/** @param {Position[]} positions */
function middleOf(positions) {
  /** @type {(choose: (a: number, b: number) => number) => Position} */
  const corner = (choose) => positions.reduce((a, b) => [choose(a[0], b[0]), choose(a[1], b[1]), choose(a[2], b[2])]);
  return between(corner(Math.min), corner(Math.max), 0.5);
}
