// Reads GeoJSON into positions of the site, for places, overlays and the results of `clod change`.
//
// `docs/geojson.md` states the rule for its coordinates. The command's side of it is `builder/library/src/shape/geojson_crs.rs`, and
// `tests/geojson_cases.json` holds both to it.

import { clamp } from '../controls/dom.js';
import { between } from '../controls/shapes/geometry.js';
import { mapPaths, mayMeet, positionsOf, within } from './clip.js';
import { readDocument } from './document.js';
import { DEGREES, WGS84, inWords, isNearWgs84, systemNamed } from './systems.js';
import { trace } from './trace.js';

/** @import { Position, Site } from '../clod-viewer.js' */
/** @import { RampKey } from '../controls/legend.js' */
/** @import { Geometry } from './clip.js' */
/** @import { Document } from './document.js' */
/** @import { System } from './systems.js' */
/** @import { Geography } from './geography.js' */

/**
 * @typedef {object} Feature
 * @property {string} name
 * @property {Record<string, unknown>} properties
 * @property {Position[]} points
 * @property {Position[][]} lines
 * @property {Position[][][]} polygons
 * @property {Position} middle
 * @property {number} size The metres across a line or a polygon, which is infinite for a place.
 * @property {boolean} isCell Whether it is of a map of change, which colours all that stands in it.
 * @property {boolean} isOnGround Whether it lacks heights, which are then NaN. Its middle has a rough one.
 */

/** @typedef {{name: string, features: Feature[], isPublished: boolean, isShown: boolean, key: RampKey | null}} Drawing */

/** They are read on the page's own thread. */
const MOST_POSITIONS = 250_000;
/** The metres that an edge may be off at the site, and the metres more for each metre away from it. */
const [TOLERANCE, SLACK] = [0.005, 1e-4];
/** An edge of fewer degrees than this is as good as straight. */
const SHORT_EDGE = 0.001;
/** A feature is far from a site beyond this many metres, or beyond the site's own size if that is more. */
const NEAR = 1000;

/**
 * @param {any} json
 * @param {Site} site
 * @param {Geography} earth
 * @returns {{features: Feature[], notes: string[]}} What can be placed, and what the owner of the file should hear.
 */
export function readGeoJson(json, site, earth) {
  const document = readDocument(json);
  const system = systemOf(document, site, earth);
  const place = system ? placer(system, site, earth) : (/** @type {Geometry} */ geometry) => geometry;
  const scale = heightScale(document, system, site, earth);
  const isCell = readKey(json) !== null;
  // Many programs write a height of 0 where they know none.
  const hasHeights = !isCell && document.features.some(({ geometry }) => positionsOf(geometry).some(([, , z]) => z));
  const scaled = (/** @type {Position[]} */ path) =>
    path.map(([x, y, z]) => /** @type {Position} */ ([x, y, hasHeights ? z * scale : NaN]));
  const features = document.features.flatMap(({ geometry, properties }) => {
    const placed = mapPaths(place(geometry), scaled);
    const own = positionsOf(placed);
    if (own.length === 0) return [];
    const [low, high] = cornersOf(own);
    const middle = placed.points[0] ?? between(low, high, 0.5);
    const size =
      placed.points.length > 0
        ? Infinity
        : Math.hypot(...[0, 1].map((axis) => (high[axis] - low[axis]) * site.units[axis]));
    const isOnGround = Number.isNaN(middle[2]);
    return [
      {
        name: nameIn(properties),
        properties,
        ...placed,
        middle: isOnGround ? earth.onGround(middle) : middle,
        isOnGround,
        size,
        isCell,
      },
    ];
  });
  if (features.length === 0) throw new Error('nothing in it lies near this site');

  const { min, max } = site.bounds;
  const reach = Math.max(NEAR, ...[0, 1].map((axis) => (max[axis] - min[axis]) * site.units[axis]));
  const around = {
    min: min.map((value, axis) => value - reach / site.units[axis]),
    max: max.map((value, axis) => value + reach / site.units[axis]),
  };
  const count = document.features.length;
  const unseen = count - features.filter((feature) => mayMeet(positionsOf(feature), around)).length;
  const notes = unseen > 0 ? [`${unseen} of its ${count} features lie far from this site, or nowhere`] : [];
  if (system && document.crs && isNearWgs84(document.crs))
    notes.push(`${inWords(document.crs)} is taken as WGS 84, which can be a metre or two off`);
  if (Number.isNaN(scale))
    notes.push(`it is laid on the ground, since this page cannot convert heights in EPSG:${document.vertical}`);
  return { features, notes };
}

/**
 * The site's units in one unit of a document's z, or NaN if the page cannot tell.
 * @param {Document} document
 * @param {System | null} system
 * @param {Site} site
 * @param {Geography} earth
 */
function heightScale({ vertical }, system, site, earth) {
  if (vertical === undefined || !site.manifest.crs) return system ? 1 / site.units[2] : 1;
  return earth.hasHeightsIn(vertical) ? 1 : NaN;
}

/**
 * @param {Document} document
 * @param {Site} site
 * @param {Geography} earth
 * @returns {System | null} Null if the coordinates are the site's own.
 */
function systemOf({ crs, features }, site, earth) {
  const all = features.flatMap(({ geometry }) => positionsOf(geometry));
  if (all.length > MOST_POSITIONS)
    throw new Error(`it has ${all.length} positions, and the limit is ${MOST_POSITIONS}`);
  const meetsAsGiven = mayMeet(all, site.bounds);
  const beyond = all.find(([x, y]) => Math.abs(x) > 360 || Math.abs(y) > 90);
  if (crs === undefined) {
    if (!earth.isOnEarth || beyond) return null;
    if (!meetsAsGiven) return DEGREES;
    const place = placer(DEGREES, site, earth);
    const placed = features.flatMap(({ geometry }) => positionsOf(place(geometry)));
    return mayMeet(placed, site.bounds) ? DEGREES : null;
  }
  if (earth.isNamed(crs) && (crs !== WGS84 || !earth.isOnEarth)) return null;
  if (!site.manifest.crs && meetsAsGiven) return null;
  if (!earth.isOnEarth) throw new Error(`it is in ${inWords(crs)}, but this site has no CRS to place that by`);
  const system = systemNamed(crs);
  if (!system) throw new Error(`it is in ${inWords(crs)}, which this page cannot convert; save it in EPSG:4326`);
  if (system === DEGREES && beyond)
    throw new Error(`it names ${inWords(crs)}, but ${beyond[0]} ${beyond[1]} is no longitude and latitude`);
  return system;
}

/**
 * What cuts a geometry to the land around the site, where the site's CRS is known, and converts it.
 * @param {System} system
 * @param {Site} site
 * @param {Geography} earth
 * @returns {(geometry: Geometry) => Geometry}
 */
function placer(system, { bounds, units }, earth) {
  const [min, max] = earth.surroundings().map(system.fromLonLat);
  const short = (SHORT_EDGE * system.turn) / 360;
  /** @type {(one: number[], other: number[]) => number} */
  const metres = (one, other) => Math.hypot(...[0, 1].map((axis) => (one[axis] - other[axis]) * units[axis]));
  /** @type {Parameters<typeof trace>[1]} */
  const way = {
    convert: (position) => {
      const place = earth.fromLonLat(system.toLonLat(position));
      return place && [...place, position[2]];
    },
    fits: (middle, chord) => {
      const nearest = middle.map((value, axis) => clamp(value, bounds.min[axis], bounds.max[axis]));
      return metres(middle, chord) <= TOLERANCE + SLACK * metres(middle, nearest);
    },
    isShort: (from, to) => Math.hypot(to[0] - from[0], to[1] - from[1]) < short,
  };
  return (geometry) => mapPaths(within(geometry, { min, max }, system.turn), (path) => trace(path, way));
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

/** @param {Record<string, unknown>} properties */
function nameIn(properties) {
  const entries = Object.entries(properties).filter(([, value]) => ['string', 'number'].includes(typeof value));
  const named = ['name', 'title', 'label'].map((wanted) => entries.find(([key]) => key.toLowerCase() === wanted));
  return `${named.find(Boolean)?.[1] ?? ''}`;
}

/** @param {Position[]} positions */
function cornersOf(positions) {
  /** @type {(choose: (a: number, b: number) => number) => Position} */
  const corner = (choose) => positions.reduce((a, b) => [choose(a[0], b[0]), choose(a[1], b[1]), choose(a[2], b[2])]);
  return [corner(Math.min), corner(Math.max)];
}
