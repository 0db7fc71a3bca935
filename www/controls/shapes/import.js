// Measurements from the GeoJSON that export.js writes, and from the same drawn or edited in a GIS.

import { readGeoJson } from '../../map/geojson.js';
import { stampOf } from './export.js';
import { outline } from './figures.js';
import { inMetres, isPosition, length } from './geometry.js';
import { BASES, MEASUREMENTS, baseOf, isShape, kindOf, titleIn } from './kinds.js';

/** @import { Position, Site } from '../../clod-viewer.js' */
/** @import { Geography } from '../../map/geography.js' */
/** @import { Result, Shape, Volume } from './kinds.js' */

/** A geometry that is further than these metres from the saved `positions` has been edited, and counts instead. */
const SAME_PLACE = 0.05;

/** In metres. */
const USUAL_WIDTH = 1;

/** @type {(value: unknown) => number | undefined} */
const numberIn = (value) => (typeof value === 'number' && Number.isFinite(value) ? value : undefined);
/** @type {(value: unknown) => string | undefined} */
const textIn = (value) => (['string', 'number'].includes(typeof value) && `${value}`.trim()) || undefined;

/**
 * The measurements among some features. One that cannot be read is an error that names it.
 * @param {any[]} features
 * @param {Site} site
 * @param {Geography} earth
 * @returns {Shape[]}
 */
export function shapesOf(features, site, earth) {
  return features.flatMap((feature, index) => {
    const { properties } = feature ?? {};
    if (!MEASUREMENTS.includes(properties?.kind)) return [];
    /** @type {Shape} */
    const shape = { kind: properties.kind, points: [], ...settingsIn(properties) };
    const name = shape.title ? `“${shape.title}”` : `feature ${index + 1}`;
    shape.points = cornersOf(shape, feature, site, earth);
    const { least, most } = kindOf(shape);
    const corners = `it has ${shape.points.length} corners, and needs ${least < most ? `${least} to ${most}` : least}`;
    if (!isShape(shape)) throw new Error(`${name} is no ${properties.kind}: ${corners}`);
    if (shape.kind === 'volume' && properties.base && baseOf(shape) !== properties.base && !shape.against)
      throw new Error(`${name} has a base that is not known, or lacks its level or its layer`);
    const result = shape.kind === 'volume' && properties.stamp === stampOf(shape, site) && resultIn(properties);
    return result ? { ...shape, result } : shape;
  });
}

/**
 * @param {Record<string, any>} properties
 * @returns {Partial<Shape>}
 */
function settingsIn(properties) {
  const { kind, ground_only, without_classes, base_level_m } = properties;
  // A saved `name` is made of the kind and the figure.
  const name = textIn(properties.title ?? (properties.positions ? undefined : (properties.name ?? properties.label)));
  const title = name && titleIn(name);
  if (kind === 'profile') {
    const width = Math.max(numberIn(properties.width_m) ?? 0, 0) || USUAL_WIDTH;
    return { title, width, ground: properties.ground_line === true };
  }
  if (kind !== 'volume') return { title };
  const [layer, against] = [textIn(properties.layer), textIn(properties.against)];
  const isLevel = !against && (properties.base === 'level' || !properties.base);
  const level = isLevel ? numberIn(base_level_m) : undefined;
  const isUnsaid = !against && !properties.base && level === undefined;
  const base = isUnsaid ? 'toe' : BASES.find((name) => name === properties.base);
  const without = Array.isArray(without_classes) ? without_classes.filter(Number.isInteger) : undefined;
  const ground = ground_only === true;
  return { title, layer, against, level, base, ground, without, withheld: properties.withheld === true };
}

/**
 * @param {Shape} shape
 * @param {any} feature
 * @param {Site} site
 * @param {Geography} earth
 * @returns {Position[]}
 */
function cornersOf(shape, feature, site, earth) {
  const { positions } = feature.properties;
  /** @type {Position[] | null} */
  const saved = Array.isArray(positions) && positions.length > 0 && positions.every(isPosition) ? positions : null;
  let paths;
  try {
    const [{ lines, polygons }] = readGeoJson(feature, site, earth).features;
    paths = [...lines, ...polygons.flat()];
  } catch (error) {
    if (saved) return saved;
    throw error;
  }
  // A geometry is cut up at the antimeridian.
  if (paths.length !== 1) return saved ?? [];
  const [path] = paths;
  if (saved && isSameOnMap(outline({ ...shape, points: saved }), path, site.units)) return saved;
  const corners = kindOf(shape).closed ? path.slice(0, -1) : path;
  return corners.map((corner) => (Number.isNaN(corner[2]) ? earth.onGround(corner) : corner));
}

/**
 * @param {Position[]} one
 * @param {Position[]} other It may run the other way.
 * @param {Position} units
 */
function isSameOnMap(one, other, units) {
  const run = (/** @type {Position[]} */ line) => length(inMetres(line, units), 2);
  const isMet = (/** @type {Position} */ corner) => other.some((it) => run([corner, it]) <= SAME_PLACE);
  return one.every(isMet) && Math.abs(run(one) - run(other)) <= SAME_PLACE;
}

/**
 * @param {Record<string, any>} properties
 * @returns {Result | undefined}
 */
function resultIn(properties) {
  const volume = volumeIn(properties);
  const layers = Array.isArray(properties.layers)
    ? properties.layers.map((it) => ({ layer: `${it?.layer}`, volume: volumeIn(it ?? {}) }))
    : undefined;
  // What failed then may work now.
  return volume && (layers ?? []).every((it) => it.volume) ? { volume, layers, isPublished: true } : undefined;
}

/**
 * @param {Record<string, any>} properties
 * @returns {Volume | undefined}
 */
function volumeIn({ net_volume_m3: net, cut_m3: cut, fill_m3: fill, covered_area_m2: area, base_level_m, toe_gap_m }) {
  if (![net, cut, fill, area].every(Number.isFinite)) return undefined;
  return { net, cut, fill, area, level: numberIn(base_level_m) ?? NaN, gap: numberIn(toe_gap_m) };
}
