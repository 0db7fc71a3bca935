// Measurements as GeoJSON and DXF.

import { rounded } from '../format.js';
import { toDegrees } from '../../map/trace.js';
import { anchor, figures, headline, outline, plumbLine, sidesCross } from './figures.js';
import { inMetres, length, vectorArea } from './geometry.js';
import { kindOf } from './kinds.js';

/** @import { Position, Site } from '../../clod-viewer.js' */
/** @import { Geography } from '../../map/geography.js' */
/** @import { Shape } from './kinds.js' */

const UNIT_SUFFIXES = ['degrees', 'm', 'm2', 'm3'];

/**
 * GeoJSON is in longitude, latitude and metres (RFC 7946) where the site's place on Earth is known, and else in
 * the site's coordinates. Those are always in the property `positions`.
 * @param {Shape[]} shapes
 * @param {Site} site
 * @param {Geography} earth
 */
export function toGeoJson(shapes, site, earth) {
  const features = shapes.map((shape) => {
    const values = figures(shape, site.units).map(([name, value, dimensions]) => [
      `${name.toLowerCase().replaceAll(' ', '_')}_${UNIT_SUFFIXES[dimensions]}`,
      Number(value.toFixed(4)),
    ]);
    const positions = shape.points.map((point) => rounded(point, site));
    const name = `${kindOf(shape).label}: ${headline(shape, site.units, false)}`;
    return {
      type: 'Feature',
      properties: { kind: shape.kind, name, ...Object.fromEntries(values), ...detailsOf(shape, site), positions },
      geometry: geometryOf(shape, site, earth),
    };
  });
  return `${JSON.stringify({ type: 'FeatureCollection', features })}\n`;
}

/**
 * The settings that a measurement's figures depend on, and why any are missing.
 * @param {Shape} shape
 * @param {Site} site
 */
function detailsOf(shape, site) {
  const { kind, width, layer, against, level, ground, without, withheld, result } = shape;
  const problem = sidesCross(shape, site.units) ? 'Sides cross.' : result?.failure;
  if (kind !== 'volume') return { width_m: width, problem };
  const unknown = !result?.volume && { net_volume_m3: null, base_level_m: against ? undefined : level };
  const surface = { ground_only: Boolean(ground), without_classes: ground ? undefined : without };
  return { ...unknown, layer, against, ...surface, withheld: Boolean(withheld), problem };
}

/**
 * @param {Shape} shape
 * @param {Site} site
 * @param {Geography} earth
 */
function geometryOf(shape, site, earth) {
  const [path, isRing] = [outline(shape), Boolean(kindOf(shape).closed)];
  /** @type {(position: Position) => Position} */
  const convert = (position) => [...(earth.toLonLat(position) ?? [0, 0]), position[2] * site.units[2]];
  const cutUp = earth.isOnEarth ? toDegrees(path, isRing, convert) : null;
  const paths = cutUp ? [...cutUp.lines, ...cutUp.polygons.flat()] : [path];
  /** @param {Position} position */
  const round = (position) =>
    cutUp ? position.map((value, axis) => Number(value.toFixed(axis < 2 ? 9 : 3))) : rounded(position, site);
  const parts = paths.map((part) => {
    const line = part.map(round);
    // An outer ring runs anticlockwise.
    return isRing ? [vectorArea(inMetres(part, [1, 1, 1]))[2] < 0 ? line.reverse() : line] : line;
  });
  const type = isRing ? 'Polygon' : 'LineString';
  return parts.length === 1 ? { type, coordinates: parts[0] } : { type: `Multi${type}`, coordinates: parts };
}

/**
 * What a DXF file shows of a measurement, in the site's coordinates and on a layer named after its kind.
 * @param {Shape} shape
 * @param {Site} site
 * @param {boolean} feet
 * @returns {import('../../engine.js').LabelledLine}
 */
export function toLabelledLine(shape, site, feet) {
  const { level, upright } = plumbLine(shape.points);
  const line = shape.kind === 'height' ? [level[0], ...upright] : shape.points;
  return {
    layer: shape.kind.toUpperCase(),
    vertices: line.map((point) => rounded(point, site)),
    isClosed: Boolean(kindOf(shape).closed),
    text: headline(shape, site.units, feet) ?? '',
    textPosition: rounded(anchor(shape), site),
    textHeight: Number((length(inMetres(line, site.units)) / site.units[0] / 40).toFixed(9)),
  };
}
